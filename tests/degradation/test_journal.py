"""Degradation tests in the journal: readouts, amendments, requirements, replay and a live run."""

import shutil
import subprocess
import tomllib
from pathlib import Path

import numpy as np
import pytest

from controller.config.validation import parse_spec
from controller.core.inputs import Action, NewSettings
from controller.core.questions import fit_document
from controller.errors import InputError
from controller.narration import late_changes
from controller.runtime.dryrun import DryRun
from controller.stats.measurements import ON_THE_BENCH, Mark
from controller.store.reading import load_test
from tests.core.bench import Bench
from tests.core.test_measurements import DRIFT, drifting, of_unit, sweep_to
from tests.drivers.test_whole_tests import EXAMPLES, rig_for
from tests.forking import forked
from tests.shortcuts import few_refits
from tests.specs import oven_text
from tests.store.test_database import sql
from tests.support import STEPSTRESS, wait_for

BY_HAND = {"monitor": {"driver": "manual"}, "inspection": {"every": 100}}
DB = Path("stepstress.db")


def enter(bench, *rows, **details):
    bench.act("measurements", readout=rows, source="r.csv", **details)


def test_readouts_at_inspections_give_the_true_life():
    """Read on the bench, so the hot chamber must not be taken for a reversible effect."""
    bench, rng = drifting(units=8, **BY_HAND), np.random.default_rng(1)
    lives = 3e4 * np.exp(0.3 * rng.standard_normal(8))

    def read_out(time=None):
        profile = bench.ledger.history().profile
        speed = np.exp(0.6 * 11604.5 * (1 / 313.15 - 1 / (profile.stress + 273.15)))
        age = np.nansum(speed * (profile.end - profile.start)) if time is None else 0.0
        values = 100 + 10 * np.sqrt(age / lives) + 0.005 * rng.standard_normal(8)
        enter(bench, *((str(unit + 1), time, value) for unit, value in enumerate(values)))

    bench.run_to(3)
    read_out(time=-30.0)
    while not bench.ledger.ended:
        bench.run_to(bench.now + 1)
        if bench.ledger.inspecting:
            assert "their measurements" in bench.ledger.reason
            read_out()
            bench.act("resume")
    history = bench.ledger.history()
    assert set(history.measurements.stress) == {ON_THE_BENCH} and of_unit(bench).time[0] == 0
    fit = fit_document(bench.spec, history, checks=False)
    assert fit["use"]["b50"]["estimate"] == pytest.approx(np.exp(np.log(lives).mean()), rel=0.03)


def test_a_last_readout_on_the_bench_does_not_pass_for_one_in_the_chamber():
    bench, rng = drifting(degradation=DRIFT | {"exponent": 1}), np.random.default_rng(2)

    def value(unit, stress):
        age = min(bench.now, 400) + 5 * np.clip(bench.now - 400, 0, 200)
        return 100 + age * int(unit) / 1000 + 0.02 * stress + rng.normal(0, 0.05)

    sweep_to(bench, 600, lambda _, unit: value(unit, bench.obedient().stress), every=5)
    before = fit_document(bench.spec, bench.run_to(601).ledger.history(), checks=False)
    enter(bench, *((unit, None, value(unit, 25)) for unit in "123"))
    after = fit_document(bench.spec, bench.ledger.history(), checks=False)
    assert after["degradation"]["measurements"] == before["degradation"]["measurements"] + 3
    assert after["coefficients"] == pytest.approx(before["coefficients"], rel=0.01)


