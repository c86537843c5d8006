"""The [policy] table of a test file."""

from collections.abc import Iterator
from typing import Literal

from pydantic import Field

from controller.design.problem import Criterion, Limits
from controller.design.tables import Span, Table


class PlannedStep(Table):
    stress: float
    duration: Span | None = Field(None, gt=0)
    failures: int | None = Field(None, ge=1)
    withdraw: int = Field(0, ge=0)


class PolicySettings(Table):
    kind: Literal["adaptive", "lookahead", "schedule", "failure_step"] = "adaptive"
    criterion: Criterion = "C"
    target: str = "mean"
    start: float | None = None
    steps: list[PlannedStep] = Field(default_factory=list, max_length=10_000)

    def mistakes(
        self, levels: list[float], limits: Limits, units: int
    ) -> Iterator[tuple[str, str]]:
        """Yield (key under [policy], sentence) for what contradicts the rest of the file."""
        if self.start is not None and self.start not in levels:
            yield "start", f"{self.start:g} is not one of stress.levels. Choose one of them."
