from pathlib import Path

import numpy as np
import pytest

from controller.review.analysis import Analysis
from controller.review.pooling import in_units_of, pooled
from controller.store.reading import load_test
from drivers.events import Reading
from tests.core.bench import Bench
from tests.report.recordings import store
from tests.specs import oven_file

ARRHENIUS = ("--relation", "arrhenius", "--life", "weibull")


def lot(seed, factor=1.0, levels=(85, 125)):
    """Rows of hours and °C, at constant stress."""
    stress = np.repeat(levels, 12)
    life = np.random.default_rng(seed).exponential(factor * np.exp(11 - 0.06 * stress))
    return np.column_stack((life.round(3) + 0.001, stress))


def write(name, rows):
    lines = [f"u{i},{time!r},failed,{stress!r}" for i, (time, stress) in enumerate(rows.tolist())]
    Path(f"{name}.csv").write_text("\n".join(["unit,time,status,stress", *lines]))
    return f"{name}.csv"


def add(cli, name, rows, *flags, units=("h", "degC"), use=40):
    named = [f"--{k}-unit={u}" for k, u in zip(("time", "stress"), units, strict=True) if u]
    assert cli("import", write(name, rows), "--use", use, *named, *flags).code == 0


def test_a_refit_is_the_fit_of_the_data_that_remain(cli):
    add(cli, "a", lot(1))
    result = cli("compare", "a", *ARRHENIUS, "--without", "u0,u1", "--without", "a:u2", "--json")
    recorded, refit = result.json["tests"]
    fresh = cli(
        "fit", write("b", lot(1)[3:]), *ARRHENIUS, "--stress-unit=degC", "--use=40", "--json"
    )
    assert refit["left_out"] == ["u0", "u1", "u2"]
    assert refit["fit"]["use"]["b10"] == pytest.approx(fresh.json["use"]["b10"])
    assert recorded["fit"]["coefficients"] == cli("show", "a", "--json").json["fit"]["coefficients"]
    assert (recorded["refitted"], refit["refitted"]) == (False, True)


def test_aic_is_shown_only_for_fits_of_the_same_data(cli):
    add(cli, "a", lot(1))
    assert "AIC" in cli("compare", "a", "--life", "lognormal").out
    out = cli("compare", "a", "--without", "u3").out
    assert "AIC" not in out
    assert "biases" in out


def test_a_fixed_shape_stays_unless_a_life_is_named(cli):
    add(cli, "a", lot(1), "--life", "weibull", "--shape", "2")
    for flags, fixed in ((("--use", "50"), True), (("--life", "weibull"), False)):
        assert (
            cli("compare", "a", *flags, "--json").json["tests"][1]["fit"]["shape"] == 2
        ) == fixed


def test_a_whole_level_can_be_left_out(cli):
    add(cli, "a", lot(1, levels=(85, 105, 125)))
    names = ",".join(f"u{i}" for i in range(12))
    refit = cli("compare", "a", "--without", names, "--json").json["tests"][1]["fit"]
    fresh = cli("fit", write("b", lot(1, levels=(85, 105, 125))[12:]), "--json").json
    assert refit["coefficients"] == pytest.approx(fresh["coefficients"])


def test_pooling_converts_units_and_equals_one_file_of_all(cli):
    add(cli, "a", lot(1), *ARRHENIUS)
    add(cli, "b", lot(2) * [60, 1.8] + [0, 32], units=("min", "degF"), use=104)
    result = cli("compare", "a", "b", "--pool", "--json").json
    both = write("both", np.vstack((lot(1), lot(2))))
    fresh = cli("fit", both, *ARRHENIUS, "--stress-unit=degC", "--use=40", "--json").json
    assert result["pooled"]["log_likelihood"] == pytest.approx(fresh["log_likelihood"])
    assert result["pooled"]["use"]["mean"] == pytest.approx(fresh["use"]["mean"], rel=1e-5)
    assert result["agreement"]["degrees_of_freedom"] == 3
    assert len(result["notes"]) == 2


@pytest.mark.parametrize(("factor", "words"), [(1, "tests agree"), (5, "tests disagree")])
def test_agreement_matches_poisson_regression(cli, factor, words):
    import statsmodels.api as sm  # It takes over a second, which only one worker need spend.

    lots = [lot(1), lot(2), lot(3, factor)]
    for name, rows in zip("abc", lots, strict=True):
        add(cli, name, rows)

    def deviance(rows):
        design, family = sm.add_constant(rows[:, 1]), sm.families.Poisson()
        return sm.GLM(np.ones(len(rows)), design, family, exposure=rows[:, 0]).fit().deviance

    found = cli("compare", *"abc", "--pool", "--json").json["agreement"]
    assert found["statistic"] == pytest.approx(deviance(np.vstack(lots)) - sum(map(deviance, lots)))
    assert found["degrees_of_freedom"] == 4
    assert words in cli("compare", *"abc", "--pool").out


