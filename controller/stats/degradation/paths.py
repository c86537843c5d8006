"""Each unit's own path: what it did, what the fit makes of it, and where it is going."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from controller.arrays import Floats, Ints
from controller.stats.degradation.clock import Moments
from controller.stats.degradation.estimate import DriftEstimate
from controller.stats.degradation.screening import changes
from controller.stats.degradation.series import Series


@dataclass(frozen=True, eq=False)
class Paths:
    """One value for each measurement. Changes are in the threshold's terms."""

    mark: NDArray[np.int8]
    change: Floats
    """From the baseline, less the reversible effect."""
    fitted: Floats
    time_at_use: Floats


class UnitPaths:
    """Arrays by row of the history or by measurement, in thresholds and on the fit's clock."""

    def __init__(self, series: Series, found: DriftEstimate | None) -> None:
        self.series, self.found, self.sheet = series, found, series.sheet
        self.row = series.sheet.measurements.row
        self.size = self.sheet.entry.size

    @cached_property
    def time(self) -> Floats:
        """Of each measurement."""
        if self.found is None:
            return np.full(self.row.size, np.nan)
        sheet, point = self.sheet, self.found.point
        moments = Moments(sheet.timeline, sheet.place, sheet.entry[self.row])
        return point.layout.clock.times(point.slopes, moments)

    @cached_property
    def log_amplitude(self) -> Floats:
        """Of each unit, at the mean of its posterior. A process has one for all."""
        logs = np.full(self.size, np.nan)
        if (found := self.found) is not None:
            own = found.layout.amplitude
            logs[found.series.rows] = found.point.vector[own]
            if not found.layout.drift.is_process:
                logs[found.series.rows] += found.point.spread**2 * found.terms.gradient[own]
        return logs

    @cached_property
    def fitted(self) -> Floats:
        exponent = self.found.point.exponent if self.found else np.nan
        return np.exp(self.log_amplitude)[self.row] * self.time**exponent

    @cached_property
    def good(self) -> Ints:
        return (self.sheet.mark == 0).nonzero()[0]

    @cached_property
    def _from_first(self) -> Floats:
        series, sheet = self.series, self.sheet
        origin = series.origin[:, self.row]
        change = (sheet.measurements.value - origin[0]) / series.threshold[self.row]
        if self.found is None or not self.found.layout.effects:
            return change
        return change - self.found.point.effects @ (sheet.conditions - origin[1:])[series.varied]

    @cached_property
    def _offset(self) -> Floats:
        """How far each unit's baseline lies from its first value."""
        if self.found is None or self.sheet.drift.baseline is not None:
            return np.zeros(self.size)
        good = self.good
        if not self.sheet.drift.is_additive:
            good = good[changes(self.row[good])]
        total = np.bincount(self.row[good], (self._from_first - self.fitted)[good], self.size)
        return np.nan_to_num(total / np.bincount(self.row[good], minlength=self.size).clip(1))

    @cached_property
    def change(self) -> Floats:
        return self._from_first - self._offset[self.row]

    @property
    def baselines(self) -> Floats:
        """In the value's unit."""
        return self.series.origin[0] + self._offset * self.series.threshold

    @cached_property
    def last(self) -> Ints:
        """Each unit's latest good measurement, or -1."""
        last = np.full(self.size, -1)
        last[self.row[self.good]] = self.good
        return last

    def latest(self, values: Floats) -> Floats:
        return np.append(values, np.nan)[self.last]

    @cached_property
    def progress(self) -> Floats:
        """Each unit's share of the way to the threshold, with its noise taken out if it can be."""
        measured = self.latest(self.change)
        if self.found is None or self.sheet.drift.is_process:
            return measured
        return np.where(np.isnan(self.log_amplitude), measured, self.latest(self.fitted))

    def for_display(self, log_slowness: float, *, fitted: bool) -> Paths:
        size, shown = self.sheet.drift.threshold.change, 1.0 if fitted else np.nan
        times = self.time * np.exp(log_slowness) * shown
        return Paths(self.sheet.mark, self.change * size, self.fitted * size * shown, times)
