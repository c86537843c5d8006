"""Confidence intervals: likelihood ratio, Wald, bootstrap and χ²."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from controller.arrays import Floats
from controller.errors import InputError
from controller.model.lives import lives_with
from controller.model.specification import Model, Target
from controller.stats.mle.domain import diverged
from controller.stats.mle.estimate import Estimate
from controller.stats.mle.profiling import Profiler
from controller.stats.mle.quantities import AtStress, Quantity
from controller.stats.numerics.newton import NewtonResult, maximise

Method = Literal["lr", "lr-uncorrected", "wald", "bootstrap", "chi2"]
Side = Literal["both", "lower", "upper"]

RESAMPLES = 2000
_SMOOTH_DROP = float(special.ndtri(0.9)) ** 2 / 2


@dataclass(frozen=True)
class Bounds:
    """An estimate with its confidence limits."""

    estimate: float
    """The best estimate."""
    lower: float | None
    """The lower limit. None if it is open or was not asked for."""
    upper: float | None
    """The upper limit. None if it is open or was not asked for."""

    def on_side(self, side: Side) -> "Bounds":
        lower = None if side == "upper" else self.lower
        return Bounds(self.estimate, lower, None if side == "lower" else self.upper)

    def restated(self, target: Target) -> "Bounds":
        """Convert to FIT, from the bounds of the life or the reliability behind it."""
        if not target.fit_hours:
            return self
        ends = [None if end is None else target.in_fit(end) for end in (self.upper, self.lower)]
        lower, upper = (None if end == math.inf else end for end in ends)
        return Bounds(target.in_fit(self.estimate), lower, upper)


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
        """Give the confidence of the two-sided interval that has the same ends."""
        return self.confidence if self.side == "both" else 2 * self.confidence - 1


def critical_deviance(
    model: Model, failures: ArrayLike, confidence: float = 0.95, *, units: ArrayLike | None = None
) -> Floats:
    """Give twice the fall in log-likelihood at the ends of the default two-sided interval.

    With a known shape this is the chi-squared quantile. An estimated shape overstates precision
    in small tests, so the value is then the one that is exact for normal regression. A survivor
    tells less than a failure but more than nothing, so the size of that regression is the
    geometric mean of failures and units. Without `units`, every unit failed.
    """
    count = np.sqrt(np.multiply(failures, failures if units is None else units, dtype=float))
    if not model.estimates_shape:
        return np.full(count.shape, special.ndtri((1 + confidence) / 2) ** 2)
    fitted = model.coefficients + (model.shape_trend == "estimated")
    return regression_deviance(count, fitted, confidence)


def regression_deviance(count: Floats | float, fitted: int, confidence: float) -> Floats:
    """Give n·ln(1 + t²/(n − p)), which is exact for a normal regression on n points."""
    freedom = np.maximum(count - fitted, 1.0)
    t = special.stdtrit(freedom, (1 + confidence) / 2)
    return (freedom + fitted) * np.log1p(t**2 / freedom)


def ratio_test(estimate: Estimate, deviance: float, added: int, fitted: int) -> float:
    """Give the p of a likelihood-ratio test for `added` parameters, of `fitted` in all.

    `estimate` is either fit. With an estimated shape this is the F test that is exact for normal
    regression, on as many points as there are failures.
    """
    if not estimate.coding.model.estimates_shape:
        return float(special.chdtrc(added, deviance))
    count = max(estimate.likelihood.seen.failures, fitted + 1.0)
    ratio = math.expm1(min(deviance / count, 700.0)) * (count - fitted) / added
    return float(special.fdtrc(added, count - fitted, ratio))


def poisson_limits(failures: float, confidence: float) -> tuple[float, float]:
    """Give the most and the fewest failures to be expected: χ² on 2r + 2 and on 2r, halved.

    These are the exact limits of a Poisson mean (Garwood, Biometrika 28, 1936).
    """
    tail = (1 - confidence) / 2
    fewest = special.gammaincinv(failures, tail) if failures else 0.0
    return float(special.gammainccinv(failures + 1, tail)), float(fewest)


def count_factors(failures: float, confidence: float) -> tuple[float, float]:
    """Give the factors on the χ² cutoff that reach the two lives of `poisson_limits`."""
    chi2_drop = float(special.ndtri((1 + confidence) / 2)) ** 2 / 2
    shorter, longer = (
        (limit - failures - failures * math.log(limit / failures)) / chi2_drop
        for limit in poisson_limits(failures, confidence)
    )
    return shorter, longer


def _drops(estimate: Estimate, quantity: Quantity, rule: IntervalRule) -> tuple[float, float]:
    """Give how far ln L falls at the lower and at the upper end.

    Failures are whole, which makes the χ² cutoff too tight for a life. So its cutoffs are those
    that give the exact limits of a Poisson count. An estimated slope smooths the count out, and
    the correction is then needed only up to a one-sided confidence of 90%.
    """
    seen, model = estimate.likelihood.seen, estimate.coding.model
    chi2_drop = float(special.ndtri((1 + rule.two_sided) / 2)) ** 2 / 2
    if rule.method == "lr-uncorrected" and estimate.attained:
        return chi2_drop, chi2_drop
    drop = float(critical_deviance(model, seen.failures, rule.two_sided, units=seen.units)) / 2
    if not estimate.attained:
        # The evidence is a count of none, whose ln probability is the fall itself.
        drop = -math.log((1 - rule.two_sided) / 2) * drop / chi2_drop
        return drop, drop
    most = _SMOOTH_DROP if model.estimates_slopes else math.inf
    if chi2_drop >= most or not (grows := quantity(estimate.parameters)[1][0]):
        return drop, drop
    lots = seen.lots(slice(None))
    count = seen.failures if lots is None else float(seen.weight[seen.failed & (lots == 0)].sum())
    shorter, longer = (
        min(f, most / chi2_drop) * drop for f in count_factors(count, rule.two_sided)
    )
    return (shorter, longer) if grows > 0 else (longer, shorter)


def ratio_limits(estimate: Estimate, quantity: Quantity, rule: IntervalRule) -> tuple[float, float]:
    """Give the likelihood-ratio limits, infinite where open."""
    below, above = _drops(estimate, quantity, rule)
    if (
        isinstance(quantity, AtStress)
        and (limit := quantity.log_spread_limit) < math.inf
        and quantity.log_spread.row.any()
    ):
        drop = max(below, above)
        spreads = Profiler(estimate, quantity.log_spread, drop)
        if spreads.end(1.0) >= limit:
            return _lower_limit_of_open_mean(estimate, quantity, drop, spreads), math.inf
    if not 0 < standard_error(estimate, quantity) < math.inf:
        return wald_limits(estimate, quantity, rule)
    lower = Profiler(estimate, quantity, below)
    upper = lower if above == below else Profiler(estimate, quantity, above)
    return lower.end(-1.0), upper.end(1.0)


def require_chi2(model: Model) -> None:
    life = model.distribution
    if model.estimates_shape or not (life.memoryless or life.khamis_higgins):
        raise InputError(
            f"The chi2 interval is for {lives_with('the {title} life', memoryless=True)}, or "
            f"{lives_with('a {title} life', khamis_higgins=True)} of fixed shape. Choose one, or "
            "use the default interval."
        )
    if model.coefficients > 1:
        raise InputError(
            "The chi2 interval counts failures against time on test, so it needs a slope that is "
            "known exactly, and no factor. Give the slope, or use the default interval."
        )


def chi2_limits(estimate: Estimate, quantity: Quantity, rule: IntervalRule) -> tuple[float, float]:
    """The only parameter is ln scale, and the failures expected go as scale^(-1/spread)."""
    count = estimate.likelihood.seen.failures
    ratios = count / np.array(poisson_limits(count, rule.two_sided))
    shifts = estimate.coding.spread(estimate.parameters) * np.log(ratios)
    lower, upper = sorted(quantity.values(estimate.parameters + shifts[:, None]).tolist())
    return lower, upper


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
    """Apply the delta method: the variance is gradientᵀ · covariance · gradient."""
    gradient = quantity(estimate.parameters)[1]
    return math.sqrt(max(float(gradient @ estimate.covariance @ gradient), 0.0))


def wald_limits(estimate: Estimate, quantity: Quantity, rule: IntervalRule) -> tuple[float, float]:
    value = quantity(estimate.parameters)[0]
    half = float(special.ndtri((1 + rule.two_sided) / 2)) * standard_error(estimate, quantity)
    return value - half, value + half


def resample(estimate: Estimate) -> list[NewtonResult]:
    """Refit with a random weight on each unit, of mean and variance 1.

    This is the fractional-random-weight bootstrap (Xu, Gotwalt, Hong, King and Meeker, The American
    Statistician 74, 2020).
    Unlike drawing units with replacement this never drops the only failure at a level, and unlike
    simulation it needs no knowledge of how the test would have gone on.
    """
    likelihood, seen = estimate.likelihood, estimate.likelihood.seen
    random = np.random.default_rng(0)
    starts = [estimate.parameters, *(end.point for end in estimate.others if end.converged)]
    ends, by_row = (seen.weight[: seen.later.stop] > 0).nonzero()[0], np.zeros(seen.row.max() + 1)
    refits = []
    for _ in range(RESAMPLES):
        drawn = random.gamma(np.abs(seen.weight))
        by_row[seen.row[ends]] = drawn[ends]
        weighted = likelihood.reweighted(np.copysign(by_row[seen.row], seen.weight))
        if (prior := likelihood.prior) is not None:
            sds = np.sqrt(np.linalg.pinv(prior.precision).diagonal())
            weighted.prior = prior._replace(centre=random.normal(prior.centre, sds))
        searches = [
            maximise(weighted, start, partial(diverged, estimate.coding)) for start in starts
        ]
        refits.append(max(searches, key=lambda end: end.value))
    return refits


def bootstrap_limits(
    estimate: Estimate, quantity: Quantity, rule: IntervalRule, refits: list[NewtonResult]
) -> tuple[float, float]:
    """Give bias-corrected percentiles (Efron, Canadian Journal of Statistics 9, 1981).

    A refit with no peak is infinite, on the side that it ran to.
    """
    centre = quantity(estimate.parameters)[0]
    values = quantity.values(np.array([refit.point for refit in refits]))
    peaks = np.array([refit.converged for refit in refits])
    values = np.where(peaks, values, np.copysign(np.inf, values - centre))
    bias = special.ndtri((np.sum(values < centre) + 0.5) / (values.size + 1))
    half = special.ndtri((1 + rule.two_sided) / 2)
    shares = special.ndtr([2 * bias - half, 2 * bias + half])
    lower, upper = np.quantile(values, shares, method="inverted_cdf")
    return float(lower), float(upper)
