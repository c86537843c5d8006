"""The plans for the rest of a test among which `lookahead` chooses.

A plan is a few stages. Each has a level and a cumulative hazard after which it ends,
unless its share of the time runs out first. So one table serves every time scale. The last stage
runs to the end, and a plan with fewer stages than others begins with empty ones.
"""

from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from controller.arrays import Bools, Floats, Ints
from controller.policies.ladder import Ladder

LAST_HAZARD = 4.0
"""The time that is set aside for the last stage would fail 98% of the units that reach it."""
_HAZARDS = (0.05, 0.2, 0.7, 2.2)
_MOST_LEVELS = 12
_MOST_LEVELS_FOR_THREE = 7


class Plans(NamedTuple):
    """The arrays are (stages, plans, runs or 1)."""

    level: Ints
    hazard: Floats
    early: Bools
    """Whether a stage that would end while the change window is closed ends before it closes."""

    @property
    def empty_stages(self) -> Ints:
        """(plans, runs). It is also the index of the first real stage."""
        return (self.hazard == 0).sum(0)

    @property
    def second_level(self) -> Ints:
        """(plans, runs): that of the second real stage, or of the only one."""
        return np.choose(np.minimum(self.empty_stages + 1, len(self.level) - 1), self.level)

    def varied(self, factors: Floats) -> "Plans":
        """Each plan once for each factor, by which all hazards but the last are multiplied."""
        plans = self._repeated(len(factors))
        plans.hazard[:-1] *= np.tile(factors, self.hazard.shape[1])[:, None]
        return plans

    def either_side(self) -> "Plans":
        """Each plan twice: with its moves after a night or a weekend, and before."""
        plans = self._repeated(2)
        plans.early[:, 1::2] = True
        return plans

    def after(self, level: Ints | int, hazard: Floats | float) -> "Plans":
        """The same with one more stage before the first real one. A hazard of 0 leaves it empty."""
        stage = np.arange(len(self.level) + 1)[:, None, None]
        own = Plans._make(np.concatenate([part[:1], part]) for part in self)
        new = stage == self.empty_stages
        return Plans(
            np.where(stage <= self.empty_stages, level, own.level),
            np.where(new, hazard, own.hazard * (stage > self.empty_stages)),
            own.early | new,
        )

    def beside(self, others: "Plans") -> "Plans":
        return Plans._make(np.hstack(parts) for parts in zip(self, others, strict=True))

    def _repeated(self, times: int) -> "Plans":
        return Plans._make(np.repeat(part, times, axis=1) for part in self)

    def split(self, count: int) -> list["Plans"]:
        """In parts of `count` plans."""
        parts = (slice(start, start + count) for start in range(0, self.level.shape[1], count))
        return [Plans._make(values[:, part] for values in self) for part in parts]

    def picked(self, rows: Ints) -> "Plans":
        """The plans that `rows`, (k, runs), names for each run."""
        return Plans._make(np.take_along_axis(part, rows[None], 1) for part in self)


Route = tuple[tuple[int, ...], tuple[float, ...]]


def middle_level(ladder: Ladder) -> int:
    """The inner level that lies nearest to halfway, on the relation's scale."""
    x = ladder.x
    return 1 + int(np.abs(x[1:-1] - (x[0] + x[-1]) / 2).argmin())


def plans_for(
    ladder: Ladder, *, falling: bool, middle: int | None, any_pair: bool = False
) -> Plans:
    """Stay at one level or rise from it to the highest and, if `falling`, come down from there.

    With `any_pair` a lower level may take the part of the highest.
    """
    top = ladder.top
    lower = _thinned(top, _MOST_LEVELS, middle)
    orders: list[tuple[int, ...]] = [(level,) for level in (*lower, top)]
    orders += [(level, top) for level in lower]
    if falling:
        orders += [(top, level) for level in lower]
    inner = list(combinations(_thinned(top, _MOST_LEVELS_FOR_THREE, middle), 2))
    if ladder.size == 3:
        pairs = inner
    else:
        pairs = [] if middle is None else [(min(a, middle), max(a, middle)) for a in lower]
    pairs = [(low, high) for low, high in pairs if low != high]
    orders += [*pairs, *((low, high, top) for low, high in pairs)]
    if any_pair:
        orders += [pair for pair in inner if pair not in pairs]
        orders += [pair[::-1] for pair in inner if falling]
    stages = max(map(len, orders))
    routes = [route for order in orders for route in _routes(order, stages)]
    level, hazard = (np.array(part).T[..., None] for part in zip(*routes, strict=True))
    return Plans(level, hazard, np.zeros(level.shape, bool))


def _thinned(top: int, most: int, middle: int | None) -> list[int]:
    """Levels below the highest, thinned evenly where there are many."""
    levels = set(np.linspace(0, top, min(most, top + 1)).round().astype(int).tolist()[:-1])
    return sorted(levels if middle is None else levels | {middle})


def _routes(order: tuple[int, ...], stages: int) -> list[Route]:
    empty = stages - len(order)
    return [
        (order[:1] * empty + order, (*(0.0,) * empty, *hazards, LAST_HAZARD))
        for hazards in product(_HAZARDS, repeat=len(order) - 1)
    ]
