"""The search for the best durations, and for the levels that get any.

A best plan seldom uses more levels than the model has parameters. So the search screens the small
sets of levels in one batch, polishes the most promising with SLSQP, and then adds, drops or swaps
a level for as long as that helps.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import combinations, pairwise
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from controller.arrays import Floats
from controller.design.time_step.objective import Objective, shortfall

Support = tuple[float, ...]
"""The levels that a plan uses, in their order."""

_STARTS = 24
_SCREENED_LEVELS = 8
_POLISHED = 2
_BATCH = 20_000
# Of a level's scale, or of the test if that is shorter: keeps a step that must be there visible.
_SHORTEST = 1e-4
# A further step must lower the criterion by this share.
_STEP_COST = 1e-4
_PENALTY = 100.0
_DIFFERENCE = 1e-5
_ROUGH = {"ftol": 1e-7, "maxiter": 30}
_FINE = {"ftol": 1e-12, "maxiter": 100}
_RANK = attrgetter("rank")


class Found(NamedTuple):
    shortfall: float
    score: float
    support: Support
    durations: Floats

    @property
    def rank(self) -> float:
        return self.score + _STEP_COST * len(self.support) + _PENALTY * self.shortfall


class Search:
    """One search, for one objective. It is seeded, so a problem always gets the same plan."""

    def __init__(self, objective: Objective) -> None:
        self._objective = objective
        self._problem, demands = objective.problem, objective.demands
        self._levels = tuple(sorted(self._problem.levels, reverse=demands.falling))
        self._needed = set(self._levels if demands.min_share else dict(demands.withdraw_after))
        self._random = np.random.default_rng(0)
        self._polished: dict[tuple[Support, bool], float] = {}

    def best(self) -> Found | None:
        """None if no set of levels fits into the test's duration."""
        best = min(self._explore(self._small_supports(), None), key=_RANK, default=None)
        while best is not None:
            supports = list(self._neighbours(best.support))
            # Starts near the best find small gains. Fresh ones find the other minima that a
            # changing hazard can have.
            rivals = [best, *self._explore(supports, best)]
            if not self._problem.model.distribution.memoryless:
                rivals += self._explore(supports, None)
            near = min(rivals, key=_RANK)
            if near.rank > best.rank - 1e-5:
                return self._polish(best.support, best.durations, _FINE)
            best = near
        return None

    def _small_supports(self) -> Iterator[Support]:
        spaced = np.linspace(0, len(self._levels) - 1, _SCREENED_LEVELS).round().astype(int)
        screened = [self._levels[index] for index in np.unique(spaced)]
        least = self._problem.model.levels_needed
        for count in range(least, len(self._objective.scorer.gradient) + 1):
            yield from map(self._completed, combinations(screened, count))
        # The closest levels, in case the limits leave no time for a wider move.
        for start in range(len(self._levels) - least + 1):
            yield self._completed(self._levels[start : start + least])

    def _neighbours(self, support: Support) -> Iterator[Support]:
        used, unused = set(support), sorted(set(self._levels) - set(support))
        yield self._completed(used)
        yield from (self._completed(used | {new}) for new in unused)
        for old in support:
            if len(used) > self._problem.model.levels_needed:
                yield self._completed(used - {old})
            nearest = sorted(unused, key=lambda level: abs(level - old))[:_SCREENED_LEVELS]
            yield from (self._completed(used - {old} | {new}) for new in nearest)

    def _completed(self, wanted: Iterable[float]) -> Support:
        """The levels in order, with those that are demanded or that bridge too wide a move."""
        chosen = self._needed.union(wanted)
        places = [place for place, level in enumerate(self._levels) if level in chosen]
        reach = self._problem.limits.max_move * (1 + 1e-9)
        support = [self._levels[places[0]]]
        for level, following in pairwise(self._levels[places[0] : places[-1] + 1]):
            if level != support[-1] and abs(following - support[-1]) > reach:
                support.append(level)
            if following in chosen:
                support.append(following)
        return tuple(support)

    def _explore(self, supports: Iterable[Support], near: Found | None) -> Iterator[Found]:
        by_length = defaultdict(list)
        for support in dict.fromkeys(supports):
            by_length[len(support)].append(support)
        for length, group in by_length.items():
            chunk = max(1, _BATCH // (length * _STARTS))
            screened = [
                found
                for start in range(0, len(group), chunk)
                for found in self._screen(group[start : start + chunk], near)
            ]
            for found in sorted(screened, key=_RANK)[:_POLISHED]:
                key = found.support, near is None
                if found.rank < self._polished.get(key, math.inf):
                    polished = self._polish(found.support, found.durations, _ROUGH)
                    self._polished[key] = polished.rank
                    yield polished

    def _screen(self, supports: list[Support], near: Found | None) -> Iterator[Found]:
        """The best of some random durations for each support that fits into the test."""
        stresses = np.array(supports)[:, None, :]
        floors, scales = self._floors_and_scales(stresses)
        slack = self._problem.duration - floors.sum(axis=-1, keepdims=True)
        extra = self._starts(scales, np.maximum(slack, 1e-9 * scales[..., :1]), supports, near)
        withdraw = np.array([self._objective.withdrawals(support) for support in supports])
        scores, margins = self._objective(stresses, floors + extra, withdraw[:, None, :])
        missed = shortfall(margins)
        for row, column in enumerate(np.argmin(scores + _PENALTY * missed, axis=1)):
            if slack[row].item() >= -1e-12 * self._problem.duration:
                durations = floors[row, 0] + extra[row, column]
                yield Found(missed[row, column], scores[row, column], supports[row], durations)

    def _starts(
        self, scales: Floats, slack: Floats, supports: list[Support], near: Found | None
    ) -> Floats:
        """Ways to share out the slack: (supports, starts, steps)."""
        steps = scales.shape[-1]
        weights = scales * np.exp(self._random.uniform(-2.5, 1.5, (_STARTS, steps))) / steps
        if near is not None:
            known = dict(zip(near.support, near.durations, strict=True))
            kept = np.array([[known.get(level, 0.0) for level in row] for row in supports])[:, None]
            weights = np.where(kept > 0, kept, weights**2 / scales)
        # What time is left over goes to the first step or to the last.
        taker = np.eye(steps)[np.where(np.arange(_STARTS) % 4 < 2, 0, steps - 1)]
        others = (weights * (1 - taker)).sum(axis=-1, keepdims=True)
        weights = np.where((taker > 0) & (others < slack), slack - others, weights)
        return slack * weights / weights.sum(axis=-1, keepdims=True)

    def _floors_and_scales(self, stresses: Floats) -> tuple[Floats, Floats]:
        """The least duration of each step, and the span over which its duration matters."""
        scorer, problem = self._objective.scorer, self._problem
        scales = np.exp(np.minimum(scorer.log_scale(stresses), np.log(problem.duration)))
        floors = np.maximum(scorer.ramp_times(stresses), _SHORTEST * scales)
        return np.maximum(floors, problem.limits.min_dwell), scales

    def _polish(self, support: Support, start: Floats, options: dict[str, float]) -> Found:
        """Each step gets its floor and a share of the rest that goes as the square of a variable.

        That needs no bounds, and makes a step that is not worth its time a regular minimum.
        """
        stresses, withdraw = np.array(support), self._objective.withdrawals(support)
        floors, scales = self._floors_and_scales(stresses)
        slack = max(self._problem.duration - floors.sum(), 0.0)
        weights = np.maximum(start - floors, 1e-3 * scales)
        steps = len(support)
        probes = _DIFFERENCE * np.vstack([np.zeros(steps), np.eye(steps), -np.eye(steps)])
        latest: dict[bytes, tuple[Floats, Floats]] = {}

        def durations(point: Floats) -> Floats:
            shares = weights * (point**2 + 1e-30)
            return floors + slack * shares / shares.sum(axis=-1, keepdims=True)

        def around(point: Floats) -> tuple[Floats, Floats]:
            """The score and then the margins, and their gradients, from one batch."""
            if (key := point.tobytes()) not in latest:
                table = np.column_stack(
                    self._objective(stresses, durations(point + probes), withdraw)
                )
                slopes = (table[1 : steps + 1] - table[steps + 1 :]) / (2 * _DIFFERENCE)
                latest.clear()
                latest[key] = table[0], np.ascontiguousarray(slopes.T)
            return latest[key]

        def found(lengths: Floats) -> Found:
            score, margins = self._objective(stresses, lengths, withdraw)
            return Found(float(shortfall(margins)), float(score), support, lengths)

        margins = {
            "type": "ineq",
            "fun": lambda point: around(point)[0][1:],
            "jac": lambda point: around(point)[1][1:],
        }
        result = minimize(
            lambda point: around(point)[0][0],
            np.ones(steps),
            jac=lambda point: around(point)[1][0].copy(),
            method="SLSQP",
            constraints=[margins] if self._objective.constrained else [],
            options=options,
        )
        return min(found(durations(result.x)), found(start), key=_RANK)
