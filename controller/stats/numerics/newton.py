"""Newton's method that can tell a maximum from an asymptote.

It backtracks along each step, and where the Hessian is not negative definite it takes the absolute
eigenvalues (Nocedal and Wright, Numerical Optimization, 2006, chapter 3).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dposv, dsyev

from controller.arrays import Floats

Evaluation = tuple[float, Floats, Floats]
"""A value, its gradient and its Hessian."""

_ITERATIONS = 120
_BACKTRACKS = 20
_SETTLED_STEP = 1e-6
_LEAST_GAIN = 1e-7
# A peak this flat has a standard error of a thousand times the range of stress, in ln life.
_LEAST_CURVATURE = 1e-6


@dataclass(frozen=True, eq=False)
class NewtonResult:
    """Where a search ended. Unless it `converged` to a maximum, only its value means anything."""

    point: Floats
    value: float
    gradient: Floats
    hessian: Floats
    converged: bool


def silent_trials() -> np.errstate:
    """Let a search try parameters at which the function overflows or has no value.

    The search rejects whatever is not finite, so these are no faults.
    """
    return np.errstate(over="ignore", under="ignore", divide="ignore", invalid="ignore")


def maximise(
    function: Callable[[Floats], Evaluation],
    start: Floats,
    diverged: Callable[[Floats], bool],
    enough: Callable[[float, float], bool] | None = None,
    is_short: Callable[[Floats], bool] = lambda _: True,
) -> NewtonResult:
    """Climb from `start` until a peak is reached, or the parameters have `diverged`.

    To end early, `enough` may accept a value and the squared Newton decrement, which is twice the
    gain that the next step promises. That step is taken untried, so it must pass `is_short` too.

    Near a peak the steps shrink quadratically. Towards an asymptote the gains vanish but the
    steps do not, so the size of the step, and never the gain, proves a peak.
    """
    point, stalls, last_gain = start, 0, 0.0
    radius = 4.0  # No parameter moves further than this in one step.
    stride = 1.0  # The step is this multiple of Newton's.
    value, gradient, hessian = function(point)
    if not point.size:
        return NewtonResult(
            point, value if value < math.inf else -math.inf, gradient, hessian, True
        )
    for _ in range(_ITERATIONS if math.isfinite(value) else 0):
        step, concave = ascent(gradient, hessian)
        gain, size = float(gradient.dot(step)), max(map(abs, step.tolist()))
        if enough and concave and enough(value, gain) and is_short(step):
            return NewtonResult(point + step, value + gain / 2, gradient, hessian, True)
        if enough and gain < _LEAST_GAIN:
            return NewtonResult(point, value, gradient, hessian, True)
        if concave and size < _SETTLED_STEP and gain < _LEAST_GAIN:
            return NewtonResult(
                point + step, value + gain / 2, gradient, hessian, _is_peaked(hessian)
            )
        if gain < 1e-13:
            stalls += 1
        if stalls > 3 or not math.isfinite(gain):
            break
        # Far down a tail that falls like exp(-exp z), each plain step gains a factor of e.
        in_tail = 10 < last_gain * math.exp(-1.3 * stride) < gain < last_gain
        stride = min(2 * stride, math.log(gain) / 2) if in_tail else 1.0
        length = min(stride, radius / size) if size else 1.0
        last_gain = gain
        for _ in range(_BACKTRACKS):
            moved = point + length * step
            trial = function(moved)
            rounding = 1e-12 * (1 + abs(value))
            if value - rounding <= trial[0] < math.inf and math.isfinite(sum(trial[2].flat)):
                break
            length /= 3
        else:
            break
        point, (value, gradient, hessian) = moved, trial
        radius = max(1.0, 3 * length * size)
        if diverged(point):
            break
    return NewtonResult(
        point, value if math.isfinite(value) else -math.inf, gradient, hessian, False
    )


def ascent(gradient: Floats, hessian: Floats) -> tuple[Floats, bool]:
    """Give the Newton step, turned uphill if need be, and whether the function is concave."""
    if not gradient.size:
        return gradient, True
    _, step, failure = dposv(-hessian, gradient)
    if not failure:
        return step, True
    if not np.isfinite(hessian).all():
        return np.full_like(gradient, np.nan), False
    eigenvalues, eigenvectors = dsyev(hessian)[:2]
    least_curvature = 1e-14 * np.abs(eigenvalues).max() + 1e-12
    return eigenvectors @ (
        gradient @ eigenvectors / np.maximum(np.abs(eigenvalues), least_curvature)
    ), False


def _is_peaked(hessian: Floats) -> bool:
    """Tell whether the function falls in every direction, by more than rounding can explain."""
    least_curvature = max(_LEAST_CURVATURE, -1e-13 * float(hessian.trace()))
    return not dposv(-hessian - least_curvature * np.eye(len(hessian)), hessian[0])[2]
