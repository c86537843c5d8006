"""A test file's policy, with the rules that hold for every kind: stops, dwell and withdrawals."""

import dataclasses
from collections.abc import Callable

import numpy as np

from controller.design.problem import Problem
from controller.policies.adaptive import Adaptive
from controller.policies.batch import SLACK, Choice, Policy, Rule, State
from controller.policies.planned import Planned
from controller.policies.settings import PolicySettings
from controller.stats.history import Ints

_KINDS: dict[str, Callable[[Problem, PolicySettings], Policy]] = {
    "adaptive": Adaptive,
    "lookahead": Adaptive,
    "schedule": Planned,
    "failure_step": Planned,
}


class Rules:
    def __init__(self, problem: Problem, settings: PolicySettings) -> None:
        self._problem = problem
        self._policy = _KINDS[settings.kind](problem, settings)
        self._withdrawals = np.array([*settings.withdraw, 0])

    def stops(self, state: State) -> Ints:
        """The rule that ends each run now, or 0 where it goes on."""
        problem = self._problem
        rule = np.zeros(len(state.left), int)
        rule[state.left <= SLACK * problem.duration] = Rule.OUT_OF_TIME
        rule[state.running == 0] = Rule.OUT_OF_UNITS
        rule[state.failures >= (problem.stop_failures or np.inf)] = Rule.FAILURE_COUNT
        return rule

    def choose(self, state: State) -> Choice:
        """The next step of runs that go on."""
        choice = self._policy.choose(state)
        dwell = self._problem.limits.min_dwell
        # Only a rig that is run by hand asks before the least dwell is over.
        early = (state.steps > 0) & (state.held < dwell * (1 - 1e-6))
        early &= ~choice.stops & (choice.stress != state.stress)
        if early.any():
            rule = np.full(early.sum(), Rule.DWELL)
            choice = choice.overruled(
                early, Choice.of(rule, stress=state.stress[early], duration=0)
            )
        listed = self._withdrawals[np.minimum(state.steps, len(self._withdrawals) - 1)]
        return dataclasses.replace(
            choice,
            duration=np.minimum(np.maximum(choice.duration, dwell), state.left),
            withdraw=np.where(np.isnan(choice.withdraw), listed, choice.withdraw),
        )
