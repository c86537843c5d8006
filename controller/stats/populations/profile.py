"""Likelihood-ratio limits where the likelihood has several peaks, level ridges and edges.

The figure is held by the method of multipliers (Nocedal and Wright, Numerical Optimization, 2006,
chapter 17). The profile is followed outwards from each peak that stands above the cutoff, and from
any other known point of the confidence region that lies beyond the limit so far.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from controller.arrays import Floats
from controller.stats.mle.estimate import Estimate
from controller.stats.mle.mixture import MixtureLikelihood
from controller.stats.numerics.bounded import ParameterBox, maximise_within
from controller.stats.numerics.newton import Evaluation
from controller.stats.populations.figures import Equation, Figure

_FAR = 25.0
"""A limit that lies further from where the search set out is open."""
_STEPS, _ROUNDS = 40, 4
_LONGEST_FIRST_STEP = 1.0
_STIFFNESS = 200.0
"""The equation is held this many times as firmly as the data hold its residual."""
_LEAST_GAIN, _SETTLED = 1e-4, 2e-3
_LEAST_PENALTY = 0.02
"""A smaller penalty on the residual is allowed for, without another round."""
_NEAR_ROOT = 0.5
_LEAST_PRESSURE = 0.01
_MOST_PEAKS = 6


class _Held(NamedTuple):
    """It holds the best parameters with the figure held at one value."""

    held: float
    log_likelihood: float
    slope: float
    parameters: Floats
    multiplier: float
    pressure: Floats | float = 0.0
    """This is the gradient that is left, where the parameters press against their bounds."""


class MixtureProfile:
    def __init__(self, estimate: Estimate, figure: Figure, box: ParameterBox, drop: float) -> None:
        """The interval holds the values whose log-likelihood is within `drop` of the peak."""
        assert isinstance(estimate.likelihood, MixtureLikelihood)
        self._estimate, self._likelihood = estimate, estimate.likelihood
        self._figure, self._box = figure, box
        self._cutoff, self._critical_root = estimate.log_likelihood - drop, math.sqrt(2 * drop)
        self.extremes: list[Floats] = []
        """These are the parameters at the end of each walk so far."""

    def standard_error(self, value: float) -> float:
        """Apply the delta method at the estimate, whose value this is."""
        equation = self._figure.equation(self._estimate.parameters, value)
        return float(np.sqrt(self._variance(equation)) / abs(equation.by_held))

    def end(
        self, sign: float, landmarks: Sequence[Floats] = (), fallback: float | None = None
    ) -> float:
        """Find the lower (-1) or upper (+1) end, infinite if it is open.

        `landmarks` are further parameters within the cutoff, which may lie on another ridge. From
        those at which the figure is infinite, the search sets out at `fallback`. If no value is
        within the interval, the result is -inf for an upper end and inf for a lower.
        """
        estimate, end = self._estimate, -sign * math.inf
        others = [top.point for top in estimate.others if top.value > self._cutoff]
        peaks = [estimate.parameters, *others][:_MOST_PEAKS]
        # A walk keeps to its ridge. A leap from the peak to the end of it may find a higher one.
        again = peaks[:1] if self._likelihood.layout.is_mixed else []
        for seed in [*peaks, *landmarks, *again]:
            value = self._figure.value(seed)
            if value == math.inf and sign > 0:
                return value
            if not math.isfinite(value):
                if fallback is None:
                    continue
                value = fallback
            if sign * (value - end) > _SETTLED:
                held = value
            elif any(seed is peak for peak in peaks):
                # A peak whose value is inside the interval may yet have a ridge that leads beyond.
                held = end + sign * _SETTLED
            else:
                continue
            start = self._profile_at(held, _Held(value, 0.0, 0.0, seed, 0.0), seed)
            if start.log_likelihood > self._cutoff:
                end, parameters = self._walk(start, sign)
                self.extremes.append(parameters)
            if end == sign * math.inf:
                break
        return end

    def _walk(self, inside: _Held, sign: float) -> tuple[float, Floats]:
        """Find an end by Newton's method on the root of the deviance, within a bracket."""
        origin, outside = inside.held, None
        equation = self._figure.equation(inside.parameters, origin)
        error = np.sqrt(self._variance(equation)) / abs(equation.by_held)
        step = float(np.fmin(self._critical_root * error, _LONGEST_FIRST_STEP))
        held, before, near = origin + sign * step, inside, inside
        for _ in range(_STEPS):
            point = self._profile_at(held, near, self._predicted(before, near, held))
            fall = self._estimate.log_likelihood - point.log_likelihood
            root = math.sqrt(max(2 * fall, 0.0))
            is_falling = sign * point.slope < 0 < root < math.inf
            move = (root - self._critical_root) * root / point.slope if is_falling else math.nan
            if abs(root - self._critical_root) < 0.01 and abs(move) < 0.02 * abs(held - origin):
                return sign * math.inf if self._is_cramped(point) else held + move, point.parameters
            if point.log_likelihood >= self._cutoff:
                before, near, inside = inside, point, point
            else:
                # A point that is far outside may lie on another ridge, so no search starts there.
                is_near = root < self._critical_root + _NEAR_ROOT
                before, near = (inside, point) if is_near else (before, near)
                outside = held
            if outside is None:
                if abs(held - origin) > _FAR:
                    break
                held += sign * float(np.fmin(abs(move), 1.5 * abs(held - origin)))
            elif abs(outside - inside.held) < _SETTLED * step:
                break
            elif 0 < (held + move - inside.held) / (outside - inside.held) < 1:
                held += move
            else:
                held = (inside.held + outside) / 2
        if outside is None or self._is_cramped(inside):
            return sign * math.inf, inside.parameters
        return outside, inside.parameters

    def _predicted(self, before: _Held, last: _Held, held: float) -> Floats:
        """Carry on along the ridge through the last two points, but not far."""
        if before is last:
            return last.parameters
        ahead = min((held - last.held) / (last.held - before.held), 1.5)
        return last.parameters + ahead * (last.parameters - before.parameters)

    def _profile_at(self, held: float, near: _Held, start: Floats) -> _Held:
        multiplier, likelihood = near.multiplier, self._likelihood
        variance = self._variance(self._figure.equation(near.parameters, near.held))
        stiffness = _STIFFNESS / float(np.fmin(max(variance, 1e-12), 1.0))

        def augmented(parameters: Floats) -> Evaluation:
            value, gradient, hessian = likelihood(parameters)
            residual, slope, curvature = self._figure.equation(parameters, held).residual.parts
            pull = multiplier + stiffness * residual
            return (
                value - float((multiplier + pull) * residual) / 2,
                gradient - pull * slope,
                # Far from the equation, its own curvature would lead the step astray.
                hessian - multiplier * curvature - stiffness * slope[:, None] * slope,
            )

        for _ in range(_ROUNDS):
            top = maximise_within(augmented, start, self._box, _LEAST_GAIN)
            if not math.isfinite(top.value):
                return _Held(held, -math.inf, 0.0, start, near.multiplier)
            equation, start = self._figure.equation(top.point, held), top.point
            residual = float(equation.residual.value)
            multiplier += stiffness * residual
            penalty = stiffness * residual**2 / 2
            if penalty < _LEAST_PENALTY or top.value < self._cutoff - 1:
                break
        # To the first order, closing what is left of the residual costs its penalty once more.
        value, slope = top.value - min(penalty, _LEAST_PENALTY), -multiplier * equation.by_held
        return _Held(held, value, slope, top.point, multiplier, top.gradient)

    def _is_cramped(self, point: _Held) -> bool:
        """Tell whether a slope, or the ratio of the lives, presses against its far bound.

        It is then not the data that stop the parameters, but the range that is searched.
        """
        likelihood = self._likelihood
        is_far = likelihood.layout.shift_rows[0] * (point.pressure > 0)
        is_far[1 : likelihood.coding.model.coefficients] = 1
        bound = np.where(point.pressure > 0, self._box.upper, self._box.lower)
        is_at_bound = np.abs(point.parameters - bound) < _SETTLED
        return bool((is_far * is_at_bound * np.abs(point.pressure) > _LEAST_PRESSURE).any())

    def _variance(self, equation: Equation) -> float:
        gradient = equation.residual.gradient
        return float(gradient @ self._estimate.covariance @ gradient)
