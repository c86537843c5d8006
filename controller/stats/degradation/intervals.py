"""The limits of any function of the parameters, by the likelihood ratio or by Wald."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import special

from controller.arrays import Floats
from controller.stats.degradation.estimate import DriftEstimate
from controller.stats.degradation.jets import Jet
from controller.stats.degradation.parameters import Point
from controller.stats.mle.intervals import IntervalRule, regression_deviance
from controller.stats.mle.likelihood import Evaluation
from controller.stats.mle.newton import ascent, maximise

Quantity = Callable[[Point], Jet]

_FAR = 230.0
"""An end further than this from the estimate, a factor of 1e100 in life, is open."""
_STIFFNESS = 10.0


def limits(
    found: DriftEstimate, quantity: Quantity, rule: IntervalRule, signs: Sequence[float] = (-1, 1)
) -> list[float]:
    """The lower (-1) and the upper (1), infinite where open."""
    centre = quantity(found.point)
    value, error = float(centre.value[0]), math.sqrt(max(found.variance(centre), 0.0))
    deviance = _critical_deviance(found, rule) * found.widening(centre)
    if rule.method == "wald" or not 0 < error < math.inf:
        return [value + sign * error * math.sqrt(deviance) for sign in signs]
    return list(map(_EndSearch(found, quantity, deviance, value, error).end, signs))


def _critical_deviance(found: DriftEstimate, rule: IntervalRule) -> float:
    """As for a normal regression: on the units of a path model, or on a process's increments."""
    layout, series = found.layout, found.series
    if rule.method == "lr-uncorrected" or layout.drift.sigma is not None:
        return float(special.chdtri(1, 1 - rule.two_sided))
    if layout.drift.is_process:
        return float(regression_deviance(series.increments, layout.size - 1, rule.two_sided))
    groups = np.unique(series.sheet.history.group[series.row[series.first]]).size
    return float(regression_deviance(series.units, min(1 + layout.slopes, groups), rule.two_sided))


class _EndSearch:
    def __init__(
        self, found: DriftEstimate, quantity: Quantity, deviance: float, value: float, error: float
    ) -> None:
        self._found, self._objective, self._quantity = found, found.objective, quantity
        self._floor, self._root = found.height - deviance / 2, math.sqrt(deviance)
        self._centre, self._error = value, error

    def end(self, sign: float) -> float:
        leap = self._leap(sign)
        return self._walk(sign) if leap is None else leap

    def _at(self, vector: Floats) -> Evaluation:
        jet = self._quantity(Point(self._found.layout, vector))
        return float(jet.value[0]), jet.gradient[:, 0], jet.hessian[..., 0]

    def _leap(self, sign: float) -> float | None:
        """Go to the end of each local parabola (Venzon and Moolgavkar 1988). None if that fails."""
        found, pull = self._found, 0.0
        vector, height, hessian = found.point.vector, found.height, -found.information
        gradient, last = np.zeros(vector.size), math.inf
        for _ in range(7):
            value, direction, bend = self._at(vector)
            towards, concave = ascent(direction, hessian + pull * bend)
            if not concave:
                return None
            uphill = ascent(gradient, hessian + pull * bend)[0]
            room = 2 * (height - self._floor) + gradient @ uphill
            if not room > 0:
                return None
            pull = sign * math.sqrt(room / (direction @ towards))
            step = uphill + pull * towards
            size = abs(float(step @ hessian @ step)) / self._root**2
            if size < 1e-3:
                return value + float(direction @ step + step @ bend @ step / 2)
            if not size < last or self._objective.diverged(vector + step):
                return None
            vector, last = vector + step, 2 * size
            height, gradient, hessian = self._objective(vector)
        return None

    def _walk(self, sign: float) -> float:
        """Draw the quantity outwards by a spring. Wherever that comes to rest is on the profile."""
        inside, outside, vector = (self._centre, 0.0), None, self._found.point.vector
        stride = min(self._error, 2.0)
        for _ in range(60):
            if outside is None:
                aim = inside[0] + sign * stride
            else:
                share = (self._root - inside[1]) / (outside[1] - inside[1])
                aim = inside[0] + (outside[0] - inside[0]) * min(max(share, 0.02), 0.98)
                stride = max(abs(outside[0] - inside[0]), 1e-3 * self._error)
            rest, reached = self._drawn(vector, aim, _STIFFNESS * (self._root / stride) ** 2)
            if abs(reached[1] - self._root) < 2e-3:
                return reached[0]
            if reached[1] < self._root:
                if self._objective.diverged(rest) or abs(reached[0] - self._centre) > _FAR:
                    return sign * math.inf
                inside, vector, stride = reached, rest, 1.5 * stride
            elif math.isfinite(reached[1]):
                outside = reached
            else:
                stride /= 3
            if outside and abs(outside[0] - inside[0]) < 1e-3 * self._error:
                break
        return sign * math.inf if outside is None else outside[0]

    def _drawn(
        self, start: Floats, aim: float, stiffness: float
    ) -> tuple[Floats, tuple[float, float]]:
        """The parameters at rest, with the quantity and the root of the deviance there."""

        def sprung(vector: Floats) -> Evaluation:
            (height, gradient, hessian), (value, direction, bend) = (
                self._objective(vector),
                self._at(vector),
            )
            force = stiffness * (value - aim)
            curvature = hessian - stiffness * np.outer(direction, direction) - force * bend
            return height - force * (value - aim) / 2, gradient - force * direction, curvature

        end = maximise(sprung, start, self._objective.diverged, lambda _, gain: gain < 1e-4)
        value = self._at(end.point)[0]
        fall = self._found.height - end.value - stiffness * (value - aim) ** 2 / 2
        return end.point, (value, math.sqrt(max(2 * fall, 0.0)) if fall == fall else math.inf)
