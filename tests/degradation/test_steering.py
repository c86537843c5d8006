"""`lookahead` and `study` in a degradation test."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from controller.config.validation import parse_spec
from controller.core.inputs import Action
from controller.errors import InputError
from controller.files.testfile import load_spec
from controller.policies.by_hand import situation_of
from controller.policies.decision import Stay
from controller.policies.forecast import forecast
from controller.policies.live import decide
from controller.policies.observe import observe
from controller.policies.rules import ConstrainedPolicy
from controller.report.text.changes import effects
from controller.review.hindsight import as_of
from controller.review.preview import preview
from controller.store.audit import audit
from controller.web.dashboard.forecast import forecast_of
from tests.degradation.drifts import drawn
from tests.degradation.steering import Played, drift_file, drift_spec, drift_text, lives
from tests.shortcuts import few_refits, last_fit_only
from tests.specs import oven_text

SPARSE = {"reading_interval": 10}


def situation_after(spec, *steps, **drawing):
    history = drawn(units=30, steps=steps, readings=sum(t for _, t in steps) // 4, **drawing)
    return situation_of(spec.problem, spec.policy, history)[0]


def test_lookahead_is_the_default_and_policies_that_wait_for_failures_are_refused():
    assert drift_spec().policy.kind == "lookahead"
    with pytest.raises(InputError, match=r'adaptive waits for failures.*"lookahead" or "schedule"'):
        drift_spec(policy={"kind": "adaptive"})
    with pytest.raises(InputError) as error:
        parse_spec(drift_text(units=0))
    assert len(error.value.problems) == 1
    with pytest.raises(InputError, match=r"model\.exponent: needs a \[degradation\]"):
        parse_spec(oven_text(model={"exponent": 0.5}))


@pytest.mark.parametrize("guess", [[], lives(6e6, 5e5), lives(600, 50), lives(5000, 60_000)])
def test_a_bad_guess_or_none_ends_near_the_best_plan_in_few_moves(guess):
    noisier = {"measurement_noise": 0.2}
    played = Played(model={"guess": guess, "sigma": 0.4, "fix_shape": True}, simulation=noisier)
    assert played.upper - played.lower < 1.25 * 2 * 1.96 * played.case.best_variance**0.5
    assert len(played.stages) <= 5


def test_with_no_drift_in_sight_it_goes_to_the_top_and_forecasts_nothing():
    spec = drift_spec()
    situation = situation_after(spec, (95, 600), median=1e15)
    step = decide(spec.problem, spec.policy, situation)
    assert (step.stress, step.rule, step.forecast) == (125, "no_drift", {})
    assert "lower bound" in step.warnings[0]
    assert forecast(spec.problem, spec.policy, situation) is None


def test_it_keeps_to_the_limits():
    played = Played(
        safety={"max_move": 10, "min_dwell": 30, "ramp_rate": 0.25},
        policy={"change_window": "Mon-Fri 08:00-17:00", "withdraw": [0, 5]},
        simulation={"ambient": 125},
    )
    moves = [b for a, b in pairwise(played.steps) if a.stress != b.stress]
    assert set(np.abs(np.diff(played.stages))) == {10}
    assert all(step.end - step.start >= 40 - 1e-6 for step in moves)
    assert all(step.start % 24 < 9 and step.start % 168 < 120 for step in moves)
    assert played.end.running[0] == 25


def test_it_can_be_told_to_rise_only_and_to_visit_the_middle():
    assert np.diff(Played().stages).min() < 0
    played = Played(policy={"step_down": False, "middle_share": 0.25})
    assert np.diff(played.stages).min() > 0
    assert played.stages[0] < 105 < played.stages[-1]
    assert played.time_at(105) >= 250 - 1e-6


def test_it_returns_to_the_levels_from_a_stress_held_by_hand():
    spec = drift_spec(safety={"max_move": 10})
    step = decide(spec.problem, spec.policy, situation_after(spec, (100, 200)))
    assert step.stress in (95, 105)
    assert step.stress in [each.stress for each in step.candidates]


def test_it_stops_early_at_the_precision_of_the_reported_interval():
    played = Played(stop={"precision": 1.8})
    assert played.time < 500
    assert played.upper - played.lower <= math.log(1.8)
    spec = drift_spec(stop={"precision": 1.2})
    step = decide(spec.problem, spec.policy, situation_after(spec, (125, 100), (95, 100)))
    assert "unlikely to reach stop.precision" in step.warnings[0]


def test_a_decision_repeats_and_its_forecast_comes_true():
    spec = drift_spec()
    situation = situation_after(spec, (125, 100), (95, 400))
    step = decide(spec.problem, spec.policy, situation)
    assert step == decide(spec.problem, spec.policy, situation)
    assert (step.stress, step.until_failures, step.forecast["failures"]) == (95, None, None)
    assert step.forecast["standard_error"] == pytest.approx(0.1, rel=0.25)
    assert min(step.candidates, key=lambda each: each.criterion).stress == 95


def test_a_hold_at_one_level_is_forecast_to_cost_the_estimate():
    spec = drift_spec()
    situation = replace(situation_after(spec, (125, 100)), by_hand=False)
    free, brief, long = (
        forecast(spec.problem, spec.policy, situation, hold)
        for hold in (None, Stay((125,), 100), Stay((125,), 860))
    )
    assert free.standard_error == pytest.approx(brief.standard_error, rel=0.05)
    assert long.standard_error > 1.05 * free.standard_error
    assert free.failures is None


def test_a_study_compares_the_policies_that_suit_a_drift(cli, tmp_path):
    path = drift_file(tmp_path, degradation={"every": 20})
    study = cli("study", path, "--policy", "all", "--runs", 3, "--workers", 1, "--json").json
    assert math.log(study["true_life"]) == pytest.approx(12.7507, abs=1e-4)
    ahead, fixed, staircase = study["results"]
    assert [r["policy"] for r in (ahead, fixed, staircase)] == ["lookahead", "fixed", "staircase"]
    assert ahead["precision"]["value"] < staircase["precision"]["value"]
    assert study["middle_level"] is None
    assert "waits for failures" in cli("study", path, "--policy", "adaptive").err


@pytest.mark.parametrize(
    "changes",
    [{}, {"safety": {"max_move": 10}, "policy": {"withdraw": [2], "change_window": "Mon-Fri"}}],
)
@few_refits
def test_a_run_of_a_study_is_the_dry_run_of_its_seed(cli, tmp_path, changes):
    changes |= {"units": 10, "degradation": {"every": 10}}
    played = Played(seed=3, **changes)
    dry = cli("simulate", drift_file(tmp_path, **changes), "--seed", 3, "--json").json
    assert [step["stress"] for step in dry["steps"]] == [step.stress for step in played.steps]
    assert math.log(dry["fit"]["use"]["b10"]["estimate"]) == pytest.approx(played.life, abs=1e-6)
    assert cli("replay", "drift", "--json").json["status"] == "same"


def write_by_hand(folder, steps):
    """A scanner reads the units one after another, and the last unit was taken off early."""
    history = drawn(units=8, steps=steps, readings=20)
    read, profile = history.measurements, history.profile
    kept = (read.row < 7) | (read.time < 50)
    times = np.maximum(read.time - 0.01 * read.row, 0)
    for name, header, columns in (
        ("values.csv", "unit,time,value", (read.row[kept], times[kept], read.value[kept])),
        ("profile.csv", "start,end,stress", (profile.start, profile.end, profile.stress)),
    ):
        np.savetxt(folder / name, np.transpose(columns), "%.10g", ",", header=header, comments="")


@last_fit_only
def test_next_reads_measurements_from_a_file_or_from_the_database(cli, tmp_path):
    write_by_hand(tmp_path, ((125, 800),))
    test, data = drift_file(tmp_path, units=8), ("values.csv", "--profile", "profile.csv")
    answer = cli("next", test, *data, "--json").json
    assert (answer["now"], answer["running"], answer["fit"]["status"]) == (800, 7, "no_estimate")
    assert answer["stress"] < 125
    assert "7 of 8 units are on test" in cli("next", test, *data).out
    assert "--db" in cli("next", test).err
    steps = {"kind": "schedule", "steps": [{"stress": 125}]}
    cli("simulate", drift_file(tmp_path, units=8, duration=800, policy=steps, simulation=SPARSE))
    stored = cli("next", drift_file(tmp_path, units=8), "--json").json
    assert (stored["now"], stored["running"], stored["stress"]) == (800, 8, answer["stress"])


def test_next_starts_from_the_baselines(cli, tmp_path):
    (tmp_path / "values.csv").write_text("unit,time,value\na,0,100\nb,0,101\n")
    (tmp_path / "profile.csv").write_text("start,end,stress\n")
    test = drift_file(tmp_path, units=2)
    assert "Start at" in cli("next", test, "values.csv", "--profile", "profile.csv").out


@few_refits
def test_looking_back_and_ahead_from_the_middle_of_a_test(cli, tmp_path):
    use = {"use_profile": [{"stress": 55, "share": 0.5}, {"stress": "off", "share": 0.5}]}
    path = drift_file(tmp_path, units=8, degradation={"every": 25}, stress=use, simulation=SPARSE)
    cli("simulate", path)
    other = cli("replay", "drift", "--policy", "lookahead", "--json").json["policy"]
    assert {step["same_stress"] for step in other["steps"]} == {True}
    assert "waits for failures" in cli("replay", "drift", "--policy", "adaptive").err
    db = tmp_path / "stepstress.db"
    then = as_of(db, audit(db, "drift"), load_spec(path), "310")
    assert 250 <= then.history.measurements.time.max() <= 310
    assert forecast_of(then, then.ledger).startswith("The 95% limits should lie")
    outlooks = preview(then, Action("steer", "me", stress=115)).outlooks()
    words = " ".join(effects(*outlooks, "h", manual=True))
    assert "The override should cost" in words
    assert "failures" not in words


def test_a_tiny_gain_buys_no_move():
    spec = drift_spec()
    situation = situation_after(spec, (125, 400), (85, 300))
    free, held = (
        forecast(spec.problem, spec.policy, situation, h) for h in (None, Stay((95,), math.inf))
    )
    assert held.standard_error < free.standard_error < 1.02 * held.standard_error
    assert decide(spec.problem, spec.policy, situation).stress == 85


def test_units_that_have_hardly_drifted_are_taken_further_along_their_paths():
    spec = drift_spec()
    situation = situation_after(spec, (125, 52), (105, 200), (95, 200))
    choice = ConstrainedPolicy(spec.problem, spec.policy).choose(observe(spec.problem, situation))
    assert choice.then.tolist() == [[125]]
