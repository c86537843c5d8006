"""Turns sweeps of measurements into failures. It does no I/O and reads no clock."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from statistics import median
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from drivers.base import Settings
from drivers.events import Report

SEEN, BASELINES = "monitor.seen", "monitor.baselines"
"""The keys of its memory."""

_SUSPICIOUS_COUNT = 5
"""So many units, if they are all that is left, seldom fail between the same two sweeps."""
_MOST_LISTED = 20
_RETRY_S = 300.0
"""A unit that is still on test this long after its report is judged afresh."""
_COMMON_FAULT = (
    "Every unit read as failed at once, which points to the fixture or its supply. Check them: "
    "units that still read so after `resume` count as failed."
)


def list_units(units: Sequence[str]) -> str:
    """Such as "unit 7" or "units 7, 9". A list that is cut short says so."""
    more = f" and {len(units) - _MOST_LISTED} more" if len(units) > _MOST_LISTED else ""
    return f"unit{'s' * (len(units) > 1)} {', '.join(units[:_MOST_LISTED])}{more}"


class Rule(Settings):
    """When a reading counts as bad."""

    below: float | None = None
    above: float | None = None
    drift_percent: float | None = Field(None, gt=0)
    overload: Literal["alarm", "failed"] = "alarm"

    @model_validator(mode="after")
    def _leaves_room(self) -> Self:
        if self.below is not None and self.above is not None and self.below >= self.above:
            raise ValueError("every reading would fail. `below` must be less than `above`.")
        return self

    def fault(self, value: float, baseline: float | None = None) -> str | None:
        """How a finite value breaks the rule."""
        if self.below is not None and value < self.below:
            return "low"
        if self.above is not None and value > self.above:
            return "high"
        if self.drift_percent and baseline and abs(value / baseline - 1) > self.drift_percent / 100:
            return "drift"
        return None


@dataclass
class _Watch:
    rule: Rule
    last_good: float = -math.inf
    baseline: float | None = None
    first_values: list[float] = field(default_factory=list)
    bad: list[tuple[float, str]] = field(default_factory=list)
    """The time and the fault of each bad reading since the last good one."""
    unusable: int = 0
    reported_at: float = -math.inf


class Judge:
    """A failure lies between the start of the last good sweep and the end of the first bad one."""

    def __init__(self, rules: Mapping[str, Rule], debounce: int, memory: Mapping[str, Any]) -> None:
        self._debounce = debounce
        self._watches = {unit: _Watch(rule) for unit, rule in rules.items()}
        self._watched: list[str] = []
        self._common_fault: Literal["none", "raised", "overruled"] = "none"
        seen, baselines = memory.get(SEEN, {}), memory.get(BASELINES, {})
        for unit, watch in self._watches.items():
            good = seen.get("except", {}).get(unit, seen.get("good"))
            watch.last_good = -math.inf if good is None else good
            watch.baseline = baselines.get(unit)

    def judge(self, values: Mapping[str, float], start: float, end: float) -> list[Report]:
        """`values` holds the units on test. NaN is no reading, and infinity an overload."""
        for unit in self._watches.keys() - values.keys():
            self._watches[unit].bad.clear()
            self._watches[unit].reported_at = -math.inf
        self._watched = [u for u in values if end - self._watches[u].reported_at > _RETRY_S]
        for unit in self._watched:
            self._observe(self._watches[unit], values[unit], start, end)
        failed = [unit for unit in self._watched if len(self._watches[unit].bad) >= self._debounce]
        if self._is_common_fault(failed):
            return []
        return [self._report(unit, end) for unit in failed]

    def interrupt(self) -> list[str]:
        """The stress is off, which may explain the last bad readings. Returns their units."""
        doubtful = [unit for unit in self._watched if self._watches[unit].bad]
        for watch in self._watches.values():
            watch.bad.clear()
            watch.first_values.clear()
            watch.unusable = 0
        if self._common_fault == "raised":
            self._common_fault = "overruled"
            return []
        return doubtful

    @property
    def undecided(self) -> bool:
        """Whether another sweep is wanted soon."""
        watches = (self._watches[unit] for unit in self._watched)
        return any(0 < len(w.bad) < self._debounce or w.first_values for w in watches)

    @property
    def alarms(self) -> list[str]:
        if self._common_fault == "raised":
            return [_COMMON_FAULT]
        blind = [unit for unit in self._watched if self._watches[unit].unusable >= self._debounce]
        if not blind:
            return []
        return [
            f"No usable reading (overload, invalid, or zero as a baseline) for "
            f"{list_units(blind)}. Check the wiring, or record the unit as failed or withdrawn."
        ]

    @property
    def baselines(self) -> dict[str, float]:
        return {u: w.baseline for u, w in self._watches.items() if w.baseline is not None}

    @property
    def seen(self) -> dict[str, Any]:
        """The last good times. Most are the same, so only the others are listed."""
        times = {unit: watch.last_good for unit, watch in self._watches.items()}
        latest = max(times.values())
        others = {unit: _or_none(time) for unit, time in times.items() if time != latest}
        return {"good": _or_none(latest), "except": others}

    def _observe(self, watch: _Watch, value: float, start: float, end: float) -> None:
        rule = watch.rule
        fault = rule.fault(value, watch.baseline) if math.isfinite(value) else "overload"
        wants_baseline = bool(rule.drift_percent) and watch.baseline is None and not fault
        if (
            math.isnan(value)
            or (fault == "overload" and rule.overload == "alarm")
            or (wants_baseline and value == 0)
        ):
            watch.unusable += 1
            return
        watch.unusable = 0
        if fault:
            watch.bad = [*watch.bad, (end, fault)][: self._debounce]
            return
        watch.bad.clear()
        # Until there is a baseline, only the first reading is known not to have drifted.
        if not watch.first_values:
            watch.last_good = start
        if wants_baseline:
            watch.first_values.append(value)
            if len(watch.first_values) >= self._debounce:
                watch.baseline = median(watch.first_values)
                watch.first_values.clear()

    def _is_common_fault(self, failed: list[str]) -> bool:
        watches = [self._watches[unit] for unit in self._watched]
        if not all(watch.bad for watch in watches) or len(watches) < _SUSPICIOUS_COUNT:
            self._common_fault = "none"
        elif failed and self._common_fault == "none":
            # A fault in mid-sweep reaches some units one sweep before the rest.
            self._common_fault = "raised"
        return self._common_fault == "raised"

    def _report(self, unit: str, now: float) -> Report:
        watch = self._watches[unit]
        time, cause = watch.bad[0]
        watch.bad, watch.reported_at = [], now
        return Report("", "failed", unit, time, since=watch.last_good, cause=cause)


def _or_none(time: float) -> float | None:
    return time if math.isfinite(time) else None
