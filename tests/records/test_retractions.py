"""After a retraction, a test is as one that never had the entry. Times are in minutes."""

import numpy as np
import pytest

from controller.core.questions import answer
from controller.core.state.ledger import Ledger
from controller.errors import InputError
from controller.review.recomputing import mismatches
from controller.stats.measurements import ON_THE_BENCH
from controller.store.entries import entries_of
from drivers.events import Reading
from tests.core.bench import Bench
from tests.core.test_measurements import drifting, of_unit, sweep_to
from tests.records.lab import DRIFTING, enter, fit_of, ohms, read_out, started


def last_id(bench):
    return entries_of(bench.ledger)[-1]["id"]


def retract(bench, entry=None):
    bench.act("retraction", why="a slip", entry=entry or last_id(bench))


def fill(bench, *rows):
    bench.act("exposure", why="its log", source="oven.csv", log=rows, force=True)


def course(ledger):
    """The stress at every half minute, and all that time given back has moved."""
    profile = ledger.history().profile
    at = profile.end.searchsorted(np.arange(0.25, ledger.covered, 0.5))
    steps = [(step.start, step.stress) for step in ledger.steps]
    return [profile.stress[at], profile.at_most[at], ledger.pauses, ledger.end, steps]


def assert_alike(bench, clean):
    for ledger in (bench.ledger, Ledger(bench.spec, bench.facts)):
        np.testing.assert_equal(course(ledger), course(clean.ledger))


@pytest.mark.parametrize("after_the_end", [False, True])
@pytest.mark.parametrize("factor", [0.001, 1.3], ids=["in kilohms", "beyond the threshold"])
def test_a_wrong_readout_gives_way_to_the_right_one(factor, after_the_end):
    clean = read_out(started(**DRIFTING), 0, 100, 200, 300, 400, 500, 590).run_to(700)
    bench = read_out(started(**DRIFTING), 0, 100, 200, 300, 400)
    enter(bench.run_to(500), factor * ohms(500), value_unit="kohm", force=True)
    entry = last_id(bench)
    if after_the_end:
        enter(bench.run_to(590), ohms(590), force=True)
        assert any(mismatches(fit_of(bench.run_to(700)), fit_of(clean)))
    retract(bench, entry)
    enter(bench, ohms(500), time=500.0)
    assert bench.ledger.measurements.unit is None
    if not after_the_end:
        read_out(bench, 590).run_to(700)
    assert fit_of(clean)["status"] == "ok" and not list(mismatches(fit_of(bench), fit_of(clean)))


def test_the_same_values_may_be_entered_again_at_their_right_time():
    bench = read_out(started(**DRIFTING), 0, 100).run_to(250)
    enter(bench, ohms(200))
    retract(bench)
    enter(bench, ohms(200), time=200.0)
    assert list(of_unit(bench).time) == [0, 100, 200]


def with_a_gap(found_off=False):
    bench = Bench().run_to(100)
    if found_off:
        bench.sensor = lambda: Reading(25, output=False)
    bench.restart(at=200)
    bench.sensor = bench.obedient
    return bench.run_to(210)


@pytest.mark.parametrize("found_off", [False, True])
@pytest.mark.parametrize("logged", [185, 25, None])
def test_a_log_takes_its_stress_and_the_time_that_it_gave_back_with_it(logged, found_off):
    bench, clean = with_a_gap(found_off), with_a_gap(found_off)
    fill(bench, (100, 200, logged))
    with pytest.raises(InputError, match=f"entry {last_id(bench)}.*retraction first"):
        fill(bench, (100, 200, 85))
    retract(bench.run_to(300))
    assert_alike(bench.run_to(900, every=4), clean.run_to(900, every=4))
    for each in (bench, clean):
        fill(each, (100, 200, 84))
    assert_alike(bench, clean)


def test_a_readout_that_a_log_put_on_the_bench_is_back_in_the_chamber():
    bench = read_out(started(**DRIFTING), 0).run_to(100)
    bench.restart(at=200)
    fill(bench, (100, 200, None))
    log = last_id(bench)
    enter(bench, ohms(150), time=150.0)
    assert of_unit(bench).stress[1] == ON_THE_BENCH
    retract(bench, log)
    np.testing.assert_equal(of_unit(bench).stress, [ON_THE_BENCH, np.nan])


def test_time_that_another_log_gave_back_stays_given_back():
    bench, clean = with_a_gap(), with_a_gap()
    fill(bench, (100, 150, 25))
    first = last_id(bench)
    for each in (bench, clean):
        fill(each, (150, 170, 25))
    retract(bench, first)
    assert_alike(bench.run_to(900), clean.run_to(900))
    assert bench.ledger.ended_at == 620


