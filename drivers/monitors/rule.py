"""When a unit's reading counts as bad."""

from typing import Literal, Self

from pydantic import Field, model_validator

from drivers.base import Settings


class Rule(Settings):
    """When a reading counts as bad."""

    below: float | None = None
    above: float | None = None
    drift_percent: float | None = Field(None, gt=0)
    overload: Literal["alarm", "failed"] = "alarm"

    @model_validator(mode="after")
    def _leaves_room(self) -> Self:
        if self.below is not None and self.above is not None and self.below >= self.above:
            raise ValueError("every reading would fail. `below` must be less than `above`.")
        return self

    def fault(self, value: float, baseline: float | None = None) -> str | None:
        """How a finite value breaks the rule."""
        if self.below is not None and value < self.below:
            return "low"
        if self.above is not None and value > self.above:
            return "high"
        if self.drift_percent and baseline and abs(value / baseline - 1) > self.drift_percent / 100:
            return "drift"
        return None
