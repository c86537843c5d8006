"""The levels of a test, and the moves between them that its limits allow."""

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from controller.design.coding import Coding
from controller.design.information import spread
from controller.design.problem import Problem
from controller.policies.batch import SLACK
from controller.stats.history import Bools, Floats, Ints


class Ladder:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.limits = problem, problem.limits
        self.levels = np.array(problem.levels, dtype=float)
        self.top = len(self.levels) - 1
        self.coding = Coding.of(problem)
        self.regressors = self.coding.regressors(self.levels)
        self.offset = self.coding.offset(self.levels)

    def nearest(self, stress: Floats) -> Ints:
        """The index of the level closest to each stress."""
        return np.searchsorted((self.levels[1:] + self.levels[:-1]) / 2, stress)

    def reaches(self, stress: Floats, level: Ints) -> Bools:
        """Whether one move leads from a stress to a level. From NaN, the start, any does."""
        return ~(np.abs(self.levels[level] - stress) > self.limits.max_move * (1 + SLACK))

    def towards(self, stress: Floats, level: Ints) -> Ints:
        """The level itself, or the furthest on the way to it that one move reaches."""
        reach = self.limits.max_move * (1 + SLACK)
        lowest = np.minimum(np.searchsorted(self.levels, stress - reach), self.top)
        highest = np.maximum(np.searchsorted(self.levels, stress + reach, "right") - 1, 0)
        return np.where(np.isnan(stress), level, np.clip(level, lowest, highest))

    def least_step(self, stress: Floats, level: Ints) -> Floats:
        """A step keeps the least dwell, and lasts until the chamber has got there."""
        distance = np.nan_to_num(np.abs(self.levels[level] - stress))
        return np.maximum(distance / self.limits.ramp_rate, self.limits.min_dwell)

    def log_scale(self, points: Floats, level: Ints) -> Floats:
        """For parameters (..., parameters), at levels that broadcast to (...)."""
        coefficients = points[..., : self.coding.size]
        return (
            np.einsum("...k,...k->...", coefficients, self.regressors[level]) + self.offset[level]
        )

    def shape(self, shape: Floats, level: Ints) -> Floats:
        """The shape at a level, from that at use. It differs only under a shape trend."""
        if not self.problem.shape_trend:
            return shape
        return shape / np.sqrt(1 + self.problem.shape_trend * self.regressors[level, 1].clip(0))

    def time_for(
        self, share: Floats | float, log_scale: Floats, shape: Floats, exposure: Floats, age: Floats
    ) -> Floats:
        """How long until `share` of the survivors have failed, at a constant stress."""
        model, hazard = self.problem.model, -np.log1p(-share)
        scale = np.exp(np.clip(log_scale, -300, 300))
        if model.life == "exponential":
            return hazard * scale
        sigma = spread(model, shape)
        start = age / scale if model.exposure == "khamis_higgins" else exposure
        z = np.log(np.maximum(start, 1e-300)) / sigma
        if model.life == "weibull":
            end = np.logaddexp(z, np.log(hazard))
        else:
            end = -ndtri_exp(log_ndtr(-z) - hazard)
        return np.maximum(np.exp(np.minimum(sigma * end, 300)) - start, 0) * scale
