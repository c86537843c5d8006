"""The histories of many runs, side by side."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from controller.arrays import Floats, Ints
from controller.stats.history import History, Profile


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
        outlasting = self.count.sum(1, keepdims=True) - self.by_segment(self.count).cumsum(1)
        return outlasting * self.duration + self.by_segment(self.count * self.into)

    def single(self, run: int) -> History:
        """One run, as `fit` takes it."""
        duration, segment = self.duration[run], self.segment[run]
        ends, used = duration.cumsum(), duration > 0
        starts = np.append(0.0, ends[:-1])
        return History.build(
            Profile.build(starts[used], ends[used], self.stress[run, used]),
            np.minimum(starts[segment] + self.into[run], ends[segment]),
            self.failed[run] > 0,
            count=self.count[run],
            setpoints=tuple(np.unique(self.plateau[run, used]).tolist()),
        )
