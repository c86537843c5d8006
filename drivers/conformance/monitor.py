"""What a monitor's driver must do."""

import asyncio
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from drivers.base import Context, Monitor
from drivers.conformance.trial import Check, Trial, demand
from drivers.events import Heartbeat, Report

_LOOKS = 6
"""More than any debounce is likely to need."""
_QUIET_S = 1.0


async def verify_monitor(
    driver_type: type[Monitor],
    settings: Mapping[str, Any],
    *,
    units: Sequence[str],
    fail: Callable[[str], object],
    patience_s: float = 30.0,
) -> list[str]:
    """Return the promises that the driver kept, or raise AssertionError for the first it broke.

    `settings` is the [monitor] table. All `units`, four or more, must be working at the start.
    `fail` makes the unit of that name fail. Each check has `patience_s`.
    """
    if len(units) < 4:
        raise ValueError("The checks need four units or more.")
    running = set(units)
    context = Context("conformance", tuple(units), None, (0.0, 1.0), lambda: running)
    async with _MonitorTrial(driver_type, settings, context, patience_s) as trial:
        return await trial.run(trial.checks(running, fail))


class _MonitorTrial(Trial[Monitor]):
    def checks(self, running: set[str], fail: Callable[[str], object]) -> list[Check]:
        self._running, self._fail = running, fail
        self._failed: dict[str, float] = {}
        return [
            self.spares_working_units,
            *self.link_checks(),
            self.reports_a_failure,
            self.repeats_until_acknowledged,
            self.catches_up_after_a_restart,
        ]

    async def spares_working_units(self) -> None:
        """It reports no failure while every unit works."""
        await self.connect()
        await self.is_well()

    async def reports_a_failure(self) -> None:
        """It reports a failed unit, with times that enclose the failure."""
        await self._acknowledge(await self._report_of(self._break_next()))
        await self.is_well()

    async def repeats_until_acknowledged(self) -> None:
        """It repeats a report that was not acknowledged, under the same id."""
        unit = self._break_next()
        first = await self._report_of(unit)
        await self.connect()
        again = await self._report_of(unit)
        demand(again.id == first.id, f"the id changed from {first.id!r} to {again.id!r}")
        await self._acknowledge(again)

    async def catches_up_after_a_restart(self) -> None:
        """It reports a unit that failed while the controller was down, under an unused id."""
        await self.disconnect()
        used = {event.id for event in self.heard if isinstance(event, Report)}
        unit = self._break_next()
        await self.connect(self.build())
        report = await self._report_of(unit)
        demand(report.id not in used, f"the id {report.id!r} was used before")
        await self._acknowledge(report)
        await self.is_well()

    async def is_well(self) -> None:
        if self.driver.sends_heartbeats:
            for _ in range(_LOOKS):
                await self.next(Heartbeat)
        else:
            await asyncio.sleep(_QUIET_S)
        for event in self.heard:
            if isinstance(event, Report) and event.kind == "failed":
                demand(event.unit in self._failed, f"unit {event.unit} works, yet {event} came")

    def _break_next(self) -> str:
        unit = self.context.units[len(self._failed)]
        self._failed[unit] = self.context.clock()
        self._fail(unit)
        return unit

    async def _report_of(self, unit: str) -> Report:
        report = await self.next(Report, lambda r: r.kind == "failed" and r.unit == unit)
        if report.host_clock:
            at, since, time = self._failed[unit], report.since, report.time
            enclosed = since is not None and time is not None and since <= at <= time
            demand(enclosed, f"it failed at {at}, which is not inside {report}")
        return report

    async def _acknowledge(self, report: Report) -> None:
        self._running.discard(report.unit or "")
        await self.driver.acknowledge(report.id, True, None)
