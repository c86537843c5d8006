"""Simulated units under cumulative exposure.

This shares no code with the estimator, so that a mistake there cannot cancel itself here.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True)
class Truth:
    """How the units really age. The scale of life passes through `points` of (stress, life)."""

    points: tuple[tuple[float, float], ...]
    relation: str = "linear"
    stress_unit: str | None = None
    life: str = "exponential"
    shape: float = 1.0
    """The Weibull shape or the lognormal sigma."""
    shock: float = 0.0
    """The share of the scale of life that each change of stress uses up."""

    def scale(self, stress: ArrayLike) -> NDArray[np.float64]:
        """The scale parameter; infinite where the relation has no value, such as at 0 V."""
        with np.errstate(all="ignore"):
            axis, offset = self._axis(stress)
            log_scale = self._curve(axis) + offset
            return np.where(np.isnan(log_scale), np.inf, np.exp(log_scale))

    def endurances(self, seed: int | Sequence[int], units: int) -> NDArray[np.float64]:
        """The exposure, in multiples of the scale, at which each unit fails.

        Under one seed every life distribution, and every count of units, shares the same draws.
        """
        uniform = np.random.default_rng(seed).random(units)
        if self.life == "lognormal":
            from scipy.special import ndtri

            return np.exp(self.shape * ndtri(uniform))
        return (-np.log1p(-uniform)) ** (1 / self.shape if self.life == "weibull" else 1.0)

    @cached_property
    def _curve(self) -> np.polynomial.Polynomial:
        stresses, lives = np.array(self.points, dtype=float).T
        axis, offset = self._axis(stresses)
        degree = 2 if self.relation == "quadratic" and len(set(stresses)) > 2 else 1
        return np.polynomial.Polynomial.fit(axis, np.log(lives) - offset, degree)

    def _axis(self, stress: ArrayLike) -> tuple[NDArray[np.float64], NDArray[np.float64] | float]:
        value = np.asarray(stress, dtype=float)
        if self.relation in ("linear", "quadratic"):
            return value, 0.0
        if self.relation in ("arrhenius", "eyring") and self.stress_unit != "K":
            value = (value if self.stress_unit == "degC" else (value - 32) / 1.8) + 273.15
        value = np.where(value > 0, value, np.nan)
        if self.relation == "power":
            return np.log(value), 0.0
        return 1 / value, -np.log(value) if self.relation == "eyring" else 0.0


class Lot:
    """Units that age together. They fail in the order of their endurance."""

    def __init__(self, names: Sequence[str], truth: Truth, seed: int | Sequence[int]) -> None:
        self.exposure = 0.0
        endurances = truth.endurances(seed, len(names)).tolist()
        self._waiting = sorted(zip(endurances, names, strict=True), reverse=True)

    @property
    def exposure_to_next_failure(self) -> float:
        return max(0.0, self._waiting[-1][0] - self.exposure) if self._waiting else math.inf

    def fail_next(self) -> str:
        endurance, name = self._waiting.pop()
        self.exposure = max(self.exposure, endurance)
        return name
