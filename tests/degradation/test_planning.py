"""The expected information of a degradation test, and `plan`."""

import math
import tomllib
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from controller.design.drift.criterion import guessed_parameters
from controller.design.drift.evaluation import DriftScorer
from controller.design.drift.expected import ExpectedDrift
from controller.design.drift.past import past_of
from controller.design.drift.search import best_drift_schedule
from controller.design.drift.steps import StepBatch, SweepBatches
from controller.design.planning import planning_of
from controller.design.schedule import Demands, Schedule
from controller.model.specification import Target
from controller.stats.degradation.life import target_at
from controller.stats.fit import fit
from stepstress import plan
from tests.degradation.drifts import MEDIAN, drawn, speed
from tests.degradation.steering import TRUTH, drift_file, drift_spec, lives
from tests.design.reference import at_levels
from tests.shortcuts import no_rehearsal, no_sensitivity

UP = at_levels((85.0, 125.0), (600.0, 400.0))
DRAWN = TRUTH | {"guess": lives(float(MEDIAN / speed(85)), float(MEDIAN / speed(125)))}


def mixed_model_variance(times, stress_at, groups):
    """Of ln B10, from dense matrices. `groups` pairs a count of units with their last time."""
    fine = np.linspace(0, 1000, 20_001)
    x = 1 / (stress_at((fine[1:] + fine[:-1]) / 2) + 273.15) - 1 / 328.15

    def path(p):
        aged = np.interp(
            times, fine, np.append(0, np.cumsum(0.05 * np.exp(-p[0] - p[1] * 1e3 * x)))
        )
        return 10 * aged ** p[2] + p[3] * stress_at(times)

    truth = np.array([math.log(MEDIAN), 0.75 / 8.617333262e-2, 0.5, 0.0])
    slopes = np.array([(path(truth + h) - path(truth - h)) / 2e-6 for h in 1e-6 * np.eye(4)]).T
    information = np.zeros((5, 5))  # and the sd of ln amplitude
    for count, last in groups:
        own, by = path(truth)[times <= last], slopes[times <= last]
        inverse = np.linalg.inv(0.05**2 * np.eye(own.size) + 0.2**2 * np.outer(own, own) + 1e4)
        information[:4, :4] += count * by.T @ inverse @ by
        information[4, 4] += count * 0.5 * (2 * 0.2 * own @ inverse @ own) ** 2
    z = stats.norm.ppf(0.1)
    gradient = np.array([1, 0, -z * 0.2 / 0.5**2, 0, z / 0.5])
    return gradient @ np.linalg.solve(information, gradient)


@pytest.mark.parametrize(("every", "ramp", "leaving"), [(20, 0, 0), (20, 0.5, 12), (1.25, 0, 0)])
def test_the_variance_is_that_of_a_linear_mixed_model(every, ramp, leaving):
    safety = {"ramp_rate": ramp} if ramp else {}
    problem = drift_spec(model=DRAWN, degradation={"every": every}, safety=safety).problem
    times = np.arange(0, 1000 + every / 2, every)
    expected = mixed_model_variance(
        times,
        lambda t: np.interp(t, [600, 600 + (40 / ramp if ramp else 1e-6)], [85, 125]),
        [(leaving, 600), (30 - leaving, 1000)],
    )
    found = DriftScorer(problem).variance_of(replace(UP, withdraw=(leaving, 0)))
    assert found == pytest.approx(expected, rel=0.02 if ramp else 0.003)


def test_the_best_plan_and_the_staircase_have_their_reference_errors():
    problem = drift_spec(model=TRUTH).problem
    assert planning_of(problem).least_variance(problem) ** 0.5 == pytest.approx(0.099, abs=5e-4)
    staircase = Schedule(problem.conditions, (200.0,) * 5)
    assert DriftScorer(problem).variance_of(staircase) ** 0.5 == pytest.approx(0.16, abs=5e-3)


@pytest.mark.parametrize(
    ("keys", "model", "truth"),
    [
        ({}, {}, {}),
        ({"exponent": 0.5}, {"fix_shape": True}, {}),
        ({}, {"slope": 0.75, "slope_sd": 0.004}, {}),
        ({"model": "wiener"}, {}, {"process": "wiener", "sigma": 0.2, "noise": 0}),
        ({"model": "gamma"}, {"sigma": 0.08}, {"process": "gamma", "sigma": 0.04, "noise": 0}),
    ],
    ids=["path", "known shape", "rough slope", "wiener", "gamma"],
)
def test_the_variance_is_what_a_fit_of_many_units_finds(keys, model, truth):
    spec = drift_spec(units=600, model=DRAWN | model, degradation={"every": 20} | keys)
    found = fit(drawn(units=600, reversible=0.02, **truth), spec.life_model, use=55).drift_estimate
    observed = found.variance(target_at(found.point, spec.target, (55.0,)))
    assert DriftScorer(spec.problem).variance_of(UP) == pytest.approx(observed, rel=0.12)


