"""What Windows does in place of signals. Elsewhere this does nothing."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

_CONSOLE_CLOSED, _LOG_OFF, _SHUTDOWN = 2, 5, 6
"""The codes of the console's control events."""
_REASONS = {
    _CONSOLE_CLOSED: "The console was closed.",
    _LOG_OFF: "The user logged off.",
    _SHUTDOWN: "Windows is shutting down.",
}

log = logging.getLogger(__name__)


@contextmanager
def on_session_end(stop: Callable[[str], None]) -> Iterator[None]:
    """Call `stop` with the reason when the console closes, or at log-off or shutdown.

    It is called on another thread. Windows ends the process once it returns, or after 5 s.
    """
    with ExitStack() as stack:
        if sys.platform == "win32":
            from controller.runtime.windows import console, window

            def on_event(event: int) -> bool:
                return handle_event(event, stop, service=console.is_service())

            def on_end(log_off: bool) -> None:
                on_event(_LOG_OFF if log_off else _SHUTDOWN)

            # A process that has loaded user32.dll, as Python has, is told of a log-off or a
            # shutdown only through a window.
            for listener in (console.listening(on_event), window.listening(on_end)):
                try:
                    stack.enter_context(listener)
                except OSError as error:
                    log.warning("Stop this process with Ctrl-C, or its rigs stay on: %s", error)
            stack.enter_context(console.without_quick_edit())
        yield


def handle_event(event: int, stop: Callable[[str], None], *, service: bool) -> bool:
    """False leaves Ctrl-C and Ctrl-Break to Python's signals."""
    # A service is told whenever anyone logs off, and is meant to outlive that.
    if event in _REASONS and not (service and event == _LOG_OFF):
        stop(_REASONS[event])
    return event in _REASONS
