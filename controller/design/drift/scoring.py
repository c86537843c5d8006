"""From the information of a degradation test to its criterion, and to the life that it aims at."""

import math
from dataclasses import replace

import numpy as np

from controller.arrays import Floats
from controller.design.criteria import loss
from controller.design.evaluation.scoring import Z95
from controller.design.problem import Problem
from controller.model import first_passage
from controller.model.lives import PATH_LIFE
from controller.model.specification import Model, Target
from controller.model.targets import log_ratio, use_log_scale
from controller.stats.mle.intervals import Bounds

_NUDGE = 1e-4


def as_lives(problem: Problem) -> Problem:
    """The same test of failures. Its parameters are the drift's, less the exponent."""
    return replace(problem, model=Model(PATH_LIFE, problem.model.relations))


def guessed_parameters(problem: Problem) -> Floats:
    return np.append(as_lives(problem).guessed_parameters, math.log(problem.exponent))


class Scorer:
    """Scores the information (..., parameters, parameters) of a whole test."""

    def __init__(self, problem: Problem, parameters: Floats) -> None:
        self._problem, self._lives, drift = problem, as_lives(problem), problem.drift
        coding = self._lives.coding
        log_scale, gradient = use_log_scale(coding, problem.use_profile, parameters[:-1])
        self._log_scale, self._shape = float(log_scale), parameters[-2:]
        self._free = np.flatnonzero(
            [*[True] * (parameters.size - 2), drift.sigma is None, drift.exponent is None]
        )
        self._of_life = self._free.size - (drift.exponent is None)
        self._prior = np.pad(coding.prior.precision, (0, 1)) if coding.prior else 0.0
        nudged = self._shape + _NUDGE * np.array([[0, 0], [1, 0], [0, 1]])
        ratios = self._log_ratios(self._as_life(problem.target), *np.exp(nudged.T))
        self.log_life = self._log_scale + float(ratios[0])
        self._gradient = np.append(gradient[:-1], (ratios[1:] - ratios[0]) / _NUDGE)[self._free]

    def variance(self, information: Floats) -> Floats:
        """Of ln life at use."""
        solved = np.linalg.solve(self._whole(information), self._gradient) @ self._gradient
        return np.where(solved > 0, solved, np.inf)

    def loss(self, information: Floats) -> Floats:
        """The criterion, in inverse proportion to the units. D, A and E leave out the exponent."""
        criterion, size = self._problem.criterion, self._of_life
        if criterion == "C":
            return self.variance(information)
        covariance = np.linalg.inv(self._whole(information))[..., :size, :size]
        value = loss(criterion, np.linalg.inv(covariance).astype(np.float64))
        return value ** (1 / size) if criterion == "D" else value

    def value(self, loss: float) -> float:
        """The criterion for each unit, as published: the determinant for D."""
        each = loss * self._problem.units
        return float(each**-self._of_life) if self._problem.criterion == "D" else each

    def interval(self, variance: float) -> Bounds:
        """The target at use, with its large-sample 95% limits."""
        target, errors = (
            self._problem.target,
            np.array([0, -Z95, Z95]) * min(variance, 1e6) ** 0.5,
        )
        with np.errstate(over="ignore"):
            if target.kind == "reliability":
                values = 1 - self._passed(math.log(target.value) - errors)
            else:
                values = np.exp(self.log_life + errors)
        estimate, lower, upper = values.tolist()
        if target.fit_hours:
            estimate, lower, upper = map(target.in_fit, (estimate, upper, lower))
        return Bounds(estimate, lower or None, upper if upper < math.inf else None)

    def _whole(self, information: Floats) -> Floats:
        """With what a rough slope says, and without the parameters that are known."""
        return (information + self._prior)[..., self._free[:, None], self._free]

    def _as_life(self, target: Target) -> Target:
        """R(t) is estimated as well as the B-life that lies at t."""
        if target.kind != "reliability":
            return target
        share = float(self._passed(np.array(math.log(target.value))))
        return Target.b_life(share)

    def _passed(self, log_times: Floats) -> Floats:
        (sigma, exponent), drift = np.exp(self._shape), self._problem.drift
        if not drift.is_process:
            return 1 - self._lives.model.distribution.survival(
                (log_times - self._log_scale) / sigma
            )
        change = np.exp((exponent * (log_times - self._log_scale)).clip(-60, 60))
        return first_passage.passed(drift.model, change, (sigma * exponent) ** 2)

    def _log_ratios(self, target: Target, sigma: Floats, exponent: Floats) -> Floats:
        """ln(life / scale)."""
        drift, spread = self._problem.drift, (sigma * exponent) ** 2
        if not drift.is_process:
            return np.asarray(log_ratio(self._lives.model.distribution, target, sigma)[0])
        if target.kind == "mean":
            return first_passage.log_mean_life(drift.model, spread, exponent)
        return first_passage.log_quantile(drift.model, target.value, spread) / exponent
