"""Ask the system not to sleep while a test is live. No test fails for want of that."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Event, Thread

log = logging.getLogger(__name__)


class KeepAwake:
    """One request to the system serves all the tests of an event loop."""

    def __init__(self) -> None:
        self._tests = 0
        self._released = Event()

    @contextmanager
    def held(self) -> Iterator[None]:
        if not self._tests:
            self._released = Event()
            # A desktop may be slow to answer, and the request belongs to the thread that made it.
            try:
                Thread(target=_hold, args=[self._released], name="awake", daemon=True).start()
            except RuntimeError as error:
                _report(error)
        self._tests += 1
        try:
            yield
        finally:
            self._tests -= 1
            if not self._tests:
                self._released.set()


def _hold(released: Event) -> None:
    try:
        from wakepy import keep

        with keep.running(on_fail="error"):
            released.wait()
    except Exception as error:
        _report(error)


def _report(error: Exception) -> None:
    # A Linux server has no desktop to ask, and does not sleep.
    level = logging.DEBUG if sys.platform == "linux" else logging.WARNING
    log.log(level, "Cannot keep this computer awake. Turn its sleep off for the test.")
    log.debug("The request to stay awake failed", exc_info=error)
