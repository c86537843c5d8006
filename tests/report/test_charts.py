import json
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy import optimize, stats

from controller.core.state.facts import Fact
from controller.model.specification import Model
from controller.report.charts.fit import FitCharts
from controller.report.charts.life import life_figure
from controller.report.charts.positions import positions
from controller.report.charts.stress import profile_figure, stress_figure
from controller.stats.fit import fit
from controller.stats.history import History, Profile
from controller.store.reading import load_test


def traces(figure):
    json.dumps(figure, allow_nan=False)
    columns = {trace["name"]: (trace["x"], trace["y"]) for trace in figure["data"]}
    return {name: np.array(pair, dtype=float) for name, pair in columns.items()}


def known(values):
    return values[~np.isnan(values)]


def test_positions_lie_halfway_up_kaplan_meiers_jumps():
    random = np.random.default_rng(0)
    time, failed = random.integers(1, 25, 60).astype(float), random.random(60) < 0.6
    count = random.integers(1, 4, 60)
    at, share = positions(time, time * np.nan, failed, count)
    data = stats.CensoredData.right_censored(time.repeat(count), ~failed.repeat(count))
    cdf = stats.ecdf(data).cdf.evaluate
    assert at.tolist() == sorted(set(time[failed]))
    assert share == pytest.approx((cdf(at) + cdf(at - 0.5)) / 2)


def test_positions_of_intervals_maximise_the_likelihood():
    since = np.array([-np.inf, 1, 2, -np.inf, 1, np.nan, np.nan])
    time, count = np.array([1.0, 2, 3, 2, 3, 1, 3]), np.array([3, 4, 2, 5, 6, 4, 7])
    failed = ~np.isnan(since)
    ends = np.array([1, 2, 3, np.inf])
    inside = (since[:, None] < ends) & (ends <= time[:, None])
    covers = np.where(failed[:, None], inside, ends > time[:, None])

    def mass(logs):
        return np.exp(logs) / np.exp(logs).sum()

    best = optimize.minimize(lambda logs: -count @ np.log(covers @ mass(logs)), np.zeros(4))
    assert positions(time, since, failed, count)[1] == pytest.approx(
        mass(best.x).cumsum()[:3], 1e-4
    )


def test_the_stress_chart_marks_pauses_assumed_stress_and_failures(journal):
    test = load_test(journal("finished"), "oven")
    drawn = traces(stress_figure(test))
    assert set(known(drawn["Paused or off"][0])) == {110, 140}
    x, y = drawn["Assumed"]
    assert (x[~np.isnan(y)].min(), x[~np.isnan(y)].max()) == (180, 184)
    assert drawn["Failure"][0].tolist() == test.history.time[test.history.failed].tolist()
    assert drawn["Failure"][1, :2] == pytest.approx([85, 105], abs=0.2)
    x, y = drawn["Setpoint"]
    assert set(known(y)) == {85, 105, 125}
    assert set(x[np.isnan(y)]) >= {110, 140}


def test_a_running_tests_chart_reaches_its_latest_reading(journal):
    drawn = traces(stress_figure(load_test(journal("paused"), "oven")))
    assert drawn["Measured"][:, -1] == pytest.approx([120, 25], abs=0.2)


def test_thinning_is_bounded_and_keeps_peaks_where_they_were(journal):
    edges = np.linspace(0, 630, 15_001).tolist()
    segments = [
        Fact(i, b, "segment", {"start": a, "end": b, "stress": 85, "low": 84, "high": 86})
        for i, (a, b) in enumerate(pairwise(edges))
    ]
    segments[12_345].data["high"], segments[4_000].data["low"] = 140, 3
    test = replace(load_test(journal("finished"), "oven"), facts=segments)
    x, y = traces(stress_figure(test))["Range read"]
    assert x.size < 5000
    assert (np.nanmax(y), np.nanmin(y)) == (140, 3)
    assert x[np.nanargmax(y)] == pytest.approx(edges[12_345], abs=1.5)


def test_a_long_imported_profile_is_thinned_with_its_peaks():
    stress = np.full(30_000, 85.0)
    stress[[777, 20_001]] = 140, 3
    profile = Profile.build(np.arange(30_000), np.arange(1, 30_001), stress)
    x, y = traces(profile_figure(History.build(profile, [10.0], [True]), "h", None))["Stress"]
    assert x.size < 5000
    assert (np.nanmax(y), np.nanmin(y), x.min(), x.max()) == (140, 3, 0, 30_000)


def test_the_life_chart_ends_at_the_stored_fit(journal):
    test = load_test(journal("finished"), "oven")
    drawn, mean = traces(life_figure(test)), test.fit["use"]["mean"]
    assert drawn["Estimate"][:, -1].tolist() == [len(test.ledger.steps), mean["estimate"]]
    assert drawn["95% interval"][1, -3:-1].tolist() == [mean["lower"], mean["upper"]]
    assert life_figure(load_test(journal("new"), "oven"))["data"] == []


@pytest.fixture(scope="module", params=["weibull", "lognormal"])
def fitted(request):
    """A two-step test of 400 units, whose scale is 1000 at use, with the true life there."""
    life = stats.weibull_min(2) if request.param == "weibull" else stats.lognorm(0.5)
    used = np.cumsum([0, 200 / 400, 300 / 160])
    time = np.interp(life.rvs(400, random_state=1), used, [0, 200, 500])
    history = History.build(Profile.build([0, 200], [200, 500], [1, 2]), time, time < 500)
    shape = life.args[0]
    return fit(history, Model(request.param, fixed_shape=shape), use=0), life


def test_the_charts_of_a_fit_show_the_true_distribution(fitted):
    result, life = fitted
    draw = FitCharts(result, "h", extrapolate=True)
    time, working = traces(draw.reliability().figure)["Fit"]
    assert working / 100 == pytest.approx(life.sf(time / 1000), abs=0.12)
    plot = traces(draw.probability().figure)
    (time, height), line = plot["Failures"], plot["Fit"]
    assert np.median(np.abs(np.interp(np.log(time), np.log(line[0]), line[1]) - height)) < 0.1
    residual, hazard = traces(draw.residuals().figure)["Failures"]
    assert np.median(np.abs(residual - hazard)) < 0.06


def test_the_bands_are_the_intervals_of_the_table(fitted):
    result, _ = fitted
    draw = FitCharts(result, "h", extrapolate=True)
    x, life = traces(draw.life_stress(0).figure)["95% bounds"]
    assert life[x == 0] == pytest.approx([result.at().lower, result.at().upper])
    time, working = traces(draw.reliability().figure)["95% bounds"]
    half, b10 = time.size // 2, result.at("B10")
    assert np.interp(90, working[:half][::-1], time[:half][::-1]) == pytest.approx(b10.lower, 5e-3)
    assert np.interp(90, working[half:], time[half:]) == pytest.approx(b10.upper, 5e-3)
