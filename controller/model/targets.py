"""How the wanted number depends on the parameters."""

import math

import numpy as np

from controller.arrays import Floats
from controller.model.lives.base import Jet, Life
from controller.model.parameters import Coding
from controller.model.specification import Target

# Of the spread at which a mean becomes infinite, the share up to which a design can aim at it.
_PLANNABLE_SPREAD = 0.99


def log_ratio(
    life: Life, target: Target, spread: Floats | float, log_scale: Floats | float = 0.0
) -> Jet:
    """ln(target life / scale), with derivatives in ln spread. Infinite for an infinite mean.

    Reliability at a time is estimated exactly as well as the quantile that lies at that time, so
    it stands for that quantile. Only it needs `log_scale`.
    """
    if target.kind == "mean":
        return life.log_mean(spread)
    if target.kind == "quantile":
        ratio = life.quantile(target.value) * spread
    else:
        ratio = math.log(target.value) - np.asarray(log_scale, dtype=float)
    return ratio, ratio, ratio


def largest_spread(life: Life, target: Target) -> float:
    """The spread above which the target is infinite, or too nearly so to design for."""
    return _PLANNABLE_SPREAD * life.mean_spread_limit if target.kind == "mean" else math.inf


def target_gradient(coding: Coding, target: Target, parameters: Floats) -> Floats:
    """The gradient of ln target life at the coding's origin, in the shape of `parameters`.

    Above `largest_spread` it is the gradient there, so that a policy still has a direction.
    """
    gradient, model = np.zeros_like(parameters), coding.model
    gradient[..., 0] = 1.0
    if model.estimates_shape:
        life = model.distribution
        spread = np.minimum(coding.spread(parameters), largest_spread(life, target))
        gradient[..., model.coefficients] = log_ratio(life, target, spread, parameters[..., 0])[1]
    return gradient


def quantile_at(life: Life, z: float) -> Target:
    """The B-life at a value of the standard variable."""
    with np.errstate(all="ignore"):
        share = float(np.exp(life.log_cdf(np.array(z))))
    return Target("quantile", min(max(share, 1e-15), 1 - 1e-15))
