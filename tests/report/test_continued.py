"""Pooling counts a unit once, also where a second test goes on with the survivors of a first."""

from pathlib import Path

import numpy as np
import pytest

from tests.core.bench import Bench
from tests.report.recordings import store

MODEL = ("--life=weibull", "--relation=arrhenius", "--stress-unit=degC", "--use=40")
STEPS = ((0, 300, 85), (300, 400, 105), (400, 450, 125), (450, 480, 135))
SERIALS = [f"SN{n}" for n in np.random.default_rng(1).choice(9000, 30, replace=False) + 1000]


def failure_times(seed=3):
    """Weibull lives under cumulative exposure, in one long test of all the steps."""
    rates = [np.exp(0.045 * (stress - 85)) / 800 for *_, stress in STEPS]
    ages = np.cumsum([0, *((b - a) * r for (a, b, _), r in zip(STEPS, rates, strict=True))])
    life = np.random.default_rng(seed).weibull(2, 30)
    return np.interp(life, ages, [0, *(end for _, end, _ in STEPS)], right=np.inf).round(3)


def write(name, start, end, names=SERIALS, *, times=None, more=(), minutes=False):
    """The part of the long test from `start` to `end`, on a clock of its own."""
    times, scale = failure_times() if times is None else times, 60 if minutes else 1
    rows = [
        f"{unit},{(min(time, end) - start) * scale},{'failed' if time <= end else 'survived'}"
        for unit, time in zip(names or SERIALS, times, strict=True)
        if time > start
    ]
    lines = ["unit,time,status", *rows, *more]
    Path(f"{name}.csv").write_text("\n".join(r if names else r.split(",", 1)[1] for r in lines))
    steps = [
        f"{(max(a, start) - start) * scale},{(min(b, end) - start) * scale},{stress}"
        for a, b, stress in STEPS
        if a < end and b > start
    ]
    Path(f"{name}-steps.csv").write_text("\n".join(["start,end,stress", *steps]))
    return f"{name}.csv", f"--profile={name}-steps.csv", f"--time-unit={'min' if minutes else 'h'}"


@pytest.fixture
def add(cli):
    def stored(*arguments, **options):
        assert cli("import", *write(*arguments, **options), *MODEL).code == 0

    return stored


def pool(cli, *arguments):
    outcome = cli("compare", *arguments, "--pool", "--json")
    assert outcome.code == 0, outcome.err
    return outcome.json


def assert_is_the_long_test(cli, result):
    whole = cli("fit", *write("whole", 0, 480), *MODEL, "--json").json
    assert (result["pooled"]["units"], whole["status"]) == (30, "ok")
    for key in ("failures", "log_likelihood", "coefficients", "shape"):
        assert result["pooled"][key] == pytest.approx(whole[key], rel=1e-5)


@pytest.mark.parametrize("order", ["abc", "cab", "acb"])
def test_a_test_cut_in_three_pools_to_the_whole(cli, add, order):
    add("c", 420, 480)
    add("a", 0, 350)
    add("b", 350, 420)
    result = pool(cli, *order)
    assert_is_the_long_test(cli, result)
    assert [(link["from"], link["test"]) for link in result["continued"]] == [(*"ab",), (*"bc",)]
    assert "goes on with" in result["notes"][0] and result["agreement"]["agree"] is None


def test_the_second_clock_is_converted_and_separate_overrules_the_names(cli, add):
    add("a", 0, 400)
    add("b", 400, 480, minutes=True)
    assert_is_the_long_test(cli, pool(cli, "a", "b"))
    assert pool(cli, "a", "b", "--separate")["pooled"]["units"] == 30 + sum(failure_times() > 400)


def test_default_names_are_new_units_unless_the_user_says_otherwise(cli, add):
    add("a", 0, 400, None)
    add("b", 400, 480, None)
    assumed = pool(cli, "a", "b")
    assert assumed["pooled"]["units"] > 30 and "--continued" in assumed["notes"][0]
    assert_is_the_long_test(cli, pool(cli, "a", "b", "--continued"))
    assert "order" in cli("compare", "b", "a", "--pool", "--continued").err


def test_survivors_in_one_row_with_a_count_go_on(cli, add):
    files, times = write("a", 0, 400), failure_times()
    rows = [f"{time},failed,1" for time in times[times <= 400]]
    Path("a.csv").write_text("\n".join(["time,status,count", *rows, f"400,S,{sum(times > 400)}"]))
    assert cli("import", *files, *MODEL).code == 0
    add("b", 400, 480)
    assert_is_the_long_test(cli, pool(cli, "a", "b", "--continued"))


