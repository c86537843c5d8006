"""The fit that steers a test: the likelihood and a normal prior. It is never reported."""

from typing import NamedTuple

import numpy as np

from controller.arrays import Floats, Ints
from controller.design.coding import Coding
from controller.design.problem import Problem
from controller.policies.ladder import Ladder
from controller.policies.likelihood import BatchLikelihood
from controller.stats.batch.newton import (
    BatchEvaluation,
    BatchMaximum,
    definite,
    is_definite,
    maximise,
)
from controller.stats.batch.runs import Rows

# Standard deviations round the guess, all of logarithms.
_HEIGHT_SD = 1.5
_FALL_SD, _FALL_SHARE = 1.25, 0.3
"""Of the fall in ln life over the levels: a fixed part, and a share of the guessed fall."""
_BEND_SD = 0.5
_SHAPE_SD = 0.5
_PRIOR_KEPT = 0.03
"""Plans count on this share of the prior's information, just so that every plan has a price."""


class BatchPrior(NamedTuple):
    centre: Floats
    precision: Floats

    @classmethod
    def flat(cls, problem: Problem) -> "BatchPrior":
        """Says nothing of the coefficients, so that for an exponential life the fit is the MLE."""
        size = problem.model.coefficients
        return cls(np.zeros(size), np.zeros((size, size)))._with_shape(problem)

    @classmethod
    def round_guess(cls, problem: Problem) -> "BatchPrior":
        """Independent doubts of the guess: of its height, its fall over the levels and its bend."""
        coding = Coding.of(problem)
        centre = coding.through(problem.guess)
        top, bottom, middle = _landmarks(float(coding.x(problem.levels[0])), coding.size)
        doubts = [
            ((bottom + top) / 2, _HEIGHT_SD),
            (bottom - top, np.hypot(_FALL_SD, _FALL_SHARE * ((bottom - top) @ centre))),
            (middle - (bottom + top) / 2, _BEND_SD),
        ]
        scaled = np.array([along / sd for along, sd in doubts[: coding.size]])
        return cls(centre, scaled.T @ scaled)._with_shape(problem)

    def _with_shape(self, problem: Problem) -> "BatchPrior":
        """Two or three failures cannot tell a shape by themselves."""
        if not problem.model.estimates_shape:
            return self
        precision = np.pad(self.precision, (0, 1))
        precision[-1, -1] = _SHAPE_SD**-2
        return BatchPrior(np.append(self.centre, np.log(problem.shape)), precision)


def posterior(likelihood: BatchLikelihood, prior: BatchPrior, tolerance: float) -> BatchMaximum:
    """The posterior mode of each run, and the curvature there."""

    def density(point: Floats, rows: Rows) -> BatchEvaluation:
        data, away = likelihood(point, rows), point - prior.centre
        pull = np.einsum("ri,ij->rj", away, prior.precision)
        value = data.value - np.einsum("ri,ri->r", pull, away) / 2
        return BatchEvaluation(value, data.gradient - pull, data.information + prior.precision)

    return maximise(density, likelihood.start(prior.centre), tolerance)


class BatchPosterior(NamedTuple):
    """The posterior of each run, taken as normal."""

    mode: Floats
    covariance: Floats
    information: Floats
    """That of the data, which is what the reported estimate will rest on."""

    @classmethod
    def of(cls, likelihood: BatchLikelihood, prior: BatchPrior) -> "BatchPosterior":
        fit = posterior(likelihood, prior, tolerance=1e-3)
        precision = definite(fit.local.information)
        data = precision - (1 - _PRIOR_KEPT) * prior.precision
        usable = is_definite(data)[:, None, None]
        covariance = np.asarray(np.linalg.inv(precision), float)
        return cls(fit.point, covariance, np.where(usable, data, precision))

    def variance(self, ladder: Ladder, level: Ints) -> Floats:
        """Of ln scale at the levels (runs, k)."""
        x, size = ladder.regressors[level], ladder.coding.size
        return (x @ self.covariance[:, :size, :size] * x).sum(2)

    def deviations(self, ladder: Ladder) -> Floats:
        """Independent changes of one standard deviation, (runs, coefficients, parameters).

        The first moves life at the highest level, the second that at the lowest with the highest
        held, and a third bends a quadratic.
        """
        size, covariance, changes = ladder.coding.size, self.covariance, []
        for x in _landmarks(ladder.x[0], size)[:size]:
            along = np.einsum("rij,j->ri", covariance[:, :, :size], x)
            variance = np.einsum("rj,j->r", along[:, :size], x)
            change = along / np.sqrt(np.where(variance > 0, variance, np.inf))[:, None]
            covariance = covariance - change[:, :, None] * change[:, None]
            changes.append(change)
        return np.stack(changes, axis=1)


def _landmarks(lowest: float, size: int) -> Floats:
    """The regressors at the highest level, at the lowest, and halfway."""
    return np.array([1.0, lowest, (lowest + 1) / 2])[:, None] ** np.arange(size)
