"""Confidence intervals: likelihood ratio, Wald and bootstrap."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from controller.arrays import Floats
from controller.errors import InputError
from controller.model.specification import Model
from controller.stats.mle.domain import diverged
from controller.stats.mle.estimate import Estimate
from controller.stats.mle.newton import Search, maximise
from controller.stats.mle.profiling import Profiler
from controller.stats.mle.quantities import AtStress, Quantity

Method = Literal["lr", "lr-uncorrected", "wald", "bootstrap"]
Side = Literal["both", "lower", "upper"]

RESAMPLES = 2000


@dataclass(frozen=True)
class Bounds:
    """An estimate and its confidence limits. An end that is open, or not asked for, is None."""

    estimate: float
    lower: float | None
    upper: float | None

    def on_side(self, side: Side) -> "Bounds":
        lower = None if side == "upper" else self.lower
        return Bounds(self.estimate, lower, None if side == "lower" else self.upper)


@dataclass(frozen=True)
class IntervalRule:
    method: Method = "lr"
    confidence: float = 0.95
    side: Side = "both"

    def __post_init__(self) -> None:
        if not 0.5 < self.confidence <= 0.9999:
            raise InputError(
                f"A confidence of {self.confidence:g} is out of range. Give a share above 0.5 "
                "and up to 0.9999, such as 0.95."
            )

    @property
    def two_sided(self) -> float:
        """The confidence of the two-sided interval that has the same ends."""
        return self.confidence if self.side == "both" else 2 * self.confidence - 1


def critical_deviance(
    model: Model, failures: ArrayLike, confidence: float = 0.95, *, units: ArrayLike | None = None
) -> Floats:
    """Twice the fall in log-likelihood at the ends of the default two-sided interval.

    With a known shape this is the chi-squared quantile. An estimated shape overstates precision
    in small tests, so the value is then the one that is exact for normal regression. A survivor
    tells less than a failure but more than nothing, so the size of that regression is the
    geometric mean of failures and units. Without `units`, every unit failed.
    """
    count = np.sqrt(np.multiply(failures, failures if units is None else units, dtype=float))
    tail = (1 + confidence) / 2
    if not model.estimates_shape:
        return np.full(count.shape, special.ndtri(tail) ** 2)
    fitted = model.coefficients + (model.shape_trend == "estimated")
    freedom = np.maximum(count - fitted, 1.0)
    return (freedom + fitted) * np.log1p(special.stdtrit(freedom, tail) ** 2 / freedom)


def ratio_limits(estimate: Estimate, quantity: Quantity, rule: IntervalRule) -> tuple[float, float]:
    """Likelihood-ratio limits, infinite where open."""
    if rule.method == "lr":
        seen, model = estimate.likelihood.seen, estimate.coding.model
        deviance = critical_deviance(model, seen.failures, rule.two_sided, units=seen.units)
    else:
        deviance = special.ndtri((1 + rule.two_sided) / 2) ** 2
    drop = float(deviance) / 2
    if isinstance(quantity, AtStress) and (limit := quantity.log_spread_limit) < math.inf:
        spreads = Profiler(estimate, quantity.log_spread, drop)
        if spreads.end(1.0) >= limit:
            return _lower_limit_of_open_mean(estimate, quantity, drop, spreads), math.inf
    if not 0 < standard_error(estimate, quantity) < math.inf:
        return wald_limits(estimate, quantity, rule)
    profiler = Profiler(estimate, quantity, drop)
    return profiler.end(-1.0), profiler.end(1.0)


def _lower_limit_of_open_mean(
    estimate: Estimate, mean: AtStress, drop: float, spreads: Profiler
) -> float:
    """Where the data allow an infinite mean, the search starts at a spread with a finite one."""
    least = spreads.end(-1.0)
    most = min(mean.log_spread(estimate.parameters)[0], mean.log_spread_limit)
    if least >= most:
        return math.inf
    start = spreads.parameters_at(max((least + most) / 2, most - 0.5))
    return Profiler(estimate, mean, drop, start).end(-1.0)


def standard_error(estimate: Estimate, quantity: Quantity) -> float:
    gradient = quantity(estimate.parameters)[1]
    return math.sqrt(max(float(gradient @ estimate.covariance @ gradient), 0.0))


def wald_limits(estimate: Estimate, quantity: Quantity, rule: IntervalRule) -> tuple[float, float]:
    value = quantity(estimate.parameters)[0]
    half = float(special.ndtri((1 + rule.two_sided) / 2)) * standard_error(estimate, quantity)
    return value - half, value + half


def resample(estimate: Estimate) -> list[Search]:
    """Refit with a random weight on each unit, of mean and variance 1.

    Unlike drawing units with replacement this never drops the only failure at a level, and unlike
    simulation it needs no knowledge of how the test would have gone on.
    """
    likelihood, seen = estimate.likelihood, estimate.likelihood.seen
    random = np.random.default_rng(0)
    starts = [estimate.parameters, *(end.point for end in estimate.others if end.converged)]
    refits = []
    for _ in range(RESAMPLES):
        weight = random.gamma(seen.weight)
        weight[seen.earlier] = weight[seen.later]
        weighted = likelihood.reweighted(weight)
        searches = [
            maximise(weighted, start, partial(diverged, estimate.coding)) for start in starts
        ]
        refits.append(max(searches, key=lambda end: end.value))
    return refits


def bootstrap_limits(
    estimate: Estimate, quantity: Quantity, rule: IntervalRule, refits: list[Search]
) -> tuple[float, float]:
    """Bias-corrected percentiles. A refit with no peak is infinite, on the side it ran to."""
    centre = quantity(estimate.parameters)[0]
    values = quantity.values(np.array([refit.point for refit in refits]))
    peaks = np.array([refit.converged for refit in refits])
    values = np.where(peaks, values, np.copysign(np.inf, values - centre))
    bias = special.ndtri((np.sum(values < centre) + 0.5) / (values.size + 1))
    half = special.ndtri((1 + rule.two_sided) / 2)
    shares = special.ndtr([2 * bias - half, 2 * bias + half])
    lower, upper = np.quantile(values, shares, method="inverted_cdf")
    return float(lower), float(upper)
