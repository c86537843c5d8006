"""The ends of a likelihood-ratio interval, found by following the profile likelihood outwards."""

import math
from dataclasses import dataclass

import numpy as np

from controller.arrays import Floats
from controller.stats.mle.domain import diverged
from controller.stats.mle.estimate import Estimate
from controller.stats.mle.likelihood import Evaluation
from controller.stats.mle.newton import ascent, maximise
from controller.stats.mle.quantities import Quantity

# An end further than this from the estimate (a factor of 1e100 in life) is open.
_FAR = 230.0
_STEPS = 60


@dataclass(frozen=True, eq=False)
class _Point:
    """The best parameters with the quantity held at one value."""

    held: float
    height: float
    slope: float
    parameters: Floats
    drift: Floats
    """How the parameters move with the held value."""
    settled: bool


class Profiler:
    def __init__(self, estimate: Estimate, quantity: Quantity, drop: float) -> None:
        """The interval holds the values whose log-likelihood is within `drop` of the peak."""
        self._estimate, self._quantity = estimate, quantity
        self._floor = estimate.log_likelihood - drop
        self._root = math.sqrt(2 * drop)
        self._pivot = quantity.pivot
        self._free = np.delete(np.arange(estimate.parameters.size), self._pivot)
        self._basis = np.eye(estimate.parameters.size)[:, self._free]
        self._centre, gradient = quantity(estimate.parameters)
        towards = estimate.covariance @ gradient
        variance = float(gradient @ towards)
        self._error = math.sqrt(variance)
        drift = towards / variance
        top = estimate.log_likelihood
        self._peak = _Point(self._centre, top, 0.0, estimate.parameters, drift, True)
        self._seeds = [(quantity(seed)[0], seed) for seed in estimate.points_above(self._floor)]

    def end(self, sign: float) -> float:
        """The lower (-1) or upper (+1) end, infinite if it is open."""
        end = self._walk(self._peak, sign)
        # Another local maximum may rise above the floor again, further out.
        for held, seed in sorted(self._seeds, key=lambda pair: -sign * pair[0]):
            if sign * (held - end) > 1e-6 * self._error:
                point = self._best(held, seed)
                if point.height > self._floor:
                    end = self._walk(point, sign)
        return end

    def _walk(self, inside: _Point, sign: float) -> float:
        """Newton's method on the root of the deviance, which is nearly a line, within a bracket."""
        outside: float | None = None
        held, reach = inside.held + sign * min(self._root * self._error, 5.0), math.inf
        for _ in range(_STEPS):
            distance = abs(inside.held - self._centre)
            if distance > _FAR or diverged(self._estimate.coding, inside.parameters):
                return sign * math.inf
            step = sign * min(abs(held - inside.held), reach, self._safe_step(inside))
            held = inside.held + step
            point = self._best(held, inside.parameters + inside.drift * step)
            if point.height < self._floor and not point.settled:
                # A lost search proves nothing about the profile, unless it was a short one.
                if abs(step) < 1e-3 * distance:
                    return held
                reach = abs(step) / 4
                continue
            reach *= 1.5
            root = math.sqrt(max(2 * (self._peak.height - point.height), 0.0))
            falling = sign * point.slope < 0 and root > 0
            move = (root - self._root) * root / point.slope if falling else sign * math.inf
            if abs(root - self._root) < 1e-3 and falling:
                return held + move
            if point.height >= self._floor:
                inside = point
            else:
                outside = held
            if outside is None:
                held += sign * min(abs(move), 1.5 * abs(held - self._centre))
            elif abs(outside - inside.held) < 1e-7 * self._error:
                # The ridge that was followed may have been left for a lower one on the way.
                if self._best(outside, inside.parameters).height < self._floor:
                    return outside
                held, outside = outside, None
            elif 0 < (held + move - inside.held) / (outside - inside.held) < 1:
                held += move
            else:
                held = (inside.held + outside) / 2
        return sign * math.inf if outside is None else outside

    def _safe_step(self, point: _Point) -> float:
        """The ridge narrows and bends as the spread shrinks, so that may change only gradually."""
        first = self._estimate.coding.model.coefficients
        slopes, spreads = np.abs(point.drift[1:first]), np.abs(point.drift[first:])
        return 1 / max(slopes.max() / 50, spreads.max(initial=0.0), 1e-9)

    def _best(self, held: float, start: Floats) -> _Point:
        likelihood, pivot, free = self._estimate.likelihood, self._pivot, self._free
        latest: list[Evaluation] = []

        def complete(others: Floats) -> tuple[Floats, Floats, Floats | None, float]:
            """Parameters that meet the constraint, and the pivot's derivatives along it."""
            parameters = self._basis @ others
            excess, gradient, hessian, by_held = self._quantity.excess(parameters, held)
            factor = -1 / gradient[pivot]
            parameters[pivot] = factor * excess
            jacobian = self._basis.copy()
            jacobian[pivot] = factor * gradient[free]
            bend = None if hessian is None else factor * (self._basis.T @ hessian @ self._basis)
            return parameters, jacobian, bend, factor * by_held

        def constrained(others: Floats) -> Evaluation:
            parameters, jacobian, bend, _ = complete(others)
            latest[:] = [likelihood(parameters)]
            value, gradient, hessian = latest[0]
            reduced = jacobian.T @ hessian @ jacobian
            if bend is not None:
                reduced += gradient[pivot] * bend
            return value, gradient @ jacobian, reduced

        def lost(others: Floats) -> bool:
            return diverged(likelihood.coding, self._basis @ others, slack=1.3)

        top = maximise(constrained, start[free], lost, enough=1e-7)
        parameters, jacobian, _, by_held = complete(top.point)
        if not top.converged:
            return _Point(held, top.value, 0.0, parameters, np.zeros(parameters.size), False)
        _, gradient, hessian = latest[0]
        drift, _ = ascent(by_held * (hessian[pivot] @ jacobian), top.hessian)
        slope = float(by_held * gradient[pivot] + drift @ top.gradient)
        drift = jacobian @ drift
        drift[pivot] += by_held
        return _Point(held, top.value, slope, parameters, drift, True)
