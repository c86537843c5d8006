"""Turn the signals that ask a process to stop into an orderly stop."""

import asyncio
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from controller.runtime.windows import on_session_end

_REASONS = {
    "SIGINT": "Interrupted with Ctrl-C.",
    "SIGBREAK": "Interrupted with Ctrl-Break.",
    "SIGTERM": "The process was told to stop.",
    "SIGHUP": "The terminal was closed.",
    "SIGQUIT": "The process was told to quit.",
}


@contextmanager
def on_stop_signals(stop: Callable[[str], None]) -> Iterator[None]:
    """Call `stop` on the running loop with the reason. A second signal cannot cut that short."""
    loop, stopped = asyncio.get_running_loop(), threading.Event()
    reasons = {
        getattr(signal, name): why for name, why in _REASONS.items() if hasattr(signal, name)
    }
    # Under nohup the test is meant to outlive its terminal.
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:
        del reasons[signal.SIGHUP]

    def request_stop(reason: str) -> None:
        loop.call_soon_threadsafe(stop, f"{reason} Start the test again to resume it.")

    def stop_and_wait(reason: str) -> None:
        request_stop(reason)
        stopped.wait()

    with ExitStack() as stack:
        for number in reasons:
            previous = signal.signal(number, lambda number, _: request_stop(reasons[number]))
            stack.callback(signal.signal, number, previous)
        # Windows asks the newest handler first, and this one must come before that of SIGBREAK.
        stack.enter_context(on_session_end(stop_and_wait))
        stack.callback(stopped.set)
        yield
