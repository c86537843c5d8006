"""Have the server run Python's arguments in this process's place, and end as they do."""

import marshal
import os
import signal
import socket
import sys

server, pid_pipe, *arguments = sys.argv[1:]
ending, far_end = os.pipe()
request = marshal.dumps((arguments, os.getcwd(), dict(os.environ)))  # noqa: PTH109
with socket.socket(fileno=int(server)) as requests:
    socket.send_fds(requests, [request], [0, 1, 2, int(pid_pipe), far_end])
os.close(int(pid_pipe))
os.close(far_end)

code = int(os.read(ending, 16))
if code < 0:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.raise_signal(-code)
sys.exit(code)