@pytest.mark.parametrize("keys", [{}, {"noise": "proportional"}, {"model": "gamma"}])
def test_a_past_and_its_rest_tell_as_much_as_the_whole(keys):
    problem = drift_spec(model=DRAWN, degradation=keys).problem
    past = past_of(problem, drawn(steps=((85, 300), (105, 100)), readings=20), 99)
    outlook = ExpectedDrift(problem, guessed_parameters(problem)[None], 0.005)
    steps = StepBatch(np.array([[[85.0], [105], [125]]]), np.array([[300.0, 100, 600]]))
    whole = outlook.information(steps, SweepBatches.regular(20, 1000, 99, baseline=True), 20)
    rest = StepBatch(steps.conditions[:, 1:], np.array([[0.0, 600]]))
    sweeps = SweepBatches.regular(past.interval, 600, 99, baseline=False)
    assert replace(outlook, past=past).information(rest, sweeps, 20) == pytest.approx(whole)


@pytest.mark.parametrize("falling", [False, True])
def test_no_plan_of_two_steps_beats_the_best(falling):
    problem = drift_spec(model=TRUTH | {"measurement_noise": 0.5}).problem
    guess, way = DriftScorer(problem), -1 if falling else 1
    rivals = [
        Schedule((low, high)[::way], (first, 1000 - first))
        for low in problem.conditions
        for high in problem.conditions
        for first in range(40, 1000, 40)
        if low < high
    ]
    best = guess.variance_of(best_drift_schedule(problem, Demands(falling=falling)))
    assert best <= 1.002 * min(map(guess.variance_of, rivals))


@pytest.mark.parametrize("model", ["path", "gamma"])
@pytest.mark.parametrize("target", ["mean", "R(300000)"])
def test_the_planned_target_is_the_one_that_is_fitted(model, target):
    spec = drift_spec(model=DRAWN | {"sigma": 0.2}, degradation={"model": model})
    truth = {"sigma": 0.2} if model == "path" else {"process": model, "sigma": 0.1, "noise": 0}
    found = fit(drawn(units=400, readings=10, **truth), spec.life_model, use=55)
    guess = DriftScorer(replace(spec.problem, target=Target.parse(target)))
    bounds = found.at(target)
    assert bounds.lower < guess.target_values(np.zeros(1)).item() < bounds.upper


def test_a_plan_keeps_to_the_limits_and_its_file_scores_the_same(cli, tmp_path):
    safety = {"max_move": 10, "min_dwell": 30, "ramp_rate": 1}
    path = drift_file(tmp_path, safety=safety, policy={"change_window": "Mon-Fri 08:00-17:00"})
    outcome = cli("plan", path, "--falling", "--output", "planned.toml", "--report", "plan.html")
    assert "Way to the threshold" in outcome.out
    assert "fail" not in outcome.out
    with no_rehearsal:
        planned, scored = plan(path, falling=True), plan(tmp_path / "planned.toml", score=True)
    assert scored.variance == pytest.approx(planned.variance, rel=1e-4)
    assert set(np.diff([step.stress for step in planned.steps])) == {-10}
    assert all(step.end - step.start >= 30 for step in planned.steps)
    assert all(step.start % 24 < 9 and step.start % 168 < 120 for step in planned.steps)
    assert tomllib.loads((tmp_path / "planned.toml").read_text())["degradation"]["every"] == 4
    assert planned.to_json()["expected_failures"] is None


@no_rehearsal
@no_sensitivity
def test_a_goal_is_just_met_by_time_or_by_units(tmp_path):
    path = drift_file(tmp_path, degradation={"every": 20})
    assert 1.69 < plan(path, precision=1.7, uniform=True).precision <= 1.7
    fewest = plan(path, precision=1.3, fewest_units=True)
    problem = drift_spec(units=fewest.units - 1, degradation={"every": 20}).problem
    scorer, best = DriftScorer(problem), best_drift_schedule(problem, Demands())
    assert fewest.precision <= 1.3 < scorer.precision(scorer.information(best))


@pytest.mark.parametrize(
    ("flags", "changes", "words"),
    [
        ("--method failure-step", {}, "counts on failures"),
        ("--demonstrate R(1000)=0.9", {}, "counts on failures"),
        ("--max-risk 0.1", {}, "counts on failures"),
        ("--guess-from earlier", {}, "not for a degradation test"),
        ("--precision 1.2 --uniform", {}, "scatter between units"),
        ("", {"model": {"guess": []}}, "model.guess"),
        ("", {"safety": {"min_dwell": 1000}}, "do not fit"),
        ("", {"model": {"measurement_noise": "1%"}}, "model.measurement_noise"),
    ],
)
def test_what_cannot_be_planned_is_refused(cli, tmp_path, flags, changes, words):
    assert words in cli("plan", drift_file(tmp_path, **changes), *flags.split()).err
