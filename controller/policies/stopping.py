"""When a test is over, whatever its policy."""

import math

import numpy as np
from numpy.typing import NDArray

from controller.arrays import Bools
from controller.design.criteria import loss
from controller.design.problem import Problem
from controller.policies.aim import error_for, estimator_of, steering_gradient
from controller.policies.state import SLACK, State
from controller.policies.wording import Wording, counted
from controller.stats.batch.likelihood import BatchLikelihood
from controller.stats.batch.runs import take
from controller.text import number

_NEARLY = 1.15
"""The interval is worked out only where the standard error is within this factor of enough."""


def stops(problem: Problem, state: State) -> NDArray[np.str_]:
    """The rule that ends each run now, or "" where it goes on."""
    rule = np.full(len(state.left), "", object)
    rule[state.left <= SLACK * problem.duration] = "out_of_time"
    rule[state.running == 0] = "out_of_units"
    rule[state.failures >= (problem.stop_failures or np.inf)] = "failure_count"
    asked = np.flatnonzero((rule == "") & (state.failures > problem.model.coefficients))
    if problem.stop_precision and len(asked):
        rule[asked[_precise(problem, take(state, asked), problem.stop_precision)]] = "precision"
    return rule


def stop_reasons(problem: Problem, words: Wording) -> dict[str, str]:
    return {
        "out_of_time": "The planned duration is over",
        "out_of_units": "No unit is left on test",
        "failure_count": f"The test was to stop at {counted(problem.stop_failures or 0, 'failure')}"
        f" and has had {int(words.state.failures[0])}",
        "precision": f"The upper 95% limit is now at most {number(problem.stop_precision)} times "
        "the lower, as asked",
    }


def _precise(problem: Problem, state: State, precision: float) -> Bools:
    estimator, likelihood = estimator_of(problem), BatchLikelihood(problem.coding, state.history)
    point, local, found = likelihood.posterior_mode(estimator.prior, tolerance=1e-3)
    gradient = steering_gradient(problem, point)
    error = np.sqrt(loss("C", local.information, gradient))
    near = found & likelihood.coefficients_exist() & (error < _NEARLY * error_for(precision))
    if near.any():
        _, lower, upper = estimator.intervals(take(state.history, near)).T
        near[near] = np.isfinite(upper) & (upper <= lower + math.log(precision))
    return near
