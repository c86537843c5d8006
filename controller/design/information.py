"""The expected information of steps of stress, over arrays with any leading axes.

The parameters are the coefficients of ln scale and then, where it is estimated, the logarithm of
the shape (the Weibull shape or the lognormal sigma).

The information is the expectation, over the time of failure, of the outer square of the gradient
of ln hazard. Under cumulative exposure a unit that has built up the exposure w = Σ duration/scale
has the hazard h(z)/(σ·w·scale), with z = ln(w)/σ. It jumps at a change of stress and depends on
all the earlier stresses, and both carry information.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc, log_ndtr, ndtri_exp

from controller.arrays import Floats
from controller.model.specification import Model

_TINY = 1e-290
# Beyond this cumulative hazard no unit survives, and differences lose their digits.
_MOST_HAZARD = 1e6
_MOST_LOG_RATE = 300.0


@cache
def quadrature(count: int) -> tuple[Floats, Floats]:
    """Gauss's rule on (0, 1), drawn towards both ends, where the integrands go like logarithms.

    A rule of few nodes cannot spare many for the ends, so it is drawn less.
    """
    nodes, weights = np.polynomial.legendre.leggauss(count)
    t, pull = (nodes + 1) / 2, 3 if count >= 8 else 2
    weights = weights * (t * (1 - t)) ** (pull - 1)
    return betainc(pull, pull, t), weights / weights.sum()


class Wear(NamedTuple):
    """What the survivors have been through."""

    exposure: Floats
    """Σ duration/scale, (...)."""
    moment: Floats
    """Σ regressors·duration/scale, (..., size): minus the gradient of the exposure."""
    age: Floats | float = 0.0
    """Time under stress, (...). Only the Khamis-Higgins model uses it."""


class Expected(NamedTuple):
    """What k steps yield for each unit that is running at their start."""

    information: Floats
    """(..., parameters, parameters), summed over the steps."""
    failures: Floats
    """(..., k): the chance of failing on test in each step."""
    hazard: Floats
    """(..., k): the cumulative hazard that each step adds."""


def spread(model: Model, shape: ArrayLike) -> Floats:
    """σ, the scale of the distribution of ln life."""
    values = np.asarray(shape, dtype=float)
    if model.life == "exponential":
        return np.ones_like(values)
    return values if model.life == "lognormal" else 1 / values


def shape_at(shape: ArrayLike, trend: float, x: Floats) -> Floats:
    """The shape at coded stress x, where 1/shape² = (1 + trend·x)/(shape at use)²."""
    return np.asarray(shape) / np.sqrt(1 + trend * x)


def expected(
    model: Model,
    regressors: Floats,
    log_scale: Floats,
    durations: Floats,
    shape: ArrayLike = 1.0,
    wear: Wear | None = None,
    kept: ArrayLike = 1.0,
    nodes: int = 16,
) -> Expected:
    """The yield of a sequence of steps. A step may last 0.

    `regressors` is (..., k, size). `log_scale`, `durations`, `shape` and `kept` broadcast to
    (..., k). `wear` is None for new units. `kept` is the share of the survivors that has not been
    withdrawn before each step. `nodes` is the size of each step's quadrature.
    """
    rate = np.exp(np.minimum(-log_scale, _MOST_LOG_RATE))
    added = durations * rate
    if model.life == "exponential":
        failures = _failures(added, kept)
        return Expected(_outer_sum(failures, regressors), failures, added)

    sigma = spread(model, shape)
    memory = None
    if model.exposure == "khamis_higgins":
        age = np.asarray(wear.age if wear else 0.0)[..., None]
        start = (age + _before(durations + np.zeros_like(added))) * rate
    else:
        start, memory = _carried(added, regressors, wear)
    first = _cumulative_hazard(model, start, sigma)
    hazard = np.maximum(_cumulative_hazard(model, start + added, sigma) - first, 0.0)
    failures = _failures(hazard, kept)
    # Nodes lead, because numpy is slow along a short last axis.
    shares, weights = (part.reshape(-1, *[1] * failures.ndim) for part in quadrature(nodes))
    z, slope = _at_nodes(model, first, hazard, shares)

    # Minus the gradient of ln hazard is a·regressors + b·memory, and c for ln shape.
    a = slope / sigma
    gradient = [a * column for column in np.moveaxis(regressors, -1, 0)]
    if memory is not None:
        b = (a - 1) * np.exp(np.minimum(np.log(np.maximum(start, _TINY)) - sigma * z, 0.0))
        gradient = [g + b * m for g, m in zip(gradient, np.moveaxis(memory, -1, 0), strict=True)]
    if model.estimates_shape:
        c = 1 + slope * z
        gradient.append(c if model.life == "lognormal" else -c)
    return Expected(_mean_square(gradient, failures * weights), failures, hazard)


def _before(values: Floats, axis: int = -1) -> Floats:
    """The sum over the earlier steps. Not cumsum - values, in which a huge step hides the rest."""
    moved = values.swapaxes(axis, 0)
    total = np.zeros_like(moved)
    if len(moved) > 8:
        np.cumsum(moved[:-1], axis=0, out=total[1:])
    else:  # cumsum is slow along a short axis
        for step in range(1, len(moved)):
            total[step] = total[step - 1] + moved[step - 1]
    return total.swapaxes(axis, 0)


def _failures(hazard: Floats, kept: ArrayLike) -> Floats:
    return np.exp(-_before(hazard)) * -np.expm1(-hazard) * np.asarray(kept)


def _carried(added: Floats, regressors: Floats, wear: Wear | None) -> tuple[Floats, Floats]:
    """The exposure at each step's start, and its mean regressors less the step's own."""
    start = _before(added)
    moment = _before(added[..., None] * regressors, axis=-2)
    if wear is not None:
        start = start + wear.exposure[..., None]
        moment = moment + wear.moment[..., None, :]
    worn = (start > _TINY)[..., None]
    return start, np.where(worn, moment / np.maximum(start, _TINY)[..., None] - regressors, 0.0)


def _cumulative_hazard(model: Model, exposure: Floats, sigma: Floats) -> Floats:
    z = np.where(exposure > 0, np.log(np.maximum(exposure, _TINY)) / sigma, -np.inf)
    if model.life == "lognormal":
        return np.minimum(-log_ndtr(-z), _MOST_HAZARD)
    return np.exp(np.minimum(z, np.log(_MOST_HAZARD)))


def _at_nodes(model: Model, first: Floats, hazard: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """z and d ln h/dz where these shares of a step's failures have come."""
    total = first - np.log1p(np.expm1(-hazard) * shares) + _TINY
    if model.life == "weibull":
        return np.log(total), np.ones_like(shares)
    z = -ndtri_exp(-total)
    return z, np.exp(total - z * z / 2) / np.sqrt(2 * np.pi) - z


def _outer_sum(weights: Floats, vectors: Floats) -> Floats:
    """Σ weight·vector·vectorᵀ over the steps."""
    if vectors.ndim == 2:
        # Shared vectors make it one large product instead of many small ones.
        outer = vectors[:, :, None] * vectors[:, None, :]
        total = weights @ outer.reshape(len(outer), -1)
        return total.reshape(*weights.shape[:-1], *outer.shape[1:])
    return np.swapaxes(weights[..., None] * vectors, -1, -2) @ vectors


def _mean_square(gradient: list[Floats], weights: Floats) -> Floats:
    """Σ weight·g·gᵀ over the nodes (the first axis) and the steps (the last)."""
    size, shape = len(gradient), np.broadcast_shapes(weights.shape, gradient[0].shape)
    total = np.empty((size, size, *shape[1:-1]))
    for i, one in enumerate(gradient):
        weighted = weights * one
        for j, other in enumerate(gradient[: i + 1]):
            total[i, j] = total[j, i] = np.einsum("n...k,n...k->...", weighted, other)
    return np.moveaxis(total, (0, 1), (-2, -1))
