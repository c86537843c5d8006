"""A test file's policy, with the rules that hold for every kind: stops, dwell and withdrawals."""

import dataclasses

import numpy as np

from controller.design.problem import Problem
from controller.policies.registry import policy_class
from controller.policies.settings import PolicySettings
from controller.policies.state import Choice, State
from controller.policies.stopping import stop_reasons, stops
from controller.policies.wording import Wording
from controller.stats.batch.runs import take

FREE_STEPS, CHATTER_FLOOR = 300, 1 / 500
"""After so many steps beyond the planned ones, none is shorter than this share of the duration."""


class ConstrainedPolicy:
    def __init__(self, problem: Problem, settings: PolicySettings) -> None:
        self._problem = problem
        self.policy = policy_class(settings.kind)(problem, settings)
        self._free_steps = FREE_STEPS + len(settings.steps)
        self._withdrawals = np.array([*settings.withdraw, 0])

    def choose(self, state: State) -> Choice:
        """The next step of each run, or why it stops."""
        stop = stops(self._problem, state)
        if (going := stop == "").all():
            return self._step(state)
        choice = Choice.of(stop)
        return choice.overruled(going, self._step(take(state, going))) if going.any() else choice

    def reason(self, words: Wording) -> str:
        """The sentence for a choice. A policy words all but the rules that any of them may meet."""
        common = stop_reasons(self._problem, words) | {
            "dwell": f"Stay at {words.level}, where the least dwell is not over yet",
            "passing": f"{words.move} for {words.length} on the way to "
            f"{words.stress(words.choice.then[0])}, which is more than one move away",
        }
        return f"{common.get(words.rule) or self.policy.reason(words)}."

    def _step(self, state: State) -> Choice:
        choice = self.policy.choose(state)
        dwell = self._problem.limits.min_dwell
        early = state.by_hand & (state.steps > 0) & (state.held < dwell * (1 - 1e-6))
        early &= ~choice.stops & (choice.stress != state.stress)
        if early.any():
            rule = np.full(early.sum(), "dwell")
            choice = choice.overruled(
                early, Choice.of(rule, stress=state.stress[early], duration=0)
            )
        listed = self._withdrawals[np.minimum(state.steps, len(self._withdrawals) - 1)]
        chattering = (state.steps >= self._free_steps) | ~(choice.duration > 0)
        least = np.maximum(dwell, chattering * CHATTER_FLOOR * self._problem.duration)
        return dataclasses.replace(
            choice,
            duration=np.minimum(np.fmax(choice.duration, least), state.left),
            withdraw=np.where(np.isnan(choice.withdraw), listed, choice.withdraw),
        )
