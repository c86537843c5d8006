"""The few weighted times by which `lookahead` prices a plan, against every measurement."""

import numpy as np
import pytest

from controller.design.drift.criterion import DriftCriterion, guessed_parameters
from controller.design.drift.expected import ExpectedDrift
from controller.design.drift.past import Departure
from controller.design.drift.steps import StepBatch, SweepBatches
from tests.degradation.steering import TRUTH, drift_spec


@pytest.mark.parametrize("interval", [4.0, 35.0, 300.0])
def test_a_few_weighted_times_tell_as_much_as_all_the_measurements(interval):
    problem = drift_spec(model=TRUTH).problem
    expected = ExpectedDrift(problem, guessed_parameters(problem)[None], 0.005)
    first = np.array([[1], [2], [3]]) * np.ceil(300 / interval) * interval
    ends = np.hstack((first, np.full((3, 1), 1000.0)))
    conditions = np.array([[85.0, 125], [125, 85], [105, 125]])[..., None]
    steps, leaving = StepBatch(conditions, np.diff(ends, prepend=0)), [Departure(170.0, 12.0)]
    cuts = np.hstack((ends, np.full((3, 1), 170.0)))
    few = SweepBatches.by_quadrature(interval, cuts, baseline=True)
    every = SweepBatches.regular(interval, 1000, 999, baseline=True)
    assert few.size.sum(axis=1) == pytest.approx(every.size.sum())
    criterion = DriftCriterion(problem, guessed_parameters(problem))
    quick, exact = (
        criterion.variance(expected.information(steps, sweeps, 20, leaving))
        for sweeps in (few, every)
    )
    assert quick == pytest.approx(exact, rel=0.01)