def test_a_readout_is_not_doubled_although_its_file_grows():
    bench = drifting(**BY_HAND).run_to(50)
    first = [("1", 10.0, 5.0), ("2", 10.0, None)]
    enter(bench, *first)
    bench.restart(52)
    with pytest.raises(InputError, match="already in the journal"):
        enter(bench, *first)
    enter(bench, *first, ("1", 40.0, 5.0))
    undated = [("1", None, 6.0), ("2", None, 7.0)]
    enter(bench, *undated)
    for _ in range(2):
        with pytest.raises(InputError, match="already recorded at 52 min"):
            enter(bench, *undated)
        bench.run_to(60)
    enter(bench, *undated, time=59.0)
    assert list(of_unit(bench).time) == [10, 40, 52, 59]
    assert list(of_unit(bench, "2", Mark.OVERLOAD).time) == [10]


@pytest.mark.parametrize(
    ("row", "details", "words"),
    [
        (("R9", None, 1.0), {}, "names unit R9"),
        (("2", 51.0, 1.0), {}, "clock is at 50 min"),
        (("2", -1e6, 1.0), {}, "Check the times"),
        (("2", None, 1.0), {"value_unit": "kohm"}, "earlier ones in ohm"),
        (("2", None, 1.0), {"at_inspection": True}, "no inspection yet"),
    ],
)
def test_a_wrong_readout_is_refused_whole(row, details, words):
    bench = drifting(**BY_HAND).run_to(50)
    enter(bench, ("1", 1.0, 1.0), value_unit="ohm")
    with pytest.raises(InputError, match=words):
        enter(bench, ("1", None, 2.0), row, **details)
    assert len(bench.ledger.history().measurements) == 1


def test_a_unit_that_is_read_after_it_left_counts_at_its_exit():
    bench = drifting(monitor={"driver": "manual"}).run_to(50)
    bench.act("withdrawal", unit="1")
    bench.act("failure", unit="2", time=45.0)
    bench.run_to(70).act("abort")
    bench.now = 500
    enter(bench, *((unit, None, 1.0) for unit in "123"))
    found = bench.ledger.history().measurements
    assert (list(found.time), list(found.mark)) == ([50, 70, 70], [0, Mark.FAILED, 0])


def test_an_amendment_changes_the_pace_and_flags_a_new_threshold():
    bench = sweep_to(drifting(), 100)
    bench.amend(degradation=DRIFT | {"every": 50})
    assert not list(late_changes(bench.facts, "min"))
    assert (of_unit(sweep_to(bench, 300)).time > 100).sum() == 4
    bench.amend(degradation={"threshold": "-5%", "model": "wiener", "exponent": 1, "every": 50})
    [flag] = late_changes(bench.facts, "min")
    assert "degradation.threshold" in flag and "after measurements were seen" in flag
    assert bench.ledger.spec.life_model.degradation.model == "wiener"


def test_the_table_is_neither_added_nor_removed_on_the_way():
    with pytest.raises(InputError, match="no unit was measured when it was new"):
        Bench(units=3).run_to(10).amend(degradation=DRIFT)
    without = Action("amend", "tester", settings=NewSettings(oven_text(units=3), "oven.toml"))
    with pytest.raises(InputError, match="Put it back"):
        drifting().send(without)


def drift_text(**changes):
    truth = [{"stress": 85, "life": 9000}, {"stress": 125, "life": 1000}]
    table = {"threshold": 10, "every": 40}
    simulation = {"truth": truth, "sigma": 0.3, "exponent": 0.5} | changes.pop("simulation", {})
    return oven_text(units=8, degradation=table, simulation=simulation, **changes)


CRACKS = [{"name": "crack", "truth": [{"stress": 85, "life": 900}, {"stress": 125, "life": 300}]}]


@pytest.mark.parametrize(
    ("mean", "simulation", "verdict"),
    [(5e4, {}, "shown"), (5e5, {}, "refuted"), (5e4, {"causes": CRACKS}, "not shown")],
)
@few_refits
def test_a_requirement_is_judged_by_the_drift_and_never_by_a_count(
    tmp_path, mean, simulation, verdict
):
    requirement = {"demonstrate": f"mean={mean:.0f}"}
    text = drift_text(requirement=requirement, model={"slope": 0.67}, simulation=simulation)
    DryRun(text, "oven.toml", tmp_path / DB, 1).run()
    standing = load_test(tmp_path / DB, "oven").requirement
    assert (standing["verdict"], standing["basis"]) == (verdict, "fit")