@pytest.mark.parametrize("log", [(100, 150, 185), (100, 190, 25), (120, 130, 110)])
@pytest.mark.parametrize("when", ["while it is open", "later", "after a restart"])
@pytest.mark.parametrize("found", [Reading(85, output=True), Reading(25, output=False)])
def test_a_gap_that_a_log_had_closed_is_judged_again(log, when, found):
    bench, clean = (Bench(safety={"reading_timeout": 500}).run_to(100) for _ in range(2))
    for each in (bench, clean):
        each.disconnect()
        each.run_to(190)
    fill(bench, log)
    if when == "while it is open":
        retract(bench)
    for each in (bench, clean):
        each.run_to(200).sensor = lambda: found
        each.connect()
        each.sensor = each.obedient
        each.run_to(250)
        if when == "after a restart":
            each.restart(at=250)
    if when != "while it is open":
        retract(bench)
    assert_alike(bench.run_to(900, every=4), clean.run_to(900, every=4))


def test_a_gap_at_the_end_is_not_opened_again_once_the_rig_has_been_read():
    bench = Bench().run_to(100)
    bench.disconnect()
    bench.run_to(103).act("abort")
    bench.now = 110
    fill(bench, (100, 110, 185))
    bench.connect()
    retract(bench)
    assert bench.ledger.measured.gaps == [(100, 103)]


def test_a_cause_gives_way_to_the_one_before():
    bench = Bench().run_to(50)
    for unit in "12":
        bench.report(unit, cause="open")
    bench.act("cause", unit=("1", "2"), cause="crack")
    bench.act("cause", unit="1", cause="void")
    bench.act("cause", unit="1", cause="whisker")
    crack, void, whisker = (entry["id"] for entry in entries_of(bench.ledger))
    causes = []
    for entry in (whisker, crack, void):
        retract(bench, entry)
        causes.append(bench.ledger.history().cause[:2])
    assert causes == [("void", "crack"), ("void", "open"), ("open", "open")]


def test_a_failure_by_hand_is_taken_back_as_by_a_correction():
    bench = Bench().run_to(50)
    bench.act("failure", unit=("1", "2", "3"))
    entry = last_id(bench)
    bench.run_to(60).report("2")
    bench.act("correction", unit="3", why="it works")
    assert not entries_of(bench.ledger)[0]["retracted"]
    retract(bench, entry)
    assert {unit: exit.time for unit, exit in bench.ledger.exits.items()} == {"2": 60}
    assert [each["retracted"] for each in entries_of(bench.ledger)] == [True]


def test_a_withdrawal_under_a_later_failure_is_not_taken_back():
    bench = Bench().run_to(50)
    bench.act("withdrawal", unit="1")
    bench.run_to(60).report("1", at=40)
    with pytest.raises(InputError, match="correction of the unit first"):
        retract(bench)
    assert not bench.kinds("retraction")


def test_only_an_entry_that_stands_is_taken_back():
    bench = read_out(started(**DRIFTING), 0)
    entry = last_id(bench)
    with pytest.raises(InputError, match=f"no entry 1. `show` lists them: {entry}"):
        retract(bench, 1)
    retract(bench)
    with pytest.raises(InputError, match="already taken back, at 0 min by tester"):
        retract(bench, entry)


def test_a_decision_that_is_being_made_on_the_entry_is_made_again():
    asked = []
    bench = read_out(started(**DRIFTING), 0, 100).run_to(399)
    bench.think = lambda spec, question: asked.append(question)
    retract(bench.run_to(400))
    bench.send(answer(bench.spec, asked[0]))
    assert len(bench.ledger.steps) == 1 and asked[1].decide
    seen = [each.with_measurements(each.situation.history).measurements for each in asked]
    assert [len(each) for each in seen] == [16, 8]


def test_an_exclusion_covers_its_units_and_times_until_it_is_taken_back():
    bench = sweep_to(drifting(), 50)
    bench.act("exclusion", why="loose", unit=("1", "3"), since=20.0, time=70.0)
    sweep_to(bench, 100)
    times = of_unit(bench, "2").time
    kept = [time for time in times if not 20 <= time <= 70]
    assert list(of_unit(bench, "1").time) == list(of_unit(bench, "3").time) == kept
    assert len(kept) == len(times) - 5
    retract(bench)
    assert list(of_unit(bench, "1").time) == list(times)


@pytest.mark.parametrize(
    ("details", "words"),
    [
        ({"since": 30.0, "time": 20.0}, "the earlier time first"),
        ({"since": 30.0}, "needs --from and --to"),
        ({"since": 0.0, "time": 20.0, "unit": "9"}, "names unit 9"),
        ({"since": 2.0, "time": 3.0}, "No measurement of any unit lies between"),
    ],
)
def test_a_wrong_exclusion_is_refused(details, words):
    with pytest.raises(InputError, match=words):
        sweep_to(drifting(), 50).act("exclusion", why="loose", **details)