def test_tests_with_no_estimate_can_have_one_together(cli):
    add(cli, "a", lot(1, levels=(85,)))
    add(cli, "b", lot(2, levels=(125,)))
    result = cli("compare", "a", "b", "--pool", "--json").json
    assert [test["fit"]["status"] for test in result["tests"]] == ["no_estimate"] * 2
    assert (result["pooled"]["status"], result["agreement"]["agree"]) == ("ok", None)
    assert "cannot be tested" in cli("compare", "a", "b", "--pool").out


def test_a_live_tests_setpoints_do_not_move_an_imported_level(cli, journal):
    journal("new")
    add(cli, "a", lot(1, levels=(150, 175)))
    result = cli("compare", "oven", "a", "--pool", "--json").json
    assert result["pooled"]["units"] == 44
    assert result["pooled"]["coefficients"] == pytest.approx(
        result["tests"][1]["fit"]["coefficients"]
    )


def test_pooling_a_stepped_test_with_itself_doubles_the_likelihood(journal):
    one = Analysis.as_recorded(load_test(journal("finished"), "oven"))
    twice = pooled([one, in_units_of(one, one)]).fit
    assert twice.log_likelihood == pytest.approx(2 * one.fit.log_likelihood)
    assert twice.coefficients == pytest.approx(one.fit.coefficients)


def test_a_pause_at_zero_volts_is_no_stress_under_a_power_law(cli, tmp_path):
    changes = {"stress": {"unit": "V", "relation": "linear"}}
    bench = Bench(**changes)
    bench.sensor = lambda: bench.obedient() if bench.on else Reading(0.0, output=False)
    bench.run_to(100).report("1")
    bench.act("pause")
    bench.run_to(150).act("resume")
    bench.run_to(500).report("2")
    store(tmp_path / "stepstress.db", bench.run_to(700), **changes)
    refit = cli("compare", "oven", "--relation", "power", "--json").json["tests"][1]["fit"]
    # One failure at each level, so the fitted life there is the time on test.
    assert refit["coefficients"][1] == pytest.approx(np.log(3650 / 7700) / np.log(125 / 85), 1e-2)


@pytest.mark.parametrize(
    ("units", "words"),
    [
        (("h", "V"), "do not convert"),
        ((None, "degC"), "--time-unit"),
        (("h", None), "--stress-unit"),
    ],
)
def test_units_that_do_not_convert_stand_side_by_side_but_are_not_pooled(cli, units, words):
    add(cli, "a", lot(1))
    add(cli, "b", lot(2), units=units)
    assert cli("compare", "a", "b").code == 0
    for flags in (["--pool"], ["--use", "30"]):
        outcome = cli("compare", "a", "b", *flags)
        assert outcome.code == 2
        assert words in outcome.err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["a", "--pool"], "two or more"),
        (["a", "a", "--pool"], "two or more"),
        (["a", "copy", "--pool"], "twice"),
        (["a", "oven", "--pool"], "dry run"),
        (["a", "--without", "u99"], "no unit 'u99'"),
        (["a", "oven", "--without", "u1"], "TEST:UNIT"),
        (["a", "--without", ",".join(f"u{i}" for i in range(24))], "leaves no unit"),
        (["a", "--relation", "arrhenius,power"], "one stress"),
        (["a", "--shape", "2"], "weibull"),
        (["a", "nobody"], "no test named"),
    ],
)
def test_mistakes_are_refused(cli, journal, arguments, words):
    journal("dry")
    add(cli, "a", lot(1))
    add(cli, "copy", lot(1))
    outcome = cli("compare", *arguments)
    assert outcome.code == 2
    assert words in outcome.err


def test_dry_runs_pool_with_each_other_and_are_marked(cli, journal):
    journal("dry")
    out = cli("compare", "oven", "oven-dry1", "--pool").out
    assert "oven-dry1 (dry run)" in out
    assert "of 80 units failed" in out


def test_tests_with_a_target_of_their_own_can_be_pooled(cli, tmp_path):
    test = oven_file(tmp_path, policy={"target": "B1"}, simulation={"reading_interval": 20})
    for seed in (1, 2):
        cli("simulate", test, "--seed", seed)
    compared = cli("compare", "oven", "oven-dry1", "--pool", "--json").json
    assert compared["pooled"]["use"]["b1"]["estimate"] > 0
    assert 0 < compared["agreement"]["p_value"] < 1
