"""A history as the likelihood reads it: spans of time under stress, sorted by how they ended."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from controller.arrays import Bools, Floats, Ints
from controller.stats.history import History, Profile

# A readout interval this much shorter than the unit's age is a point: the difference of its two
# probabilities would lose more digits than the midpoint rule does.
_NARROW = 1e-4


@dataclass(frozen=True, eq=False)
class Observations:
    """There is a span (begin, end] for each exact failure and survivor, and up to two a readout.

    The spans come in five runs: exact failures, survivors, failures before a first readout, the
    later ends of readout intervals, and their earlier ends. Time counts only while stress is on.

    A unit that was already aged when watching began is known to have survived until then. That
    chance is divided out (left truncation), by one more survivor's span, of negative weight.
    """

    profile: Profile
    row: Ints
    """Each span belongs to this row of the history."""
    group: Ints
    begin: Floats
    end: Floats
    weight: Floats
    exact: slice
    survived: slice
    early: slice
    later: slice
    earlier: slice
    constant: float = 0.0
    """Narrow intervals add this to the log-likelihood."""
    moved: int = 0
    """So many failures were reported with the stress off."""
    unexposed: int = 0
    """So many failures came before any exposure, which no life distribution can explain."""

    @cached_property
    def has_readouts(self) -> bool:
        return self.survived.stop < self.row.size

    @cached_property
    def failed(self) -> Bools:
        """Mark the spans that end when a unit failed or was found failed."""
        mask = np.ones(self.row.size, dtype=bool)
        mask[self.survived] = mask[self.earlier] = False
        return mask

    @cached_property
    def failures(self) -> float:
        return float(self.weight[self.failed].sum())

    @cached_property
    def units(self) -> float:
        return float(np.maximum(self.weight[: self.later.stop], 0.0).sum())

    @cached_property
    def merged(self) -> "Observations":
        """Count like survivors as one span. Where few units can fail, they are nearly all rows."""
        rows = self.survived
        keys = np.stack((self.end[rows], self.begin[rows], self.group[rows], self.weight[rows] < 0))
        order = np.lexsort(keys)
        starts = np.flatnonzero(np.diff(keys.take(order, axis=1), prepend=np.nan).any(axis=0))
        spans, weight = rows.start + order, self.weight.copy()
        weight[rows] = 0.0
        if starts.size:
            weight[spans[starts]] = np.add.reduceat(self.weight[spans], starts)
        kept = weight.nonzero()[0]
        return regrouped(self, kept, weight[kept])

    @cached_property
    def truncated(self) -> bool:
        return bool(self.weight.min(initial=0.0) < 0)

    def stresses(self, spans: slice | Bools) -> tuple[Floats, ...]:
        """Give each stress at the end of the given spans."""
        end = self.end[spans]
        return self.profile.stresses(self.profile.locate(self.group[spans], end), end)

    def lots(self, spans: slice) -> Ints | None:
        lot = self.profile.lot
        return None if lot is None else lot[self.profile.group.searchsorted(self.group[spans])]


class GroupTimeKeys:
    """It turns pairs of group and time into whole numbers, which sort as the pairs do."""

    def __init__(self, *times: Floats) -> None:
        """Every time that will need a key must be among `times`."""
        self._times = np.unique(np.concatenate(times))

    def of(self, group: Ints, time: Floats) -> Ints:
        return group * self._times.size + self._times.searchsorted(time)

    def group(self, keys: Ints) -> Ints:
        return keys // self._times.size

    def time(self, keys: Ints) -> Floats:
        return self._times[keys % self._times.size]


_OBSERVED = WeakKeyDictionary[History, dict[object, Observations]]()
"""A fit's checks set several models against one history, so its spans are kept while it lives."""


def observe(
    history: History, *, memoryless: bool = False, lots: Sequence[str] = ()
) -> Observations:
    """Sort a history's rows. Only a `memoryless` life can fail the moment it goes on test.

    With `lots`, the rows of any other lot are left out.
    """
    known = _OBSERVED.setdefault(history, {})
    if (key := (memoryless, *lots)) not in known:
        known[key] = _sorted_spans(history, memoryless, lots)
    return known[key]


def _sorted_spans(history: History, memoryless: bool, lots: Sequence[str]) -> Observations:
    moved = 0
    if lots:
        history = _by_lot(history, lots)
    if not _is_plain(history):
        history, moved = _running_time(history, memoryless)
    profile, failed, time, since = history.profile, history.failed, history.time, history.time_from
    exposed = time > history.entry
    if (watched := history.watched_from) is not None:
        since = np.maximum(since, watched)
        exposed &= failed | (time > watched)
    readout = failed & exposed & (since < time)
    constant = 0.0
    early = later = np.zeros(0, dtype=np.int64)
    if readout.any():
        narrow = readout & (time - since < _NARROW * (time - history.entry))
        segment = profile.locate(history.group[narrow], time[narrow])
        narrow[narrow.nonzero()] = profile.start[segment] <= since[narrow]
        constant = float(history.count[narrow] @ np.log((time - since)[narrow]))
        time = np.where(narrow, (time + since) / 2, time)
        readout &= ~narrow
        early = (readout & (since <= history.entry)).nonzero()[0]
        later = (readout & (since > history.entry)).nonzero()[0]
    exact, survived = (failed & exposed & ~readout).nonzero()[0], (exposed & ~failed).nonzero()[0]
    aged = early[:0] if watched is None else (exposed & (watched > history.entry)).nonzero()[0]
    row = np.concatenate((exact, survived, aged, early, later, later))
    runs = _runs(exact.size, survived.size + aged.size, early.size, later.size, later.size)
    end, weight = time[row], history.count[row].astype(float)
    end[runs.earlier] = since[later]
    if watched is not None:
        unwatched = slice(runs.survived.stop - aged.size, runs.survived.stop)
        end[unwatched], weight[unwatched] = watched[aged], -weight[unwatched]
    return Observations(
        profile,
        row,
        history.group[row],
        history.entry[row],
        end,
        weight,
        *runs,
        constant=constant,
        moved=moved,
        unexposed=int(history.count @ (failed & ~exposed)),
    )


