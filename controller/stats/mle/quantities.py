"""The numbers wanted from a fit, each on a scale that has no ends, as functions of parameters."""

import math
from dataclasses import dataclass

import numpy as np

from controller.arrays import Floats
from controller.model.lives.base import Life
from controller.model.parameters import Coding
from controller.model.specification import Target
from controller.model.targets import log_ratio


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
        return float(self.row @ parameters + self.offset), self.row

    def excess(self, parameters: Floats, held: float) -> tuple[float, Floats, Floats | None, float]:
        """A function that is 0 where the quantity equals `held`, and linear in the pivot.

        Returns its value, gradient, Hessian (None for 0) and derivative in `held`.
        """
        return self(parameters)[0] - held, self.row, None, -1.0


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
        return Linear(row, offset).reduced()

    def __call__(self, parameters: Floats) -> tuple[float, Floats]:
        value, gradient, _, _ = self.excess(parameters, 0.0)
        if self.target.kind != "reliability":
            return value, gradient
        spread = self._spread(parameters)
        return value / spread, (gradient - value * self.log_spread.row) / spread

    def excess(self, parameters: Floats, held: float) -> tuple[float, Floats, Floats | None, float]:
        spread, by_held = self._spread(parameters), -1.0
        if self.target.kind == "reliability":
            first = second = -held * spread
            added, by_held = first - math.log(self.target.value), -spread
        else:
            added, first, second = map(float, log_ratio(self.life, self.target, spread))
            added -= held
        value, row = self.log_scale(parameters)
        across = self.log_spread.row
        return value + added, row + first * across, second * across[:, None] * across, by_held

    def natural(self, value: float) -> float:
        """The life or the reliability that a value stands for."""
        if self.target.kind == "reliability":
            return float(self.life.survival(-value))
        return float(np.exp(value))

    def _spread(self, parameters: Floats) -> float:
        return np.exp(self.log_spread(parameters)[0])


Quantity = Linear | AtStress


def scale_and_spread(coding: Coding, stress: tuple[float, ...]) -> tuple[Linear, Linear]:
    """ln scale and ln spread at one stress."""
    rows, offsets = coding.predictors(*stress)
    return Linear(rows[0], offsets[0]), Linear(rows[1], offsets[1])
