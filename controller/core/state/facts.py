"""What the journal holds. docs/database.md describes each kind; none may ever change meaning."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

Kind = Literal[
    "started", "imported", "anchor", "link", "gap", "rig_clock", "memo",
    "review", "fit", "decision", "step", "command", "safe", "segment",
    "failed", "withdrawn", "retracted", "alarm", "rejected",
    "paused", "resumed", "ended", "inspection", "note", "warning",
]  # fmt: skip
UNSAFE = ("undelivered", "refused")


@dataclass(frozen=True, slots=True)
class Fact:
    """One row of `events`. The state of a test is its facts, folded in order."""

    seq: int
    time: float
    """When it was recorded, on the test's clock."""
    kind: Kind
    data: dict[str, Any]


class Sample(NamedTuple):
    """One row of `readings`."""

    seq: int
    time: float
    stress: float
    stress2: float | None
    output: bool | None
