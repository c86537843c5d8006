"""What a plan for the rest of the test would yield, if the units were as a fit has them.

Arrays are (fits, plans, runs), or broadcast to that. Runs come last, also in memory, because numpy
is several times slower along a short axis.
"""

from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from controller.arrays import Floats, Ints
from controller.design.unknown_life import LifeDoubt
from controller.model.information import Wear, expected, time_to_hazard
from controller.model.likelihood import rate_of
from controller.policies.causes import Causes
from controller.policies.ladder import Ladder
from controller.policies.lookahead.routes import LAST_HAZARD, Plans
from controller.policies.openings import Openings
from controller.policies.state import State
from controller.stats.batch.likelihood import BatchLikelihood

_NODES = 4
_TINY = 1e-300
_LEAST_STAGE = 1e-6
"""A stage is not cut to under this share of the duration: its move is then due now."""
_WAYPOINTS = (-(12**-0.5), 12**-0.5)
"""The way from one level to another is scored at Gauss's two points, here from its middle."""


class Outcome(NamedTuple):
    information: Floats
    """That the plan adds, (fits, plans, runs, parameters, parameters)."""
    durations: list[Floats]
    """Of each stage, not counting the way there."""
    chances: list[Floats]
    """That a running unit fails in each stage."""
    reached: list[Floats]
    """The same, with the way there, and of the copy's own cause alone."""
    failures: Floats


class _Stretch(NamedTuple):
    x: Floats
    log_scale: Floats
    spread: Floats
    duration: Floats


