"""The [policy] table of a test file."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Literal

from pydantic import Field

from controller.design.problem import Criterion, Limits
from controller.schema import Span, Table

Kind = Literal["adaptive", "lookahead", "schedule", "failure_step"]
Mistakes = Iterator[tuple[str, str]]

PLANNED_KINDS: tuple[Kind, ...] = ("schedule", "failure_step")
_EXAMPLES = {
    "schedule": "[{ stress = 85, duration = 1400 }, { stress = 125, duration = 100 }]",
    "failure_step": "[{ stress = 85, failures = 20 }, { stress = 125, failures = 10 }]",
}


class PlannedStep(Table):
    stress: float
    duration: Span | None = Field(None, gt=0)
    failures: int | None = Field(None, ge=1)
    withdraw: int = Field(0, ge=0)


class PolicySettings(Table):
    """Keys of other kinds are allowed, so that one file serves a study of several policies."""

    kind: Kind = "adaptive"
    criterion: Criterion = "C"
    target: str = "mean"
    start: float | None = None
    w: float = Field(0.5, gt=0)
    p: float = Field(0.5, gt=0, lt=1)
    min_step: Span | None = Field(None, gt=0)
    step_down: bool = True
    middle_share: float = Field(0.0, ge=0, le=0.5)
    withdraw: list[Annotated[int, Field(ge=0)]] = Field(default_factory=list, max_length=10_000)
    steps: list[PlannedStep] = Field(default_factory=list, max_length=10_000)

    def mistakes(self, levels: list[float], limits: Limits, units: int) -> Mistakes:
        """Yield (key under [policy], sentence) for what contradicts the rest of the file."""
        if self.start is not None and self.start not in levels:
            yield "start", f"{self.start:g} is not one of stress.levels. Choose one of them."
        if self.middle_share and len(levels) < 3:
            yield "middle_share", "needs a level between the lowest and the highest. Add one."
        if sum(self.withdraw) >= units:
            yield "withdraw", f"takes all of the {units} units off test. Withdraw fewer."
        if self.kind == "adaptive" and not self.step_down:
            yield "step_down", 'the adaptive rule may step down. Use kind = "lookahead".'
        if self.kind in PLANNED_KINDS:
            yield from self._plan_mistakes(units)
            yield from self._step_mistakes(limits)

    def _plan_mistakes(self, units: int) -> Mistakes:
        if not self.steps:
            yield "steps", f"{self.kind} needs them, such as steps = {_EXAMPLES[self.kind]}."
        if self.withdraw:
            yield "withdraw", "give it for each step, such as { stress = 85, ..., withdraw = 2 }."
        used = sum((step.failures or 0) + step.withdraw for step in self.steps)
        if used > units:
            yield (
                "steps",
                f"they use up {used} units, and there are only {units}. Lower the counts.",
            )

    def _step_mistakes(self, limits: Limits) -> Mistakes:
        for place, step in enumerate(self.steps, 1):
            key, last = f"steps[{place}]", place == len(self.steps)
            needed = "duration" if self.kind == "schedule" else "failures"
            if getattr(step, needed) is None and not last:
                yield f"{key}.{needed}", "missing. Only the last step may run to the end."
            if self.kind == "schedule" and step.failures is not None:
                yield f"{key}.failures", 'a schedule goes by time. Use kind = "failure_step".'
            if (step.duration or limits.min_dwell) < limits.min_dwell:
                yield f"{key}.duration", "shorter than safety.min_dwell. Lengthen it."
        for place, (before, step) in enumerate(pairwise(self.steps), 2):
            key, move = f"steps[{place}].stress", abs(step.stress - before.stress)
            if move > limits.max_move * (1 + 1e-9):
                yield key, f"a move of {move:g} is more than safety.max_move. Add a step between."
            if not move and self.kind == "failure_step":
                yield key, "the same as in the step before. Join the two steps."
