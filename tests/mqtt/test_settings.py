import pytest
from pydantic import ValidationError

from controller.config.validation import explain
from drivers.mqtt.settings import MqttSettings
from tests.mqtt.support import make_rig


@pytest.mark.parametrize(
    ("url", "address"),
    [
        ("mqtt://localhost", "mqtt://127.0.0.1:1883/oven1"),
        ("mqtt://127.0.0.1:1883/", "mqtt://127.0.0.1:1883/oven1"),
        ("MQTT://lab@[::1]:1883", "mqtt://127.0.0.1:1883/oven1"),
        ("mqtts://Broker.Example.", "mqtts://broker.example:8883/oven1"),
        ("mqtt://[2001:db8::1]:1884", "mqtt://[2001:db8::1]:1884/oven1"),
    ],
)
def test_one_address_for_every_spelling(url, address):
    assert make_rig(url).address == address


@pytest.mark.parametrize(
    ("keys", "key", "advice"),
    [
        ({"url": "mqtt://lab:hunter2@localhost"}, "url", "STEPSTRESS_MQTT_PASSWORD"),
        ({"url": "mqtt://lab:12/hunter2#@localhost"}, "url", "STEPSTRESS_MQTT_PASSWORD"),
        ({"url": "mqtt://localhost?password=hunter2"}, "url", "nothing after the port"),
        ({"password": "hunter2"}, "password", "STEPSTRESS_MQTT_PASSWORD"),
        ({"password_env": "hunter2"}, "password_env", "begins with STEPSTRESS_MQTT_"),
        ({"url": "localhost:1883"}, "url", "mqtt://HOST:1883"),
        ({"url": "http://localhost"}, "url", "mqtt://HOST:1883"),
        ({"url": "mqtt://localhost:99999"}, "url", "mqtt://HOST:1883"),
        ({"url": "mqtt://localhost:0"}, "url", "mqtt://HOST:1883"),
        ({"url": "mqtt://a..b"}, "url", "mqtt://HOST:1883"),
        ({"url": "mqtt://"}, "url", "mqtt://HOST:1883"),
        ({"url": 1883}, "url", "mqtt://HOST:1883"),
        ({"id": "ovens/#"}, "id", "one level of a topic"),
        ({"id": ""}, "id", "one level of a topic"),
        ({"ca_file": "ca.crt"}, "ca_file", "mqtts://"),
        ({"url": "mqtts://localhost", "key_file": "a.key"}, "key_file", "needs cert_file"),
    ],
)
def test_a_mistake_is_named_and_no_secret_is_quoted(keys, key, advice):
    with pytest.raises(ValidationError) as caught:
        MqttSettings.model_validate({"url": "mqtt://localhost", "id": "oven1", **keys})
    [(named, sentence)] = explain(caught.value, MqttSettings)
    assert named == key
    assert advice in sentence
    assert "hunter2" not in sentence
