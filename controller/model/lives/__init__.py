"""The life distributions in standard form: ln life = ln scale + spread · Z.

The spread is 1/shape for a Weibull life, sigma for a lognormal one and 1 for an exponential one.
Every function works on arrays of any shape.
"""

import math
from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from controller.arrays import Floats
from controller.model.specification import LifeName

Jet = tuple[Floats, Floats, Floats]
"""A value with its first and second derivatives."""

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


class Standard(ABC):
    """The distribution of Z."""

    @abstractmethod
    def log_density(self, z: Floats) -> Jet: ...

    @abstractmethod
    def log_survival(self, z: Floats) -> Jet: ...

    @abstractmethod
    def log_cdf(self, z: Floats) -> Floats: ...

    @abstractmethod
    def quantile(self, share: ArrayLike) -> Floats: ...

    @abstractmethod
    def log_mean(self, spread: ArrayLike) -> Jet:
        """ln(mean life / scale), with derivatives in ln spread."""

    def survival(self, z: ArrayLike) -> Floats:
        with np.errstate(all="ignore"):
            return np.exp(self.log_survival(np.asarray(z, dtype=float))[0])

    def log_between(self, low: Floats, high: Floats) -> Floats:
        """ln P(low < Z ≤ high), taken from whichever tail keeps its digits."""
        upper_tail = low > 0
        whole = np.where(upper_tail, self.log_survival(low)[0], self.log_cdf(high))
        excess = np.where(upper_tail, self.log_survival(high)[0], self.log_cdf(low))
        return whole + np.log(-np.expm1(excess - whole))


class SmallestExtremeValue(Standard):
    """The logarithm of a Weibull or exponential life."""

    def log_density(self, z: Floats) -> Jet:
        minus = -np.exp(z)
        return z + minus, 1 + minus, minus

    def log_survival(self, z: Floats) -> Jet:
        minus = -np.exp(z)
        return minus, minus, minus

    def log_cdf(self, z: Floats) -> Floats:
        return np.where(z < -40, z, np.log(-np.expm1(-np.exp(z))))

    def quantile(self, share: ArrayLike) -> Floats:
        return np.log(-np.log1p(-np.asarray(share, dtype=float)))

    def log_mean(self, spread: ArrayLike) -> Jet:
        sigma = np.asarray(spread, dtype=float)
        first = sigma * special.digamma(1 + sigma)
        return special.gammaln(1 + sigma), first, first + sigma**2 * special.zeta(2, 1 + sigma)


class Normal(Standard):
    """The logarithm of a lognormal life."""

    def log_density(self, z: Floats) -> Jet:
        return -0.5 * z * z - _LOG_ROOT_TWO_PI, -z, np.full_like(z, -1.0)

    def log_survival(self, z: Floats) -> Jet:
        hazard = math.sqrt(2 / math.pi) / special.erfcx(z / math.sqrt(2))
        return special.log_ndtr(-z), -hazard, hazard * (z - hazard)

    def log_cdf(self, z: Floats) -> Floats:
        return special.log_ndtr(z)

    def quantile(self, share: ArrayLike) -> Floats:
        return special.ndtri(share)

    def log_mean(self, spread: ArrayLike) -> Jet:
        variance = np.asarray(spread, dtype=float) ** 2
        return variance / 2, variance, 2 * variance


def standard(life: LifeName) -> Standard:
    return Normal() if life == "lognormal" else SmallestExtremeValue()


def spread_of(life: LifeName, shape: float) -> float:
    """The spread for a Weibull shape or a lognormal sigma. The function is its own inverse."""
    if life == "exponential":
        return 1.0
    return 1 / shape if life == "weibull" else shape
