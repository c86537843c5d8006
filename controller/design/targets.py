"""How the wanted number depends on the parameters."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from controller.arrays import Floats
from controller.design.information import spread
from controller.design.problem import Problem
from controller.model.lives import spread_of, standard
from controller.model.specification import Model, Target
from controller.stats.mle.intervals import Bounds

_Z95 = float(ndtri(0.975))


def target_gradient(
    model: Model, target: Target, coefficients: Floats, shape: ArrayLike = 1.0
) -> Floats:
    """The gradient of ln life at use, (..., parameters), for coded coefficients (..., size).

    Reliability at a time is estimated exactly as well as the quantile that lies at that time, so
    it has that quantile's gradient.
    """
    size = coefficients.shape[-1]
    gradient = np.zeros((*coefficients.shape[:-1], size + model.estimates_shape))
    gradient[..., 0] = 1.0
    if model.estimates_shape:
        slope = _above_scale(model, target, coefficients[..., 0], spread(model, shape))[1]
        gradient[..., -1] = slope if model.life == "lognormal" else -slope
    return gradient


def expected_interval(problem: Problem, log_scale: float, variance: float) -> Bounds:
    """The target at use, and its large-sample 95% limits if ln life has this variance."""
    sigma, life = spread_of(problem.model.life, problem.shape), standard(problem.model.life)
    above = _above_scale(problem.model, problem.target, np.array(log_scale), np.array(sigma))[0]
    errors = np.array([0.0, -1.0, 1.0]) * _Z95 * math.sqrt(min(variance, 1e300))
    if problem.target.kind == "reliability":
        values = life.survival((above - errors) / sigma)
    else:
        with np.errstate(over="ignore"):
            values = np.exp(log_scale + above + errors)
    estimate, lower, upper = values.tolist()
    return Bounds(estimate, lower or None, upper if upper < math.inf else None)


def reliability_slope(problem: Problem, log_scale: float) -> float:
    """How fast the target reliability grows with ln scale."""
    sigma = spread_of(problem.model.life, problem.shape)
    z = np.array(min((math.log(problem.target.value) - log_scale) / sigma, 700.0))
    return math.exp(standard(problem.model.life).log_density(z)[0]) / sigma


def _above_scale(
    model: Model, target: Target, log_scale: Floats, sigma: Floats
) -> tuple[Floats, Floats]:
    """ln(life / scale), and its derivative in ln σ."""
    if target.kind == "mean":
        return standard(model.life).log_mean(sigma)[:2]
    if target.kind == "quantile":
        above = sigma * standard(model.life).quantile(target.value)
    else:
        above = np.log(target.value) - log_scale
    return above, above
