"""Helpers that tests of several packages share."""

import os
import socket
import sys
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
STEPSTRESS = [sys.executable, "-m", "stepstress"]


def missing(what):
    """Skip for want of something, except in CI, where everything must be there."""
    if os.environ.get("CI") == "true":
        pytest.fail(what)
    pytest.skip(what)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, what, timeout=60):
    """Poll until `condition` returns something true, and return that."""
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.05)
    return result
