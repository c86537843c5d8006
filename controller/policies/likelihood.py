"""The log-likelihood of many runs at once, up to a constant.

`controller.stats` fits one history of any kind. This serves thousands of plain ones, which is what
a study needs. The parameters are those of `controller.design`: the coded coefficients and then,
where it is estimated, ln shape.
"""

from functools import cached_property

import numpy as np

from controller.arrays import Floats, Ints
from controller.design.coding import Coding
from controller.design.information import Wear, shape_at, spread
from controller.design.problem import Problem
from controller.design.targets import target_gradient
from controller.model.lives import standard
from controller.stats.batch.history import BatchHistory
from controller.stats.batch.newton import BatchEvaluation
from controller.stats.batch.runs import Rows

_TINY = 1e-300
_MOST_LOG_RATE = 300.0


def rate_of(log_scale: Floats) -> Floats:
    """1/scale, kept finite however wild the fit."""
    return np.exp(np.minimum(-log_scale, _MOST_LOG_RATE))


class BatchLikelihood:
    """Call it with parameters, and the runs that they belong to."""

    def __init__(self, problem: Problem, evidence: BatchHistory) -> None:
        coding = Coding.of(problem)
        self.problem, self.history, self.size = problem, evidence, coding.size
        self.parameters = self.size + problem.model.estimates_shape
        self.x = coding.x(evidence.stress)
        self.offset = coding.offset(evidence.stress)
        self.failures = evidence.by_segment(evidence.failed)
        self.time_on_test = evidence.time_on_test()
        # Powers of x up to those in the outer square of the regressors, and where each goes in it.
        powers = [np.ones_like(self.x)]
        for _ in range(2 * self.size - 2):
            powers.append(powers[-1] * self.x)
        self._powers = np.stack(powers, axis=1)
        self._square = np.add.outer(np.arange(self.size), np.arange(self.size))
        self._failed_sum = np.einsum("rks,rs->rk", self._powers[:, : self.size], self.failures)

    def __call__(self, point: Floats, rows: Rows) -> BatchEvaluation:
        model = self.problem.model
        if model.life == "exponential":
            return self._exponential(point, rows)
        full = (self._khamis_higgins if model.khamis_higgins else self._exposed)(point, rows)
        kept = slice(self.parameters)
        return BatchEvaluation(full.value, full.gradient[:, kept], full.information[:, kept, kept])

    def shape(self, point: Floats) -> Floats:
        """The Weibull shape or the lognormal sigma."""
        if self.parameters > self.size:
            return np.exp(point[..., -1])
        return np.full(point.shape[:-1], self.problem.shape)

    def target_gradient(self, point: Floats) -> Floats:
        """Of ln of the target life at use."""
        model, target = self.problem.model, self.problem.target
        return target_gradient(model, target, point[:, : self.size], self.shape(point))

    def start(self, near: Floats) -> Floats:
        """`near`, with its intercept moved until it expects about the failures that were seen."""
        point = np.array(np.broadcast_to(near, (len(self.x), self.parameters)))
        exposure = np.einsum("rs,rs->r", self._rate(point, slice(None)), self.time_on_test)
        seen = self._failed_sum[:, 0]
        shift = np.log(np.maximum(exposure, _TINY) / np.maximum(seen, 1))
        point[:, 0] += np.where(seen > 0, shift, np.maximum(shift, 0))
        return point

    def wear(self, points: Floats) -> Wear:
        """What a unit that is still running has been through, for points (runs, k, parameters)."""
        regressors, duration = self._powers[:, : self.size], self.history.duration[:, None]
        log_scale = points[..., : self.size] @ regressors + self.offset[:, None]
        added = rate_of(log_scale) * duration
        moment = added @ regressors.swapaxes(1, 2)
        return Wear(moment[..., 0], moment, duration.sum(2))

    def _log_scale(self, point: Floats, rows: Rows) -> Floats:
        regressors = self._powers[rows, : self.size]
        return np.einsum("rk,rks->rs", point[:, : self.size], regressors) + self.offset[rows]

    def _rate(self, point: Floats, rows: Rows) -> Floats:
        return rate_of(self._log_scale(point, rows))

    def _exponential(self, point: Floats, rows: Rows) -> BatchEvaluation:
        expected = self._rate(point, rows) * self.time_on_test[rows]
        sums, seen = np.einsum("rks,rs->rk", self._powers[rows], expected), self._failed_sum[rows]
        value = -np.einsum("rk,rk->r", point, seen) - sums[:, 0]
        return BatchEvaluation(value, sums[:, : self.size] - seen, sums[:, self._square])

    def _exposed(self, point: Floats, rows: Rows) -> BatchEvaluation:
        """Cumulative exposure: with w = Σ duration/scale, z = ln(w)/σ is a standard variable."""
        evidence, size, lognormal = self.history, self.size, self.problem.model.life == "lognormal"
        rates = self._rate(point, rows)[:, None] * self._powers[rows]
        sums = self._at_exits(_before(rates * evidence.duration[rows, None]), rows)
        sums += self._at_exits(rates, rows) * evidence.into[rows, None]
        exposure = np.maximum(sums[:, 0], _TINY)
        means = sums / exposure[:, None]
        mean, log_exposure = means[:, :size], np.log(exposure)

        failed, seen = evidence.failed[rows], self._failed_sum[rows]
        count = evidence.count[rows] * (exposure > _TINY)
        sigma = spread(self.problem.model, self.shape(point))[:, None]
        z = log_exposure / sigma
        life, survived = standard(self.problem.model.life), np.maximum(count - failed, 0)
        value, slope, bend = (
            failed * density + survived * survival
            for density, survival in zip(life.log_density(z), life.log_survival(z), strict=True)
        )
        value = (value - failed * log_exposure).sum(1) - seen[:, 0] * np.log(sigma[:, 0])
        value -= np.einsum("rk,rk->r", point[:, :size], seen)

        # ln w falls with the coefficients at the rate `mean`, and its Hessian is a covariance.
        pull = slope / sigma - failed
        sign = 1.0 if lognormal else -1.0  # of ln σ against ln shape
        by_sigma = slope + bend * z
        gradient = np.empty((len(point), size + 1))
        gradient[:, :size] = -np.einsum("rkn,rn->rk", mean, pull) - seen
        gradient[:, size] = -sign * (np.einsum("rn,rn->r", slope, z) + seen[:, 0])
        information = np.empty((len(point), size + 1, size + 1))
        outer = mean * (pull - bend / sigma**2)[:, None] @ mean.swapaxes(1, 2)
        information[:, :size, :size] = outer - np.einsum("rkn,rn->rk", means, pull)[:, self._square]
        cross = -sign * np.einsum("rkn,rn->rk", mean, by_sigma) / sigma
        information[:, :size, size] = information[:, size, :size] = cross
        information[:, size, size] = -np.einsum("rn,rn->r", by_sigma, z)
        return BatchEvaluation(value, gradient, information)

    def _khamis_higgins(self, point: Floats, rows: Rows) -> BatchEvaluation:
        """A segment from τ to t adds exp y(t) - exp y(τ) to the hazard, with y = shape·ln(t/θ)."""
        size = self.size
        times, weight, failed = (part[rows] for part in self._corners[:3])
        segment, trend = self._corners[3][rows], self.problem.shape_trend
        shape = shape_at(self.shape(point)[:, None], trend, self.x[rows].clip(0, 1))
        shape = np.take_along_axis(shape, segment, 1)
        y = shape * (times - np.take_along_axis(self._log_scale(point, rows), segment, 1))
        regressors = np.take_along_axis(self._powers[rows, :size], segment[:, None], 2)
        dy = np.concatenate([-shape[:, None] * regressors, y[:, None]], axis=1)
        hazard = weight * np.exp(np.where(weight == 0, 0.0, y))
        value = (failed * (y + np.log(shape)) - hazard).sum(1)
        gradient = np.einsum("rkn,rn->rk", dy, failed - hazard)
        information = dy * hazard[:, None] @ dy.swapaxes(1, 2)
        information[:, size] -= gradient
        information[:, :size, size] -= gradient[:, :size]
        gradient[:, size] += failed.sum(1)
        return BatchEvaluation(value, gradient, information)

    @cached_property
    def _corners(self) -> tuple[Floats, Floats, Floats, Ints]:
        """ln time, signed count of units, failures and segment, at each start, end and exit."""
        evidence = self.history
        starts, leaving = _before(evidence.duration), evidence.by_segment(evidence.count)
        outlasting = evidence.count.sum(1, keepdims=True) - leaving.cumsum(1)
        exits = np.take_along_axis(starts, evidence.segment, 1) + evidence.into
        times = np.hstack([starts, starts + evidence.duration, exits])
        weight = np.hstack([-outlasting - leaving, outlasting, evidence.count]) * (times > 0)
        own, none = np.indices(starts.shape)[1], np.zeros_like(starts)
        return (
            np.log(np.where(times > 0, times, 1.0)),
            weight,
            np.hstack([none, none, evidence.failed]),
            np.hstack([own, own, evidence.segment]),
        )

    def _at_exits(self, values: Floats, rows: Rows) -> Floats:
        """From (runs, k, segments) to (runs, k, rows of units)."""
        runs, kinds, segments = values.shape
        first = segments * np.arange(runs * kinds).reshape(runs, kinds, 1)
        return values.take(first + self.history.segment[rows, None])


def _before(values: Floats) -> Floats:
    """The sum over the earlier segments."""
    total = np.zeros_like(values)
    np.cumsum(values[..., :-1], axis=-1, out=total[..., 1:])
    return total
