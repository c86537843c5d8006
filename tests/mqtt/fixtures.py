"""A broker, and a folder for real processes. Import them in a conftest."""

import pytest

from tests.mosquitto import Mosquitto, Peer
from tests.mqtt.processes import Lab


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as running:
        yield running


@pytest.fixture
def peer(broker):
    with Peer(broker) as connected:
        yield connected


@pytest.fixture
def lab(tmp_path):
    with Lab(tmp_path) as opened:
        yield opened
