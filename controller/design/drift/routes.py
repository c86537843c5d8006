"""The plans that are tried for a degradation test: a few stages, and their shares of the time."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from controller.arrays import Floats
from controller.design.drift.information import Steps
from controller.design.problem import Problem

Order = tuple[float, ...]
"""The stresses of a plan's stages."""

_SHORTEST_STAGE, _PASSING = 0.02, 1e-3
"""Of the duration: the least for a stage, and for a level that is only on the way to one."""
_MOST_LEVELS_FOR_THREE = 6


class Routes(NamedTuple):
    """(plans, steps). Each plan opens with empty steps, at the stress that it starts from."""

    stress: Floats
    share: Floats
    """Of the time that the steps' least lengths leave. 0 for a level on the way."""

    def timed(
        self,
        problem: Problem,
        length: float,
        wait: Callable[[Floats], Floats] | None = None,
        least: Floats | float = 0.0,
    ) -> Steps:
        """Within the limits, with each stage ending after a whole number of measuring intervals.

        `wait` says how long a move at each time waits for the change window. `least` is a further
        floor on each step. A plan that does not fit is cut off at `length`.
        """
        limits, stage = problem.limits, self.share > 0
        move = np.abs(np.diff(self.stress, prepend=self.stress[:, :1]))
        floor = np.where(stage, _SHORTEST_STAGE, _PASSING) * problem.duration
        floor = np.maximum(np.maximum(floor, limits.min_dwell), move / limits.ramp_rate)
        floor = np.maximum(floor * (stage | (move > 0)), least)
        free = np.maximum(length - floor.sum(axis=1), 0)
        interval = min(problem.interval, length)
        ends, now = np.full(floor.shape, length), np.zeros(len(floor))
        for step in range(floor.shape[1] - 1):
            now = now + floor[:, step]
            nearest = np.rint((now + self.share[:, step] * free) / interval)
            measured = np.maximum(nearest, np.ceil(now / interval - 1e-9)) * interval
            now = np.where(stage[:, step], measured, now)
            if wait:
                now = now + wait(np.minimum(now, length)) * (move[:, step + 1] > 0)
            ends[:, step] = now = np.where(now < length * (1 - 1e-9), now, length)
        return Steps(self.stress, np.diff(ends, prepend=0.0))


def moves_in(steps: Steps) -> Floats:
    moved = (np.diff(steps.stress) != 0) & (steps.length[:, 1:] > 0)
    return moved.sum(axis=1, dtype=np.float64)


def rising_orders(problem: Problem, most_levels: int, *, three: bool) -> list[Order]:
    """The highest level alone, and after one lower level or, with `three`, also after two."""
    levels, top = problem.levels, problem.levels[-1]
    orders: list[Order] = [(top,), *((level, top) for level in _lower(levels, most_levels))]
    inner = _lower(levels, _MOST_LEVELS_FOR_THREE) if three else []
    return orders + [(*pair, top) for pair in combinations(inner, 2)]


def _lower(levels: Sequence[float], most: int) -> list[float]:
    """Those below the highest, thinned evenly where there are many."""
    places = np.linspace(0, len(levels) - 1, min(most, len(levels)))[:-1]
    return [levels[round(place)] for place in places]


@lru_cache(maxsize=64)
def routes_of(
    levels: tuple[float, ...],
    max_move: float,
    orders: tuple[Order, ...],
    start: float | None,
    parts: tuple[int, int],
) -> Routes:
    """Each order with each split of the time into whole `parts`: so many for two stages, and three.

    Before the first step there is no `start`.
    """
    rows = []
    for order in orders:
        stresses, stages = [order[0] if start is None else start], []
        for goal in order:
            stresses += _way(levels, max_move, stresses[-1], goal)
            stages.append(len(stresses) - 1)
        rows += [(stresses, stages, split) for split in _splits(len(order), parts[len(order) > 2])]
    width = max(len(stresses) for stresses, _, _ in rows)
    routes = Routes(np.empty((len(rows), width)), np.zeros((len(rows), width)))
    for row, (stresses, stages, split) in enumerate(rows):
        empty = width - len(stresses)
        routes.stress[row] = stresses[:1] * empty + stresses
        routes.share[row, np.add(stages, empty)] = split
    return routes


def _way(levels: Sequence[float], max_move: float, stress: float, goal: float) -> Iterator[float]:
    """The furthest level that each move reaches, and then the goal."""
    reach = max_move * (1 + 1e-9)
    while abs(goal - stress) > reach:
        if goal > stress:
            nearer = levels[max(bisect_right(levels, stress + reach) - 1, 0)]
        else:
            nearer = levels[min(bisect_left(levels, stress - reach), len(levels) - 1)]
        reached = 0 < abs(nearer - stress) <= reach
        stress = nearer if reached else stress + math.copysign(max_move, goal - stress)
        yield stress
    yield goal


def _splits(stages: int, parts: int) -> Iterator[Floats]:
    """A stage with no part still has its least length, and a share just above 0 to mark it."""
    for cuts in combinations(range(parts + stages - 1), stages - 1):
        yield np.maximum((np.diff([-1, *cuts, parts + stages - 1]) - 1) / parts, 1e-12)
