"""A test file's policy, with the rules that hold for every kind: stops, dwell and withdrawals."""

import dataclasses
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from controller.arrays import Bools
from controller.design.problem import Problem
from controller.policies.aim import error_for, estimator_of, reported_log_life, standard_errors
from controller.policies.base import Policy, has_no_choice
from controller.policies.decision import REJOINING
from controller.policies.highest import Highest
from controller.policies.registry import POLICIES
from controller.policies.settings import PolicySettings
from controller.policies.state import SLACK, Choice, State
from controller.policies.wording import Wording, counted
from controller.stats.batch.likelihood import BatchLikelihood
from controller.stats.batch.runs import take
from controller.stats.history import History
from controller.text import number

FREE_STEPS, CHATTER_FLOOR = 300, 1 / 500
"""After so many steps beyond the planned ones, none is shorter than this share of the duration."""
_NEARLY = 1.15
"""The interval is worked out only where the standard error is within this factor of enough."""
_ROUGHLY = 1.6
"""The same for an unknown life or several causes, where that error says less of the interval."""


class ConstrainedPolicy:
    def __init__(
        self, problem: Problem, settings: PolicySettings, history: History | None = None
    ) -> None:
        """A degradation test is steered one run at a time, by the measurements in `history`."""
        self._problem, self._drifting = problem, history if problem.model.degradation else None
        self.policy = _policy_for(problem, settings, self._drifting)
        self._free_steps = FREE_STEPS + len(settings.steps)
        self._withdrawals = np.array([*settings.withdraw, 0])

    def choose(self, state: State) -> Choice:
        """The next step of each run, or why it stops."""
        stop = _stops(self._problem, state, self._drifting)
        if (going := stop == "").all():
            return self._step(state)
        choice = Choice.of(stop)
        return choice.overruled(going, self._step(take(state, going))) if going.any() else choice

    def reason(self, words: Wording) -> str:
        """The sentence for a choice. A policy words all but the rules that any of them may meet."""
        limit, precision = self._problem.stop_failures or 0, number(self._problem.stop_precision)
        passing = (
            f"{words.move} for {words.length} on the way to "
            f"{words.stress(words.choice.then[0])}, which is more than one move away"
        )
        common = {
            "out_of_time": "The planned duration is over",
            "out_of_units": "No unit is left on test",
            "failure_count": f"The test was to stop at {counted(limit, 'failure')} and has had "
            f"{words.state.failures[0]:.0f}",
            "precision": f"The upper 95% limit is now at most {precision} times the lower, as "
            "asked",
            "dwell": f"Stay at {words.level}, where the least dwell is not over yet",
            "passing": passing,
            REJOINING: passing,
        }
        return f"{common.get(words.rule) or self.policy.reason(words)}."

    def _step(self, state: State) -> Choice:
        choice = self.policy.choose(state)
        dwell = self._problem.limits.min_dwell
        early = state.by_hand & (state.steps > 0) & (state.held < dwell * (1 - 1e-6))
        early &= ~choice.stops & (choice.stress != state.stress)
        if early.any():
            stay = Choice.of(np.full(early.sum(), "dwell"), stress=state.stress[early], duration=0)
            choice = choice.overruled(early, stay)
        listed = self._withdrawals[np.minimum(state.completed, len(self._withdrawals) - 1)]
        chattering = (state.steps >= self._free_steps) | ~(choice.duration > 0)
        least = np.maximum(dwell, chattering * CHATTER_FLOOR * self._problem.duration)
        return dataclasses.replace(
            choice,
            duration=np.minimum(np.fmax(choice.duration, least), state.left),
            withdraw=np.where(np.isnan(choice.withdraw), listed, choice.withdraw),
        )


def _policy_for(problem: Problem, settings: Any, drifting: History | None) -> Policy[Any]:
    kind = POLICIES[settings.kind]
    if kind.follows_steps:
        return kind(problem, settings)
    if has_no_choice(problem.model.relations[0], problem.levels):
        return Highest(problem, settings)
    if drifting is None:
        return kind(problem, settings)
    from controller.policies.lookahead.drift import DriftLookahead

    return DriftLookahead(problem, settings, drifting)


def _stops(problem: Problem, state: State, drifting: History | None) -> NDArray[np.str_]:
    """The rule that ends each run now, or "" where it goes on."""
    rule = np.full(len(state.left), "", object)
    rule[state.left <= SLACK * problem.duration] = "out_of_time"
    rule[state.running == 0] = "out_of_units"
    rule[state.failures >= (problem.stop_failures or np.inf)] = "failure_count"
    if drifting is not None:
        if problem.stop_precision and rule[0] == "":
            _, lower, upper = reported_log_life(problem, drifting)
            rule[0] = "precision" if upper - lower <= math.log(problem.stop_precision) else ""
        return rule
    asked = np.flatnonzero((rule == "") & (state.failures > problem.model.coefficients))
    if problem.stop_precision and len(asked):
        rule[asked[_precise(problem, take(state, asked), problem.stop_precision)]] = "precision"
    return rule


def _precise(problem: Problem, state: State, precision: float) -> Bools:
    errors = standard_errors(problem, BatchLikelihood(problem.coding, state.history))
    composite = problem.model.by_cause or len(problem.model.candidates) > 1
    near = errors < (_ROUGHLY if composite else _NEARLY) * error_for(precision)
    if near.any():
        _, lower, upper = estimator_of(problem).intervals(take(state.history, near)).T
        near[near] = np.isfinite(upper) & (upper <= lower + math.log(precision))
    return near
