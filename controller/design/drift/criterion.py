"""From the information of a degradation test to its criterion, and to the life that it aims at."""

import math
from dataclasses import replace

import numpy as np

from controller.arrays import Floats
from controller.design.criteria import loss
from controller.design.problem import Problem
from controller.model import first_passage
from controller.model.lives import PATH_LIFE
from controller.model.specification import Model, Target
from controller.model.targets import log_ratio, use_log_scale

_DIFFERENCE = 1e-4
"""The target's gradient in ln sigma and ln exponent is taken by forward differences of this."""


def as_lives(problem: Problem) -> Problem:
    """Return the same test of failures. Its parameters are the drift's, less the exponent."""
    model = problem.model
    return replace(problem, model=Model(PATH_LIFE, model.relations, interaction=model.interaction))


def guessed_parameters(problem: Problem) -> Floats:
    return np.append(as_lives(problem).guessed_parameters, math.log(problem.exponent))


class DriftCriterion:
    """It scores the information (..., parameters, parameters) of a whole test."""

    def __init__(self, problem: Problem, parameters: Floats, lives: Problem | None = None) -> None:
        """`lives` is the problem `as_lives`, where the caller has that already."""
        self._problem, drift, lives = problem, problem.drift, lives or as_lives(problem)
        self._life, coding = lives.model.distribution, lives.coding
        log_scale, gradient = use_log_scale(coding, problem.use_profile, parameters[:-1])
        self._log_scale, self._log_sigma_and_exponent = float(log_scale), parameters[-2:]
        is_free = np.ones(parameters.size, dtype=bool)
        is_free[-2:] = drift.sigma is None, drift.exponent is None
        self._free = np.flatnonzero(is_free)
        self.life_parameters = int(is_free[:-1].sum())
        """D, A and E count so many parameters, since they leave out the exponent."""
        self._prior = np.pad(coding.prior.precision, (0, 1)) if coding.prior else 0.0
        probes = self._log_sigma_and_exponent + _DIFFERENCE * np.array([[0, 0], [1, 0], [0, 1]])
        ratios = self._log_ratios(self._as_life(problem.target), *np.exp(probes.T))
        self.log_life = self._log_scale + float(ratios[0])
        slopes = (ratios[1:] - ratios[0]) / _DIFFERENCE
        self._gradient = np.append(gradient[:-1], slopes)[self._free]

    def variance(self, information: Floats) -> Floats:
        """Return the variance of ln life at use, by the delta method."""
        variance = np.linalg.solve(self._with_prior(information), self._gradient) @ self._gradient
        return np.where(variance > 0, variance, np.inf)

    def coefficient_variance(self, information: Floats, index: int) -> float:
        """The coefficients of ln scale come first, and none of them is ever dropped."""
        return float(np.linalg.inv(self._with_prior(information))[index, index])

    def loss(self, information: Floats) -> Floats:
        """Return the criterion. A root of D is taken, so that each goes as 1/units."""
        criterion, size = self._problem.criterion, self.life_parameters
        if criterion == "C":
            return self.variance(information)
        covariance = np.linalg.inv(self._with_prior(information))[..., :size, :size]
        value = loss(criterion, np.linalg.inv(covariance).astype(np.float64))
        return value ** (1 / size) if criterion == "D" else value

    def target_values(self, log_errors: Floats) -> Floats:
        """Return the target at use, if ln life is off by each of these."""
        target = self._problem.target
        with np.errstate(over="ignore"):  # A limit beyond all floats is an open one.
            if target.kind == "reliability":
                return 1 - self._share_failed(math.log(target.value) - log_errors)
            return np.exp(self.log_life + log_errors)

    def _with_prior(self, information: Floats) -> Floats:
        """Add what a rough slope says, and drop the parameters that are known."""
        return (information + self._prior)[..., self._free[:, None], self._free]

    def _as_life(self, target: Target) -> Target:
        """R(t) is estimated as well as the B-life that lies at t."""
        if target.kind != "reliability":
            return target
        return Target.b_life(float(self._share_failed(np.array(math.log(target.value)))))

    def _share_failed(self, log_times: Floats) -> Floats:
        (sigma, exponent), drift = np.exp(self._log_sigma_and_exponent), self._problem.drift
        if not drift.is_process:
            return 1 - self._life.survival((log_times - self._log_scale) / sigma)
        change = np.exp((exponent * (log_times - self._log_scale)).clip(-60, 60))
        return first_passage.passed(drift.model, change, (sigma * exponent) ** 2)

    def _log_ratios(self, target: Target, sigma: Floats, exponent: Floats) -> Floats:
        """Return ln(life / scale)."""
        drift, spread = self._problem.drift, (sigma * exponent) ** 2
        if not drift.is_process:
            return np.asarray(log_ratio(self._life, target, sigma)[0])
        if target.kind == "mean":
            return first_passage.log_mean_life(drift.model, spread, exponent)
        return first_passage.log_quantile(drift.model, target.value, spread) / exponent
