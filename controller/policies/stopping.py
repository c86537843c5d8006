"""When a test is over, whatever its policy."""

import math

import numpy as np

from controller.arrays import Bools, Ints
from controller.design.criteria import loss
from controller.design.problem import Problem
from controller.policies.batch import SLACK, Rule, State, take
from controller.policies.belief import Prior, posterior
from controller.policies.estimates import coefficients_exist, reported
from controller.policies.likelihood import Likelihood

_Z = 1.959964
_NEARLY = 1.15
"""The interval is worked out only where the standard error is within this factor of enough."""


def precision_of(error: float) -> float:
    """The ratio of the 95% limits of a life whose logarithm has this standard error."""
    return math.exp(2 * _Z * error) if error < 100 else math.inf


def error_for(precision: float) -> float:
    return math.log(precision) / (2 * _Z)


def stops(problem: Problem, state: State) -> Ints:
    """The rule that ends each run now, or 0 where it goes on."""
    rule = np.zeros(len(state.left), int)
    rule[state.left <= SLACK * problem.duration] = Rule.OUT_OF_TIME
    rule[state.running == 0] = Rule.OUT_OF_UNITS
    rule[state.failures >= (problem.stop_failures or np.inf)] = Rule.FAILURE_COUNT
    asked = np.flatnonzero((rule == 0) & (state.failures > problem.model.coefficients))
    if problem.stop_precision and len(asked):
        rule[asked[_precise(problem, take(state, asked), problem.stop_precision)]] = Rule.PRECISION
    return rule


def _precise(problem: Problem, state: State, precision: float) -> Bools:
    likelihood = Likelihood(problem, state.evidence)
    point, local, found = posterior(likelihood, Prior.flat(problem), tolerance=1e-3)
    error = np.sqrt(loss("C", local.information, likelihood.target_gradient(point)))
    near = found & coefficients_exist(likelihood) & (error < _NEARLY * error_for(precision))
    if near.any():
        _, lower, upper = reported(problem, take(state.evidence, near)).T
        near[near] = upper - lower <= math.log(precision)
    return near
