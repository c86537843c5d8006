"""A study's runs are those of `simulate`, and its estimates are those of `fit`."""

from itertools import pairwise

import numpy as np
import pytest
from scipy import stats

from controller.api.simulating import simulate
from controller.files.testfile import load_spec
from controller.policies.aim import estimator_of
from controller.policies.registry import POLICIES
from controller.policies.rules import ConstrainedPolicy
from controller.stats.fit import fit
from controller.studies.runs import run_batch, seeds_of
from controller.studies.study import run_study
from controller.studies.world import world_of
from tests.policies.cases import PAPER, STEEP, file_of, spec_of
from tests.shortcuts import last_fit_only

BY_FAILURES = [
    {"stress": 0.5, "failures": 9, "withdraw": 3},
    {"stress": 0.7, "failures": 12, "duration": 30},
    {"stress": 1.0, "failures": 8},
]
SCHEDULE = [{"stress": 0.4, "duration": 500, "withdraw": 4}, {"stress": 1.0, "duration": 30}]


def log_limits(bounds):
    lower, upper = bounds.lower or 0, bounds.upper or np.inf
    with np.errstate(divide="ignore"):
        return np.log([bounds.estimate, lower, upper])


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"policy": {"kind": "adaptive", "withdraw": [1, 2]}},
        {"policy": {"kind": "failure_step", "steps": BY_FAILURES}, "safety": {"min_dwell": 20}},
        {"policy": {"kind": "schedule", "steps": SCHEDULE}},
        {"model": {"life": "weibull", "shape": 2}, "units": 20},
        {"stop": {"precision": 6}},
        {
            "stop": {"failures": 30},
            "safety": {"max_move": 0.3, "min_dwell": 10},
            "simulation": {"shock": 0.05},
        },
    ],
    ids=["lookahead", "adaptive", "failure_step", "schedule", "weibull", "precision", "limits"],
)
@last_fit_only
def test_a_run_of_a_study_makes_the_decisions_of_simulate(tmp_path, changes):
    path = file_of(tmp_path, STEEP, **changes)
    spec, dry = load_spec(path), simulate(path, seed=7_000_002)
    stresses, starts = [], []

    class Watched(ConstrainedPolicy):
        def choose(self, state):
            choice = super().choose(state)
            if not choice.stops[0]:
                stresses.append(choice.condition[0, 0])
                starts.append(spec.duration - state.left[0])
            return choice

    run_batch(spec.problem, world_of(spec), [7_000_002], Watched(spec.problem, spec.policy))
    assert stresses == [step["stress"] for step in dry.steps]
    assert starts == pytest.approx([step["start"] for step in dry.steps], rel=1e-6)

    # The same run, as the second of a batch.
    row, mean = run_study(spec, 3, seed=7).rows[0, 1], dry.fit["use"]["mean"]
    assert np.exp(row[:3]) == pytest.approx([mean[k] for k in ("estimate", "lower", "upper")], 1e-4)
    assert row[3:5] == pytest.approx([dry.steps[-1]["end"], dry.fit["failures"]], rel=1e-6)


@pytest.mark.parametrize(
    "changes",
    [
        {"policy": {}},
        {"policy": {}, "safety": {"max_move": 0.2, "min_dwell": 4}},
        {"policy": {"kind": "adaptive", "withdraw": [1, 2], "approval": True}},
        {"policy": {"kind": "failure_step", "steps": BY_FAILURES}},
        {"policy": {"kind": "schedule", "steps": SCHEDULE}},
    ],
    ids=["lookahead", "limits", "adaptive", "failure_step", "schedule"],
)
@last_fit_only
def test_a_study_waits_for_the_change_window_as_simulate_does(tmp_path, changes):
    policy = changes["policy"] | {"change_window": "Mon-Fri 08:00-17:00"}
    path = file_of(tmp_path, STEEP, **changes | {"policy": policy})
    dry, row = simulate(path, seed=1), run_study(load_spec(path), 1).rows[0, 0]
    moves = [b["start"] for a, b in pairwise(dry.steps) if a["stress"] != b["stress"]]
    assert all((hour + 1e-6) % 168 < 120 and (hour + 1e-6) % 24 < 9 for hour in moves)
    assert row[3:] == pytest.approx([dry.steps[-1]["end"], dry.fit["failures"], len(moves)])
    assert np.exp(row[0]) == pytest.approx(dry.fit["use"]["mean"]["estimate"], rel=1e-4)


