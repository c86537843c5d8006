"""The levels of a test, and the moves between them that its limits allow."""

from functools import cached_property

import numpy as np

from controller.arrays import Floats, Ints
from controller.design.problem import Problem
from controller.policies.state import SLACK


def nearest(levels: Floats, stress: Floats) -> Ints:
    """The index of the closest of some ascending levels to each stress."""
    return np.searchsorted((levels[1:] + levels[:-1]) / 2, stress)


class Ladder:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.limits = problem, problem.limits
        self.levels = np.array(problem.levels, dtype=float)
        self.top = len(self.levels) - 1
        self.coding, self.size = problem.coding, problem.model.coefficients
        self.regressors = self.coding.regressors(self.levels)
        self.x = self.coding.coded(self.levels)
        self.offset = self.coding.offset(self.levels)

    @cached_property
    def travel(self) -> Floats:
        """The time on the way from each level to each other: on ramps, and at levels passed."""
        distance = np.abs(self.levels - self.levels[:, None])
        return np.maximum(distance / self.limits.ramp_rate, self.passed * self.limits.min_dwell)

    @cached_property
    def breadth(self) -> Floats:
        """The share of the distance, round its middle, over which that time is spread."""
        passed = np.maximum(self.passed, 1)
        ramped = self.travel > self.passed * self.limits.min_dwell
        return np.where(ramped, 1.0, np.sqrt((passed - 1) / (passed + 1)))

    @cached_property
    def passed(self) -> Ints:
        """How many levels the largest move forces a stop at, from each level to each other."""
        at, goal = np.indices((self.top + 1, self.top + 1))
        passed = np.zeros_like(at)
        for _ in range(self.top):
            at = self.towards(self.levels[at], goal)
            if (at == goal).all():
                break
            passed += at != goal
        return passed

    def nearest(self, stress: Floats) -> Ints:
        return nearest(self.levels, stress)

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
