"""The least variances that a planner who knows the truth can reach, by steps and without."""

import math
from functools import cache
from typing import NamedTuple

from controller.design.constant.optimum import best_constant_variance
from controller.design.problem import Problem
from controller.studies.oracle import least_variance

_least_constant_variance = cache(best_constant_variance)


class Oracle(NamedTuple):
    problem: Problem
    copies: int = 1
    """The test has so many times the units of the problem."""


def best_step_variance(oracle: Oracle | None) -> float:
    """It is of ln target life, or NaN where there is no such plan."""
    return least_variance(oracle.problem) / oracle.copies if oracle else math.nan


def best_constant_stress_variance(oracle: Oracle | None) -> float:
    """It is of ln target life, or NaN where there is no such plan."""
    return _least_constant_variance(oracle.problem) / oracle.copies if oracle else math.nan
