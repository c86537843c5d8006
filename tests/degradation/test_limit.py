"""A specification limit in the place of a threshold, and baselines that were not measured."""

import numpy as np
import pytest
from scipy import stats

from stepstress import InputError, fit
from tests.degradation.specimens import batches, late_readings
from tests.shortcuts import few_refits

LIMIT_TEST = """
name = "assay"
units = 6
duration = 200
[stress]
unit = "degC"
relation = "arrhenius"
use = 85
levels = [105, 125]
[model]
guess = [{ stress = 85, life = 1000 }, { stress = 125, life = 300 }]
sigma = 0.1
baseline = 90
[degradation]
limit = 95
every = 10
[policy]
kind = "schedule"
steps = [{ stress = 105, duration = 100 }, { stress = 125, duration = 100 }]
[simulation]
baseline = 100
reading_interval = 2
"""


@pytest.mark.parametrize("sign", [-1, 1])
def test_life_is_when_each_units_own_line_meets_the_limit(sign):
    columns, _ = batches(0, sign=sign)
    limit = 100 + 6 * sign
    slopes, starts = np.polyfit(columns["time"][:9], columns["value"].reshape(12, 9).T, 1)
    lives = (limit - starts) / slopes
    result = fit(columns, limit=limit, exponent=1)
    logs = np.log(lives)
    b10 = np.exp(logs.mean() + logs.std() * stats.norm.ppf(0.1))
    assert result.at("B10").estimate == pytest.approx(b10, rel=0.01)
    units = result.to_json(checks=False)["degradation"]["units"]
    assert [unit["life"] for unit in units] == pytest.approx(lives, rel=0.01)
    last = columns["value"].reshape(12, 9)[:, -1]
    assert [unit["measured_crossed"] for unit in units] == list(sign * (last - limit) >= 0)
    # The baselines scatter life, which a threshold of change does not see.
    assert result.sigma > 1.3 * fit(columns, threshold=6 * sign, exponent=1).sigma


def test_widely_scattered_baselines_get_a_warning():
    for spread, is_warned in ((0.3, False), (1.5, True)):
        concerns = fit(batches(0, spread=spread)[0], limit=94).concerns
        assert ("scattered baselines" in [each.subject for each in concerns]) == is_warned


def test_an_exponential_fall_to_a_limit():
    random, time = np.random.default_rng(1), np.arange(0, 6001, 500.0)
    start, rate = random.normal(1000, 50, 10), 4e-5 * np.exp(random.normal(0, 0.1, 10))
    flux = start[:, None] * np.exp(-rate[:, None] * time + random.normal(0, 0.001, (10, 13)))
    result = fit({"time": time, **dict(enumerate(flux))}, limit=700, path="exponential")
    median = np.exp(np.log(np.log(start / 700) / rate).mean())
    assert result.at("B50").estimate == pytest.approx(median, rel=0.01)


def test_a_unit_that_starts_beyond_the_limit_is_named_and_spoils_no_other():
    columns, _ = batches(2)
    rest = {name: column[9:] for name, column in columns.items()}
    columns["value"][:9] -= 12
    result = fit(columns, limit=94)
    assert result.concerns[0].gravity == "biased" and "(unit 0)" in result.warnings[0]
    assert result.coefficients == pytest.approx(fit(rest, limit=94).coefficients, abs=2e-3)


def test_the_chart_shows_the_values_and_the_limit():
    columns, _ = batches(3)
    traces = {trace.name: trace.y for trace in fit(columns, limit=94).plot("paths").data}
    assert traces["Limit"] == (94, 94)
    drawn = sorted(value for value in traces["Measured"] if value is not None)
    assert drawn == pytest.approx(np.sort(columns["value"]), abs=0.01)


@pytest.mark.parametrize(
    ("sign", "threshold", "limit"), [(-1, 94, 94), (-1, "94%", 94), (-1, -94, 94), (1, 106, 106)]
)
def test_a_threshold_that_looks_like_a_limit_gets_that_advice(sign, threshold, limit):
    result = fit(batches(4, sign=sign)[0], threshold=threshold)
    advice = result.reason or result.warnings[0]
    assert f"give --limit {limit}." in advice and f"give -{limit}" not in advice


@pytest.mark.parametrize("asked", [{"limit": "70%"}, {"limit": 94, "threshold": -6}])
def test_a_limit_that_could_mean_two_things_is_refused(asked):
    with pytest.raises(InputError, match="threshold"):
        fit(batches(0)[0], **asked)


@few_refits
def test_a_dry_run_finds_the_limit_though_its_side_was_guessed_wrong(tmp_path, cli):
    (file := tmp_path / "assay.toml").write_text(LIMIT_TEST)
    cli("simulate", file)
    result = cli("show", "assay", "--json").json["fit"]
    assert result["degradation"]["threshold"] == pytest.approx(-5, abs=0.1)
    assert result["use"]["b50"]["lower"] < 1000 < result["use"]["b50"]["upper"]


def test_a_baseline_that_runs_away_is_asked_for():
    columns, _ = late_readings(lambda age: np.log1p(20 * age) / np.log(21), 0, 500)
    for asked in ({"threshold": "-40%"}, {"threshold": -0.4}, {"limit": 0.6}):
        assert "Give --baseline" in fit(columns, **asked).reason
    assert fit(columns, threshold="-40%", baseline=1).status == "ok"


def test_readings_at_time_zero_are_not_left_out_for_a_wrong_path():
    for seed in range(8):
        columns, _ = late_readings(lambda age: (1 - 0.6 ** np.sqrt(age)) / 0.4, seed, 0)
        assert not fit(columns, threshold="-40%").sheet.mark.any()


def test_a_baseline_that_the_readings_settle_is_named():
    columns, b10 = late_readings(np.sqrt, 0, 500)
    result = fit(columns, threshold="-40%")
    assert result.at("B10").lower < b10 < result.at("B10").upper
    assert any("no usable reading at time 0" in warning for warning in result.warnings)


@pytest.mark.parametrize("asked", [{"threshold": "80%"}, {"limit": 80}])
def test_a_share_that_is_left_is_not_advised_as_a_fall_by_that_much(asked):
    columns, _ = batches(4)
    columns["value"] /= 50
    reason = fit(columns, **asked).reason
    assert "give --threshold -20%" in reason and "-80%" not in reason


def test_a_negative_limit_that_is_given_as_a_threshold_gets_that_advice():
    columns, _ = batches(4, sign=1)
    columns["value"] *= -1
    assert any("give --limit -106." in each for each in fit(columns, threshold=-106).warnings)
