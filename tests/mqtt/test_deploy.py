"""The files in deploy/, run as far as a test can run them."""

import re
import subprocess

import pytest

from drivers.errors import SetupError
from drivers.events import Measurement, Reading, Setpoint
from tests.mosquitto import Mosquitto, Peer, program, retained
from tests.mqtt.support import connected, failure, make_rig, take, until
from tests.support import ROOT, STEPSTRESS

DEPLOY = ROOT / "deploy"
LOGINS = {"stepstress": "secret-1", "oven1": "secret-2", "oven2": "secret-3"}


def deployed(tmp_path, *names, tls=False):
    """A broker on the shipped configuration, with its paths and listener moved to the test's."""
    broker = Mosquitto(tmp_path, logins=LOGINS, tls=tls)
    text = "\n".join((DEPLOY / "mosquitto" / name).read_text() for name in names)
    if tls:
        text = text.replace("listener 1883 127.0.0.1", "")
    for pattern, replacement in [
        (r"(?m)^listener .*", f"listener {broker.port} 127.0.0.1"),
        (r"(?m)^include_dir .*", ""),
        ("/etc/mosquitto/stepstress.acl", str(DEPLOY / "mosquitto/stepstress.acl")),
        (r"/etc/mosquitto/(stepstress\.|certs/)|/mosquitto/data/", "./"),
    ]:
        text = re.sub(pattern, replacement, text)
    user = broker.config.read_text().splitlines()[0]
    broker.config.write_text(f"{user}\n{text}")
    return broker


@pytest.fixture(autouse=True)
def password(monkeypatch):
    monkeypatch.setenv("STEPSTRESS_MQTT_PASSWORD", LOGINS["stepstress"])


@pytest.mark.parametrize("listeners", ["local.conf", "container.conf", "local.conf tls.conf"])
async def test_the_broker_carries_the_contract_and_keeps_a_setpoint_through_a_crash(
    tmp_path, listeners
):
    tls = "tls" in listeners
    with deployed(tmp_path, *listeners.split(), "stepstress.conf", tls=tls) as broker:
        keys = {"ca_file": str(broker.folder / "ca.crt")} if tls else {}
        with pytest.raises(SetupError, match="refused the login"):
            await make_rig(broker.url, **keys).connect()
        async with connected(broker.url, username="stepstress", **keys) as rig:
            with Peer(broker, user="oven1") as oven:
                oven.publish("event", failure("a"))
                [report] = await take(rig, 1)
                await rig.acknowledge(report.id, True, None)
                await rig.apply(Setpoint("lot-7", 1, 85.0, True))
                await until(lambda: all(map(oven.seen, ["ack", "setpoint", "status"])), "messages")
                oven.catch_up()
            broker.stop()
        broker.start()
        assert retained(broker, "setpoint")["stress"] == 85


async def test_a_rig_can_neither_command_itself_nor_speak_for_another(tmp_path):
    with (
        deployed(tmp_path, "local.conf", "stepstress.conf") as broker,
        Peer(broker, user="oven1") as oven,
        Peer(broker, user="oven2") as neighbour,
    ):
        async with connected(broker.url, username="stepstress", measure_every=1) as rig:
            neighbour.publish("measurement", {"test": "lot-7", "unit": "1", "value": 9})
            neighbour.publish("event", failure("a"))
            oven.publish("setpoint", {"test": "x", "stress": 300, "output": True}, retain=True)
            oven.publish("reading", {"stress": 85})
            oven.publish("measurement", {"test": "lot-7", "unit": "1", "value": 5})
            assert await take(rig, 2) == [Reading(85), Measurement("1", 5, test="lot-7")]
        assert retained(broker, "setpoint") is None


def test_systemd_accepts_the_unit_and_finds_it_hardened(tmp_path):
    unit = tmp_path / "stepstress.service"
    text = (DEPLOY / unit.name).read_text()
    unit.write_text(text.replace("/opt/stepstress/bin/stepstress", " ".join(STEPSTRESS)))
    analyze = program("systemd-analyze")
    verified = subprocess.run([analyze, "verify", unit], capture_output=True, text=True)
    assert verified.returncode == 0
    assert unit.name not in verified.stderr
    exposure = [analyze, "security", "--offline=true", "--threshold=25", unit]
    assert subprocess.run(exposure, capture_output=True).returncode == 0
