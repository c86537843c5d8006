"""What a policy that picks its own levels does where there is nothing to pick."""

import numpy as np

from controller.policies.base import Policy
from controller.policies.ladder import Ladder
from controller.policies.settings import PolicySettings
from controller.policies.state import Choice, State
from controller.policies.wording import Wording, counted

_STEPS = 8
"""The steps only give `stop.precision` and `policy.withdraw` their moments."""


class Highest(Policy[PolicySettings]):
    def choose(self, state: State) -> Choice:
        ladder, problem = Ladder(self.problem), self.problem
        level = ladder.towards(state.stress, np.full(len(state.left), ladder.top))
        passing, least = level < ladder.top, ladder.least_step(state.stress, level)
        counting = problem.stop_precision and not problem.model.degradation
        count = np.maximum(state.failures // 10, 1) if counting else np.nan
        return Choice.of(
            np.where(passing, "passing", "highest"),
            stress=ladder.levels[level],
            duration=np.where(passing, least, np.maximum(least, problem.duration / _STEPS)),
            until_failures=np.where(passing, np.nan, count),
            then=ladder.levels[-1],
        )

    def reason(self, words: Wording) -> str:
        failures = words.choice.until_failures[0]
        early = "" if np.isnan(failures) else f" or {counted(failures, 'failure')}"
        why = "which is the only level"
        if len(self.problem.levels) > 1:
            why = "because with a known slope the highest level tells most"
        return f"{words.move} for {words.length}{early}, {why}"
