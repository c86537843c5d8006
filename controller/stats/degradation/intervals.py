"""The limits of any function of the parameters, by the likelihood ratio or by Wald."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from controller.arrays import Floats
from controller.model.averaging import mixed
from controller.model.specification import Use
from controller.stats.degradation.estimate import DriftEstimate
from controller.stats.degradation.parameters import DriftParameters
from controller.stats.mle.intervals import IntervalRule, regression_deviance
from controller.stats.numerics.jets import Jet
from controller.stats.numerics.newton import Evaluation, ascent, maximise

Quantity = Callable[[DriftParameters], Jet]

_FAR = 230.0
"""An end further than this from the estimate, a factor of 1e100 in life, is open."""
_ALIKE = 1.15
_OPEN_TAILS = 3.0
"""An open end puts half of its weight beyond every value, so a little over 2 tails would do."""
_MOST_EVALUATIONS = 300
"""An end that is not found in so many evaluations of the likelihood counts as open."""
_FEW_EVALUATIONS = 3
_WELL_PAST, _NOISE_MARGIN = 1.1, 5.0
"""A value is past doubt beyond so many thresholds, plus so many standard deviations of noise."""
_LONGEST_STRIDE = 16.0
"""No parameter is moved further than this from one point of a profile to the next."""


def limits(
    estimate: DriftEstimate,
    quantity: Quantity,
    rule: IntervalRule,
    signs: Sequence[float] = (-1, 1),
    stress: Use | None = None,
) -> list[float]:
    """Give the lower limit for the sign -1 and the upper for 1. An open one is infinite.

    A target names its `stress`: far out in a tail, it alone may not show that units disagree.
    """
    centre = quantity(estimate.point)
    if estimate.point.plateau <= 1 and np.isinf(centre.value[0]):
        return [_short_of_plateau(estimate, quantity, rule, sign) for sign in signs]
    value, error = float(centre.value[0]), math.sqrt(max(estimate.variance(centre), 0.0))
    widening = 1.0 if stress is None else estimate.widening_of_life(stress)
    deviance = _critical_deviance(estimate, rule) * max(widening, estimate.widening(centre))
    if rule.method == "wald" or not 0 < error < math.inf:
        return [value + sign * error * math.sqrt(deviance) for sign in signs]
    search = _LimitSearch(estimate, quantity, deviance, value, error)
    # Life grows so slowly towards the end of a plateau that no search would find it open.
    lowest = _along_bend(estimate, math.sqrt(deviance))
    open_end = quantity(lowest).value[0] if _stops_short(estimate, lowest) else math.nan
    return [sign * math.inf if open_end == sign * math.inf else search.end(sign) for sign in signs]


def averaged_limits(
    estimates: Sequence[tuple[DriftEstimate, float]],
    quantity: Quantity,
    rule: IntervalRule,
    stress: Use | None = None,
) -> list[float]:
    """Mix the limits under several paths by their weights, as those of several lives are mixed."""
    if len(estimates) == 1:
        return limits(estimates[0][0], quantity, rule, stress=stress)
    centres = [quantity(estimate.point) for estimate, _ in estimates]
    values = [float(centre.value[0]) for centre in centres]
    ends = [[*_ends_on_side(estimates, centres, quantity, rule, sign, stress)] for sign in (-1, 1)]
    weights = np.array([weight for _, weight in estimates])
    _, lower, upper = mixed(weights, np.transpose([values, *ends]), rule.two_sided).tolist()
    return [lower, upper]


def _ends_on_side(
    estimates: Sequence[tuple[DriftEstimate, float]],
    centres: Sequence[Jet],
    quantity: Quantity,
    rule: IntervalRule,
    sign: float,
    stress: Use | None,
) -> Iterator[float]:
    """Paths that give about the same standard error share one search, as their profiles are alike.

    Once open ends weigh enough to leave the mixture's open, Wald's limits serve for the rest.
    """
    reach_by_error: dict[float, float] = {}
    open_weight, tail = 0.0, (1 - rule.two_sided) / 2
    for (estimate, weight), centre in zip(estimates, centres, strict=True):
        value, error = float(centre.value[0]), math.sqrt(max(estimate.variance(centre), 0.0))
        alike = [each for each in reach_by_error if each / _ALIKE < error < each * _ALIKE]
        if open_weight > _OPEN_TAILS * tail:
            (end,) = limits(estimate, quantity, replace(rule, method="wald"), [sign], stress)
        elif alike and not may_level_off(estimate, rule):
            end = value + reach_by_error[alike[0]] * error
        else:
            (end,) = limits(estimate, quantity, rule, [sign], stress)
            if math.isfinite(end) and error > 0:
                reach_by_error[error] = (end - value) / error
        open_weight += weight * (end == sign * math.inf)
        yield end


def may_level_off(estimate: DriftEstimate, rule: IntervalRule) -> bool:
    """Tell whether Wald's limits on the path's bend allow a plateau short of the threshold."""
    lowest = _along_bend(estimate, math.sqrt(_critical_deviance(estimate, rule)))
    return _stops_short(estimate, lowest)


def _stops_short(estimate: DriftEstimate, point: DriftParameters) -> bool:
    """All units share a plateau, so two that went well past the threshold rule out one below it."""
    if point.plateau > 1:
        return False
    series, noise = estimate.series, math.exp(estimate.point.log_noise.value[0])
    latest = series.change[series.first + series.counts - 1]
    return bool(np.count_nonzero(latest > _WELL_PAST + _NOISE_MARGIN * noise) < 2)


def nearest_to_failing(estimate: DriftEstimate, rule: IntervalRule) -> DriftParameters:
    """Give the parameters at Wald's limit of the path's bend, on the side of a higher plateau."""
    widening = estimate.widening(estimate.point.variable(estimate.layout.bends.start))
    return _along_bend(estimate, -math.sqrt(_critical_deviance(estimate, rule) * widening))


def _along_bend(estimate: DriftEstimate, errors: float) -> DriftParameters:
    """Move the first bend by so many standard errors, and the rest by their regressions on it."""
    if not estimate.layout.path.bends:
        return estimate.point
    first = estimate.layout.bends.start
    move = estimate.covariance[first] / math.sqrt(estimate.covariance[first, first])
    return DriftParameters(estimate.layout, estimate.point.vector + errors * move)


def _short_of_plateau(
    estimate: DriftEstimate, quantity: Quantity, rule: IntervalRule, sign: float
) -> float:
    """Limit a life that is infinite as estimated: first the bend, and then the rest given that."""
    if sign * (value := float(quantity(estimate.point).value[0])) > 0:
        return value
    at_limit, first = quantity(nearest_to_failing(estimate, rule)), estimate.layout.bends.start
    if not np.isfinite(at_limit.value[0]):
        return value
    gradient = np.delete(at_limit.gradient[:, 0], first)
    information = np.delete(np.delete(estimate.information, first, 0), first, 1)
    variance = gradient @ np.linalg.solve(information, gradient)
    return float(at_limit.value[0] + sign * np.sqrt(_critical_deviance(estimate, rule) * variance))


def _critical_deviance(estimate: DriftEstimate, rule: IntervalRule) -> float:
    """Correct it as for a normal regression on a path model's units or a process's increments."""
    layout, series = estimate.layout, estimate.series
    if rule.method == "lr-uncorrected" or layout.drift.sigma is not None:
        return float(special.chdtri(1, 1 - rule.two_sided))
    if layout.drift.is_process:
        return float(regression_deviance(series.increments, layout.size - 1, rule.two_sided))
    groups = np.unique(series.sheet.history.group[series.row[series.first]]).size
    deviance = regression_deviance(series.units, min(1 + layout.slopes, groups), rule.two_sided)
    if shared := estimate.shared_error:
        return float(max(deviance, special.fdtri(1, shared.freedom, rule.two_sided)))
    return float(deviance)


class _ProfilePoint(NamedTuple):
    """This is a point of the profile likelihood."""

    value: float
    root: float
    """This is the square root of the deviance. `slope` is its derivative in the value."""
    slope: float
    vector: Floats
    tangent: Floats
    """This is the derivative of the best parameters in the value."""
    lost: bool
    """If so, the search ended at neither a peak nor a limit, and the profile may be higher."""


class _LimitSearch:
    """It finds where the profile log-likelihood has fallen by half of the critical deviance."""

    def __init__(
        self,
        estimate: DriftEstimate,
        quantity: Quantity,
        deviance: float,
        value: float,
        error: float,
    ) -> None:
        self._estimate, self._objective, self._quantity = estimate, estimate.objective, quantity
        self._cutoff, self._critical_root = estimate.maximum - deviance / 2, math.sqrt(deviance)
        self._centre, self._error, self._evaluations_left = value, error, _MOST_EVALUATIONS

    def end(self, sign: float) -> float:
        limit = self._by_quadratic_steps(sign)
        return self._along_profile(sign) if limit is None else limit

    def _quantity_at(self, vector: Floats) -> Evaluation:
        jet = self._quantity(DriftParameters(self._estimate.layout, vector))
        return float(jet.value[0]), jet.gradient[:, 0], jet.hessian[..., 0]

    def _by_quadratic_steps(self, sign: float) -> float | None:
        """Step to the limit of each local quadratic (Venzon and Moolgavkar 1988), or give None.

        The multiplier is Lagrange's, of the constraint on the quantity.
        """
        estimate, multiplier = self._estimate, 0.0
        vector, log_likelihood, hessian = (
            estimate.point.vector,
            estimate.maximum,
            -estimate.information,
        )
        gradient, last = np.zeros(vector.size), math.inf
        for _ in range(7):
            value, direction, quantity_hessian = self._quantity_at(vector)
            towards, concave = ascent(direction, hessian + multiplier * quantity_hessian)
            if not concave:
                return None
            uphill = ascent(gradient, hessian + multiplier * quantity_hessian)[0]
            room = 2 * (log_likelihood - self._cutoff) + gradient @ uphill
            if not room > 0:
                return None
            multiplier = sign * math.sqrt(room / (direction @ towards))
            step = uphill + multiplier * towards
            size = abs(float(step @ hessian @ step)) / self._critical_root**2
            if size < 5e-3:
                return value + float(direction @ step + step @ quantity_hessian @ step / 2)
            if not size < last or self._objective.diverged(vector + step):
                return None
            vector, last = vector + step, 2 * size
            log_likelihood, gradient, hessian = self._objective(vector)
        return None

    def _along_profile(self, sign: float) -> float:
        """Follow the profile outwards, by Newton's method on the root of the deviance."""
        estimate = self._estimate
        towards = estimate.covariance @ self._quantity_at(estimate.point.vector)[1] / self._error**2
        inside, outside = (
            _ProfilePoint(self._centre, 0.0, 0.0, estimate.point.vector, towards, False),
            None,
        )
        aim = self._centre + sign * min(self._critical_root * self._error, 2.0)
        self._evaluations_left, stride = _MOST_EVALUATIONS, 1.0
        while self._evaluations_left > 0:
            # Far from the last point the straight line leaves the ridge, unless that is straight.
            reach = stride / np.abs(inside.tangent).max()
            aim = inside.value + sign * min(abs(aim - inside.value), reach)
            start, before = (
                inside.vector + inside.tangent * (aim - inside.value),
                self._evaluations_left,
            )
            point = self._profile_at(aim, start)
            is_straight = not point.lost and before - self._evaluations_left <= _FEW_EVALUATIONS
            stride = min(2 * stride, _LONGEST_STRIDE) if is_straight else max(stride / 2, 1.0)
            if point.root > self._critical_root and point.lost:
                aim = (inside.value + aim) / 2
                continue
            rising = sign * point.slope > 0
            move = (self._critical_root - point.root) / point.slope if rising else sign * math.inf
            if abs(point.root - self._critical_root) < 0.02 and abs(move) < 0.02 * abs(
                aim - self._centre
            ):
                return aim + move
            if point.root < self._critical_root:
                if self._objective.diverged(point.vector) or abs(aim - self._centre) > _FAR:
                    return sign * math.inf
                inside = point
            else:
                outside = aim
            if outside is None:
                aim += sign * min(abs(move), 2 * abs(aim - self._centre))
            elif abs(outside - inside.value) < 1e-3 * abs(outside - self._centre):
                return outside
            elif 0 < (aim + move - inside.value) / (outside - inside.value) < 1:
                aim += move
            else:
                aim = (inside.value + outside) / 2
        return sign * math.inf if outside is None else outside

    def _profile_at(self, value: float, start: Floats) -> _ProfilePoint:
        """Maximise with the quantity fixed at this value, by solving for one pivot parameter."""
        layout, direction = self._estimate.layout, self._quantity_at(start)[1]
        pivot = layout.amplitude if direction[layout.amplitude] else np.abs(direction).argmax()
        free, vector = np.arange(start.size) != pivot, start.copy()
        # The columns of the basis span the directions in which the quantity stays fixed.
        basis = np.eye(start.size)[:, free]
        multiplier, cross, rate = 0.0, direction[free], 1.0

        def constrained(rest: Floats) -> Evaluation:
            nonlocal multiplier, cross, rate
            self._evaluations_left -= 1
            vector[free] = rest
            for _ in range(8):
                reached, direction, quantity_hessian = self._quantity_at(vector)
                rate = 1 / direction[pivot]
                if not abs(reached - value) > 1e-9:
                    break
                vector[pivot] -= (reached - value) * rate
            if not abs(reached - value) < 1e-6:
                vector[pivot] = start[pivot]
                return -math.inf, rest, np.eye(rest.size)
            log_likelihood, gradient, hessian = self._objective(vector)
            basis[pivot], multiplier = -direction[free] * rate, gradient[pivot] * rate
            lagrangian_hessian = (hessian - multiplier * quantity_hessian) @ basis
            cross = lagrangian_hessian[pivot] * rate
            return log_likelihood, gradient @ basis, basis.T @ lagrangian_hessian

        def give_up(_: Floats) -> bool:
            return self._evaluations_left < 0 or self._objective.diverged(vector)

        end = maximise(constrained, start[free], give_up, lambda _, gain: gain < 1e-4)
        root = math.sqrt(max(2 * (self._estimate.maximum - end.value), 1e-12))
        tangent = basis @ ascent(cross, end.hessian)[0] if end.converged else np.zeros(start.size)
        tangent[pivot] += rate
        lost = not (end.converged or self._objective.diverged(vector))
        return _ProfilePoint(
            value, root, -multiplier / root if end.converged else 0.0, vector, tangent, lost
        )
