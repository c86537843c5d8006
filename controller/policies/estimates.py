"""The MLE of life at use and its default interval for many runs, as `fit` gives them for one.

Plain cases are solved together. Any run that is not plain is handed to `controller.stats`.
"""

import numpy as np

from controller.arrays import Bools, Floats, Ints
from controller.design.information import spread
from controller.design.problem import Problem
from controller.model.lives import Jet, standard
from controller.model.specification import LifeName, Target
from controller.policies.belief import BatchPrior, posterior
from controller.policies.likelihood import BatchLikelihood
from controller.stats.batch.history import BatchHistory
from controller.stats.batch.newton import (
    BatchEvaluation,
    BatchMaximum,
    is_definite,
    maximise,
    solve,
)
from controller.stats.batch.runs import Rows, take
from controller.stats.history import History
from controller.stats.mle.estimate import estimate
from controller.stats.mle.intervals import IntervalRule, critical_deviance, ratio_limits
from controller.stats.mle.quantities import AtStress

_MOST_ROUNDS = 25
_FAR = 100.0
"""An end this far out in ln life may be open, which `controller.stats` decides."""
_PLAIN_FAILURES = 5
"""For each parameter. With fewer, a life that ages may give the likelihood several peaks."""
_PLAIN_SKEW = 2.0
"""Nor is a run plain if one end of its interval is this many times as far as Wald's."""


def reported(problem: Problem, evidence: BatchHistory) -> Floats:
    """ln life at use with its 95% limits, (runs, 3). NaN for none, infinite where open."""
    likelihood = BatchLikelihood(problem, evidence)
    exists, exponential = coefficients_exist(likelihood), problem.model.life == "exponential"
    plain = exists & (problem.target.kind != "reliability")
    if not exponential:
        plain &= evidence.failed.sum(1) >= _PLAIN_FAILURES * likelihood.parameters
    result = np.full((len(plain), 3), np.nan)
    if plain.any():
        with np.errstate(all="ignore"):
            result[plain] = _together(BatchLikelihood(problem, take(evidence, plain)))
    for run in np.flatnonzero(np.isnan(result).any(1) & (exists | (not exponential))).tolist():
        result[run] = reported_for(problem, evidence.single(run))
    return result


def reported_for(problem: Problem, history: History) -> tuple[float, float, float]:
    """The same for one history. For R(t) the life is the B-life that is estimated to lie at t."""
    found = estimate(history, problem.model)
    if isinstance(found, str):
        return np.nan, np.nan, np.nan
    with np.errstate(all="ignore"):
        life = AtStress.of(found.coding, problem.target, (problem.use,))
        if problem.target.kind == "reliability":
            quantile = quantile_at(-life(found.parameters)[0], problem.model.life)
            life = AtStress.of(found.coding, quantile, (problem.use,))
        return life(found.parameters)[0], *ratio_limits(found, life, IntervalRule())


def quantile_at(z: float, life: LifeName) -> Target:
    """The B-life at a value of the standard variable."""
    with np.errstate(all="ignore"):
        share = float(np.exp(standard(life).log_cdf(np.array(z))))
    return Target("quantile", min(max(share, 1e-15), 1 - 1e-15))


def coefficients_exist(likelihood: BatchLikelihood) -> Bools:
    """Whether the failures pin the coefficients down.

    They do not if some curve of the relation can be zero at every failure and positive at every
    other stress that units saw: adding it to ln scale would raise the likelihood for ever. Such a
    curve spends one root on a failure at an end of the range, and two on one inside it.
    """
    stress, failing = likelihood.history.plateau, likelihood.failures > 0
    seen = failing | (likelihood.time_on_test > 0)
    lowest, highest = np.where(seen, stress, np.inf).min(1), np.where(seen, stress, -np.inf).max(1)
    roots, level = np.zeros(len(stress), int), np.full(len(stress), -np.inf)
    for _ in range(likelihood.size):
        level = np.where(failing & (stress > level[:, None]), stress, np.inf).min(1)
        inside = (level > lowest) & (level < highest)
        roots += np.isfinite(level) * (1 + inside)
    return roots >= likelihood.size


