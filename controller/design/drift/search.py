"""The best fixed plan for a degradation test, among those whose stress moves one way."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from controller.arrays import Floats
from controller.design.drift.information import Outlook, Steps, Sweeps
from controller.design.drift.routes import moves_in, rising_orders, routes_of
from controller.design.drift.scoring import Scorer, as_lives, guessed_parameters
from controller.design.evaluation.guesses import check_plannable, rivals
from controller.design.problem import Problem
from controller.design.schedule import Calendar, Demands, Schedule
from controller.design.time_step.window import planned_opening
from controller.errors import InputError

_MOST_LEVELS, _PARTS, _BATCHES = 12, (48, 12), 250
_MOVE_PENALTY = 0.005
"""A further step must gain this share of the variance."""
_BLOCK = 200
"""Plans are scored so many at a time."""


class NoRoomError(InputError):
    def __init__(self) -> None:
        super().__init__(
            "duration: the steps that a plan needs do not fit into it, given degradation.every, "
            "the safety limits and any policy.change_window. Lengthen the test, or relax those."
        )


class Guess:
    """What plans yield if a problem's guess is right."""

    def __init__(self, problem: Problem) -> None:
        self.problem, parameters = problem, guessed_parameters(problem)
        self.scorer = Scorer(problem, parameters)
        self._outlook = Outlook(problem, parameters[None], problem.noise)

    def losses(self, steps: Steps, withdraw: Floats) -> Floats:
        """`withdraw` has the units that leave as each step ends."""
        blocks = (slice(first, first + _BLOCK) for first in range(0, len(withdraw), _BLOCK))
        parts = ((Steps(steps.stress[b], steps.length[b]), withdraw[b]) for b in blocks)
        return self.scorer.loss(np.concatenate([self._information(*part) for part in parts]))

    def loss(self, schedule: Schedule) -> float:
        return float(self.losses(*_as_steps(schedule))[0])

    def variance(self, schedule: Schedule) -> float:
        """Of ln life at use."""
        return float(self.scorer.variance(self._information(*_as_steps(schedule))[0]))

    def precision(self, schedule: Schedule) -> float:
        """The upper limit of the target over the lower."""
        bounds = self.scorer.interval(self.variance(schedule))
        return bounds.upper / bounds.lower if bounds.lower and bounds.upper else math.inf

    def changes(self, schedule: Schedule) -> Floats:
        """The typical unit's as each step ends, in thresholds."""
        steps = _as_steps(schedule)[0].ramped(self.problem.limits.ramp_rate)
        changes: Floats = self._outlook.change(steps, np.cumsum(schedule.durations))[0, 0]
        return changes

    def _information(self, steps: Steps, withdraw: Floats) -> Floats:
        problem, ends = self.problem, steps.length.cumsum(axis=1)
        sweeps = Sweeps.regular(problem.interval, float(ends[0, -1]), _BATCHES, baseline=True)
        leavers = [(ends[:, step], withdraw[:, step]) for step in np.flatnonzero(withdraw.any(0))]
        ramped = steps.ramped(problem.limits.ramp_rate)
        information: Floats = self._outlook.information(ramped, sweeps, problem.units, leavers)[0]
        return information


def best_drift_schedule(problem: Problem, demands: Demands) -> Schedule:
    """A robust plan has the highest least efficiency among the rivals of the guess."""
    check_plannable(as_lives(problem))
    steps = _table(problem, demands)
    withdraw = np.zeros(steps.stress.shape)
    if demands.withdraw or demands.withdraw_after:
        for row, stress, used in zip(withdraw, steps.stress, steps.length > 0, strict=True):
            row[used] = demands.withdrawals(tuple(stress[used].tolist()))
    guesses = [
        problem,
        *(rivals_of(problem, demands.robust) if demands.robust > 1 else {}).values(),
    ]
    logs = np.log([Guess(guess).losses(steps, withdraw).clip(max=1e300) for guess in guesses])
    regret = (logs - logs.min(axis=1, keepdims=True)).max(axis=0)
    best = (regret + _MOVE_PENALTY * moves_in(steps)).argmin()
    used = steps.length[best] > 0
    stresses, durations, counts = (tuple(a[best, used].tolist()) for a in (*steps, withdraw))
    if len(set(stresses)) < problem.model.levels_needed:
        raise NoRoomError
    return Schedule(stresses, durations, tuple(map(int, counts)))


def least_variance(problem: Problem) -> float:
    """Of the best plan up or down, or NaN if there is none."""
    with suppress(InputError):
        plans = (best_drift_schedule(problem, Demands(falling=way)) for way in (False, True))
        return min(map(Guess(problem).variance, plans))
    return math.nan


def rivals_of(problem: Problem, factor: float) -> dict[tuple[float, float], Problem]:
    """By their factors on life at the lowest and at the highest level."""
    found = rivals(as_lives(problem), factor)
    return {(low, top): replace(own, model=problem.model) for low, top, own in found}


def _table(problem: Problem, demands: Demands) -> Steps:
    rising = rising_orders(problem, _MOST_LEVELS, three=True)
    orders = tuple(order[::-1] if demands.falling else order for order in rising)
    routes = routes_of(problem.levels, problem.limits.max_move, orders, None, _PARTS)
    return routes.timed(problem, problem.duration, demands.calendar and _wait_of(demands.calendar))


def _wait_of(calendar: Calendar) -> Callable[[Floats], Floats]:
    def wait(times: Floats) -> Floats:
        distinct, place = np.unique(times, return_inverse=True)
        return np.array([planned_opening(calendar, time) - time for time in distinct])[place]

    return wait


def _as_steps(schedule: Schedule) -> tuple[Steps, Floats]:
    rows = zip_longest(schedule.stresses, schedule.durations, schedule.withdraw, fillvalue=0)
    stress, length, withdraw = np.array([*rows], dtype=float).T[:, None]
    return Steps(stress, length), withdraw
