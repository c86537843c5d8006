"""What a policy is told and what it answers. Times are in the test's unit."""

from dataclasses import dataclass, field
from typing import Literal

from controller.stats.history import History

REJOINING = "rejoining"
"""The rule of a step on the way back to a fixed plan. It uses up none of that plan."""


@dataclass(frozen=True)
class PastStep:
    """A step as it was commanded. The history holds the stress that was measured."""

    start: float
    end: float
    stress: float


@dataclass(frozen=True)
class Progress:
    """How far a policy has got with its own steps. An operator's steps do not count."""

    completed: int = 0
    time: float = 0.0
    """The running time of the next one so far, where an operator has cut it short."""
    failures: int = 0
    """Those in that time."""


@dataclass(frozen=True)
class Situation:
    """All that a decision rests on. Policies keep no memory, so a decision can be replayed."""

    history: History
    """Up to `now`. A unit that has not failed and whose time is `now` is still running."""
    steps: tuple[PastStep, ...]
    running: int
    """Units still on test, after any withdrawal at this moment."""
    now: float
    end: float
    """When time runs out: the duration plus the time spent paused."""
    by_hand: bool = False
    """The steps were read off a profile, so the last one may still be under way."""
    progress: Progress | None = None
    """None where every step so far was the policy's, and ran to its end."""
    openings: tuple[tuple[float, float], ...] | None = None
    """When the stress may change, from now to the end. None is always."""


@dataclass(frozen=True)
class Candidate:
    stress: float
    duration: float
    criterion: float | None
    """Smaller is better. None where it has no finite value."""


@dataclass(frozen=True)
class Decision:
    """The next step, or the end of the test."""

    action: Literal["step", "stop"]
    reason: str
    """One sentence, in the user's units."""
    rule: str
    """A stable name for the rule that decided, for queries."""
    stress: float | None = None
    duration: float | None = None
    """The longest that the step lasts."""
    until_failures: int | None = None
    """End the step early at this many failures in it, though not before the least dwell."""
    withdraw: int = 0
    """Units to take off test when the step ends, as far as any are left."""
    candidates: tuple[Candidate, ...] = ()
    forecast: dict[str, float | None] = field(default_factory=dict)
    """What the policy expects at the end of the test."""
    warnings: tuple[str, ...] = ()
