"""The keys under [policy] that several policies, the planner or the safety limits read."""

from typing import Annotated

from pydantic import Field

from controller.design.problem import Criterion
from controller.policies.registry import DEFAULT_KIND, Kind
from controller.schema import Span, Table


class PlannedStep(Table):
    stress: float
    duration: Span | None = Field(None, gt=0)
    failures: int | None = Field(None, ge=1)
    withdraw: int = Field(0, ge=0)


class PolicySettings(Table):
    """A policy declares keys of its own in a subclass. `table` joins them all."""

    kind: Kind = DEFAULT_KIND
    criterion: Criterion = "C"
    target: str = "mean"
    step_down: bool = True
    withdraw: list[Annotated[int, Field(ge=0)]] = Field(default_factory=list, max_length=10_000)
    steps: list[PlannedStep] = Field(default_factory=list, max_length=10_000)
