"""Logins and TLS, against a real Mosquitto."""

import pytest

from drivers.errors import DriverError, SetupError
from drivers.events import Setpoint
from drivers.mqtt import rig as mqtt
from tests.mosquitto import Mosquitto, issue_certificate, retained
from tests.mqtt.support import connected, make_rig, take

PASSWORD = "correct horse é"


@pytest.fixture(scope="module")
def secure(tmp_path_factory):
    folder, lines = tmp_path_factory.mktemp("secure"), ["require_certificate true"]
    with Mosquitto(folder, logins={"lab": PASSWORD}, tls=True, lines=lines) as broker:
        issue_certificate(broker.folder, "stranger")
        yield broker


@pytest.fixture
def keys(secure, monkeypatch):
    monkeypatch.chdir(secure.folder)
    monkeypatch.setenv("STEPSTRESS_MQTT_PASSWORD", PASSWORD)
    monkeypatch.setenv("STEPSTRESS_MQTT_WRONG", "wrong horse")
    files = {"ca_file": "ca.crt", "cert_file": "client.crt", "key_file": "client.key"}
    return {"url": secure.url, "username": "lab", **files}


async def test_login_over_mutual_tls(secure, keys):
    keys |= {"url": secure.url.replace("//", "//lab@"), "username": None}
    async with connected(**keys) as rig:
        await rig.apply(Setpoint("lot-7", 1, 85.0, False))
    assert retained(secure, "setpoint")["stress"] == 85


@pytest.mark.parametrize(
    ("change", "advice"),
    [
        ({"password_env": "STEPSTRESS_MQTT_WRONG"}, "refused the login. Check the username 'lab'"),
        ({"password_env": "STEPSTRESS_MQTT_UNSET"}, "environment variable STEPSTRESS_MQTT_UNSET"),
        ({"username": None}, "Give a username"),
        ({"ca_file": None}, "certificate is not trusted"),
        ({"ca_file": "stranger.crt"}, "certificate is not trusted"),
        ({"ca_file": "absent.crt"}, "cannot load ca_file: No such file"),
        ({"key_file": "stranger.key"}, "cannot load cert_file and key_file"),
        ({"cert_file": None, "key_file": None}, "Give a cert_file"),
        ({"cert_file": "stranger.crt", "key_file": "stranger.key"}, "Give a cert_file"),
    ],
)
async def test_a_refusal_is_final_and_says_what_to_do(keys, change, advice):
    with pytest.raises(SetupError, match=advice) as caught:
        await make_rig(**keys | change).connect()
    assert "horse" not in str(caught.value)


async def test_the_certificate_must_name_the_host(keys):
    keys["url"] = keys["url"].replace("127.0.0.1", "localhost")
    with pytest.raises(SetupError, match="mismatch"):
        await make_rig(**keys).connect()


async def test_the_wrong_scheme_is_suspected(secure, broker):
    for url in (secure.url.replace("mqtts", "mqtt"), broker.url.replace("mqtt", "mqtts")):
        with pytest.raises(DriverError, match="mqtt:// or mqtts://"):
            await make_rig(url).connect()


async def test_an_access_list_that_drops_our_messages_is_noticed(tmp_path, monkeypatch):
    monkeypatch.setattr(mqtt, "_ECHO_DEADLINE", 0.1)
    (tmp_path / "acl").write_text("topic read stepstress/#\n")
    with Mosquitto(tmp_path, lines=[f"acl_file {tmp_path / 'acl'}"]) as broker:
        async with connected(broker.url) as rig:
            [notice] = await take(rig, 1)
    assert "access list" in notice.text