def test_a_requirement_cannot_stop_a_degradation_test():
    text = drift_text(
        requirement={"demonstrate": "mean=1"}, model={"slope": 0.67}, stop={"requirement": True}
    )
    with pytest.raises(InputError, match=r"stop.requirement: .*without \[degradation\]"):
        parse_spec(text)


def test_a_pace_that_would_flood_the_journal_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"degradation.every: .* 0.006 min or more"):
        parse_spec(oven_text(degradation=DRIFT | {"every": 1e-300}))
    with pytest.raises(InputError, match="at most 10,000,000 measurements"):
        DryRun(oven_text(units=200, degradation=DRIFT | {"every": 0.01}), "", tmp_path / DB, 0)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    path = tmp_path_factory.mktemp("drift") / DB
    DryRun(drift_text(), "oven.toml", path, 1).run()
    return path


@pytest.mark.parametrize(
    "edit", ["json_set(data, '$.rows[3][2]', 1.5)", "json_remove(data, '$.rows[3]')"]
)
def test_replay_finds_an_edited_measurement(original, cli, edit):
    shutil.copy(original, DB)
    [(event,)] = sql(DB, "SELECT min(event) FROM measurements WHERE at > 100")
    sql(DB, f"UPDATE events SET data = {edit} WHERE seq = {event}")
    found = cli("replay", "oven", "--json").json
    assert (found["status"], found["difference"]["seq"]) == ("altered", event)


def test_replay_recomputes_each_fit_from_the_measurements_of_its_time(original, cli):
    found = cli("replay", "oven", "--db", original, "--at", 300, "--json").json
    assert (found["status"], found["unstable"]) == ("same", 0) and found["fits"] > 10
    assert found["at"]["measurements"] == found["at"]["fit"]["degradation"]["measurements"] == 64


def test_a_live_test_outlasts_sigkill_and_gives_a_life_with_no_failure(cli):
    test = tomllib.loads((EXAMPLES / "degradation.toml").read_text())
    for point in (*test["model"]["guess"], *test["simulation"]["truth"]):
        point["life"] /= 5
    test["duration"], test["degradation"]["every"], name = 14, 0.25, test["name"]
    test["chamber"] |= {"poll_s": 0.05, "pause_s": 0.0, "timeout_s": 10.0, "confirm_s": 0.5}
    test["monitor"] |= {"poll_s": 0.05, "settle_s": 0.1, "timeout_s": 10.0}
    stored = "SELECT * FROM measurements ORDER BY event"
    with rig_for(test) as bench:
        with forked([*STEPSTRESS, "run", "test.toml"], stdout=subprocess.DEVNULL) as run:
            try:
                wait_for(lambda: bench.output and len(sql(DB, stored)) > 100, "measurements")
            finally:
                run.kill()
        before = sql(DB, stored)
        outcome = cli("run", "test.toml", "--json")
        assert not bench.output
    result, after = outcome.json, sql(DB, stored)
    assert (outcome.code, result["state"], result["failures"]) == (0, "finished", 0)
    assert after[: len(before)] == before and result["measurements"] == len(after) > len(before)
    true_median = parse_spec(Path("test.toml").read_text()).simulation.truth
    at_85, at_125 = (point.life for point in true_median)
    share = (1 / 328.15 - 1 / 358.15) / (1 / 358.15 - 1 / 398.15)
    truth = at_85 * (at_85 / at_125) ** share
    assert truth / 2 < result["fit"]["use"]["b50"]["estimate"] < 2 * truth
    replay = cli("replay", name, "--json").json
    assert replay["status"] == "same" and replay["fits"] > 1 and replay["decisions"] > 1
