"""What a policy sees and answers, for many runs at once. Every array leads with the run."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum, auto
from typing import Any, Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from controller.arrays import Bools, Floats, Ints

Rows = Ints | Bools | slice
Batched = TypeVar("Batched")
Item = TypeVar("Item", bound=np.generic)

SLACK = 1e-9
"""The relative error that is forgiven when two times or two stresses are compared."""


def take(batch: Batched, rows: Rows) -> Batched:
    """Some of the runs in a dataclass of arrays."""
    parts: dict[str, Any] = {
        name: value[rows] if isinstance(value, np.ndarray) else take(value, rows)
        for name, value in vars(batch).items()
    }
    return type(batch)(**parts)


def join(batches: Sequence["State"]) -> "State":
    """The runs of several states, one after another."""
    width = max(batch.evidence.stress.shape[1] for batch in batches)
    return _stacked([dataclasses.replace(b, evidence=b.evidence.widened(width)) for b in batches])


def _stacked(batches: Sequence[Batched]) -> Batched:
    parts: dict[str, Any] = {}
    for name, first in vars(batches[0]).items():
        values = [getattr(batch, name) for batch in batches]
        parts[name] = np.concatenate(values) if isinstance(first, np.ndarray) else _stacked(values)
    return type(batches[0])(**parts)


def pick(values: NDArray[Item], columns: Ints) -> NDArray[Item]:
    """One column of `values` for each run."""
    return values[np.arange(len(values)), columns]


@dataclass(frozen=True)
class Evidence:
    """Segments of constant stress, and rows of like units. The clock stops during a pause."""

    stress: Floats
    """(runs, segments), as measured."""
    plateau: Floats
    """The nearest stress that was commanded. Noise and ramps must not pose as further levels."""
    duration: Floats
    """(runs, segments). Runs with fewer segments than others end with empty ones."""
    segment: Ints
    """(runs, rows): the segment in which the units failed or were last seen working."""
    into: Floats
    """(runs, rows): how far into that segment."""
    count: Floats
    """(runs, rows)."""
    failed: Floats
    """(runs, rows): either `count` or 0."""

    def widened(self, segments: int) -> "Evidence":
        """The same, with empty segments added."""
        more = ((0, 0), (0, segments - self.stress.shape[1]))
        stress, plateau = np.pad(self.stress, more, "edge"), np.pad(self.plateau, more, "edge")
        return dataclasses.replace(
            self, stress=stress, plateau=plateau, duration=np.pad(self.duration, more)
        )

    def by_segment(self, values: Floats) -> Floats:
        """Sum a value of each row over the segment in which the row ends."""
        runs, segments = self.stress.shape
        cells = self.segment + segments * np.arange(runs)[:, None]
        sums = np.bincount(cells.ravel(), values.ravel(), runs * segments)
        return np.asarray(sums, float).reshape(runs, segments)

    def time_on_test(self) -> Floats:
        """The time that all units together spent in each segment."""
        outlasting = self.count.sum(1, keepdims=True) - self.by_segment(self.count).cumsum(1)
        return outlasting * self.duration + self.by_segment(self.count * self.into)


@dataclass(frozen=True)
class State:
    """The evidence, and what has been commanded so far."""

    evidence: Evidence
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


class Rule(IntEnum):
    """What decided. The lower-case names are journaled."""

    OUT_OF_TIME = auto()
    OUT_OF_UNITS = auto()
    FAILURE_COUNT = auto()
    PRECISION = auto()
    PLAN_DONE = auto()
    PLANNED = auto()
    DWELL = auto()
    FIRST_FAILURE = auto()
    NEXT_FAILURE = auto()
    START_AT_TOP = auto()
    NO_FAILURE = auto()
    NO_ESTIMATE = auto()
    SETTLING = auto()
    CRITERION = auto()
    SHORT_STEP = auto()
    WRONG_SLOPE = auto()
    LOOKAHEAD = auto()
    PASSING = auto()


@dataclass(frozen=True)
class Choice:
    """A policy's answer. It has the meaning of a `Decision`, with NaN for what does not apply."""

    rule: Ints
    stress: Floats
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
    def of(cls, rule: Ints, candidates: Floats | None = None, **given: ArrayLike) -> "Choice":
        """A choice with NaN for whatever is not given; a scalar stands for every run."""
        scored = np.empty((len(rule), 0, 3)) if candidates is None else candidates
        names = {field.name for field in dataclasses.fields(cls)} - {"rule", "candidates"}
        columns = {name: np.full(len(rule), given.get(name, np.nan), float) for name in names}
        return cls(rule=rule, candidates=scored, **columns)

    @property
    def stops(self) -> Bools:
        return self.rule <= Rule.PLAN_DONE

    def overruled(self, rows: Bools, other: "Choice") -> "Choice":
        """This choice, but with `other`, which holds just those runs, for the runs in `rows`."""
        columns = {name: values.copy() for name, values in vars(self).items()}
        width = other.candidates.shape[1]
        columns["candidates"] = np.full((len(rows), width, 3), np.nan)
        for name, values in columns.items():
            values[rows] = getattr(other, name)
        return Choice(**columns)


class Policy(Protocol):
    def choose(self, state: State) -> Choice:
        """The next step of runs that all have time and units left."""
