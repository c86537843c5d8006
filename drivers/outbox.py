"""The reports that a polled instrument's driver still owes to the journal."""

from collections.abc import Iterable
from dataclasses import replace
from uuid import uuid4

from drivers.events import Notice, Report
from drivers.timing import loop_time

_REPEAT_S = 5.0


class Outbox:
    """Repeats each report until it is acknowledged, and tells each lasting condition once."""

    def __init__(self) -> None:
        self._unacknowledged: dict[str, tuple[Report, float]] = {}
        self._alarms: set[str] = set()
        self._warnings: set[str] = set()
        self._notices: list[Notice] = []

    def post(self, report: Report) -> None:
        """The report gets an id that no restart can repeat."""
        report = replace(report, id=f"{report.kind}-{uuid4().hex}", host_clock=True)
        self._unacknowledged[report.id] = (report, 0.0)

    def set_alarms(self, active: Iterable[str], now: float) -> None:
        """Report those that were not active at the last call."""
        known, self._alarms = self._alarms, set(active)
        for text in sorted(self._alarms - known):
            self.post(Report("", "alarm", time=now, cause=text))

    def set_warnings(self, active: Iterable[str]) -> None:
        known, self._warnings = self._warnings, set(active)
        self._notices += map(Notice, sorted(self._warnings - known))

    def notify(self, text: str) -> None:
        self._notices.append(Notice(text))

    def rearm(self) -> None:
        """Let the alarms that are still active be reported again."""
        self._alarms = set()

    def resend(self) -> None:
        """Make everything due, as on a new connection."""
        self._unacknowledged = {key: (owed[0], 0.0) for key, owed in self._unacknowledged.items()}

    def acknowledge(self, report_id: str) -> Report | None:
        """The report, unless it was acknowledged before."""
        return self._unacknowledged.pop(report_id, (None, 0.0))[0]

    def take_due(self) -> list[Report | Notice]:
        now = loop_time()
        due = [report for report, at in self._unacknowledged.values() if at <= now]
        self._unacknowledged.update({report.id: (report, now + _REPEAT_S) for report in due})
        notices, self._notices = self._notices, []
        return [*due, *notices]
