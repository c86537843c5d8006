"""The parts of a policy's sentences, in the user's units."""

import math

from controller.design.problem import Problem
from controller.policies.state import Choice, State
from controller.text import number, quantity


class Wording:
    """Phrases about the first run of a batch."""

    def __init__(self, problem: Problem, state: State, choice: Choice) -> None:
        self._problem, self.state, self.choice = problem, state, choice
        self.rule: str = choice.rule[0]
        self.level, self.length = self.stress(choice.stress[0]), self.time(choice.duration[0])

    def stress(self, stress: float) -> str:
        unit = self._problem.model.relations[0].unit
        return quantity(stress, unit, 6) if unit else f"stress {number(stress, 6)}"

    def time(self, time: float, digits: int = 3) -> str:
        return quantity(time, self._problem.time_unit, digits)

    @property
    def move(self) -> str:
        """Such as "Go up to 125 °C"."""
        before, after = self.state.stress[0], self.choice.stress[0]
        if math.isnan(before):
            return f"Start at {self.level}"
        if before == after:
            return f"Stay at {self.level}"
        return f"Go {'up' if after > before else 'down'} to {self.level}"


def counted(how_many: float, noun: str) -> str:
    return f"{how_many:,.0f} {noun}{'' if how_many == 1 else 's'}"
