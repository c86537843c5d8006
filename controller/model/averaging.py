"""From the fit of each candidate life to one estimate and interval.

The rule is the model-averaged tail area of Fletcher and Turek (Journal of Agricultural,
Biological, and Environmental Statistics 17, 2012). Each life's limits stand for a confidence
distribution, normal on either side of its estimate. These are mixed with Akaike's weights, and the
answer is the median of the mixture with its two tail points.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from controller.arrays import Floats
from controller.model.specification import Model, Target

_FAR = 1e4
"""It stands for infinity, on a logarithmic scale."""
_OPEN = 230.0
"""A life beyond 1e100 is open."""
_HALVINGS = 52
_CREDIBLE_WEIGHT = 0.05


def weights_of(log_likelihoods: Floats) -> Floats:
    """Give Akaike weights (..., lives), which are L/ΣL for lives of equally many parameters.

    NaN, for no fit, weighs 0.
    """
    fitted = np.where(np.isnan(log_likelihoods), -np.inf, log_likelihoods)
    with np.errstate(invalid="ignore"):
        return np.nan_to_num(special.softmax(fitted, axis=-1))


def weights_for(
    target: Target, candidates: Sequence[Model], weights: Floats, limits: Floats
) -> Floats:
    """Take the weight from any life under which the mean may be infinite.

    Such a life would leave most means open above, on account of a tail that no test reaches. It
    stays if the data rule the others out.
    """
    heavy = [each.distribution.mean_spread_limit < math.inf for each in candidates]
    kept = np.where((limits[..., 2] == np.inf) & heavy & (target.kind == "mean"), 0.0, weights)
    rest = kept.sum(-1, keepdims=True)
    return np.where(rest >= _CREDIBLE_WEIGHT, kept / np.maximum(rest, _CREDIBLE_WEIGHT), weights)


def mixed(weights: Floats, limits: Floats, confidence: float = 0.95) -> Floats:
    """Mix the limits (..., lives, 3) by their weights (..., lives), into limits (..., 3).

    Limits are an estimate and the ends of its two-sided interval, on a scale that has no ends.
    They are infinite where open. The result is NaN where no life has any weight.
    """
    tail = (1 - confidence) / 2
    finite = np.clip(np.nan_to_num(limits), -_FAR, _FAR)[..., None, :, :]
    centre, lower, upper = np.moveaxis(finite, -1, 0)
    below, above = (
        np.maximum(reach, 1e-12) / -special.ndtri(tail)
        for reach in (centre - lower, upper - centre)
    )
    shares, weights = np.array([0.5, tail, 1 - tail]), weights[..., None, :]
    # Each point of the mixture lies between the same points of its parts.
    points = np.concatenate((centre, lower, upper), axis=-2)
    low, high = (
        np.where(weights > 0, points, _FAR).min(-1),
        np.where(weights > 0, points, -_FAR).max(-1),
    )
    # Where one life has all the weight, they are its own.
    for _ in range(_HALVINGS if (low != high).any() else 0):
        middle = (low + high) / 2
        away = middle[..., None] - centre
        short = (weights * special.ndtr(away / np.where(away < 0, below, above))).sum(-1) < shares
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    result = np.where(np.abs(high) > _OPEN, np.copysign(np.inf, high), high)
    return np.where(weights.sum(-1) > 0, result, np.nan)


def averaged(
    target: Target,
    candidates: Sequence[Model],
    log_likelihoods: Floats,
    limits: Floats,
    confidence: float = 0.95,
) -> Floats:
    """Give the target's estimate and limits (..., 3), from those of each life (..., lives, 3).

    They are ln life, or for a reliability minus ln cumulative hazard. `log_likelihoods`
    (..., lives) may leave out a constant, if it is the same for all lives.
    """
    weights = weights_for(target, candidates, weights_of(log_likelihoods), limits)
    return mixed(weights, limits, confidence)
