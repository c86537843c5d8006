"""What a planner or a policy may know before a test starts. Times are in the test's unit."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from controller.arrays import Floats
from controller.model.degradation import Degradation
from controller.model.parameters import Coding
from controller.model.specification import Model, Target, UseProfile

Criterion = Literal["C", "D", "A", "E"]

STORED_MEASUREMENTS = 250
ADDITIVE_NOISE, PROPORTIONAL_NOISE = 0.005, 0.05
"""Where none is given. The first is in thresholds."""


@dataclass(frozen=True)
class Limits:
    """How the stress may move from one step to the next."""

    max_move: float = math.inf
    """In stress units. The first step may be at any level."""
    min_dwell: float = 0.0
    """The shortest step. Only the end of the test may cut a step shorter."""
    ramp_rate: float = math.inf
    """Stress units per time unit."""


@dataclass(frozen=True)
class Problem:
    """One life test to be designed."""

    model: Model
    levels: tuple[float, ...]
    """Ascending, in the user's unit."""
    use: float
    units: int
    duration: float
    guess: tuple[tuple[float, float], ...] = ()
    """Pairs of stress and guessed scale parameter."""
    shape: float = 1.0
    """The guessed or known shape or sigma."""
    criterion: Criterion = "C"
    target: Target = field(default_factory=Target)
    limits: Limits = field(default_factory=Limits)
    stop_failures: int | None = None
    stop_precision: float | None = None
    """Stop once the upper 95% limit of the target is at most this many times the lower."""
    time_unit: str = "h"
    watched: bool = True
    """Whether failures are seen as they happen, and not only when someone looks."""
    use_profile: UseProfile | None = None
    """If given, the target is about this mix, and `use` only anchors the coding."""
    measure_every: float | None = None
    """Of a degradation test, like the next two."""
    exponent: float = 1.0
    """Guessed or known."""
    noise: float = ADDITIVE_NOISE
    """The guessed sd of a measurement: in thresholds, or of ln change if it is proportional."""

    @property
    def drift(self) -> Degradation:
        assert self.model.degradation is not None
        return self.model.degradation

    @property
    def interval(self) -> float:
        """The time between a unit's measurements."""
        return self.measure_every or self.duration / STORED_MEASUREMENTS

    @property
    def span(self) -> float:
        """From use to the highest level. A test at use has none, and gets a nominal one."""
        return max(self.levels) - self.use or abs(self.use) or 1.0

    @cached_property
    def coding(self) -> Coding:
        """Stress is coded 0 at use and 1 at the highest level."""
        top = max(self.levels) if max(self.levels) > self.use else self.use + self.span
        return Coding.between(self.model, [self.use], [top])

    @cached_property
    def guessed_parameters(self) -> Floats:
        return self.coding.through(self.guess, self.shape)
