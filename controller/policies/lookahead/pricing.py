"""The price of a plan: ln of its criterion, plus penalties in the same unit.

A penalty of 0.01 weighs as much as 1% more variance.
"""

from itertools import pairwise

import numpy as np

from controller.arrays import Floats
from controller.design.criteria import loss
from controller.design.problem import Criterion
from controller.design.unknown_life import LifeDoubt
from controller.policies.aim import error_for, steering_gradient
from controller.policies.causes import Causes
from controller.policies.ladder import Ladder
from controller.policies.lookahead.outlook import Outcome
from controller.policies.lookahead.posterior import BatchPosterior
from controller.policies.lookahead.routes import Plans, middle_level
from controller.policies.state import SLACK, State

_NO_ESTIMATE_PENALTY = 5.0
"""For the chance of ending with failures at too few levels."""
_NARROW_RANGE_PENALTY = 4.0
"""For the chance of no failure well above the others. Two neighbours give a worthless slope."""
_MOVE_PENALTY = 0.01
"""For each change of stress, so that a small gain does not make the stress chatter."""
_MOVE_PENALTY_GROWTH = 0.25
"""Each move that has been made raises that penalty by this share of it."""
_STAGE_PENALTY = 0.002
"""For each further stage, so that a switch is not put off by ever shorter steps."""
_MIDDLE_PENALTY = 8.0
"""For the share of the failures by which the middle level falls short."""
_TIME_PENALTY = 0.1
"""For ln of the time taken, where the test stops at a precision."""
_MARGIN = 0.9
"""Plans aim at this share of the standard error that would stop the test."""
_WORST = 1e100


class Pricing:
    def __init__(
        self,
        ladder: Ladder,
        state: State,
        fit: BatchPosterior,
        middle_share: float,
        step_down: bool,
        causes: Causes,
    ) -> None:
        self._ladder, self._problem, self._state = ladder, ladder.problem, state
        self._middle_share, self._step_down = middle_share, step_down
        self._information = np.asfortranarray(fit.information)
        self._gradient = np.asfortranarray(steering_gradient(ladder.problem, fit.mode))
        self._doubt, self._causes = LifeDoubt.of(ladder.problem), causes
        self.shares = causes.shares(ladder.problem, fit.mode)
        """The part that each copy's cause has in life at use."""
        self._failed_at = np.isfinite(state.first_failure)
        needed = 3 if middle_share else ladder.problem.model.levels_needed
        self._missing = needed - self._failed_at.sum(1)

    def price(self, plans: Plans, outcome: Outcome) -> Floats:
        """(plans, runs), averaged over the fits."""
        problem = self._problem
        price = np.log(np.minimum(self._loss(problem.criterion, outcome), _WORST))
        if problem.criterion == "D":
            price /= self._gradient.shape[1]
        if problem.stop_precision and problem.criterion == "C":
            enough = 2 * np.log(_MARGIN * error_for(problem.stop_precision))
            taken = sum(outcome.durations) + (problem.duration - self._state.left)
            delay = _TIME_PENALTY * np.log(np.maximum(taken / problem.duration, 1 / _WORST))
            price = np.where(price < enough, enough + delay, price)
        if self._middle_share:
            price += _MIDDLE_PENALTY * self._middle_shortfall(plans, outcome)
        risks = _NO_ESTIMATE_PENALTY * self.risk(plans, outcome)
        if problem.model.levels_needed > 1:
            risks += _NARROW_RANGE_PENALTY * self._weighed(self._narrow_range(plans, outcome))
        return price.mean(0) + risks + self._move_penalty(plans)

    def criterion(self, price: Floats) -> Floats:
        """A price, put back on the scale of the criterion."""
        power = self._gradient.shape[1] if self._problem.criterion == "D" else 1
        return np.exp(np.minimum(price * power, 700))

    def error(self, outcome: Outcome) -> Floats:
        """The standard error of ln life at use after each plan, by the first fit."""
        return np.sqrt(self._loss("C", outcome)[0])

    def risk(self, plans: Plans, outcome: Outcome) -> Floats:
        """The chance that failures come at too few levels, (plans, runs)."""
        risk = np.zeros(outcome.failures.shape[1:])
        runs = np.flatnonzero(self._missing > 0)
        if not len(runs):
            return risk
        # short[k] is the chance of too few levels if k more come from the stages not yet counted.
        short = [(self._missing[runs] > k) * 1.0 for k in range(len(plans.level) + 1)]
        for level, chance in zip(plans.level, outcome.reached, strict=True):
            failed_at = self._failed_at[runs, np.broadcast_to(level, risk.shape)[:, runs]]
            new = (1 - _none_of(self._state.running[runs], chance.take(runs, -1))) * ~failed_at
            short = [a + (b - a) * new for a, b in pairwise(short)]
        risk[:, runs] = short[0].mean(0)
        return self._weighed(risk)

    def _loss(self, criterion: Criterion, outcome: Outcome) -> Floats:
        total = outcome.information + self._information
        if self._doubt is not None:
            total = self._doubt.allowed_for(total)
        value = loss(criterion, total, self._gradient)
        # The causes are estimated independently.
        return value if self._causes.count == 1 else self._weighed(self.shares * value)

    def _weighed(self, values: Floats) -> Floats:
        return self._causes.total(self.shares * values)

    def _narrow_range(self, plans: Plans, outcome: Outcome) -> Floats:
        """The chance of no failure in the upper half of the way from the lowest one to the top."""
        x, failed_at = self._ladder.x, self._failed_at
        lowest = x[np.where(failed_at.any(1), failed_at.argmax(1), plans.level.min(0))]
        halfway = (lowest + 1) / 2 - SLACK
        chance = sum(
            reached * (x[level] >= halfway)
            for level, reached in zip(plans.level, outcome.reached, strict=True)
        )
        lacking = np.where(failed_at, x, -np.inf).max(1) < halfway
        return _none_of(self._state.running, np.asarray(chance)).mean(0) * lacking

    def _middle_shortfall(self, plans: Plans, outcome: Outcome) -> Floats:
        middle, state = middle_level(self._ladder), self._state
        there = self._ladder.nearest(state.history.stress) == middle
        failures = (state.history.by_segment(state.history.failed) * there).sum(1)
        for level, chance in zip(plans.level, outcome.chances, strict=True):
            failures = failures + self._state.running * chance * (level == middle)
        share = failures / np.maximum(state.failures + outcome.failures, 1e-9)
        return np.maximum(self._middle_share - share, 0)

    def _move_penalty(self, plans: Plans) -> Floats:
        """The penalty for moves, which is infinite for one that is forbidden."""
        level, state = plans.level, self._state
        levels = self._ladder.levels
        rise = np.nan_to_num(levels[level[0]] - np.minimum(state.stress, levels[-1]))
        move = _MOVE_PENALTY * (1 + _MOVE_PENALTY_GROWTH * state.moves)
        penalty = (level[1:] != level[:-1]).sum(0) * (move + _STAGE_PENALTY) + (rise != 0) * move
        return penalty if self._step_down else np.where(rise < 0, np.inf, penalty)


def _none_of(units: Floats, chance: Floats) -> Floats:
    """The chance that none of the units fails."""
    return np.exp(units * np.log1p(-np.minimum(chance, 1 - 1e-12)))
