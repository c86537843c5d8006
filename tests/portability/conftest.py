from tests.mqtt.fixtures import broker, lab, peer  # noqa: F401
