"""A test file's policy, with the rules that hold for every kind: stops, dwell and withdrawals."""

import dataclasses
from collections.abc import Callable

import numpy as np

from controller.design.problem import Problem
from controller.policies.adaptive import Adaptive
from controller.policies.batch import Choice, Policy, Rule, State, take
from controller.policies.lookahead.policy import Lookahead
from controller.policies.planned import Planned
from controller.policies.settings import PolicySettings
from controller.policies.stopping import stops

FREE_STEPS, CHATTER_FLOOR = 300, 1 / 500
"""After so many steps beyond the planned ones, none is shorter than this share of the duration."""

_KINDS: dict[str, Callable[[Problem, PolicySettings], Policy]] = {
    "adaptive": Adaptive,
    "lookahead": Lookahead,
    "schedule": Planned,
    "failure_step": Planned,
}


class Rules:
    def __init__(self, problem: Problem, settings: PolicySettings) -> None:
        self._problem = problem
        self._policy = _KINDS[settings.kind](problem, settings)
        self._free_steps = FREE_STEPS + len(settings.steps)
        self._withdrawals = np.array([*settings.withdraw, 0])

    def choose(self, state: State) -> Choice:
        """The next step of each run, or why it stops."""
        stop = stops(self._problem, state)
        if not stop.any():
            return self._step(state)
        choice, going = Choice.of(stop), stop == 0
        return choice.overruled(going, self._step(take(state, going))) if going.any() else choice

    def _step(self, state: State) -> Choice:
        choice = self._policy.choose(state)
        dwell = self._problem.limits.min_dwell
        early = state.by_hand & (state.steps > 0) & (state.held < dwell * (1 - 1e-6))
        early &= ~choice.stops & (choice.stress != state.stress)
        if early.any():
            rule = np.full(early.sum(), Rule.DWELL)
            choice = choice.overruled(
                early, Choice.of(rule, stress=state.stress[early], duration=0)
            )
        listed = self._withdrawals[np.minimum(state.steps, len(self._withdrawals) - 1)]
        restless = (state.steps >= self._free_steps) | ~(choice.duration > 0)
        least = np.maximum(dwell, restless * CHATTER_FLOOR * self._problem.duration)
        return dataclasses.replace(
            choice,
            duration=np.minimum(np.fmax(choice.duration, least), state.left),
            withdraw=np.where(np.isnan(choice.withdraw), listed, choice.withdraw),
        )
