"""Helpers that tests of several packages share."""

import json
import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest

from tests.forking import forked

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


def free_ports_in_a_row(count):
    while True:
        first = free_port()
        with suppress(OSError, OverflowError), ExitStack() as sockets:
            for port in range(first, first + count):
                sockets.enter_context(socket.socket()).bind(("127.0.0.1", port))
            return first


def wait_for(condition, what, timeout=60):
    """Poll until `condition` returns something true, and return that.

    A costly condition is asked less often, to leave the processor to what it waits for.
    """
    deadline = time.monotonic() + timeout
    while True:
        began = time.thread_time()
        if result := condition():
            return result
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(min(0.02 + 20 * (time.thread_time() - began), 0.25))


class PackageCopy:
    """The product's source in a folder of its own, to be extended and run."""

    def __init__(self, folder):
        self.folder = folder
        for name in ("stepstress", "controller", "drivers", "sim_rig"):
            shutil.copytree(ROOT / name, folder / name)

    def insert(self, path, line, before):
        text = (self.folder / path).read_text()
        (self.folder / path).write_text(text.replace(before, f"{line}\n{before}", 1))

    def json(self, arguments):
        """A command's document, or its standard error if it fails."""
        with forked(
            [*STEPSTRESS, *arguments.split(), "--json"],
            cwd=self.folder,
            env=os.environ | {"PYTHONPATH": str(self.folder)},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        ) as process:
            try:
                out, err = process.communicate()
            finally:
                process.kill()
        return err if process.returncode else json.loads(out)
