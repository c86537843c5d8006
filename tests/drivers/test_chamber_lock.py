import os
import subprocess
import sys
import tempfile
from uuid import uuid4

import pytest
from filelock import FileLock, Timeout

from controller.errors import StorageError
from controller.store import locks
from controller.store.locks import BusyError, hold_chamber
from tests.support import ROOT

HOLDER = """
import os, sys
from controller.store.locks import hold_chamber
os.access = lambda path, mode: str(path) != "/run/lock"
with hold_chamber(sys.argv[1]):
    print(flush=True)
    input()
"""


@pytest.fixture
def address(tmp_path, monkeypatch):
    """On a machine where /run/lock is of no use."""
    monkeypatch.setattr(locks, "_RUN_LOCK", tmp_path / "missing", raising=False)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return f"tcp://{uuid4().hex}.invalid:502"


def test_a_process_that_shares_no_folder_is_excluded_until_the_holder_dies(address, tmp_path):
    (private := tmp_path / "private").mkdir()
    command = [sys.executable, "-c", HOLDER, address]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(
        command, cwd=ROOT, env=os.environ | {"TMPDIR": private}, **pipes
    ) as other:
        assert other.stdout.readline()
        with pytest.raises(BusyError, match="already using the chamber"), hold_chamber(address):
            pass
        other.kill()
    with hold_chamber(address):
        pass


@pytest.mark.parametrize("writable", [True, False])
def test_version_0_1_is_excluded_both_ways(address, tmp_path, monkeypatch, writable):
    earlier = FileLock(tmp_path / f"stepstress-{locks._digest(address)}.lock", timeout=0)
    with earlier, monkeypatch.context() as patch:
        patch.setattr(os, "access", lambda *_: writable)
        with pytest.raises(BusyError), hold_chamber(address):
            pass
    with hold_chamber(address), pytest.raises(Timeout):
        earlier.acquire()


def test_on_macos_the_shared_folder_decides_or_the_test_is_refused(address, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.setattr(locks, "_MACOS_SHARED", tmp_path / "shared")
    with pytest.raises(StorageError, match="Cannot make sure"), hold_chamber(address):
        pass
    (tmp_path / "shared").mkdir()
    with hold_chamber(address):
        monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "elsewhere"))
        with pytest.raises(BusyError), hold_chamber(address):
            pass


def test_the_unit_loads_the_driver_of_each_usb_device_that_it_allows():
    lines = (ROOT / "deploy/stepstress.service").read_text().splitlines()
    for group, module in {"ttyUSB": "usbserial", "ttyACM": "cdc_acm"}.items():
        assert f"DeviceAllow=char-{group} rw" in lines
        keys = {line.split("=")[0] for line in lines if f"modprobe@{module}.service" in line}
        assert keys == {"Wants", "After"}
