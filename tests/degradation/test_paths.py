"""Paths that bend, errors that all units share, and reference units."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, optimize, stats

import stepstress
from controller.design.drift.criterion import DriftCriterion, guessed_parameters
from controller.design.drift.evaluation import DriftScorer
from controller.design.drift.expected import ExpectedDrift
from controller.design.drift.steps import StepBatch
from controller.design.schedule import Schedule
from controller.errors import InputError
from controller.model.paths import PATHS
from controller.responses.drift.posterior import information_of
from controller.stats.degradation import outcome
from controller.stats.degradation.parameters import DriftParameters
from controller.stats.fit import fit
from controller.stats.measurements import Measurements
from sim_rig.drift import Drift, DriftingLot
from sim_rig.paths import TruePath
from sim_rig.units import Truth
from tests.degradation.curved import THRESHOLD, saturating, step_test
from tests.degradation.drifts import fitted
from tests.degradation.steering import Played, drift_spec, lives

SMALL = {"units": 12, "readings": 20}


def fit_of(truth, path, seed=1, **made):
    history, b10 = step_test(truth, seed, **SMALL | made)
    return fitted(history, threshold=THRESHOLD, path=path), b10


def path_check(result):
    return next(check for check in result.checks if check.name == "path")


@pytest.mark.parametrize("size", [-0.2, 0.0, 0.6])
@pytest.mark.parametrize("name", list(PATHS))
def test_a_path_agrees_with_its_inverse_and_its_derivatives(name, size):
    path, growth = PATHS[name], np.array([0.7, 1.0, 2.0])
    bend = np.array([size, -1.0])[: path.bends]
    point, above, below = (path.at(growth * np.exp(step), bend) for step in (0, 1e-5, -1e-5))
    assert path.growth_at(point.change, bend) == pytest.approx(growth)
    assert point.slope == pytest.approx((above.change - below.change) / 2e-5)
    assert point.curvature == pytest.approx((above.slope - below.slope) / 2e-5)


@pytest.mark.parametrize("name", list(PATHS))
def test_each_simulated_path_gives_back_its_units_lives(name):
    truth = Truth(((85, 3000.0), (125, 300.0)), "arrhenius", "degC", "lognormal", 0.3)
    drift = Drift(truth, -30.0, baseline=100.0, noise=0.003, path=TruePath(name))
    times = np.arange(41) * 5.0
    values = DriftingLot(drift, 8, seed=2).sweeps(np.diff(times, prepend=0), 125.0)
    table = {"unit": np.tile(range(8), 41), "time": times.repeat(8), "value": values.ravel()}
    result = stepstress.fit(table, threshold=-30, path=name)
    lives = 300 * drift.endurances(np.random.default_rng([2, 3, 1]).random(8))
    assert result.at("median").estimate == pytest.approx(stats.gmean(lives), rel=0.01)
    units = result.to_json(checks=False)["degradation"]["units"]
    assert [unit["life"] for unit in units] == pytest.approx(lives, rel=0.01)
    assert [unit["own"]["life"] for unit in units] == pytest.approx(lives, rel=0.05)
    assert result.paths.fitted == pytest.approx(values.T.ravel() - 100, abs=0.15)


def test_the_likelihood_is_that_of_a_dense_laplace_approximation():
    history, _ = step_test("wander", 3, units=6, readings=15, wander=0.1, bend=saturating(1.5))
    estimate = fitted(history, threshold=THRESHOLD, path="saturating").drift_estimate
    point, series, shared = estimate.point, estimate.series, estimate.shared_error
    noise, unit = np.exp(point.vector[-1]), np.eye(6).repeat(16, axis=0)
    share = series.time / series.time.max()
    covariance = shared.independent * (share == share[:, None]) + np.eye(96)
    covariance = noise**2 * (covariance + shared.walk * np.minimum(share, share[:, None]))
    differences = linalg.block_diag(*[np.diff(np.eye(16), axis=0)] * 6)
    root = np.linalg.cholesky(differences @ covariance @ differences.T)
    times = point.layout.clock.times(point.slopes, series.moments())

    def residuals(z):
        path = point.change(times, point.log_amplitude.value + point.spread * unit @ z)
        misfit = differences @ (series.change - point.effects @ series.shift - path)
        return np.append(np.linalg.solve(root, misfit), z)

    mode = optimize.least_squares(residuals, np.zeros(6), jac="3-point")
    dense = -mode.cost - np.linalg.slogdet(mode.jac.T @ mode.jac)[1] / 2
    dense -= np.log(root.diagonal() * np.sqrt(2 * np.pi) * abs(THRESHOLD)).sum()
    assert estimate.log_likelihood == pytest.approx(dense, abs=0.01)


@pytest.mark.parametrize("units", [6, 14], ids=["by effects", "by readouts"])
def test_the_gradient_is_that_of_the_value(units):
    estimate = fit_of("wander", "run-in", units=units, wander=0.1)[0].drift_estimate
    assert estimate.shared_error
    errors = estimate.covariance.diagonal() ** 0.5
    vector = estimate.point.vector + 0.1 * estimate.covariance @ (1 / errors)
    steps = np.diag(errors) * 0.02
    rises = [
        estimate.objective(vector + step)[0] - estimate.objective(vector - step)[0]
        for step in steps
    ]
    assert estimate.objective(vector)[1] * errors == pytest.approx(np.divide(rises, 0.04), abs=1e-3)
    lives = [DriftParameters(estimate.layout, vector + step).log_life for step in (0, *steps)]
    slopes = [(life.value - lives[0].value)[0] for life in lives[1:]]
    assert lives[0].gradient[:, 0] @ steps == pytest.approx(slopes, rel=0.01, abs=1e-4)


def test_a_failed_check_offers_the_better_path_and_blames_no_meter():
    told, _ = fit_of("saturating", "power", way=0.8)
    assert told.drift_estimate.shared_error is None
    check = path_check(told)
    assert check.verdict == "failed" and "--path saturating" in check.advice


@pytest.mark.parametrize("truth", ["saturating", "run-in"])
def test_auto_takes_the_true_path_and_keeps_every_value(truth):
    weighed, b10 = fit_of(truth, "auto", way=0.8)
    drift = weighed.to_json(checks=False)["degradation"]
    assert drift["path"] == truth and sum(row["weight"] for row in drift["paths"]) == pytest.approx(
        1
    )
    assert not weighed.sheet.mark.any()
    assert weighed.at("B10").lower < b10 < weighed.at("B10").upper


def test_the_interval_allows_for_the_choice_where_the_test_sees_little():
    auto, told = (fit_of("line", path, way=0.1)[0].at("B10") for path in ("auto", "power"))
    assert (auto.upper or np.inf) / auto.lower > 2 * told.upper / told.lower


def test_a_plateau_short_of_the_threshold_gives_no_life():
    history, _ = step_test("line", bend=lambda share: -0.7 * np.expm1(-share), **SMALL)
    result = fitted(history, threshold=THRESHOLD, path="auto")
    assert "the units never reach it" in result.reason
    document = result.to_json()
    assert document["use"] is None
    assert document["degradation"]["plateau"] == pytest.approx(0.7 * THRESHOLD, rel=0.05)


def test_a_plateau_that_may_be_short_of_it_leaves_a_lower_bound():
    made = {"bend": saturating(1.05), "way": 0.3, "noise": 0.01, **SMALL}
    results = (fit_of("line", "saturating", seed, **made) for seed in range(20))
    result, b10 = next(each for each in results if each[0].reason)
    assert "may never reach it" in result.reason
    assert b10 / 10 < result.bounds["b10"].lower < b10


@pytest.mark.parametrize(("truth", "kind"), [("offsets", "independent"), ("wander", "wander")])
def test_a_shared_error_is_sized_and_widens_the_interval(truth, kind):
    result, _ = fit_of(
        truth,
        "power",
        readings=60,
        offsets=0.02 * (truth == "offsets"),
        wander=0.05 * (truth == "wander"),
    )
    shared = result.to_json(checks=False)["degradation"]["shared_error"]
    assert shared[kind] / -THRESHOLD == pytest.approx(0.02 if truth == "offsets" else 0.05, rel=0.3)
    assert not result.sheet.mark.any()
    clean = fit_of("power", "power", readings=60)[0]
    assert clean.drift_estimate.shared_error is None
    assert result.standard_errors[1] > 3 * clean.standard_errors[1]


def test_a_test_that_has_hardly_begun_does_not_rule_out_a_plateau():
    result, _ = fit_of("power", "auto", way=0.03, units=24, readings=15)
    assert [each.path.name for each in result.path_fits.estimates] == list(PATHS)
    assert result.at("B10").upper is None


def test_the_curvature_along_a_vague_bend_is_about_the_true_one():
    estimate = fit_of("power", "saturating", way=0.05, units=24)[0].path_fits.leader
    at, objective = estimate.point.vector, estimate.objective
    steps = np.diag(0.01 * estimate.information.diagonal() ** -0.5)
    true = np.array([(objective(at - s)[1] - objective(at + s)[1]) / (2 * s.max()) for s in steps])
    ratios = linalg.eigvalsh((true + true.T) / 2, estimate.information)
    assert 0.5 < ratios.min() <= ratios.max() < 2


def test_the_check_of_the_relation_keeps_to_the_path_that_was_chosen():
    chosen, named = (fit_of("saturating", path)[0] for path in ("auto", "saturating"))
    texts = [next(c.text for c in each.checks if c.name == "relation") for each in (chosen, named)]
    assert texts[0] == texts[1]
    model = replace(chosen.model, response_settings=replace(chosen.drift, path="exponential"))
    assert chosen.refit(model).aic == pytest.approx(fit_of("saturating", "exponential")[0].aic)


@pytest.mark.parametrize("threshold", [-30, "-30%"])
def test_reference_units_take_out_a_steady_drift_of_the_meter(threshold):
    history, _ = step_test("power", **SMALL)
    read = history.measurements
    values = np.where(read.row < 2, 50.0, read.value)
    clean = replace(history, measurements=replace(read, value=values))
    error = read.time / 1000 * (0.03 * values if threshold == "-30%" else 3.0)
    drifting = replace(
        history, measurements=Measurements.build(read.row, read.time, values + error)
    )
    asked = {"threshold": threshold, "reference_units": ("1", "2")}
    corrected, expected = (fitted(each, **asked) for each in (drifting, clean))
    assert corrected.history.units == 10
    assert corrected.at("B10").estimate == pytest.approx(expected.at("B10").estimate, rel=1e-4)


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({"path": "sigmoid"}, "Choose from power"),
        ({"path": "saturating", "degradation": "wiener"}, "Leave out the model"),
        ({"reference_units": "A,R9"}, "no unit R9"),
        ({"reference_units": ["A", "B"]}, "every unit"),
    ],
)
def test_what_cannot_be_fitted_is_refused(asked, words):
    table = {"unit": [*"AABB"], "time": [0, 1, 0, 1], "value": [5, 6, 5, 7]}
    with pytest.raises(InputError, match=words):
        stepstress.fit(table, threshold=3, **asked)


def test_changes_have_no_exponential_path():
    table = {"unit": [*"AAABBB"], "time": [0, 1, 2] * 2, "value": [0, 1, 2, 0, 2, 3]}
    assert "must be above 0" in stepstress.fit(table, threshold=5, path="exponential").reason


def test_a_steered_test_leaves_its_references_unaged_and_corrects_by_them():
    table = {"every": 50, "path": "saturating", "reference_units": ["R", "S"]}
    meter = {"meter_wander": 1.0, "exponent": 1.0, "truth": lives(9000, 750), "sigma": 0.1}
    meter["measurement_noise"] = 0.01
    played = Played(units=[*"ABCDEFRS"], degradation=table, simulation=meter)
    history = played.end.evidence_of(0).pooled
    result = fit(history, played.spec.problem.model, use=55)
    assert result.to_json(checks=False)["degradation"]["reference_units"] == ["R", "S"]
    assert result.history.units == 6
    assert result.drift_estimate.point.plateau == pytest.approx(1.5, rel=0.15)


def test_a_plan_pays_for_a_bend_that_is_unknown():
    def variance(path):
        problem = drift_spec(degradation={"path": path}).problem
        steps = StepBatch(np.array([[[85.0], [125.0]]]), np.array([[600.0, 400.0]]))
        parameters = guessed_parameters(problem)
        expected = ExpectedDrift(problem, parameters[None], problem.noise)
        information = information_of(expected, steps, problem.units, ())
        return DriftCriterion(problem, parameters).variance(information[0, 0])

    assert variance("auto") == variance("saturating") > 1.01 * variance("power")


def test_a_plan_counts_no_reference_unit_as_aged():
    def variance(**keys):
        scorer = DriftScorer(drift_spec(**keys).problem)
        return scorer.variance(scorer.information(Schedule(((85,), (125,)), (600, 400), (0, 0))))

    with_references = variance(units=10, degradation={"reference_units": [1, 2, 3]})
    assert with_references == pytest.approx(variance(units=7), rel=1e-4)


@pytest.mark.parametrize("cell", ["", "RT", None])
def test_reference_units_need_no_stress(cell, tmp_path):
    random, times = np.random.default_rng(1), np.arange(6) * 100.0
    levels = {"R1": 25, "A": 85, "B": 85, "C": 85, "D": 125, "E": 125, "F": 125, "R2": 25}
    rates = [np.exp(level / 15 - 13 + random.normal(0, 0.1)) for level in levels.values()]
    values = 100 + np.outer(rates, times) + times / 1000 + random.normal(0, 0.01, (8, 6))
    table = {"unit": np.repeat([*levels], 6), "time": np.tile(times, 8), "value": values.ravel()}
    stress = np.repeat([*levels.values()], 6)
    source = table | {"stress": np.where(stress == 25, np.nan, stress)}
    if cell is not None:
        rows = zip(*table.values(), np.where(stress == 25, cell, stress.astype(str)), strict=True)
        source = tmp_path / "drift.csv"
        source.write_text(
            "unit,time,value,stress\n" + "\n".join(",".join(map(str, r)) for r in rows)
        )
    asked = {"threshold": 10, "relation": "arrhenius", "stress_unit": "degC", "use": 55}
    result, expected = (
        stepstress.fit(each, reference_units="R1,R2", **asked)
        for each in (source, table | {"stress": stress})
    )
    assert result.at("B10").lower == pytest.approx(expected.at("B10").lower, rel=1e-3)
    advice = "stress" if cell is None else "add --reference-units R1,R2"
    with pytest.raises(InputError, match=advice):
        stepstress.fit(source, reference_units="R1", **asked)


def test_the_noise_of_reference_units_is_not_taken_for_glitches():
    time, rates = np.arange(11) * 100.0, np.array([5, 9, 1.5, 3, 9, 1.5, 0, 0]) / 1000
    columns = {"unit": np.repeat([*"ABCDEFRS"], 11), "time": np.tile(time, 8)}
    values = 100 + np.outer(rates, time) + np.random.default_rng(4).normal(0, 0.05, (8, 11))
    result = stepstress.fit(
        columns | {"value": values.ravel()}, threshold=10, reference_units="R,S"
    )
    assert not result.sheet.mark.any()


def test_of_very_many_readouts_a_shared_error_is_fitted_to_some(monkeypatch):
    whole, _ = fit_of("offsets", "power", readings=80)
    monkeypatch.setattr(outcome, "_MOST_NONLINEAR", 500)
    thinned, _ = fit_of("offsets", "power", readings=80)
    assert thinned.drift_estimate.shared_error
    assert thinned.drift_estimate.series.row.size < 550
    assert "one readout in 2" in " ".join(thinned.warnings)
    assert thinned.at("B10").lower < whole.at("B10").estimate < thinned.at("B10").upper
    assert all(check.verdict != "failed" for check in thinned.checks)
    assert fit_of("power", "power", readings=80)[0].drift_estimate.series.row.size == 12 * 81


def test_a_reference_must_be_a_unit_of_the_test():
    with pytest.raises(InputError, match=r"reference_units.*no unit R1"):
        drift_spec(degradation={"reference_units": ["R1"]})
