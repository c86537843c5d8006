"""Small versions of benchmarks/study_efficiency.py. Bounds allow for the Monte Carlo error."""

import math

import numpy as np
import pytest

from controller.files.testfile import load_spec
from controller.studies.cases import Sweep, cases_of
from controller.studies.scores import scores_of
from controller.studies.study import run_study
from tests.policies.cases import PAPER, STEEP, lives, spec_of
from tests.support import ROOT


def results(spec, runs, **sweep):
    return run_study(spec, runs, sweep=Sweep(**sweep), workers=1).to_json()["results"]


def test_the_comparators_have_their_independently_computed_efficiencies():
    found = results(spec_of(STEEP), 1000, policies=["fixed", "staircase", "adaptive"])
    for result, expected in zip(found, (0.95, 0.20, 0.14), strict=True):
        efficiency = result["efficiency"]
        assert result["best_variance"] == pytest.approx(0.0915, abs=5e-5)
        assert efficiency["value"] == pytest.approx(expected, abs=3 * efficiency["error"])
        assert efficiency["error"] == pytest.approx(expected * math.sqrt(2 / 1000), rel=0.3)


def test_the_share_with_no_estimate_is_the_chance_that_no_unit_reaches_the_second_level():
    steps = [{"stress": 0.5, "duration": 1300}, {"stress": 1.0}]
    (result,) = results(spec_of(STEEP, policy={"kind": "schedule", "steps": steps}), 1000)
    share, expected = result["no_estimate"], (1 - math.exp(-1300 / math.exp(6))) ** 40
    assert share["value"] == pytest.approx(expected, abs=3 * share["error"])


def test_lookahead_keeps_up_with_the_oracle_whatever_its_guess():
    spec, guesses = spec_of(STEEP), [(1, 1), (7.4, 7.4), (1 / 7.4, 1 / 7.4), (0.55, 4.5), (3, 0.37)]
    (oracle,) = results(spec, 250, policies=["fixed"])
    for result in results(spec, 250, guesses=guesses):
        assert result["efficiency"]["value"] > 0.85 * oracle["efficiency"]["value"]
        assert result["no_estimate"]["value"] == 0


def test_lookahead_prices_the_risk_of_no_estimate():
    ahead, fixed = results(spec_of(PAPER), 500, policies=["lookahead", "fixed"])
    assert fixed["no_estimate"]["value"] > 0.25
    assert ahead["no_estimate"]["value"] < 0.02
    assert ahead["median_error"]["value"] < 0.38 + 2 * ahead["median_error"]["error"]


def test_lookahead_aims_at_the_median_where_the_mean_is_infinite():
    (result,) = results(spec_of(STEEP, model={"life": "loglogistic", "shape": 0.7}), 60)
    assert result["efficiency"]["value"] > 0.4


def test_runs_whose_fitted_mean_is_infinite_count_as_no_estimate():
    spec = spec_of(STEEP, model={"life": "loglogistic", "shape": 1.1})
    study = run_study(spec, 12, sweep=Sweep(["fixed"]))
    document, infinite = study.to_json(), np.isinf(study.rows[0, :, 0]).sum()
    assert 0 < infinite < 12
    assert document["results"][0]["no_estimate"]["value"] == pytest.approx(infinite / 12)
    assert f"infinite in {infinite} runs" in document["warnings"][0]


def test_curvature_in_the_truth_shows_as_bias_that_a_quadratic_fit_removes():
    truth = {"relation": "quadratic", "truth": lives((0.3, 600), (0.65, 200), (1, 10))}
    bias = {}
    for relation in ("linear", "quadratic"):
        spec = spec_of(STEEP, units=400, stress={"relation": relation}, simulation=truth)
        bias[relation] = results(spec, 100, policies=["staircase"])[0]["bias"]["value"]
    assert bias["linear"] > 0.8
    assert abs(bias["quadratic"]) < 0.2


@pytest.mark.parametrize("target", ["mean", "B10", "R(2000)"])
@pytest.mark.parametrize(
    "model",
    [{"life": "weibull", "shape": 2}, {"life": "lognormal"}, {"life": "loglogistic", "shape": 3}],
)
def test_large_tests_find_the_true_life_with_the_variance_of_their_plan(model, target):
    spec = spec_of(STEEP, units=600, model=model, policy={"target": target})
    (result,) = results(spec, 60, policies=["fixed"])
    assert abs(result["bias"]["value"]) < 4 * result["bias"]["error"]
    assert result["efficiency"]["value"] == pytest.approx(1, abs=0.5)


def test_the_monte_carlo_errors_are_the_scatter_between_studies():
    case, random = cases_of(spec_of(STEEP), Sweep())[0], np.random.default_rng(0)
    studies = []
    for _ in range(300):
        centre = case.log_life + random.normal(0.1, 0.3, 400)
        half = random.uniform(0.4, 0.7, 400)
        rows = np.column_stack([centre, centre - half, centre + half, *random.random((3, 400))])
        rows[random.random(400) < 0.1, :3] = np.nan
        studies.append([(f.value, f.error) for f in vars(scores_of(case, rows)).values()])
    values, errors = np.moveaxis(studies, 2, 0)
    assert errors.mean(0) == pytest.approx(values.std(0), rel=0.15)


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("examples/scenarios/*.toml")), ids=lambda p: p.stem
)
def test_each_example_scenario_runs(path):
    assert np.isfinite(run_study(load_spec(path), 2).rows).all()