def _by_lot(history: History, lots: Sequence[str]) -> History:
    """Split each group by lot. A unit of no listed lot gets no time on test."""
    places = {name: place for place, name in enumerate(lots)}
    lot = np.array([places.get(name, -1) for name in history.lot], dtype=np.int64)
    pairs, group = np.unique(history.group * len(lots) + np.maximum(lot, 0), return_inverse=True)
    profile, (original, level) = history.profile, np.divmod(pairs, len(lots))
    first, stop = (
        profile.group.searchsorted(original),
        profile.group.searchsorted(original, side="right"),
    )
    owner = np.repeat(np.arange(pairs.size), stop - first)
    copies = profile.take(np.arange(owner.size) + (stop - np.cumsum(stop - first))[owner])
    return replace(
        history,
        profile=replace(copies, group=owner, lot=level[owner]),
        group=group,
        time=np.where(lot < 0, history.entry, history.time),
        failed=history.failed & (lot >= 0),
    )


def regrouped(seen: Observations, spans: Ints, weight: Floats) -> Observations:
    """Keep only the given spans, which are ascending and keep both ends of any interval."""
    stops = [run.stop for run in (seen.exact, seen.survived, seen.early, seen.later, seen.earlier)]
    return Observations(
        seen.profile,
        seen.row[spans],
        seen.group[spans],
        seen.begin[spans],
        seen.end[spans],
        weight,
        *_runs(*np.diff(spans.searchsorted(stops), prepend=0).tolist()),
        constant=seen.constant,
    )


class _SpanRuns(NamedTuple):
    exact: slice
    survived: slice
    early: slice
    later: slice
    earlier: slice


def _runs(*lengths: int) -> _SpanRuns:
    """Lay out runs of the given lengths, one after another."""
    edges = accumulate(lengths, initial=0)
    return _SpanRuns(*(slice(start, stop) for start, stop in pairwise(edges)))


def _is_plain(history: History) -> bool:
    """Tell whether stress is always on and every unit's time on test lies within its profile."""
    profile = history.profile
    if not (profile.end.size and _is_on(profile).all()):
        return False
    last = np.minimum(profile.locate(history.group, history.time), profile.end.size - 1)
    first = np.minimum(profile.group.searchsorted(history.group), last)
    inside = (profile.start[first] <= history.entry) & (history.time <= profile.end[last])
    return bool(
        (inside & (history.entry < history.time) & (profile.group[last] == history.group)).all()
    )


def _is_on(profile: Profile) -> Bools:
    total = sum(profile.further, profile.stress + profile.stress_end)
    return (profile.end > profile.start) & ~np.isnan(total)


def _running_time(history: History, memoryless: bool) -> tuple[History, int]:
    """Put the history on a clock that stops while stress is off, and count the failures moved."""
    on = history.profile.take(_is_on(history.profile))
    if not on.end.size:
        return replace(history, profile=on, time=history.entry), 0
    opens = np.diff(on.group, prepend=on.group[0] - 1) != 0
    idle = np.cumsum(np.where(opens, 0.0, on.start - np.roll(on.end, 1)))
    first = on.group.searchsorted(on.group)
    shift = idle - idle[first] + on.start[first]
    end = on.end - shift
    running = replace(on, start=np.where(opens, 0.0, np.roll(end, 1)), end=end)

    def clock(time: Floats) -> tuple[Floats, Bools]:
        """Give the running time at each row's `time`, and whether stress was off by then."""
        keys = GroupTimeKeys(on.start, time)
        latest = keys.of(on.group, on.start).searchsorted(keys.of(history.group, time)) - 1
        begun = (latest >= 0) & (on.group[latest] == history.group)
        reading = np.where(begun, np.minimum(time, on.end[latest]) - shift[latest], 0.0)
        return reading, begun & (time > on.end[latest] + 1e-9 * np.abs(time))

    time = history.time
    if memoryless:
        time = time + (history.failed & (time == history.entry)) * 1e-12 * np.abs(on.end).max()
    time, stopped = clock(time)
    entry = clock(history.entry)[0]
    readout = history.time_from < history.time
    since = np.where(readout, clock(np.where(readout, history.time_from, 0.0))[0], np.nan)
    moved = int(history.count @ (history.failed & stopped & (time > entry) & ~(since < time)))
    kept = running.take(running.end > running.start)
    watched = None if history.watched_from is None else clock(history.watched_from)[0]
    times = replace(history, entry=entry, time=time, time_from=since, watched_from=watched)
    return replace(times, profile=kept), moved
