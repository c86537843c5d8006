"""The one description of a life test, whether it was run, imported or simulated."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
from numpy.typing import ArrayLike

from controller.arrays import Bools, Floats, Ints
from controller.model.conditions import Condition
from controller.stats.cause_labels import in_one_spelling
from controller.stats.measurements import Measurements

UNIT_ARRAYS = ("entry", "time", "failed", "time_from", "count", "group")
"""These arrays of a `History` have one value for each row."""


@dataclass(frozen=True, eq=False)
class Profile:
    """This is stress against time, as a table of segments sorted by group and then by start.

    A group is a set of units that saw the same stress. Its segments follow each other without
    gaps. A segment covers (start, end], so a failure on a boundary belongs to the earlier one.
    """

    start: Floats
    end: Floats
    stress: Floats
    """This is at the segment's start. NaN means that the stress was off, and nothing aged."""
    stress_end: Floats
    """This differs from `stress` on a linear ramp."""
    stress2: Floats | None
    group: Ints
    assumed: Bools
    """This is true where no reading backs the stress."""
    at_most: Floats
    """Where the stress is unknown, this is the most that it may have been, and `stress` the least.

    It is NaN elsewhere.
    """
    stress3: Floats | None = None
    lot: Ints | None = None
    """A fit with a factor sets this, and gives each lot its own groups."""

    @classmethod
    def build(
        cls,
        start: ArrayLike,
        end: ArrayLike,
        stress: ArrayLike,
        *,
        stress_end: ArrayLike | None = None,
        stress2: ArrayLike | None = None,
        stress3: ArrayLike | None = None,
        group: ArrayLike = 0,
        assumed: ArrayLike = False,
        at_most: ArrayLike = np.nan,
    ) -> "Profile":
        """Make a profile from columns; a scalar stands for a whole column."""
        ends = np.atleast_1d(np.asarray(end, dtype=float))
        return cls(
            start=np.full(ends.shape, start, dtype=float),
            end=ends,
            stress=np.full(ends.shape, stress, dtype=float),
            stress_end=np.full(ends.shape, stress if stress_end is None else stress_end, float),
            stress2=None if stress2 is None else np.full(ends.shape, stress2, dtype=float),
            group=np.full(ends.shape, group, dtype=np.int64),
            assumed=np.full(ends.shape, assumed, dtype=bool),
            at_most=np.full(ends.shape, at_most, dtype=float),
            stress3=None if stress3 is None else np.full(ends.shape, stress3, dtype=float),
        )

    @classmethod
    def constant(cls, stresses: Sequence[Floats], time: Floats) -> tuple["Profile", Ints]:
        """Make a group for each level of the units' stresses, which lasts as long as its units."""
        rows = np.column_stack(stresses or [np.zeros(time.size)])
        # Sorting rows is slow, so each is numbered by its place among the levels of each column.
        code = np.zeros(time.size, dtype=np.int64)
        for column in rows.T:
            values, place = np.unique(column, return_inverse=True)
            code = code * values.size + place
        _, first, group = np.unique(code, return_index=True, return_inverse=True)
        end = np.zeros(first.size)
        np.maximum.at(end, group, time)
        stress, *others = rows[first].T
        further = dict(zip(("stress2", "stress3"), others, strict=False))
        return cls.build(0.0, end, stress, group=np.arange(first.size), **further), group

    @property
    def further(self) -> tuple[Floats, ...]:
        """These are the stresses after the first. Each is constant within a segment."""
        return tuple(column for column in (self.stress2, self.stress3) if column is not None)

    def take(self, rows: Ints | Bools) -> "Profile":
        """Keep the segments that an index or a mask picks."""
        return Profile(
            start=self.start[rows],
            end=self.end[rows],
            stress=self.stress[rows],
            stress_end=self.stress_end[rows],
            stress2=None if self.stress2 is None else self.stress2[rows],
            group=self.group[rows],
            assumed=self.assumed[rows],
            at_most=self.at_most[rows],
            stress3=None if self.stress3 is None else self.stress3[rows],
            lot=None if self.lot is None else self.lot[rows],
        )

    def locate(self, group: Ints, time: Floats) -> Ints:
        """Find the first segment of each group that ends at or after each time."""
        if not (self.group.any() or group.any()):
            return self.end.searchsorted(time)
        # A group and the rank of a time among all the ends make one whole number, which sorts as
        # the pair does.
        ends = np.sort(self.end)
        keys = self.group * (ends.size + 1) + ends.searchsorted(self.end)
        return keys.searchsorted(group * (ends.size + 1) + ends.searchsorted(time))

    def stresses(self, segment: Ints, time: Floats) -> tuple[Floats, ...]:
        """Give each stress at times that lie in the given segments."""
        start, level = self.start[segment], self.stress[segment]
        share = (time - start) / (self.end[segment] - start)
        first = level + share * (self.stress_end[segment] - level)
        return first, *(column[segment] for column in self.further)


