"""A fork must act as the process that it stands for."""

import os
import signal
import sys
from subprocess import PIPE

import pytest

from tests.forking import forked

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
WAITING = [sys.executable, "-c", "import signal; print('ready', flush=True); signal.pause()"]


def test_it_has_its_own_streams_folder_environment_and_exit_code(tmp_path):
    code = "import os, sys; print(input(), os.getcwd(), os.environ['LOT']); sys.exit(sys.argv[1])"
    options = {"cwd": tmp_path, "env": os.environ | {"LOT": "7"}, "text": True}
    command = [sys.executable, "-c", code, "wrong"]
    with forked(command, stdin=PIPE, stdout=PIPE, stderr=PIPE, **options) as process:
        assert process.communicate("in\n") == (f"in {tmp_path} 7\n", "wrong\n")
    assert process.returncode == 1


@pytest.mark.parametrize("name", ["SIGTERM", "SIGKILL"])
def test_a_signal_ends_it(name):
    with forked(WAITING, stdout=PIPE) as process:
        assert process.stdout.readline()
        process.send_signal(signal.Signals[name])
    assert process.returncode == -signal.Signals[name]


def test_it_does_not_outlive_its_stand_in():
    with forked(WAITING, stdout=PIPE) as process:
        assert process.stdout.readline()
        os.kill(process.pid, signal.SIGKILL)
        assert process.stdout.read() == b""
