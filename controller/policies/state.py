"""What a policy sees and answers, for many runs at once. Every array leads with the run."""

import dataclasses
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from controller.arrays import Bools, Floats, Ints
from controller.policies.decision import REJOINING
from controller.policies.openings import Openings
from controller.stats.batch.history import BatchHistory

SLACK = 1e-9
"""The relative error that is forgiven when two times or two stresses are compared."""


@dataclass(frozen=True)
class State:
    """The data, and what has been commanded so far."""

    history: BatchHistory
    left: Floats
    """Time until the test must end."""
    running: Floats
    failures: Floats
    steps: Ints
    moves: Ints
    """Changes of stress. The first step is not one."""
    stress: Floats
    """NaN before the first step."""
    measured: Floats
    """The latest stress that units saw."""
    held: Floats
    """Time under stress since the last move."""
    held_failures: Floats
    first_failure: Floats
    """(runs, levels): when the first unit failed at each level, or infinity."""
    by_hand: Bools
    """Whether the last step may still be under way."""
    completed: Ints
    """The policy's own steps that have run to their end."""
    spent: Floats
    """The time that its next one has had, before it was cut short."""
    spent_failures: Floats
    openings: Openings | None = None
    """When the stress may change. None is always."""
    explained: bool = False
    """Whether anyone will read the choice's candidates and forecast. Else it may leave them out."""


@dataclass(frozen=True)
class Choice:
    """A policy's answer. It has the meaning of a `Decision`, with NaN for what does not apply."""

    rule: NDArray[np.object_]
    """The name of what decided, which is journaled."""
    stress: Floats
    """NaN stops the test."""
    duration: Floats
    until_failures: Floats
    withdraw: Floats
    candidates: Floats
    """(runs, candidates, 3): stress, duration and criterion."""
    then: Floats
    """The stress that the policy expects to move to next."""
    then_after: Floats
    """And how long from now."""
    error: Floats
    """The forecast standard error of ln life at use, at the end of the test."""
    risk: Floats
    """The forecast chance of ending with failures at too few levels."""
    final_failures: Floats

    @classmethod
    def of(
        cls, rule: NDArray[np.str_], candidates: Floats | None = None, **given: ArrayLike
    ) -> "Choice":
        """A choice with NaN for whatever is not given; a scalar stands for every run."""
        scored = np.empty((len(rule), 0, 3)) if candidates is None else candidates
        names = {field.name for field in dataclasses.fields(cls)} - {"rule", "candidates"}
        columns = {name: np.full(len(rule), given.get(name, np.nan), float) for name in names}
        return cls(rule=rule.astype(object), candidates=scored, **columns)

    @property
    def stops(self) -> Bools:
        return np.isnan(self.stress)

    @property
    def makes_progress(self) -> Bools:
        return np.asarray(self.rule != REJOINING)

    def overruled(self, rows: Bools, other: "Choice") -> "Choice":
        """This choice, but with `other`, which holds just those runs, for the runs in `rows`."""
        columns = {name: values.copy() for name, values in vars(self).items()}
        del columns["candidates"]
        for name, values in columns.items():
            values[rows] = getattr(other, name)
        own, new = self.candidates.shape[1], other.candidates.shape[1]
        candidates = np.full((len(rows), max(own, new), 3), np.nan)
        candidates[~rows, :own], candidates[rows, :new] = self.candidates[~rows], other.candidates
        return Choice(candidates=candidates, **columns)


def deferred(state: State, choice: Choice) -> tuple[Choice, Bools]:
    """As in the core, a move waits for the window, in no step. Also returns which runs wait."""
    if state.openings is None:
        return choice, np.zeros(len(state.left), bool)
    wait = state.openings.wait(state.left)
    waits = (wait > 0) & (state.steps > 0) & (choice.stress != state.stress)
    rule = np.full(waits.sum(), "waiting")
    stay = Choice.of(rule, stress=state.stress[waits], duration=wait[waits], withdraw=0)
    return choice.overruled(waits, stay), waits
