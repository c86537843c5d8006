"""How the wanted number depends on the parameters."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import digamma, ndtri

from controller.design.information import estimates_shape, spread
from controller.stats.history import Floats
from controller.stats.model import Model, Target


def target_gradient(
    model: Model, target: Target, coefficients: Floats, shape: ArrayLike = 1.0
) -> Floats:
    """The gradient of ln life at use, (..., parameters), for coded coefficients (..., size).

    Reliability at a time is estimated exactly as well as the quantile that lies at that time, so
    it has that quantile's gradient.
    """
    size = coefficients.shape[-1]
    gradient = np.zeros((*coefficients.shape[:-1], size + estimates_shape(model)))
    gradient[..., 0] = 1.0
    if estimates_shape(model):
        by_log_sigma = _by_log_sigma(model, target, coefficients[..., 0], spread(model, shape))
        gradient[..., -1] = by_log_sigma if model.life == "lognormal" else -by_log_sigma
    return gradient


def _by_log_sigma(model: Model, target: Target, log_scale: Floats, sigma: Floats) -> Floats:
    lognormal = model.life == "lognormal"
    if target.kind == "reliability":
        return np.log(target.value) - log_scale
    if target.kind == "quantile":
        return sigma * (ndtri(target.value) if lognormal else np.log(-np.log1p(-target.value)))
    return sigma * (sigma if lognormal else digamma(1 + sigma))
