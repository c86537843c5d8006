"""Plans that give every level the same time."""

import math
from collections.abc import Callable

import numpy as np

from controller.arrays import Floats
from controller.design.schedule import Schedule
from controller.design.time_step.objective import HOPELESS, Objective, shortfall
from controller.design.time_step.optimum import NoPlanError, unmet
from controller.text import quantity

_GRID = 200


class Staircase:
    """The even staircase over all of a problem's levels, as a function of its step."""

    def __init__(self, objective: Objective) -> None:
        self._objective = objective
        problem, scorer = objective.problem, objective.scorer
        self._levels = tuple(sorted(problem.levels, reverse=objective.demands.falling))
        stresses = np.array(self._levels)
        self._least = max(problem.limits.min_dwell, float(scorer.ramp_times(stresses).max()))
        scales = np.exp(scorer.log_scale(stresses))
        shortest = max(self._least, 1e-6 * scales.min())
        self._range = (shortest, max(shortest, 1e3 * scales.max()))

    def with_step(self, step: float) -> Schedule:
        return self._objective.schedule(self._levels, np.full(len(self._levels), step))

    def to_end(self) -> Schedule:
        """The one staircase that fills the problem's duration."""
        problem = self._objective.problem
        if problem.duration < self._least * len(self._levels) * (1 - 1e-12):
            needed = quantity(self._least * len(self._levels), problem.time_unit)
            raise NoPlanError(
                f"--duration: safety.min_dwell and safety.ramp_rate make this staircase last at "
                f"least {needed}. Allow that long."
            )
        return self._checked(problem.duration / len(self._levels))

    def best(self) -> Schedule:
        """The best step length, however long that makes the test."""
        low, high = self._range
        for _ in range(5):
            steps = np.geomspace(low, high, _GRID)
            index = int(np.argmin(self._ranks(steps)))
            low, high = steps[max(index - 1, 0)], steps[min(index + 1, _GRID - 1)]
        return self._checked(steps[index])

    def shortest(self, meets: Callable[[Schedule], bool]) -> Schedule:
        """The shortest staircase that `meets` accepts; the best one if it accepts none."""
        best = self.best()

        def first(steps: Floats) -> int:
            allowed = np.flatnonzero(self._ranks(steps) < HOPELESS).tolist()
            return next((i for i in allowed if meets(self.with_step(steps[i]))), -1)

        low, high = self._range
        steps = np.sort(np.append(np.geomspace(low, high, _GRID), best.durations[0]))
        while (index := first(steps)) > 0 and steps[index] > steps[index - 1] * (1 + 1e-9):
            steps = np.geomspace(steps[index - 1], steps[index], 8)
        return best if index < 0 else self.with_step(steps[index])

    def _ranks(self, steps: Floats) -> Floats:
        """The score; or, for a step that misses a demand, more the further it is off."""
        durations = steps[:, None] * np.ones(len(self._levels))
        withdraw = self._objective.withdrawals(self._levels)
        scores, margins = self._objective(np.array(self._levels), durations, withdraw)
        missed = shortfall(margins)
        return np.where(missed > 0, 2 * HOPELESS + missed, scores)

    def _checked(self, step: float) -> Schedule:
        schedule = self.with_step(step)
        if math.isinf(self._objective.scorer.loss_of(schedule)):
            raise NoPlanError(
                "--uniform: such equal steps leave failures at too few levels for an estimate. "
                "Leave out --uniform or --duration, or withdraw fewer units."
            )
        if self._ranks(np.array([step]))[0] > HOPELESS:
            raise NoPlanError(f"{unmet(self._objective, schedule)} Or leave out --uniform.")
        return schedule
