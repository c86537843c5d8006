"""A fixed plan, and what a user may demand of one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain, repeat

Calendar = Callable[[float], Sequence[tuple[float, float]]]
"""The change window's openings on either side of a test time, in order."""


@dataclass(frozen=True)
class Schedule:
    """Steps of stress that follow each other, in the user's units."""

    stresses: tuple[float, ...]
    durations: tuple[float, ...]
    """A step's ramp counts towards its duration."""
    withdraw: tuple[int, ...] = ()
    """Units taken off test as each step ends. Empty for none."""

    @property
    def end(self) -> float:
        return sum(self.durations)


@dataclass(frozen=True)
class Demands:
    """What a plan must keep to, beyond its problem's limits, and how it is scored."""

    raw: bool = False
    """Score D, A and E in the coefficients of the raw stress, not of the coded one."""
    falling: bool = False
    """Step down from the highest stress, not up to it."""
    min_share: float = 0.0
    """Every level gets at least this share of the expected failures."""
    max_risk: float = 1.0
    """The chance of no estimate is at most this."""
    withdraw: tuple[int, ...] = ()
    """Units withdrawn at the first change of stress, at the second, and so on."""
    withdraw_after: tuple[tuple[float, int], ...] = ()
    """Pairs of a level, which must be used, and the units withdrawn as it ends."""
    robust: float = 1.0
    """Plan for a guess that may be off by this factor."""
    calendar: Calendar | None = None
    """None where the stress may change at any time."""

    def withdrawals(self, stresses: tuple[float, ...]) -> tuple[int, ...]:
        after, in_turn = dict(self.withdraw_after), chain(self.withdraw, repeat(0))
        return (*(after.get(stress, 0) + next(in_turn) for stress in stresses[:-1]), 0)
