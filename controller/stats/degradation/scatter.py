"""Average a unit's likelihood over its own amplitude, whose logarithm is normal."""

import math
from typing import NamedTuple

import numpy as np

from controller.arrays import Floats
from controller.stats.numerics.jets import Jet

LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)

# The trapezoid rule in a stretched variable: exact for a normal peak, and far-reaching for a tail.
_GRID = np.linspace(-6.5, 6.5, 49)
_NODES = 2 * np.sinh(_GRID / 2)
_LOG_WEIGHTS = np.log(np.cosh(_GRID / 2) * (_GRID[1] - _GRID[0]))
_SHARP = 1000.0
"""Above this ratio of signal to noise, sums lose more digits than a normal peak does."""
_CLEAR = 10.0
"""Above this one, the peak needs no search."""


def log_normal_density(deviation: Jet, variance: Jet) -> Jet:
    return (deviation.squared() * variance.inverse() + variance.log()) * -0.5 - LOG_ROOT_TWO_PI


def log_average(
    signal: Floats, centre: Floats, log_spread: Floats
) -> tuple[Floats, Floats, Floats]:
    """Give ln of the mean of exp(-(a - signal)²/2), where ln a is normal about `centre`.

    Its gradient and its Hessian in the three arguments follow. A sharp peak takes Laplace's
    approximation, and any other adaptive quadrature.
    """
    if not (sharp := signal > _SHARP).any():
        return _by_quadrature(signal, centre, log_spread).parts
    peaked = _by_laplace(np.maximum(signal, _SHARP), centre, log_spread)
    if sharp.all():
        return peaked.parts
    return peaked.where(sharp, _by_quadrature(signal, centre, log_spread)).parts


def _by_laplace(signal: Floats, centre: Floats, log_spread: Floats) -> Jet:
    of_signal, of_centre, of_spread = np.eye(3)[..., None]
    logs = Jet.linear(signal, of_signal).log()
    variance = Jet.linear(log_spread, of_spread).exp(2.0) + logs.exp(-2.0)
    deviation = logs - Jet.linear(centre, of_centre)
    return log_normal_density(deviation, variance) - logs + LOG_ROOT_TWO_PI


def _by_quadrature(signal: Floats, centre: Floats, log_spread: Floats) -> Jet:
    """The Hessian of a log mean is the mean Hessian plus the gradients' covariance (Louis 1982)."""
    spread = np.exp(log_spread)
    value, weight, misfit, z = quadrature(signal, centre, spread)
    scores = np.array((misfit, z / spread, z * z - 1))
    first = np.vecdot(scores, weight)
    scores -= first[..., None]
    second = np.vecdot(scores[:, None], scores * weight)
    second[0, 0] -= 1
    second[1, 1] -= 1 / spread**2
    second[1, 2] = second[2, 1] = second[1, 2] - 2 * first[1]
    second[2, 2] -= 2 * (first[2] + 1)
    return Jet(value, first, second)


class Quadrature(NamedTuple):
    log_mean: Floats
    """This is the value of `log_average`. The other arrays have a column for each node."""
    share: Floats
    misfit: Floats
    """This is a - signal."""
    z: Floats
    """This is the standard score of ln a."""


def quadrature(signal: Floats, centre: Floats, spread: Floats) -> Quadrature:
    """Integrate over nodes that are centred on each unit's peak, and scaled by its width."""
    mode, width = _peak(signal, centre, spread**2)
    logs = mode[:, None] + width[:, None] * _NODES
    misfit, z = np.exp(np.minimum(logs, 100.0)) - signal[:, None], (logs - centre[:, None]) / spread
    log_terms = _LOG_WEIGHTS - (misfit * misfit + z * z) / 2
    top = log_terms.max(axis=1)
    weight = np.exp(log_terms - top[:, None])
    total = weight.sum(axis=1)
    value = top + np.log(total * width / spread) - LOG_ROOT_TWO_PI
    return Quadrature(value, weight / total[:, None], misfit, z)


def _peak(signal: Floats, centre: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """Find the higher of the integrand's two possible peaks by Newton's method, and its width."""
    positive = np.maximum(signal, 1e-300)
    measured, precision = np.log(positive), 1 / variance
    away = centre - measured
    if (signal > _CLEAR + np.abs(away) * (1 + precision)).all():
        # Each peak is near the unit's own estimate, and all but normal.
        curvature = signal * signal + precision
        return measured + away * precision / curvature, curvature**-0.5
    reach = np.log(positive + np.sqrt(np.maximum(centre - np.log(positive + 1), 0) / variance) + 1)
    above = np.minimum(np.maximum(centre, measured), reach)
    logs = np.array((above, np.minimum(centre, above)))
    # The lower peak counts only where the measurements cannot outweigh the distribution.
    logs[1] = np.where((above - centre) ** 2 > variance * positive**2 / 4, logs[1], above)
    for _ in range(40):
        amplitude = np.exp(logs)
        misfit_slope = amplitude * (amplitude - signal)
        curvature = np.maximum(misfit_slope + amplitude * amplitude, 0.0) + precision
        step = (misfit_slope + (logs - centre) * precision) / curvature
        step = np.minimum(np.maximum(step, -2.0), 2.0)
        logs -= step
        if not (step * step * curvature).max() > 1e-2:
            break
    depth = (np.exp(logs) - signal) ** 2 + (logs - centre) ** 2 / variance
    higher = depth[0] <= depth[1]
    return np.where(higher, logs[0], logs[1]), np.where(higher, curvature[0], curvature[1]) ** -0.5
