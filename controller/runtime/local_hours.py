"""A change window on this host's calendar, daylight saving included."""

from datetime import datetime, timedelta

from controller.policies.window import DAY, ChangeWindow
from controller.spans import Span, union

_A_MONDAY = datetime(2001, 1, 1)  # noqa: DTZ001


def local_calendar(window: ChangeWindow, first: float, last: float, started: float) -> list[Span]:
    """A `gate.Calendar`."""
    since, until = (
        (datetime.fromtimestamp(started + time) - _A_MONDAY).total_seconds()  # noqa: DTZ006
        for time in (first, last)
    )
    spans = union(
        [(_A_MONDAY + timedelta(seconds=edge)).timestamp() - started for edge in span]
        for span in window.between(since - DAY, until + DAY)
    )
    return [(start, end) for start, end in spans if end > first and start <= last]
