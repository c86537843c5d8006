"""Turn the signals that ask a process to stop into an orderly stop."""

import asyncio
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_REASONS = {
    "SIGINT": "Interrupted with Ctrl-C.",
    "SIGTERM": "The process was told to stop.",
    "SIGHUP": "The terminal was closed.",
    "SIGQUIT": "The process was told to quit.",
}


@contextmanager
def on_stop_signals(stop: Callable[[str], None]) -> Iterator[None]:
    """Call `stop` on the running loop with the reason. A second signal cannot cut that short."""
    loop = asyncio.get_running_loop()
    reasons = {
        getattr(signal, name): why for name, why in _REASONS.items() if hasattr(signal, name)
    }
    # Under nohup the test is meant to outlive its terminal.
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:
        del reasons[signal.SIGHUP]

    def handle(number: int, _frame: object) -> None:
        loop.call_soon_threadsafe(stop, f"{reasons[number]} Start the test again to resume it.")

    previous = {number: signal.signal(number, handle) for number in reasons}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