def test_a_withdrawn_unit_carries_only_its_own_exposure_and_a_new_one_none(cli):
    def pooled_and_plain(tables):
        for name, (units, profile) in tables.items():
            Path(f"{name}.csv").write_text(f"unit,time,time_from,status,profile\n{units}")
            Path("steps.csv").write_text(f"profile,start,end,stress,stress_end\n{profile}")
            model = ("--life=weibull", "--shape=2")
            assert cli("import", f"{name}.csv", "--profile=steps.csv", *model).code == 0
        return pool(cli, "a", "b")["pooled"], cli("show", "whole", "--json").json["fit"]

    pooled, plain = pooled_and_plain(
        {
            "a": ("p,7,,F,1\nq,5,,S,1\nr,10,,S,1\ns,10,,S,1", "1,0,10,10,20"),
            "b": ("q,3,1,F,1\nr,2,,F,1\nt,4,,F,1", "1,0,4,30,30"),
            "whole": (
                "p,7,,F,1\nq,8,6,F,2\nr,12,,F,1\ns,10,,S,1\nt,4,,F,3",
                "1,0,10,10,20\n1,10,14,30,30\n2,0,5,10,15\n2,5,9,30,30\n3,0,4,30,30",
            ),
        }
    )
    assert pooled["units"] == 5
    assert pooled["log_likelihood"] == pytest.approx(plain["log_likelihood"])


def test_positions_that_two_lots_share_are_different_units(cli, add):
    add("a", 0, 400)
    add("b", 0, 400, times=failure_times(4))
    result = pool(cli, "a", "b")
    assert (result["pooled"]["units"], result["continued"]) == (60, [])
    assert "count as new" in result["notes"][0]


def test_a_failed_unit_that_comes_back_is_refused_until_it_is_left_out(cli, add):
    dead = SERIALS[failure_times().argmin()]
    add("a", 0, 400)
    add("b", 400, 480, more=[f"{dead},80,survived"])
    for flags in ([], ["--continued"]):
        refusal = cli("compare", "a", "b", "--pool", *flags)
        assert refusal.code == 2 and dead in refusal.err
    assert_is_the_long_test(cli, pool(cli, "a", "b", "--without", f"b:{dead}"))


def test_a_unit_cannot_lose_its_past_or_go_on_in_two_tests(cli, add):
    survivor = SERIALS[failure_times().argmax()]
    add("a", 0, 400)
    add("b", 400, 480)
    add("c", 400, 480, times=failure_times() * np.where(failure_times() > 400, 1.01, 1))
    assert "count as new" in cli("compare", "a", "b", "--pool", "--without", f"a:{survivor}").err
    assert "another test" in cli("compare", "a", "b", "c", "--pool").err


def test_an_earlier_export_of_the_same_test_is_refused(cli, add):
    add("interim", 0, 400, None)
    add("final", 0, 480, None)
    assert "twice" in cli("compare", "interim", "final", "--pool").err


def test_exponential_tests_can_still_be_tested_for_agreement(cli, add):
    add("a", 0, 400)
    add("b", 400, 480)
    assert pool(cli, "a", "b", "--life=exponential")["agreement"]["degrees_of_freedom"] == 2


@pytest.mark.parametrize("days_later", [1, 0])
def test_live_tests_are_joined_unless_they_overlap(cli, tmp_path, monkeypatch, days_later):
    first = {"name": "first", "units": 5}
    bench = Bench(**first)
    bench.run_to(100).report("1", test="first")
    bench.run_to(450).report("3", test="first")
    store(tmp_path / "stepstress.db", bench.run_to(700), **first)
    monkeypatch.setattr("tests.core.bench.EPOCH", bench.ledger.epoch + 86_400 * days_later + 60)
    second = {"name": "second", "units": [2, 4, 5]}
    bench = Bench(**second)
    bench.run_to(500).report("4", test="second")
    store(tmp_path / "stepstress.db", bench.run_to(700), **second)
    if not days_later:
        assert "at the same time" in cli("compare", "second", "first", "--pool").err
        return
    result = pool(cli, "second", "first")
    assert (result["pooled"]["units"], result["pooled"]["failures"]) == (5, 3)
    assert result["continued"] == [{"test": "second", "from": "first", "units": 3}]


def test_survivors_that_join_a_test_under_way_count_once(cli, tmp_path, monkeypatch):
    host = {"name": "host", "units": ["X", "Y"], "duration": 2000}
    host["policy"] = {"kind": "schedule", "steps": [{"stress": 105, "duration": 2000}]}
    bench = Bench(**host).run_to(900)
    bench.amend(units=["X", "Y", "B", "C"])
    bench.run_to(1000).report("B", test="host")
    store(tmp_path / "stepstress.db", bench.run_to(1100), **host)
    monkeypatch.setattr("tests.core.bench.EPOCH", bench.ledger.epoch + 60)
    donor = {"name": "donor", "units": ["A", "B", "C"]}
    bench = Bench(**donor)
    bench.run_to(100).report("A", test="donor")
    store(tmp_path / "stepstress.db", bench.run_to(700), **donor)
    result = pool(cli, "host", "donor")
    assert result["pooled"]["units"] == 5
    assert result["continued"] == [{"test": "host", "from": "donor", "units": 2}]
