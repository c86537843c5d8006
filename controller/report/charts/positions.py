"""Plotting positions: the share failed, estimated with no life distribution."""

import numpy as np

from controller.arrays import Bools, Floats, Ints

_MOST_ROUNDS = 2000
_SETTLED = 1e-6
"""In failures: far less than a chart can show."""
_LEAST_FAILURES = 0.01


def positions(
    value: Floats, since: Floats, failed: Bools, count: Ints, watched_from: Floats | None = None
) -> tuple[Floats, Floats]:
    """Values of failures and the share failed at each. `since` is NaN for an exact failure.

    This is Kaplan and Meier's estimate, taken halfway up each jump. A failure that is only known
    to lie in (since, value] is shared out over that interval as by Turnbull, and the estimate is
    then taken at the top of the jump, which is where the units were inspected. A unit that was
    already aged is at risk only after `watched_from`.
    """
    # One inspection must have one value, whichever sum it came from.
    value, since = value.round(9), since.round(9)
    known = np.isfinite(value)
    lost, kept = failed & known, ~failed & known
    points = np.unique(value[lost])
    last = points.searchsorted(value[lost])
    readout = since[lost] < value[lost]
    first = np.where(readout, points.searchsorted(since[lost], "right"), last)
    leaving = np.bincount(points.searchsorted(value[kept], "right"), count[kept], points.size + 1)
    survivors = _from_here_on(leaving)[1:]
    if watched_from is not None:
        joining = points.searchsorted(watched_from[known].round(9), "right")
        survivors -= _from_here_on(np.bincount(joining, count[known], points.size + 1))[1:]
    failures, share = np.zeros(points.size), np.arange(points.size + 1) / max(points.size, 1)
    for _ in range(_MOST_ROUNDS):
        weight = count[lost] / (share[last + 1] - share[first])
        change = np.bincount(first, weight, share.size) - np.bincount(last + 1, weight, share.size)
        before, failures = failures, np.diff(share) * change.cumsum()[:-1]
        at_risk = np.maximum(_from_here_on(failures) + survivors, 1e-300)
        share = np.append(0.0, 1 - np.cumprod(1 - np.minimum(failures / at_risk, 1.0)))
        if not readout.any() or np.abs(failures - before).max() < _SETTLED:
            break
    exact = np.isin(np.arange(points.size), last[~readout])
    position = np.where(exact, (share[:-1] + share[1:]) / 2, share[1:])
    shown = (failures > _LEAST_FAILURES) & (position < 1 - _SETTLED)
    return points[shown], position[shown]


def _from_here_on(values: Floats | Ints) -> Floats:
    return np.asarray(values[::-1].cumsum()[::-1], dtype=float)
