"""The fit that steers a test: the likelihood and a normal prior. It is never reported."""

from typing import NamedTuple

import numpy as np

from controller.design.coding import Coding
from controller.design.information import estimates_shape
from controller.design.problem import Problem
from controller.policies.batch import Rows
from controller.policies.likelihood import Likelihood
from controller.policies.newton import Local, Peak, maximise
from controller.stats.history import Floats

SHAPE_SD = 0.5
"""Of ln shape round its guess. Two or three failures cannot tell a shape by themselves."""


class Prior(NamedTuple):
    centre: Floats
    precision: Floats

    @classmethod
    def flat(cls, problem: Problem) -> "Prior":
        """Says nothing of the coefficients, so that for an exponential life the fit is the MLE."""
        size = Coding.of(problem).size
        return cls(np.zeros(size), np.zeros((size, size))).with_shape(problem)

    def with_shape(self, problem: Problem) -> "Prior":
        if not estimates_shape(problem.model):
            return self
        precision = np.pad(self.precision, (0, 1))
        precision[-1, -1] = SHAPE_SD**-2
        return Prior(np.append(self.centre, np.log(problem.shape)), precision)


def posterior(likelihood: Likelihood, prior: Prior, tolerance: float) -> Peak:
    """The posterior mode of each run, and the curvature there."""

    def density(point: Floats, rows: Rows) -> Local:
        data, away = likelihood(point, rows), point - prior.centre
        pull = np.einsum("ri,ij->rj", away, prior.precision)
        value = data.value - np.einsum("ri,ri->r", pull, away) / 2
        return Local(value, data.gradient - pull, data.information + prior.precision)

    return maximise(density, likelihood.start(prior.centre), tolerance)
