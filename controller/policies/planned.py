"""Steps that are set out beforehand: `schedule` by time, and `failure_step` by failures."""

from itertools import groupby

import numpy as np

from controller.arrays import Bools, Ints
from controller.design.problem import Problem
from controller.policies.batch import Choice, Rule, State
from controller.policies.settings import PolicySettings

_SLACK = 1e-6
"""A step with less than this share of it to go is over."""


class Planned:
    """A late step shifts the rest. A rig run by hand is placed by its moves and its last hold."""

    def __init__(self, _problem: Problem, settings: PolicySettings) -> None:
        steps = settings.steps
        self._stress = np.array([step.stress for step in steps])
        self._duration = np.array([step.duration or np.inf for step in steps])
        self._failures = np.array([step.failures or np.nan for step in steps])
        self._withdraw = np.array([step.withdraw for step in steps])
        # A hold is a run of steps at one stress. `_due` is when each step ends, within its hold.
        lengths = [len(list(hold)) for _, hold in groupby(self._stress)]
        self._first = np.cumsum([0, *lengths])
        self._due = np.concatenate([d.cumsum() for d in np.split(self._duration, self._first[1:])])

    def choose(self, state: State) -> Choice:
        total, hold = len(self._stress), np.minimum(state.moves, len(self._first) - 2)
        index, end = self._first[hold], self._first[hold + 1]
        while (over := (index < end) & self._over(state, np.minimum(index, total - 1))).any():
            index = index + over
        under_way = state.by_hand & (index < end)
        index = np.where(state.by_hand, index, state.steps)
        done = index >= total
        index = np.minimum(index, total - 1)
        planned, rest = self._duration[index], self._due[index] - state.held
        begun = under_way & (rest < planned * (1 - _SLACK))
        return Choice.of(
            np.where(done, Rule.PLAN_DONE, Rule.PLANNED),
            stress=self._stress[index],
            duration=np.where(begun, rest, planned),
            until_failures=self._failures[index] - under_way * state.held_failures,
            withdraw=self._withdraw[index],
        )

    def _over(self, state: State, index: Ints) -> Bools:
        slack = _SLACK * np.minimum(self._duration[index], state.held)
        timed_out = state.held + slack >= self._due[index]
        return timed_out | (state.held_failures >= self._failures[index])