def agree(path):
    mean, row = simulate(path, seed=1).fit["use"]["mean"], run_study(load_spec(path), 1).rows[0, 0]
    found = [mean[key] or np.inf for key in ("estimate", "lower", "upper")]
    return found == pytest.approx(np.exp(row[:3]), rel=1e-3)


@pytest.mark.parametrize(("trend", "outside"), [(2.0, 1.3), (-0.6, 1.3), (2.0, -0.2)])
@last_fit_only
def test_a_shape_trend_holds_beyond_the_levels_as_it_does_in_simulate(tmp_path, trend, outside):
    model = {"life": "weibull", "shape": 1.5, "exposure": "khamis_higgins", "shape_trend": trend}
    steps = [(0.3, 600), (outside, 100 if outside < 0 else 1), (0.6, 300), (1.0, 20)]
    policy = {"kind": "schedule", "steps": [{"stress": s, "duration": d} for s, d in steps]}
    assert agree(file_of(tmp_path, STEEP, units=60, model=model, policy=policy))


@last_fit_only
def test_the_shared_case_of_a_shape_trend_agrees(shared):
    assert agree(shared / "cases/live/shape-trend.toml")


@pytest.mark.parametrize("shape", [0.7, 2.5])
@pytest.mark.parametrize("kind", list(POLICIES))
@last_fit_only
def test_a_loglogistic_life_runs_under_every_policy(tmp_path, kind, shape):
    """At a shape of 0.7 its mean is infinite."""
    policy = {"kind": kind, "steps": BY_FAILURES if POLICIES[kind].by_failures else SCHEDULE}
    model = {"life": "loglogistic", "shape": shape}
    path = file_of(tmp_path, STEEP, model=model, policy=policy, units=32, safety={"min_dwell": 30})
    dry, study = simulate(path, seed=1), run_study(load_spec(path), 1)
    document, row = study.to_json(), study.rows[0, 0]
    assert row[3:5] == pytest.approx([dry.steps[-1]["end"], dry.fit["failures"]])
    if shape > 1:
        assert dry.fit["use"]["mean"]["estimate"] == pytest.approx(np.exp(row[0]), rel=1e-3)
        assert document["true_life"] == pytest.approx(stats.fisk(shape, scale=np.exp(9)).mean())
    else:
        assert dry.fit["use"]["mean"]["upper"] is None
        assert (document["target"], document["true_life"]) == ("b50", pytest.approx(np.exp(9)))
        assert "scored by the median" in document["warnings"][0]


def test_a_slow_chamber_ages_the_units_as_the_simulated_rig_does(tmp_path):
    path = file_of(
        tmp_path,
        STEEP,
        policy={"kind": "schedule", "steps": SCHEDULE},
        safety={"settle_time": 100, "tolerance": 0.08},
        simulation={"ramp_rate": 0.04, "overshoot": 0.1},
    )
    spec, dry = load_spec(path), simulate(path, seed=1)
    end = run_batch(spec.problem, world_of(spec), [1], ConstrainedPolicy(spec.problem, spec.policy))
    history = end.history.single(0)
    expected = sorted(unit["time"] for unit in dry.units if unit["status"] == "failed")
    assert np.sort(history.time[history.failed]) == pytest.approx(expected, abs=0.3)
    assert history.profile.stress.max() > 1.02


@pytest.mark.parametrize(
    ("base", "model", "units"),
    [
        (PAPER, {}, 6),
        (STEEP, {"life": "weibull", "shape": 3}, 8),
        (STEEP, {"life": "weibull", "shape": 0.8}, 30),
        (STEEP, {"life": "lognormal", "sigma": 0.6}, 30),
        (STEEP, {"life": "loglogistic", "shape": 3}, 30),
    ],
)
def test_the_estimates_of_a_batch_are_those_of_fit(base, model, units):
    spec = spec_of(base, model=model, units=units, policy={"kind": "adaptive"})
    end = run_batch(
        spec.problem, world_of(spec), seeds_of(0, 16), ConstrainedPolicy(spec.problem, spec.policy)
    )
    for run, found in enumerate(estimator_of(spec.problem).intervals(end.history)):
        own = fit(end.history.single(run), spec.life_model, use=0)
        expected = [np.nan] * 3 if own.reason else log_limits(own.at())
        assert found == pytest.approx(expected, abs=1e-4, nan_ok=True)
