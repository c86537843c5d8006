"""The true life at use of a simulated unit, by which a study's runs are scored."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from controller.errors import InputError
from controller.model.lives import LIVES
from controller.model.specification import Target, UseProfile
from controller.model.targets import log_ratio, quantile_at
from controller.stats.fit import MEDIAN
from sim_rig.drift import Drift
from sim_rig.units import Truth

_NO_LIFE = "simulation.truth: it gives no finite life at use. Check its values."


def true_life(
    causes: Sequence[Truth], use: float | UseProfile, target: Target
) -> tuple[Target, float]:
    """The life to score, and its logarithm.

    R(t) is scored by the B-life that truly lies at t, and an infinite mean by the median. FIT is
    scored by the life or the reliability that it restates.
    """
    target = replace(target, fit_hours=None)
    scales = [_scale(cause, use) for cause in causes]
    if not 0 < min(scales) < math.inf:
        raise InputError(_NO_LIFE)
    if len(causes) > 1:
        return _of_several([c for c in causes if _scale(c, use) < math.inf], use, target)
    life = LIVES[causes[0].life]
    spread = float(life.spread(causes[0].shape))
    if target.kind == "reliability":
        target = quantile_at(life, math.log(target.value / scales[0]) / spread)
    elif math.isinf(log_ratio(life, target, spread)[0]):
        target = MEDIAN
    return target, math.log(scales[0]) + float(log_ratio(life, target, spread)[0])


def true_drift_life(drift: Drift, use: float | UseProfile, target: Target) -> tuple[Target, float]:
    """The same for the time to a threshold."""
    target, scale = replace(target, fit_hours=None), _scale(drift.truth, use)
    if not 0 < scale < math.inf:
        raise InputError(_NO_LIFE)
    if target.kind == "reliability":
        share = 1 - drift.reliability(target.value / scale)
        target = Target.b_life(share)
    if target.kind == "mean":
        if math.isfinite(mean := drift.mean()):
            return target, math.log(scale * mean)
        target = MEDIAN
    return target, math.log(scale * drift.quantile(target.value))


def _scale(cause: Truth, use: float | UseProfile) -> float:
    if not isinstance(use, UseProfile):
        return float(cause.scale(use))
    with np.errstate(divide="ignore"):
        return float(1 / np.sum(use.shares / cause.scale(np.array(use.stresses[0]))))


def _of_several(
    causes: Sequence[Truth], use: float | UseProfile, target: Target
) -> tuple[Target, float]:
    """By quadrature and root finding, apart from the estimator's rule for joining causes."""
    from scipy import integrate, optimize

    lives = [LIVES[cause.life] for cause in causes]
    log_scales = [math.log(_scale(cause, use)) for cause in causes]
    spreads = [float(life.spread(c.shape)) for life, c in zip(lives, causes, strict=True)]

    def hazard(log_time: float) -> float:
        with np.errstate(over="ignore"):
            total = sum(
                life.cumulative_hazard(np.array((log_time - log_scale) / spread))
                for life, log_scale, spread in zip(lives, log_scales, spreads, strict=True)
            )
        return min(float(total), 1e300)

    def log_quantile(share: float) -> float:
        ends, wanted = min(log_scales) + np.array([-1e3, 1e3]), -math.log1p(-share)
        return float(optimize.bisect(lambda log_time: hazard(log_time) - wanted, *ends))

    if target.kind == "reliability":
        share = -math.expm1(-hazard(math.log(target.value)))
        target = Target.b_life(share)
    # Tails that are powers of time leave a mean only if the powers add up to more than 1.
    power = sum(life.mean_spread_limit / s for life, s in zip(lives, spreads, strict=True))
    if target.kind == "mean" and power <= 1:
        target = MEDIAN
    if target.kind != "mean":
        return target, log_quantile(target.value)
    median = log_quantile(0.5)
    halves = (
        integrate.quad(lambda later: math.exp(later - hazard(median + later)), *ends)[0]
        for ends in ((-math.inf, 0), (0, math.inf))
    )
    return target, median + math.log(sum(halves))
