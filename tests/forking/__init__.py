"""Real processes that start at once, because they are forked from one that has done the imports.

A fresh interpreter takes over two seconds to import what `stepstress run` needs. A test of how the
command starts or ends as a program uses `subprocess` instead.
"""

import atexit
import os
import socket
import subprocess
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

_HERE = Path(__file__).parent


@cache
def _server():
    """Return the socket on which it takes requests. It ends when that is closed."""
    requests, far_end = socket.socketpair(type=socket.SOCK_SEQPACKET)
    command = [sys.executable, "-P", _HERE / "server.py", _HERE.parents[1], str(far_end.fileno())]
    with far_end:
        server = subprocess.Popen(command, pass_fds=[far_end.fileno()])
    atexit.register(server.wait)
    atexit.register(requests.close)
    return requests


class _LinuxFork(subprocess.Popen):
    """Its direct child is a stand-in, which lends the fork its streams and ends as that does."""

    def __init__(self, command, **options):
        pid_pipe, far_end = os.pipe()
        handles = [_server().fileno(), far_end]
        stand_in = [sys.executable, "-I", "-S", _HERE / "stand_in.py", *map(str, handles)]
        with os.fdopen(pid_pipe) as pid:
            try:
                super().__init__([*stand_in, *command[1:]], pass_fds=handles, **options)
            finally:
                os.close(far_end)
            self._fork_pid = int(pid.readline())

    def send_signal(self, signal):
        if self.poll() is None:
            with suppress(ProcessLookupError):
                os.kill(self._fork_pid, signal)


def forked(command, **options):
    """Act as `subprocess.Popen` for `python -m MODULE ...` or `python -c CODE ...`."""
    # The libraries of other systems do not survive a fork.
    return (_LinuxFork if sys.platform == "linux" else subprocess.Popen)(command, **options)
