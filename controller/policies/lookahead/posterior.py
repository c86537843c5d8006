"""The fit that steers a test: the likelihood and a normal prior. It is never reported."""

from typing import NamedTuple

import numpy as np

from controller.arrays import Floats, Ints
from controller.design.problem import Problem
from controller.design.unknown_life import LifeDoubt
from controller.model.parameters import Prior
from controller.policies.aim import estimator_of
from controller.policies.ladder import Ladder
from controller.stats.batch.likelihood import BatchLikelihood
from controller.stats.batch.newton import definite, is_definite

# Standard deviations round the guess, all of logarithms.
_HEIGHT_SD = 1.5
_FALL_SD, _FALL_SHARE = 2.2, 0.3
"""Of the fall in ln life over the levels: a fixed part, and a share of the guessed fall."""
_BEND_SD = 0.5
_WIDER_FOR_A_CAUSE = 2.0
PRIOR_KEPT = 0.03
"""Plans count on this share of the prior's information, just so that every plan has a price."""


def prior_around_guess(problem: Problem, height_sd: float = _HEIGHT_SD) -> Prior:
    """Independent terms for the guess's height, its fall over the levels and its bend."""
    centre, size = problem.guessed_parameters, problem.model.coefficients
    top, bottom, middle = _landmarks(problem)
    terms = [
        ((bottom + top) / 2, height_sd),
        (bottom - top, np.hypot(_FALL_SD, _FALL_SHARE * ((bottom - top) @ centre))),
        (middle - (bottom + top) / 2, _BEND_SD),
    ]
    of_spread = estimator_of(problem).prior.precision
    return Prior(centre, Prior.around(centre, terms[:size]).precision + of_spread)


def prior_of_a_cause(problem: Problem, causes: int) -> Prior:
    """The guess is of life under all causes. One alone takes longer, and may differ widely."""
    (centre, precision), size = prior_around_guess(problem), problem.model.coefficients
    widening = np.where(np.arange(centre.size) < size, _WIDER_FOR_A_CAUSE, 1.0)
    longer = np.log(causes) * (np.arange(centre.size) == 0)
    return Prior(centre + longer, precision / np.outer(widening, widening))


class BatchPosterior(NamedTuple):
    """The posterior of each run, taken as normal."""

    mode: Floats
    covariance: Floats
    information: Floats
    """That of the data, which is what the reported estimate will rest on.

    For an unknown life it has one more parameter, that of `LifeDoubt`."""

    @classmethod
    def of(
        cls, likelihood: BatchLikelihood, prior: Prior, doubt: LifeDoubt | None = None
    ) -> "BatchPosterior":
        fit = likelihood.posterior_mode(prior, tolerance=1e-3)
        precision = definite(fit.evaluation.information)
        covariance = np.asarray(np.linalg.inv(precision), float)
        if doubt is not None:
            data = doubt.information(likelihood.history, fit.point)
            data[:, :-1, :-1] += PRIOR_KEPT * prior.precision
            return cls(fit.point, covariance, data)
        data = precision - (1 - PRIOR_KEPT) * prior.precision
        usable = is_definite(data)[:, None, None]
        return cls(fit.point, covariance, np.where(usable, data, precision))

    def variance(self, ladder: Ladder, level: Ints) -> Floats:
        """Of ln scale at the levels (k, runs)."""
        x, size = ladder.regressors[level], ladder.size
        return np.einsum("kri,rij,krj->kr", x, self.covariance[:, :size, :size], x)

    def deviations(self, ladder: Ladder) -> Floats:
        """Independent changes of one standard deviation, (runs, coefficients, parameters).

        The first moves life at the highest level, the second that at the lowest with the highest
        held, and a third bends a quadratic.
        """
        covariance, changes = self.covariance, []
        for x in _landmarks(ladder.problem)[: ladder.size]:
            along = np.einsum("rij,j->ri", covariance, x)
            variance = np.einsum("rj,j->r", along, x)
            change = along / np.sqrt(np.where(variance > 0, variance, np.inf))[:, None]
            covariance = covariance - change[:, :, None] * change[:, None]
            changes.append(change)
        return np.stack(changes, axis=1)


def _landmarks(problem: Problem) -> Floats:
    """The rows that give ln scale at the highest level, at the lowest, and halfway."""
    lowest, powers = float(problem.coding.coded(problem.levels[0])), np.arange(problem.coding.size)
    rows = np.array([1.0, lowest, (lowest + 1) / 2])[:, None] ** powers
    return rows * (powers < problem.model.coefficients)
