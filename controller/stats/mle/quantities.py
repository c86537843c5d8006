"""The numbers wanted from a fit, each on a scale that has no ends, as functions of parameters."""

import math
from dataclasses import dataclass

import numpy as np

from controller.arrays import Floats
from controller.model.lives.base import Life
from controller.model.parameters import Coding
from controller.model.specification import Target
from controller.model.targets import log_ratio

Excess = tuple[float, float, float, float]
"""A value, its two derivatives in ln spread, and its derivative in the value held."""


@dataclass(frozen=True, eq=False)
class Linear:
    """row @ parameters + offset: a coefficient, ln spread or ln of an acceleration factor."""

    row: Floats
    offset: float = 0.0

    @property
    def pivot(self) -> int:
        """The parameter to solve for when the quantity is held."""
        return int(np.abs(self.row).argmax())

    @property
    def key(self) -> object:
        return *self.row.round(12).tolist(), self.offset

    def reduced(self) -> tuple["Linear", float, float]:
        """A quantity in coded units, of which this one is a multiple plus a shift.

        Quantities that reduce to the same one share an interval, and what counts as an open end
        does not depend on the user's units.
        """
        factor = float(self.row[self.pivot]) or 1.0
        return Linear(self.row / factor), factor, self.offset

    def __call__(self, parameters: Floats) -> tuple[float, Floats]:
        """The value and its gradient."""
        return float(self.values(parameters)), self.row

    def values(self, parameters: Floats) -> Floats:
        """For parameters (..., size)."""
        return parameters.dot(self.row) + self.offset

    @property
    def parts(self) -> tuple["Linear", "Linear"]:
        """Two linear functions, a and b, such that a + `excess`(b, held) is 0 where it is held."""
        return self, Linear(np.zeros_like(self.row))

    def excess(self, log_spread: float, held: float) -> Excess:
        return -held, 0.0, 0.0, -1.0


@dataclass(frozen=True, eq=False)
class AtStress:
    """ln of a mean life or B-life, or for a reliability, minus the Z of its time."""

    target: Target
    life: Life
    log_scale: Linear
    log_spread: Linear
    pivot = 0

    @classmethod
    def of(cls, coding: Coding, target: Target, stress: tuple[float, ...]) -> "AtStress":
        return cls(target, coding.model.distribution, *scale_and_spread(coding, stress))

    @property
    def key(self) -> object:
        return self.target, self.log_scale.key, self.log_spread.key

    def reduced(self) -> tuple["Quantity", float, float]:
        """With a known spread every target is linear in the parameters."""
        if self.log_spread.row.any():
            return self, 1.0, 0.0
        offset, row = self(np.zeros_like(self.log_scale.row))
        return Linear(row if math.isfinite(offset) else 0 * self.log_scale.row, offset).reduced()

    @property
    def parts(self) -> tuple[Linear, Linear]:
        return self.log_scale, self.log_spread

    def __call__(self, parameters: Floats) -> tuple[float, Floats]:
        value = float(self.values(parameters))
        _, first, _, by_held = self.excess(self.log_spread(parameters)[0], value)
        return value, (self.log_scale.row + first * self.log_spread.row) / -by_held

    def values(self, parameters: Floats) -> Floats:
        log_scale = self.log_scale.values(parameters)
        spread = np.exp(self.log_spread.values(parameters))
        ratio = log_ratio(self.life, self.target, spread, log_scale)[0]
        return -ratio / spread if self.target.kind == "reliability" else log_scale + ratio

    @property
    def log_spread_limit(self) -> float:
        """The quantity is infinite from this ln spread on."""
        return math.log(self.life.mean_spread_limit) if self.target.kind == "mean" else math.inf

    def excess(self, log_spread: float, held: float) -> Excess:
        spread = np.exp(log_spread)
        if self.target.kind == "reliability":
            ratio = -held * spread
            return ratio - math.log(self.target.value), ratio, ratio, -spread
        ratio, first, second = map(float, log_ratio(self.life, self.target, spread))
        return ratio - held, first, second, -1.0

    def natural(self, value: float) -> float:
        """The life or the reliability that a value stands for."""
        if self.target.kind == "reliability":
            return float(self.life.survival(-value))
        return float(np.exp(value))


Quantity = Linear | AtStress


def scale_and_spread(coding: Coding, stress: tuple[float, ...]) -> tuple[Linear, Linear]:
    """ln scale and ln spread at one stress."""
    rows, offsets = coding.predictors(*stress)
    return Linear(rows[0], offsets[0]), Linear(rows[1], offsets[1])