@dataclass(frozen=True, eq=False)
class History:
    """This is a profile and what became of each unit. A row stands for `count` like units."""

    profile: Profile
    names: tuple[str, ...]
    entry: Floats
    """This is when the unit went on test, new."""
    time: Floats
    """This is when it failed, was found failed, or was last seen working."""
    failed: Bools
    time_from: Floats
    """The failure lies in (time_from, time]. It is NaN for an exact failure or a survivor."""
    count: Ints
    cause: tuple[str | None, ...]
    group: Ints
    resolution: float = 0.0
    """Measured stresses closer than this are one level, so noise cannot pose as a slope."""
    setpoints: tuple[float, ...] = ()
    """These are the levels commanded so far. They tell a short step from a transient."""
    watched_from: Floats | None = None
    """Had the unit failed before this time, it would not be in the data (left truncation)."""
    lot: tuple[str, ...] = ()
    """This is the lot, supplier or other factor of each row, where the data have one."""
    factor: str = "lot"
    """This is what the data call the lot."""
    entry_may_be_age: bool = False
    """This is true if `entry` came from a column that other programs would read as an age."""
    measurements: Measurements | None = None
    """A degradation test has these. Each row is then one unit, and `failed` is as reported."""
    setpoints2: tuple[float, ...] = ()
    """These are the levels at which a measured second stress has been commanded."""
    air: Profile | None = None
    """Where `profile` is restated for self-heating, a policy reads the chamber's level here."""
    air_levels: tuple[tuple[Condition, Condition], ...] = ()
    """With a measured rise, each level is here as it was restated and as it was commanded."""

    @classmethod
    def build(
        cls,
        profile: Profile,
        time: ArrayLike,
        failed: ArrayLike,
        *,
        names: tuple[str, ...] | None = None,
        entry: ArrayLike = 0.0,
        time_from: ArrayLike = np.nan,
        count: ArrayLike = 1,
        cause: tuple[str | None, ...] | None = None,
        group: ArrayLike = 0,
        resolution: float = 0.0,
        setpoints: tuple[float, ...] = (),
        setpoints2: tuple[float, ...] = (),
        watched_from: ArrayLike | None = None,
        lot: tuple[str, ...] = (),
        factor: str = "lot",
        measurements: Measurements | None = None,
    ) -> "History":
        """Make a history from columns; a scalar stands for a whole column."""
        times = np.atleast_1d(np.asarray(time, dtype=float))
        return cls(
            profile=profile,
            names=names or tuple(map(str, range(1, times.size + 1))),
            entry=np.full(times.shape, entry, dtype=float),
            time=times,
            failed=np.full(times.shape, failed, dtype=bool),
            time_from=np.full(times.shape, time_from, dtype=float),
            count=np.full(times.shape, count, dtype=np.int64),
            cause=in_one_spelling(cause) if cause else (None,) * times.size,
            group=np.full(times.shape, group, dtype=np.int64),
            resolution=resolution,
            setpoints=setpoints,
            setpoints2=setpoints2,
            watched_from=None
            if watched_from is None
            else np.full(times.shape, watched_from, float),
            lot=lot,
            factor=factor,
            measurements=measurements,
        )

    def in_air(self, which: int, level: float) -> float:
        """Give the chamber's setpoint for a level of stress number `which`, to show to a user."""
        if not self.air_levels:
            return level
        _, commanded = min(self.air_levels, key=lambda pair: abs(pair[0][which] - level))
        return commanded[which]

    def condition_in_air(self, condition: Condition) -> Condition:
        return tuple(self.in_air(which, level) for which, level in enumerate(condition))

    @property
    def units(self) -> int:
        return int(self.count.sum())

    @property
    def failures(self) -> int:
        return int(self.count[self.failed].sum())


def for_cause(history: History, cause: str) -> History:
    """Keep one cause of failure. A unit that failed of another had survived until then."""
    other = history.failed & np.array([label != cause for label in history.cause], dtype=bool)
    # A unit found failed at a readout was at risk for about half of the time since the last.
    readout = other & (history.time_from < history.time)
    return replace(
        history,
        failed=history.failed & ~other,
        time=np.where(readout, (history.time_from + history.time) / 2, history.time),
        time_from=np.where(other, np.nan, history.time_from),
    )


def kept_rows(history: History, kept: Bools) -> History:
    columns = {name: getattr(history, name)[kept] for name in UNIT_ARRAYS}
    if history.watched_from is not None:
        columns["watched_from"] = history.watched_from[kept]
    if history.measurements is not None:
        columns["measurements"] = history.measurements.of_rows(kept)
    for name in ("names", "cause", "lot"):
        columns[name] = tuple(compress(getattr(history, name), kept))
    return replace(history, **columns)
