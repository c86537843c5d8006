"""What schedules yield if a problem's guess is right."""

import math

import numpy as np
from scipy.special import ndtri

from controller.arrays import Floats
from controller.design.criteria import loss
from controller.design.evaluation.risk import chance_of_no_estimate
from controller.design.problem import Problem
from controller.design.schedule import Schedule
from controller.design.unknown_life import LifeDoubt
from controller.model.information import Expected, expected
from controller.model.targets import log_ratio, target_gradient, target_value, use_log_scale
from controller.stats.mle.intervals import Bounds

# A ramp is scored as short steps, placed and sized by Gauss's rule on (-1, 1).
_RAMP_NODES, _RAMP_WEIGHTS = np.polynomial.legendre.leggauss(5)
Z95 = float(ndtri(0.975))


class Scorer:
    """Scores batches of schedules, given as arrays (..., steps), per unit put on test."""

    def __init__(self, problem: Problem, *, raw: bool = False) -> None:
        self.problem, self.coding, self.size = problem, problem.coding, problem.model.coefficients
        parameters = problem.guessed_parameters
        self.coefficients, self.spread = parameters[: self.size], self.coding.spread(parameters)
        profile = problem.use_profile
        self.gradient = target_gradient(self.coding, problem.target, parameters, profile)
        self._at_use = use_log_scale(self.coding, profile, parameters)[0]
        self._doubt = LifeDoubt.of(problem)
        self._basis = None
        if raw:
            self._basis = np.eye(self.coding.size)
            matrix = self.coding.to_user()[0]
            self._basis[: self.size] = matrix[matrix.any(axis=1)]  # without a known slope's row

    def log_scale(self, stresses: Floats) -> Floats:
        return self.coding.log_scale(self.coefficients, stresses)

    def ramp_times(self, stresses: Floats) -> Floats:
        """How long each step takes to reach its stress. The first starts there."""
        return np.abs(np.diff(stresses, prepend=stresses[..., :1])) / self.problem.limits.ramp_rate

    def outcome(
        self, stresses: Floats, durations: Floats, withdraw: Floats | None = None
    ) -> Expected:
        """A withdrawal of r units counts as the share r of those expected to be running."""
        result = self._outcome(stresses, durations, np.ones(durations.shape[-1]))
        if withdraw is None or not withdraw.any():
            return result
        survivors = self.problem.units * np.exp(-np.minimum(result.hazard.cumsum(axis=-1), 600))
        gone = np.cumsum(withdraw / survivors, axis=-1)
        kept = np.ones_like(gone)
        kept[..., 1:] = np.maximum(1 - gone[..., :-1], 0.0)
        return self._outcome(stresses, durations, kept)

    def outcome_of(self, schedule: Schedule) -> Expected:
        withdraw = np.array(schedule.withdraw, dtype=float)
        return self.outcome(np.array(schedule.stresses), np.array(schedule.durations), withdraw)

    def loss(self, information: Floats) -> Floats:
        return loss(self.problem.criterion, self._whole(information), self.gradient, self._basis)

    def loss_of(self, schedule: Schedule) -> float:
        return float(self.loss(self.outcome_of(schedule).information))

    def variance(self, information: Floats) -> float:
        """The asymptotic variance of ln life at use, with all the problem's units."""
        return float(loss("C", self._whole(information), self.gradient)) / self.problem.units

    def risk(self, failures: Floats) -> Floats:
        """The chance of no estimate, from the failures (..., levels) in the order of use."""
        problem = self.problem
        return chance_of_no_estimate(failures, problem.units, problem.model.levels_needed)

    def value(self, loss: float) -> float:
        """The criterion as published: the determinant for D, and C in the target's own terms."""
        if self.problem.criterion == "D":
            return 1 / loss
        target = self.problem.target
        if self.problem.criterion == "C" and target.kind == "reliability" and not target.fit_hours:
            life = self.problem.model.distribution
            ratio = log_ratio(life, target, self.spread, self._at_use)[0]
            density = np.exp(life.log_density(np.minimum(ratio / self.spread, 700.0))[0])
            return loss * float(density / self.spread) ** 2
        return loss

    def ratio(self, loss: float, other: float) -> float:
        """How many times the units it takes with `loss` to do as well as with `other`."""
        return (loss / other) ** (1 / len(self.gradient) if self.problem.criterion == "D" else 1)

    def interval(self, information: Floats) -> Bounds:
        """The target at use, with its large-sample 95% limits."""
        life, target = self.problem.model.distribution, self.problem.target
        errors = np.array([0.0, -1.0, 1.0]) * Z95 * min(self.variance(information), 1e300) ** 0.5
        values = target_value(life, target, self.spread, self._at_use + errors)
        estimate, lower, upper = values.tolist()
        if target.fit_hours:
            estimate, lower, upper = map(target.in_fit, (estimate, upper, lower))
        return Bounds(estimate, lower or None, upper if upper < math.inf else None)

    def precision(self, information: Floats) -> float:
        """The upper limit of the interval over the lower."""
        bounds = self.interval(information)
        return bounds.upper / bounds.lower if bounds.lower and bounds.upper else math.inf

    def _whole(self, information: Floats) -> Floats:
        """With each unit's share of what a rough slope says."""
        prior = self.coding.prior
        return information if prior is None else information + prior.precision / self.problem.units

    def _outcome(self, stresses: Floats, durations: Floats, kept: Floats) -> Expected:
        if math.isinf(self.problem.limits.ramp_rate):
            return self._expected(stresses, durations, kept)
        ramp = np.minimum(self.ramp_times(stresses), durations)[..., None]
        move = np.diff(stresses, prepend=stresses[..., :1])[..., None]
        to_go = np.append((1 - _RAMP_NODES) / 2, 0.0)
        parts = np.concatenate([ramp * _RAMP_WEIGHTS / 2, durations[..., None] - ramp], axis=-1)
        fine = self._expected(
            (stresses[..., None] - move * to_go).reshape(*stresses.shape[:-1], -1),
            parts.reshape(*parts.shape[:-2], -1),
            np.repeat(kept, len(to_go), axis=-1),
        )
        failures, hazard = (values.reshape(parts.shape).sum(axis=-1) for values in fine[1:])
        return Expected(fine.information, failures, hazard)

    def _expected(self, stresses: Floats, durations: Floats, kept: Floats) -> Expected:
        problem, regressors = self.problem, self.coding.regressors(stresses)
        log_scale = regressors @ self.coefficients + self.coding.offset(stresses)
        spread = self.spread
        if problem.model.shape_trend:
            spread = spread * self.coding.trend_factor(self.coding.coded(stresses))
        steps, doubt = (regressors, log_scale, durations, spread), self._doubt
        result = expected(problem.model, *steps, kept=kept, extra=doubt)
        if doubt is None:
            return result
        whole = doubt.allowed_for(result.information * problem.units)
        return result._replace(information=whole / problem.units)


def target_variance(problem: Problem, schedule: Schedule) -> float:
    """The asymptotic variance of ln life at use. Infinite if the schedule cannot estimate it."""
    scorer = Scorer(problem)
    return scorer.variance(scorer.outcome_of(schedule).information)
