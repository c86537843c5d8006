"""A failure that is known only to an interval came at any stress, and in any step, within it."""

from collections.abc import Sequence

import numpy as np

from controller.arrays import Floats, Ints
from controller.stats.history import History


def stress_range(history: History, which: int = 0) -> tuple[Floats, Floats]:
    """The least and the most stress at which each row may have left. `which` picks the stress.

    Both are NaN where the stress was off. The least alone is NaN where only a bound is known.
    Stresses within the history's resolution are one.
    """
    profile, time = history.profile, history.time
    if not profile.end.size:
        return np.full(time.shape, np.nan), np.full(time.shape, np.nan)
    since = np.where(history.failed & (history.time_from < time), history.time_from, time)
    last = np.minimum(profile.locate(history.group, time), profile.end.size - 1)
    first = np.minimum(profile.locate(history.group, np.nextafter(since, np.inf)), last)
    starts, ends, at_most = profile.stress, profile.stress_end, profile.at_most
    if which:
        starts = ends = profile.further[which - 1]
        at_most = np.full(ends.shape, np.nan)
    with np.errstate(all="ignore"):
        edges = [profile.stresses(*at)[which] for at in ((first, since), (last, time))]
    # Each boundary within the interval adds the stress on both its sides.
    low, high = (
        pick.reduce([*edges, _over(pick, pick(ends[:-1], starts[1:]), first, last)])
        for pick in (np.fmin, np.fmax)
    )
    bound = _over(np.fmax, at_most, first, last + 1)
    is_one = np.isnan(bound) & (high - low <= (0.0 if which else history.resolution))
    middle, high = (low + high) / 2, np.fmax(high, bound)
    low = np.where(~np.isnan(bound) & (high - low <= history.resolution), np.nan, low)
    outside = profile.group[last] != history.group
    low, high = (np.where(outside, np.nan, np.where(is_one, middle, end)) for end in (low, high))
    return low, high


def failures_by_step(history: History, starts: Sequence[float]) -> list[list[int]]:
    """For steps that begin at these times, the fewest and the most failures that each had."""
    time, count = history.time[history.failed], history.count[history.failed]
    since = np.fmin(history.time_from[history.failed], time)
    last = np.searchsorted(starts[1:], time)
    first = np.minimum(np.searchsorted(starts[1:], since, side="right"), last)
    size = len(starts) + 1
    fewest = np.bincount(last, count * (first == last), size)
    most = np.cumsum(np.bincount(first, count, size) - np.bincount(last + 1, count, size))
    return np.column_stack((fewest[: size - 1], most[: size - 1])).astype(int).tolist()


def _over(pick: np.ufunc, values: Floats, start: Ints, stop: Ints) -> Floats:
    """`pick` over each slice of the values, and NaN for an empty one. Like slices are done once."""
    slices, inverse = np.unique(start * (values.size + 1) + stop, return_inverse=True)
    edges = np.column_stack(np.divmod(slices, values.size + 1)).ravel()
    picked = pick.reduceat(np.append(values, np.nan), edges)[::2]
    return np.where(stop > start, picked[inverse], np.nan)
