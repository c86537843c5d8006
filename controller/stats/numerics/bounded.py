"""Newton's method within a box, for likelihoods with flat ridges and peaks on their edges.

A parameter that presses against its bound is held there, and the step is projected into the box
(Bertsekas, SIAM Journal on Control and Optimization 20, 1982). The step along each principal axis
is limited by itself, so that a flat direction does not hold back the others.
"""

import math
from collections.abc import Callable
from operator import mul, truediv
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dsyev

from controller.arrays import Floats
from controller.stats.numerics.newton import Evaluation, NewtonResult

_ITERATIONS = 150
_FIRST_RADIUS, _MOST_RADIUS, _LEAST_RADIUS = 1.0, 4.0, 1e-9
_NEAR_BOUND = 1e-7
_LEAST_CURVATURE = 1e-7


class ParameterBox(NamedTuple):
    lower: Floats
    upper: Floats

    def clip(self, point: Floats) -> Floats:
        return np.minimum(np.maximum(point, self.lower), self.upper)

    def holding(self, index: int, value: float) -> "ParameterBox":
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[index] = upper[index] = value
        return ParameterBox(lower, upper)


def maximise_within(
    function: Callable[[Floats], Evaluation], start: Floats, box: ParameterBox, least_gain: float
) -> NewtonResult:
    """Climb until a step promises less than `least_gain`. The top may be a level ridge."""
    point, radius = box.clip(start), _FIRST_RADIUS
    value, gradient, hessian = function(point)
    if not math.isfinite(value + hessian.sum()):
        return NewtonResult(point, -math.inf, gradient, hessian, False)
    # On so few numbers, plain lists are quicker than arrays.
    ranges = list(zip(box.lower.tolist(), box.upper.tolist(), strict=True))
    for _ in range(_ITERATIONS):
        slopes, newton, axes = _newton_step(gradient, hessian, _free(point, gradient, ranges))
        if sum(map(mul, slopes, _limited(newton, _MOST_RADIUS))) < 2 * least_gain:
            return NewtonResult(point, value, gradient, hessian, True)
        while True:
            along = _limited(newton, radius)
            moved = box.clip(point + axes.dot(along))
            trial, size = function(moved), max(map(abs, along))
            if trial[0] > value and math.isfinite(trial[0] + sum(trial[2].flat)):
                break
            if (radius := size / 4) < _LEAST_RADIUS:
                return NewtonResult(point, value, gradient, hessian, False)
        point, (value, gradient, hessian) = moved, trial
        radius = min(max(radius, 2 * size), _MOST_RADIUS)
    return NewtonResult(point, value, gradient, hessian, False)


def _free(point: Floats, gradient: Floats, ranges: list[tuple[float, float]]) -> list[bool]:
    """Mark the parameters that do not press against a bound."""
    each = zip(point.tolist(), gradient.tolist(), ranges, strict=True)
    return [(high - x if slope > 0 else x - low) > _NEAR_BOUND for x, slope, (low, high) in each]


def _newton_step(
    gradient: Floats, hessian: Floats, free: list[bool]
) -> tuple[list[float], list[float], Floats]:
    """Give the slope and the step along each principal axis, and those axes."""
    if not all(free):
        gradient, hessian = gradient * free, hessian * np.outer(free, free)
    eigenvalues, axes = dsyev(hessian)[:2]
    slopes = gradient.dot(axes).tolist()
    curvatures = (max(abs(each), _LEAST_CURVATURE) for each in eigenvalues.tolist())
    return slopes, list(map(truediv, slopes, curvatures)), axes


def _limited(step: list[float], radius: float) -> list[float]:
    return [each if abs(each) < radius else math.copysign(radius, each) for each in step]