class Outlook:
    """One or more fits of each run, (runs, fits, parameters), ready to be carried forward."""

    def __init__(
        self,
        ladder: Ladder,
        state: State,
        likelihood: BatchLikelihood,
        points: Floats,
        causes: Causes,
    ) -> None:
        self._ladder, self._model = ladder, ladder.problem.model
        self._causes, self._doubt = causes, LifeDoubt.of(ladder.problem)
        self._coefficients = _runs_last(points[..., : ladder.size])
        self._spread = _runs_last(ladder.coding.spread(points))
        self.size = self._spread.size
        """Runs times fits."""
        self._left, self._running = state.left, state.running
        self._here, self._started = ladder.nearest(state.stress), state.steps > 0
        self._openings, self._stress = state.openings, state.stress
        allowed = (ladder.problem.stop_failures or np.inf) - state.failures
        self._budget = np.minimum(allowed / state.running, 1 - 1e-12)
        self._cohorts = [(share, _arranged(wear)) for share, wear in likelihood.survivors(points)]
        # Stages are timed by the average unit, and each cohort yields by its own age.
        alike = len(self._cohorts) == 1
        self._wear = self._cohorts[0][1] if alike else _arranged(likelihood.wear(points))
        self._age = np.asarray(self._wear.age)

    def allot(self, plans: Plans) -> list[Floats]:
        """The most time that each stage may take: its share of what all of them would like."""
        exposure, age, demands = self._wear.exposure, self._age, list[Floats]()
        limits = [*(self._left * nominal for nominal in plans.hazard[:-1]), self._left]
        for level, hazard, limit in zip(plans.level, self._hazards(plans), limits, strict=True):
            _, log_scale, _, wanted = self._stage(level, hazard, exposure, age)
            demands.append(np.minimum(wanted, limit))
            spent = np.minimum(demands[-1], self._left)
            exposure, age = self._aged(exposure, age, log_scale, spent)
        free = np.maximum(self._left - sum(way for _, _, way in self._ways(plans)), 0)
        share = free / (sum(demands) + _TINY)
        allotted = [wanted * share for wanted in demands[:-1]]
        if self._openings is not None:
            allotted = self._before_closing(self._openings, plans, allotted, demands)
        return [*allotted, self._left]

    def _before_closing(
        self, openings: Openings, plans: Plans, allotted: list[Floats], demands: list[Floats]
    ) -> list[Floats]:
        """Cut the early stages, so that the moves after them are over before the window closes."""
        ladder, cut = self._ladder, list[Floats]()
        least = max(ladder.limits.min_dwell, _LEAST_STAGE * ladder.problem.duration)
        left = self._left - self._first_wait(openings, plans)
        for stage, (start, end, way) in enumerate(self._ways(plans, always=True)[:-1]):
            left = left - _through(openings, ladder, start, end, way, left)
            level, following = plans.level[stage : stage + 2]
            passed = ladder.passed[level, following]
            to_last_move = ladder.travel[level, following] * passed / np.maximum(passed, 1)
            time = np.minimum(allotted[stage], demands[stage])
            sooner = time - openings.overdue(left - time - to_last_move)
            sooner -= openings.overdue(left - np.maximum(sooner, 0))
            early = plans.early[stage] & (level != following) & (sooner < time) & (sooner >= least)
            cut.append(np.where(early, sooner, allotted[stage]))
            left = left - np.where(early, sooner, time)
            left = left - openings.wait(left, planned=True) * (level != following)
        return cut

    def _first_wait(self, openings: Openings, plans: Plans) -> Floats:
        moves = self._started & (self._ladder.levels[plans.level[0]] != self._stress)
        return openings.wait(self._left) * moves

    def outcome(self, plans: Plans, allotted: list[Floats]) -> Outcome:
        stretches, stages = self._stretches(plans, allotted)
        forward = self._memoryless if self._model.distribution.memoryless else self._ageing
        information, chances = forward(stretches)
        # A wait for the window is not on the way to the first stage.
        before = -1 if self._openings is None else 0
        return Outcome(
            information,
            [stretches[stage].duration for stage in stages],
            [self._causes.total(chances[stage]) for stage in stages],
            [sum(chances[a + 1 : b], chances[b]) for a, b in pairwise([before, *stages])],
            self._causes.total(sum(chances) * self._running),
        )

    def time_for(self, failures: Floats, level: Ints) -> Floats:
        """How long until so many more fail at a level, by the first fit. All are (k, runs)."""
        hazard = -np.log1p(-np.minimum(failures / self._running, 0.999))
        return self._stage(level, hazard, self._wear.exposure, self._age).duration[0]

    def _ageing(self, stretches: list[_Stretch]) -> tuple[Floats, list[Floats]]:
        """The information, and each stretch's chance of failure."""
        x, log_scale, spread, duration = (
            np.moveaxis(np.stack(np.broadcast_arrays(*part)), 0, -1)
            for part in zip(*stretches, strict=True)
        )
        regressors = np.moveaxis(np.stack([x**k for k in range(self._ladder.size)]), 0, -1)
        information, chances = list[Floats](), list[Floats]()
        for share, wear in self._cohorts:
            yields = partial(expected, self._model, regressors, log_scale, duration, spread, wear)
            kept = self._causes.spared(yields(nodes=1).hazard) if self._causes.count > 1 else 1.0
            each = yields(kept, _NODES, self._doubt)
            information.append(each.information * (share * self._running)[..., None, None])
            chances.append(np.moveaxis(each.failures, -1, 0) * share)
        return sum(information[1:], information[0]), list(sum(chances[1:], chances[0]))

    def _memoryless(self, stretches: list[_Stretch]) -> tuple[Floats, list[Floats]]:
        """The same for a memoryless life, laid out to make a study several times quicker."""
        size, whole = self._ladder.size, stretches[-1].duration.shape
        moments, surviving, chances = np.zeros((2 * size - 1, *whole)), np.ones(whole), []
        for x, log_scale, _, duration in stretches:
            rate = rate_of(log_scale)
            joint = self._causes.total(rate)
            failing = surviving * -np.expm1(-duration * joint)
            surviving -= failing
            chances.append(failing if joint is rate else failing * (rate / (joint + _TINY)))
            term = chances[-1] * self._running
            for moment in moments:
                moment += term
                term *= x
        information = moments[np.add.outer(np.arange(size), np.arange(size))]
        return np.moveaxis(information, (0, 1), (-2, -1)), chances

    def _stretches(self, plans: Plans, allotted: list[Floats]) -> tuple[list[_Stretch], list[int]]:
        """The plan as stretches of constant stress, and which of them are its stages."""
        ladder, stretches, stages = self._ladder, list[_Stretch](), list[int]()
        left, exposure, age = self._left, self._wear.exposure, self._age

        def add(x: Floats, log_scale: Floats, spread: Floats, duration: Floats) -> None:
            nonlocal left, exposure, age
            duration = np.minimum(duration, left)
            stretches.append(_Stretch(x, log_scale, spread, duration))
            left = left - duration
            exposure, age = self._aged(exposure, age, log_scale, duration)

        ways, openings = self._ways(plans), self._openings
        if openings is not None:
            present = np.where(self._started, self._stress, ladder.levels[0])
            x, offset = ladder.coding.coded(present), ladder.coding.offset(present)
            add(x, *self._at(x, offset), self._first_wait(openings, plans))
        for stage, hazard in enumerate(self._hazards(plans)):
            if ways:
                start, end, time = ways[stage]
                if openings is not None:
                    time = _through(openings, ladder, start, end, time, left)
                for point in _WAYPOINTS:
                    share = 0.5 + point * ladder.breadth[start, end]
                    x, offset = (
                        axis[start] * (1 - share) + axis[end] * share
                        for axis in (ladder.x, ladder.offset)
                    )
                    add(x, *self._at(x, offset), time / len(_WAYPOINTS))
            x, log_scale, spread, duration = self._stage(plans.level[stage], hazard, exposure, age)
            duration = np.minimum(duration, allotted[stage])
            if dwell := ladder.limits.min_dwell:
                duration = np.maximum(duration, dwell * (plans.hazard[stage] > 0))
            if openings is not None and stage + 1 < len(plans.level):
                moves = plans.level[stage] != plans.level[stage + 1]
                duration = duration + openings.wait(left - duration, planned=True) * moves
            stages.append(len(stretches))
            add(x, log_scale, spread, duration)
        return stretches, stages

    def _hazards(self, plans: Plans) -> list[Floats]:
        """The plans' hazards, shrunk where the test stops at a count of failures."""
        if self._ladder.problem.stop_failures is None:
            return [*plans.hazard[:-1], np.array(LAST_HAZARD)]
        hazards, budget = [], self._budget
        for nominal in plans.hazard[:-1]:
            share = -np.expm1(-nominal) * budget
            hazards.append(-np.log1p(-share))
            budget = (budget - share) / (1 - share)
        return [*hazards, np.minimum(-np.log1p(-budget), LAST_HAZARD)]

    def _ways(self, plans: Plans, *, always: bool = False) -> list[tuple[Ints, Ints, Floats]]:
        """From where to where each stage is reached, and in what time. None if moves take none."""
        if not (always or self._ladder.travel.any()):
            return []
        before = [np.where(self._started, self._here, plans.level[0]), *plans.level[:-1]]
        return [(a, b, self._ladder.travel[a, b]) for a, b in zip(before, plans.level, strict=True)]

    def _stage(self, level: Ints, hazard: Floats, exposure: Floats, age: Floats) -> _Stretch:
        """A level, held until the survivors have gathered `hazard` more."""
        x = self._ladder.x[level]
        log_scale, spread = self._at(x, self._ladder.offset[level])
        duration = time_to_hazard(self._model, hazard, log_scale, spread, exposure, age)
        return _Stretch(x, log_scale, spread, self._causes.time_to_hazard(duration))

    def _at(self, x: Floats, offset: Floats) -> tuple[Floats, Floats]:
        """ln scale and the spread at a coded stress."""
        log_scale = self._coefficients[-1]
        for coefficient in self._coefficients[-2::-1]:
            log_scale = log_scale * x + coefficient
        return log_scale + offset, self._spread * self._ladder.coding.trend_factor(x)

    def _aged(
        self, exposure: Floats, age: Floats, log_scale: Floats, duration: Floats
    ) -> tuple[Floats, Floats]:
        if self._model.distribution.memoryless:
            return exposure, age
        return exposure + duration * rate_of(log_scale), age + duration


def _through(
    openings: Openings, ladder: Ladder, start: Ints, end: Ints, time: Floats, left: Floats
) -> Floats:
    """The time on a way, with the waits for the window at the levels that it passes."""
    passed, waited = ladder.passed[start, end], np.zeros(1)
    for stop in range(1, passed.max() + 1):
        then = left - waited - time * stop / np.maximum(passed, 1)
        waited = waited + openings.wait(then) * (stop <= passed)
    return time + waited


def _arranged(wear: Wear) -> Wear:
    moment = np.moveaxis(_runs_last(wear.moment), 0, -1)
    return Wear(_runs_last(wear.exposure), moment, np.ravel(wear.age))


def _runs_last(values: Floats) -> Floats:
    """From (runs, fits, ...) to (..., fits, 1, runs)."""
    return np.ascontiguousarray(values.T)[..., None, :]
