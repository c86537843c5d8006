"""What the sweeps have shown of one unit, and how much of that is known to be under stress."""

import math
from dataclasses import dataclass, field
from statistics import median

from drivers.monitors.rule import Rule

_MOST_UNCONFIRMED = 64


@dataclass
class UnitWatch:
    """A sweep is *confirmed* once the stress is known to have been on until its end."""

    rule: Rule
    debounce: int
    last_good: float = -math.inf
    baseline: float | None = None
    bad: list[tuple[float, str]] = field(default_factory=list)
    """The end and the fault of each bad sweep since the last good one, up to `debounce`."""
    unusable: list[float] = field(default_factory=list)
    """Likewise for the sweeps that gave no usable value."""
    _unconfirmed_good: list[tuple[float, float]] = field(default_factory=list)
    """The start and the end of each such sweep, thinned out in a long wait."""
    _first_values: list[tuple[float, float]] = field(default_factory=list)
    """The end and the value of each sweep towards the baseline."""

    @property
    def verdict_at(self) -> float:
        """The end of the sweep that made the bad ones enough for a failure."""
        return self.bad[-1][0] if len(self.bad) >= self.debounce else math.inf

    @property
    def blind_at(self) -> float:
        return self.unusable[-1] if len(self.unusable) >= self.debounce else math.inf

    @property
    def undecided(self) -> bool:
        return any(0 < len(run) < self.debounce for run in (self.bad, self._first_values))

    @property
    def lacks_baseline(self) -> bool:
        return bool(self.rule.drift_percent) and self.baseline is None

    @property
    def needs_power(self) -> bool:
        """Whether the unit cannot read as good without power."""
        return self.rule.fault(0.0, self.baseline) is not None

    def fault(self, value: float) -> str | None:
        baseline = self._provisional_baseline() if self.lacks_baseline else self.baseline
        return self.rule.fault(value, baseline) if math.isfinite(value) else "overload"

    def observe(self, value: float, start: float, end: float) -> bool:
        """Whether the value is good. NaN is no reading, and infinity an overload."""
        fault = self.fault(value)
        collecting = self.lacks_baseline and len(self._first_values) < self.debounce
        wants_baseline = collecting and not fault
        if (
            math.isnan(value)
            or (fault == "overload" and self.rule.overload == "alarm")
            or (wants_baseline and value == 0)
        ):
            self.unusable = [*self.unusable, end][: self.debounce]
            return False
        self.unusable.clear()
        if fault:
            self.bad = [*self.bad, (end, fault)][: self.debounce]
            return False
        self.bad = []
        # Until there is a baseline, only the first reading is known not to have drifted.
        if not (wants_baseline and self._first_values):
            if len(self._unconfirmed_good) >= _MOST_UNCONFIRMED:
                del self._unconfirmed_good[1::2]
            self._unconfirmed_good.append((start, end))
            if self.needs_power:
                self.last_good, self._unconfirmed_good = start, []
        if wants_baseline:
            self._first_values.append((end, value))
        return True

    def confirm(self, until: float) -> None:
        while self._unconfirmed_good and self._unconfirmed_good[0][1] <= until:
            self.last_good = self._unconfirmed_good.pop(0)[0]
        if len(self._first_values) == self.debounce and self._first_values[-1][0] <= until:
            self.baseline, self._first_values = self._provisional_baseline(), []

    def forget_unconfirmed(self) -> None:
        self.bad, self.unusable, self._unconfirmed_good, self._first_values = [], [], [], []

    def _provisional_baseline(self) -> float | None:
        values = [value for _, value in self._first_values]
        return median(values) if len(values) == self.debounce else None
