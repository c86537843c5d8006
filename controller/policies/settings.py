"""The keys under [policy] that several policies, the planner or the safety limits read."""

from functools import cached_property
from typing import Annotated

from pydantic import Field, field_validator

from controller.design.problem import Criterion
from controller.model.conditions import Condition, condition_of
from controller.policies.window import ChangeWindow
from controller.schema import KeyTable, Span

DEFAULT_KIND = "adaptive"


class PlannedStep(KeyTable):
    stress: float
    """The stress of this step. It need not be one of `stress.levels`."""
    stress2: float | None = None
    """The second stress, in a test that has one."""
    duration: Span | None = Field(None, gt=0)
    """How long it lasts, or under failure_step the longest. The last step may leave it out, and run
    to the end."""
    failures: int | None = Field(None, ge=1)
    """The failures in this step that end it, under failure_step."""
    withdraw: int = Field(0, ge=0)
    """The units to take off test when it ends."""

    @property
    def condition(self) -> Condition:
        return condition_of(self.stress, self.stress2)


class PolicySettings(KeyTable):
    """A policy declares keys of its own in a subclass. `table` joins them all."""

    kind: str = DEFAULT_KIND
    """How each step is picked. lookahead plans the rest of the test again at each step, and needs a
    guess. adaptive follows the rule of Ismail-Aldayeh and Han. schedule and failure_step follow
    your `steps`, by time or by failures. With drift or a second stress the default is lookahead."""
    criterion: Criterion = "C"
    """What lookahead and adaptive minimise. C is the variance of the target. D, A and E are the
    determinant, the trace and the largest eigenvalue of the parameters' covariance."""
    target: str = "mean"
    """The figure that you want at use: "mean", a B-life such as "B10" (the time by which 10% fail),
    a reliability such as "R(5 years)", or "FIT"."""
    step_down: bool = True
    """Whether lookahead may lower the stress."""
    max_moves: int | None = Field(None, ge=0, le=1_000_000)
    """The most changes of stress that the policy may make in each chamber. By default there is no
    cap."""
    withdraw: list[Annotated[int, Field(ge=0)]] = Field(default_factory=list, max_length=10_000)
    """Under lookahead or adaptive, the units to take off test after the first step, the second, and
    so on."""
    approval: bool = False
    """Make each change of stress wait for an operator's approval."""
    change_window: str | None = None
    """The hours in which the stress may change, such as "Mon-Fri 08:00-17:00", in the test's time
    zone."""
    steps: list[PlannedStep] = Field(default_factory=list, max_length=10_000)
    """The steps of schedule or failure_step, in order."""

    @field_validator("change_window")
    @classmethod
    def _is_a_window(cls, text: str) -> str:
        ChangeWindow.parse(text)
        return text

    @cached_property
    def window(self) -> ChangeWindow | None:
        return None if self.change_window is None else ChangeWindow.parse(self.change_window)
