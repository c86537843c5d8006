"""How to share a fixed number of failures among the levels. Life is memoryless."""

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from controller.arrays import Bools, Floats, Ints
from controller.design.evaluation.scoring import Scorer
from controller.design.time_step.optimum import NoPlanError

_MOST_SETS = 120


def information_of(scorer: Scorer, stresses: Floats, counts: Ints) -> Floats:
    """Per unit on test, for counts (..., levels). It does not depend on the guess."""
    rows = scorer.coding.regressors(stresses)
    return np.einsum("...k,ki,kj->...ij", counts / scorer.problem.units, rows, rows)


def best_allocation(scorer: Scorer, total: int, min_share: float = 0.0) -> Ints:
    """The failures at each of the problem's levels.

    On as many levels as there are coefficients, C, D and A are sums of convex functions of the
    single counts. There, an allocation that no move of one failure improves is the exact optimum.
    The best of these then tries such moves among all the levels.
    """
    levels, size = np.array(scorer.problem.levels), scorer.size
    if size == 1 and not min_share:
        # A failure tells as much at any level, and comes soonest at the highest.
        return total * (levels == levels[-1])
    least = math.ceil(min_share * total - 1e-9)
    found = [
        _exchanged(scorer, np.isin(np.arange(len(levels)), places), total, least)
        for places in (() if least else _level_sets(len(levels), size))
        if total >= size
    ]
    if total >= least * len(levels):
        found.append(_exchanged(scorer, np.ones(len(levels), dtype=bool), total, least))
    losses = [float(_loss(scorer, counts)) for counts in found]
    if min(losses, default=math.inf) == math.inf:
        raise NoPlanError(
            f"units: {total} failures are too few to share among the levels that the relation, "
            "--min-share and safety.max_move call for. Add units."
        )
    return _improved(scorer, found[int(np.argmin(losses))], np.arange(len(levels)), least)


def four_two_one(total: int) -> Ints:
    """Khamis and Higgins's plan. The top level gets what rounding down leaves over."""
    return np.array([4 * total // 7, 2 * total // 7, total - 4 * total // 7 - 2 * total // 7])


def compound_linear(x: Floats, total: int) -> Ints:
    """The mean of the best plans for a line through the lower two and the upper two levels."""
    low, middle, top = np.abs(x)
    lower, upper = middle / (low + middle), top / (middle + top)
    wanted = total * np.array([lower, 1 - lower + upper, 1 - upper]) / 2
    counts = np.floor(wanted).astype(np.int64)
    counts[np.argsort(counts - wanted)[: total - counts.sum()]] += 1
    return counts


def _level_sets(levels: int, size: int) -> Iterator[tuple[int, ...]]:
    if math.comb(levels, size) <= _MOST_SETS:
        return combinations(range(levels), size)
    return ((0, *inner, levels - 1) for inner in combinations(range(1, levels - 1), size - 2))


def _exchanged(scorer: Scorer, used: Bools, total: int, least: int) -> Ints:
    places, counts = np.flatnonzero(used), np.zeros(len(used), dtype=np.int64)
    counts[places] = total // len(places) + (np.arange(len(places)) < total % len(places))
    return _improved(scorer, counts, places, least)


def _improved(scorer: Scorer, counts: Ints, places: Ints, least: int) -> Ints:
    """Move failures from one of the places to another while that helps, many at first."""
    single = np.eye(len(counts), dtype=np.int64)[places]
    best, size = float(_loss(scorer, counts)), max(1, int(counts.max()) // 2)
    while size:
        givers = single[counts[places] - size >= least]
        trials = (counts + size * (single - givers[:, None])).reshape(-1, len(counts))
        losses = _loss(scorer, trials)
        if losses.min(initial=math.inf) < best * (1 - 1e-14):
            counts, best = trials[np.argmin(losses)], float(losses.min())
        else:
            size //= 2
    return counts


def _loss(scorer: Scorer, counts: Ints) -> Floats:
    """Infinite for an allocation that skips so many levels that a move is too wide."""
    levels = np.array(scorer.problem.levels)
    below = np.fmax.accumulate(np.where(counts > 0, levels, np.nan), axis=-1)
    too_wide = (np.diff(below) > scorer.problem.limits.max_move * (1 + 1e-9)).any(axis=-1)
    return np.where(too_wide, np.inf, scorer.loss(information_of(scorer, levels, counts)))
