"""Import the product once, and fork for each request of a stand-in."""

import gc
import marshal
import os
import runpy
import select
import signal
import socket
import sys
import threading
import time
from contextlib import suppress
from importlib import import_module
from pathlib import Path

PACKAGES = ("stepstress", "controller", "drivers", "sim_rig")
IMPORTS = (
    "alembic.command",
    "scipy.optimize",
    "controller.cli.daemon",
    "controller.cli.main",
    "controller.cli.views.summary",
    "sim_rig.emulators.kinds",
)
MOST_REQUEST_BYTES = 200_000


def serve(requests):
    """Return only in a fork, with its request and its streams."""
    while True:
        request, handles, *_ = socket.recv_fds(requests, MOST_REQUEST_BYTES, 5)
        if not request:
            reap()
            os._exit(0)
        if not os.fork():
            requests.close()
            *streams, pid_pipe, ending = handles
            fork_and_report(pid_pipe, ending)
            return marshal.loads(request), streams
        for handle in handles:
            os.close(handle)


def reap():
    with suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass


def fork_and_report(pid_pipe, ending):
    """Return only in the fork. Its parent tells its pid, and then its exit code."""
    if pid := os.fork():
        threading.Thread(target=kill_with_stand_in, args=(pid, ending)).start()
        os.write(pid_pipe, b"%d\n" % pid)
        code = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
        with suppress(BrokenPipeError):
            os.write(ending, b"%d" % code)
        os._exit(0)
    os.close(pid_pipe)
    os.close(ending)


def kill_with_stand_in(pid, ending):
    """A pipe has an error once nobody is left to read it."""
    errors = select.poll()
    errors.register(ending, select.POLLERR)
    errors.poll()
    os.kill(pid, signal.SIGKILL)


def take_over(folder, environment, streams):
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
        os.close(stream)
    sys.stdin = sys.__stdin__ = os.fdopen(0, closefd=False)
    sys.stdout = sys.__stdout__ = os.fdopen(1, "w", closefd=False)
    sys.stderr = sys.__stderr__ = os.fdopen(2, "w", 1, errors="backslashreplace", closefd=False)
    os.environ.clear()
    os.environ.update(environment)
    time.tzset()
    os.chdir(folder)
    sys.path.insert(0, folder)
    if Path("stepstress/__main__.py").exists():
        # The folder holds a copy of the product, which Python would take.
        for name in [name for name in sys.modules if name.partition(".")[0] in PACKAGES]:
            del sys.modules[name]


def run(option, program, *arguments):
    sys.argv = [option, *arguments]
    if option == "-m":
        runpy.run_module(program, run_name="__main__", alter_sys=True)
    else:
        assert option == "-c", option
        exec(program, {"__name__": "__main__"})


if __name__ == "__main__":
    gc.disable()
    sys.path.insert(0, sys.argv[1])
    for module in IMPORTS:
        import_module(module)
    gc.freeze()
    gc.enable()
    (arguments, folder, environment), streams = serve(socket.socket(fileno=int(sys.argv[2])))
    take_over(folder, environment, streams)
    run(*arguments)