def _together(likelihood: BatchLikelihood) -> Floats:
    """NaN for a run that turns out not to be plain."""
    problem, held = likelihood.problem, _Held(likelihood)
    start = posterior(likelihood, BatchPrior.flat(problem), tolerance=1e-2).point
    start[:, 0] += held.above_scale(start)[0]
    peak = maximise(held, start, tolerance=1e-14)
    failures, units = likelihood.failures.sum(1), likelihood.history.count.sum(1)
    reach = np.sqrt(critical_deviance(problem.model, failures, units=units))
    result = np.column_stack(
        [peak.point[:, 0], *(_end(held, peak, side * reach) for side in (-1, 1))]
    )
    if problem.model.life != "exponential":
        wald = reach * np.sqrt(_towards(peak)[:, 0])
        result[np.abs(result - result[:, :1]).max(1) > _PLAIN_SKEW * wald] = np.nan
    return result


class _Held:
    """The likelihood with ln of the target life in the place of the intercept."""

    def __init__(self, likelihood: BatchLikelihood) -> None:
        self._likelihood, self._problem = likelihood, likelihood.problem

    def above_scale(self, point: Floats) -> Jet:
        """ln(target life / scale), and its derivatives in ln shape."""
        model, target = self._problem.model, self._problem.target
        life, sigma = standard(model.life), spread(model, self._likelihood.shape(point))
        quantile = (sigma * life.quantile(target.value),) * 3 if target.kind != "mean" else None
        value, first, second = quantile or life.log_mean(sigma)
        return value, first if model.life == "lognormal" else -first, second

    def __call__(self, point: Floats, rows: Rows) -> BatchEvaluation:
        above, first, second = self.above_scale(point)
        plain = point.copy()
        plain[:, 0] -= above
        value, gradient, information = self._likelihood(plain, rows)
        if self._problem.model.estimates_shape:
            information[:, -1] -= first[:, None] * information[:, 0]
            information[:, :, -1] -= first[:, None] * information[:, :, 0]
            information[:, -1, -1] += second * gradient[:, 0]
            gradient[:, -1] -= first * gradient[:, 0]
        return BatchEvaluation(value, gradient, information)


def _towards(peak: BatchMaximum) -> Floats:
    """The covariance of every parameter with the first."""
    first = np.zeros_like(peak.point)
    first[:, 0] = 1.0
    return solve(peak.local.information, first)


def _end(held: _Held, peak: BatchMaximum, root: Floats) -> Floats:
    """Where the signed root of the profile deviance is `root`, by Newton's method on that root."""
    towards = _towards(peak)
    point = peak.point + towards * (root / np.sqrt(towards[:, 0]))[:, None]
    end = np.full(len(root), np.nan)
    active = np.flatnonzero(peak.found & is_definite(peak.local.information))
    for _ in range(_MOST_ROUNDS):
        if not len(active):
            break
        here, local, found = _profile(held, point[active], active)
        reached = np.sign(root[active]) * np.sqrt(2 * (peak.local.value[active] - local.value))
        move = (reached - root[active]) * reached / local.gradient[:, 0]
        distance = np.abs(here[:, 0] - peak.point[active, 0])
        found &= (local.gradient[:, 0] * reached < 0) & (distance < _FAR)
        done = found & (np.abs(reached - root[active]) < 1e-4)
        end[active[done]] = (here[:, 0] + move)[done]
        move = np.clip(move, -distance / 2, distance / 2)
        drift = -solve(local.information[:, 1:, 1:], local.information[:, 1:, 0])
        point[active] = here + move[:, None] * np.column_stack([np.ones(len(move)), drift])
        active = active[found & ~done]
    return end


def _profile(held: _Held, start: Floats, runs: Ints) -> BatchMaximum:
    """The best of the other parameters, with the first held."""

    def others(rest: Floats, rows: Rows) -> BatchEvaluation:
        value, gradient, information = held(np.column_stack([start[rows, 0], rest]), runs[rows])
        return BatchEvaluation(value, gradient[:, 1:], information[:, 1:, 1:])

    best = maximise(others, start[:, 1:], tolerance=1e-10)
    point = np.column_stack([start[:, 0], best.point])
    return BatchMaximum(point, held(point, runs), best.found)
