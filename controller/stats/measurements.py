"""The values that were read from the units of a degradation test."""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike, NDArray

from controller.arrays import Bools, Floats, Ints

ON_THE_BENCH = -np.inf
"""As a measurement's stress, it says that the unit was out of the chamber's stress."""


class Mark(IntEnum):
    """It says why a measurement is kept but not fitted, and is stored by its lower-case name."""

    NONE = 0
    OVERLOAD = 1
    """The instrument gave no number."""
    GLITCH = 2
    """It lies off its unit's path, alone or in a run."""
    FAILED = 3
    """It was read after the unit had failed suddenly, or had left the test."""
    EXCLUDED = 4
    """An operator has left it out, and given a reason."""


@dataclass(frozen=True, eq=False)
class Measurements:
    """They are sorted by unit and then by time. Times are the profile's, and may repeat."""

    row: Ints
    """This is the unit, as a row of the history."""
    time: Floats
    value: Floats
    """It is NaN for an overload."""
    stress: Floats
    """This is the stress at which it was read, or NaN to take the profile's.

    A value with none, from a time when the stress was off, counts as read on the bench.
    """
    mark: NDArray[np.int8]
    unit: str | None = None
    """This is the unit of the values."""

    @classmethod
    def build(
        cls,
        row: ArrayLike,
        time: ArrayLike,
        value: ArrayLike,
        *,
        stress: ArrayLike = np.nan,
        mark: ArrayLike = Mark.NONE,
        unit: str | None = None,
    ) -> "Measurements":
        """Make them from columns in any order; a scalar stands for a whole column."""
        times = np.array(time, dtype=float, ndmin=1)
        rows = np.full(times.shape, row, dtype=np.int64)
        values = np.full(times.shape, value, dtype=float)
        marks = np.full(times.shape, mark, dtype=np.int8)
        marks[~np.isfinite(values)] = Mark.OVERLOAD
        given = cls(rows, times, values, np.full(times.shape, stress, dtype=float), marks, unit)
        in_order = (rows[1:] > rows[:-1]) | ((rows[1:] == rows[:-1]) & (times[1:] >= times[:-1]))
        return given if in_order.all() else given.take(np.lexsort((times, rows)))

    def __len__(self) -> int:
        return self.time.size

    def take(self, picked: Ints | Bools) -> "Measurements":
        columns = ("row", "time", "value", "stress", "mark")
        return replace(self, **{name: getattr(self, name)[picked] for name in columns})

    def of_rows(self, kept: Bools) -> "Measurements":
        """Give those of a history from which the other rows are dropped."""
        remaining = self.take(kept[self.row])
        return replace(remaining, row=(kept.cumsum() - 1)[remaining.row])
