"""The histories of many runs, side by side."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from controller.arrays import Floats, Ints
from controller.model.information import sum_before
from controller.stats.history import History, Profile

_ROUNDING = 1e-9


@dataclass(frozen=True)
class BatchHistory:
    """Segments of constant stress, and rows of like units. The clock stops during a pause."""

    stress: Floats
    """(runs, segments), as measured."""
    plateau: Floats
    """The nearest stress that was commanded. Noise and ramps must not pose as further levels."""
    duration: Floats
    """(runs, segments). Runs with fewer segments than others end with empty ones."""
    segment: Ints
    """(runs, rows): the segment in which the units failed or were last seen working."""
    into: Floats
    """(runs, rows): how far into that segment."""
    count: Floats
    """(runs, rows)."""
    failed: Floats
    """(runs, rows): either `count` or 0."""
    entry: Floats | None = None
    """(runs, rows), alike in all runs: when the units went on test, new. None if all did at 0."""
    cause: Ints | None = None
    """(runs, rows): a number for the cause of each failure. None if they are not told apart."""

    def of_rows(self, rows: Ints) -> "BatchHistory":
        """The same segments with some of the rows."""
        return dataclasses.replace(
            self,
            segment=self.segment[:, rows],
            into=self.into[:, rows],
            count=self.count[:, rows],
            failed=self.failed[:, rows],
            entry=None if self.entry is None else self.entry[:, rows],
            cause=None if self.cause is None else self.cause[:, rows],
        )

    def for_cause(self, cause: Ints | int) -> "BatchHistory":
        """Of one cause, or one for each run: a unit that failed otherwise had survived so long."""
        own = self.cause is None or self.cause == np.reshape(cause, (-1, 1))
        return dataclasses.replace(self, failed=self.failed * own, cause=None)

    def failures_by_cause(self) -> Floats:
        """(runs, causes)."""
        count = 1 if self.cause is None else self.cause.max(initial=0) + 1
        return np.column_stack([self.for_cause(cause).failed.sum(1) for cause in range(count)])

    def cohorts(self) -> Iterator[tuple[Ints, "BatchHistory"]]:
        """The rows that went on test together, and their history on a clock that starts then."""
        if self.entry is None:
            yield np.arange(self.count.shape[1]), self
            return
        for entry in np.unique(self.entry[0]):
            rows = np.flatnonzero(self.entry[0] == entry)
            own, missed = self.of_rows(rows), (entry - sum_before(self.duration)).clip(0)
            duration = (self.duration - missed).clip(0)
            into = (own.into - np.take_along_axis(missed, own.segment, 1)).clip(0)
            yield rows, dataclasses.replace(own, duration=duration, into=into, entry=None)

    def lasting(self) -> Floats:
        """(runs, rows): the units that were working at the end of the last segment."""
        at_end = self._exits() >= self.duration.sum(1, keepdims=True) * (1 - _ROUNDING)
        return (self.count - self.failed) * at_end

    def exposed_units(self) -> Floats:
        """Of each run, leaving out those that have had no time under stress."""
        entry = 0.0 if self.entry is None else self.entry
        return (self.count * (self._exits() * (1 - _ROUNDING) > entry)).sum(1)

    def _exits(self) -> Floats:
        return np.take_along_axis(sum_before(self.duration), self.segment, 1) + self.into

    def widened(self, segments: int) -> "BatchHistory":
        """The same, with empty segments added."""
        more = ((0, 0), (0, segments - self.stress.shape[1]))
        stress, plateau = np.pad(self.stress, more, "edge"), np.pad(self.plateau, more, "edge")
        return dataclasses.replace(
            self, stress=stress, plateau=plateau, duration=np.pad(self.duration, more)
        )

    def by_segment(self, values: Floats) -> Floats:
        """Sum a value of each row over the segment in which the row ends."""
        runs, segments = self.stress.shape
        cells = self.segment + segments * np.arange(runs)[:, None]
        sums = np.bincount(cells.ravel(), values.ravel(), runs * segments)
        return np.asarray(sums, float).reshape(runs, segments)

    def time_on_test(self) -> Floats:
        """The time that all units together spent in each segment."""
        if self.entry is not None:
            return np.sum([cohort.time_on_test() for _, cohort in self.cohorts()], axis=0)
        outlasting = self.count.sum(1, keepdims=True) - self.by_segment(self.count).cumsum(1)
        return outlasting * self.duration + self.by_segment(self.count * self.into)

    def single(self, run: int) -> History:
        """One run, as `fit` takes it."""
        duration, segment = self.duration[run], self.segment[run]
        ends, used = duration.cumsum(), duration > 0
        starts = np.append(0.0, ends[:-1])
        time = np.minimum(starts[segment] + self.into[run], ends[segment])
        failed = self.failed[run] > 0
        causes = () if self.cause is None else zip(self.cause[run], failed, strict=True)
        return History.build(
            Profile.build(starts[used], ends[used], self.stress[run, used]),
            time,
            failed,
            cause=tuple(str(cause) if named else None for cause, named in causes),
            count=self.count[run],
            entry=np.zeros_like(time) if self.entry is None else np.minimum(self.entry[run], time),
            setpoints=tuple(np.unique(self.plateau[run, used]).tolist()),
        )
