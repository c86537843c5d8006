"""`stepstress`, in a console that closes when a line comes on standard input.

As on Windows, the handler runs on a thread of its own, and the process ends once it returns.
"""

import os
import sys
import threading
from contextlib import contextmanager

from controller.cli.main import main
from controller.runtime import signals, windows

CTRL_CLOSE_EVENT = 2


@contextmanager
def on_session_end(stop):
    def close():
        os.read(0, 1)
        threading.Timer(60, os._exit, [1]).start()
        windows.handle_event(CTRL_CLOSE_EVENT, stop, service=False)
        os._exit(0)

    threading.Thread(target=close).start()
    yield


signals.on_session_end = on_session_end
main(sys.argv[1:])
