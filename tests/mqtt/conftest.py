import pytest

from tests.mosquitto import Mosquitto, Peer


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as running:
        yield running


@pytest.fixture
def peer(broker):
    with Peer(broker) as connected:
        yield connected
