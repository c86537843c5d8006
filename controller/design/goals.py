"""The shortest test, or the fewest units, that reach a criterion value or a precision."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.optimize import brentq

from controller.arrays import Floats
from controller.design.evaluation.scoring import Scorer
from controller.design.problem import Problem
from controller.design.request import Request
from controller.design.schedule import Schedule
from controller.design.time_step.optimum import NoPlanError
from controller.errors import InputError
from controller.text import number

MOST_UNITS = 100_000
_FAR = 100.0

Planner = Callable[[Problem], Schedule]


@dataclass(frozen=True)
class Goal:
    """The request's --match or --precision. A value to match is one that `units` would reach."""

    request: Request
    units: int

    def scorer(self, problem: Problem) -> Scorer:
        return Scorer(problem, raw=self.request.coding == "raw")

    def miss(self, scorer: Scorer, information: Floats) -> float:
        """A logarithm that is 0 where the goal is just met, and below 0 where it is passed."""
        if self.request.precision is not None:
            ratio = math.log(scorer.precision(information)) / math.log(self.request.precision)
        else:
            reached, wanted = self._reached(scorer, information), self.request.match or 0.0
            if scorer.problem.criterion == "D":
                reached, wanted = wanted, max(reached, math.ulp(0))
            ratio = scorer.ratio(reached, wanted) * self.units / scorer.problem.units
        return math.log(max(ratio, 1e-300)) if ratio < math.exp(_FAR) else _FAR

    def miss_of(self, problem: Problem, schedule: Schedule) -> float:
        scorer = self.scorer(problem)
        return self.miss(scorer, scorer.outcome_of(schedule).information)

    def out_of_reach(self, problem: Problem, best: Schedule, what: str) -> InputError:
        """Say what `best` reaches, and with how many units it would do."""
        scorer = self.scorer(problem)
        information = scorer.outcome_of(best).information
        units = least_units(
            lambda units: self.miss(self.scorer(replace(problem, units=units)), information) <= 0
        )
        more = f", or use at least {units:,} units (see --fewest-units)" if units else ""
        flag = "--precision" if self.request.precision else "--match"
        return InputError(
            f"{flag}: out of reach. With {problem.units:,} units, {what} reaches "
            f"{number(self._reached(scorer, information), 6)} at best. Ask for no more than "
            f"that{more}."
        )

    def _reached(self, scorer: Scorer, information: Floats) -> float:
        if self.request.precision is not None:
            return scorer.precision(information)
        return scorer.value(float(scorer.loss(information)))


def shortest(problem: Problem, planner: Planner, goal: Goal) -> Schedule:
    """More time never harms a best plan, so its miss has one root in the duration."""
    met: dict[float, Schedule] = {}

    @cache
    def miss(log_end: float) -> float:
        try:
            schedule = planner(replace(problem, duration=math.exp(log_end)))
        except NoPlanError:
            return _FAR
        if (missed := goal.miss_of(problem, schedule)) <= 0:
            met[log_end] = schedule
        return missed

    longest = _log_endless(problem)
    low = high = min(math.log(problem.duration), longest)
    while miss(high) > 0:
        if high == longest:
            best = planner(replace(problem, duration=math.exp(longest)))
            raise goal.out_of_reach(problem, best, "a test of any length")
        low, high = high, min(high + 2, longest)
    while miss(low) <= 0:
        if low < longest - _FAR:
            raise InputError("The goal is met by a test of next to no length. Ask for more.")
        low, high = low - 2, low
    root = brentq(miss, low, high, xtol=1e-8)
    # The root may lie just on the wrong side.
    miss(root + 3e-8)
    return met[min(met)]


def fewest_units(problem: Problem, information: Callable[[Problem], Floats], goal: Goal) -> int:
    """`information` is that of the plan for a problem, per unit."""

    def enough(units: int) -> bool:
        sized = replace(problem, units=units)
        try:
            return goal.miss(goal.scorer(sized), information(sized)) <= 1e-9
        except NoPlanError:
            if units == MOST_UNITS:
                raise
            return False

    if units := least_units(enough):
        return units
    raise InputError(
        f"--fewest-units: even {MOST_UNITS:,} units do not reach the goal. Ask for less, lengthen "
        "the test, or add a level nearer to use."
    )


def least_units(enough: Callable[[int], bool]) -> int | None:
    if not enough(MOST_UNITS):
        return None
    low, high = 1, MOST_UNITS
    while high - low > 1:
        middle = max(low + 1, math.isqrt(low * high))
        low, high = (low, middle) if enough(middle) else (middle, high)
    return high


def _log_endless(problem: Problem) -> float:
    """ln of a duration in which nearly every unit could fail at any one level."""
    scorer, levels = Scorer(problem), np.array(problem.levels)
    tail = float(problem.model.distribution.quantile(1 - 1e-6))
    log_life = scorer.log_scale(levels).max() + tail * scorer.spread
    waiting = problem.limits.min_dwell * len(levels) + scorer.ramp_times(levels).sum()
    return float(np.logaddexp(log_life + 1, math.log(2 * waiting) if waiting else -math.inf))
