"""Sweeps become stored measurements. Times are in minutes, and one is stored every 10."""

import math
import random
from contextlib import suppress

import numpy as np
import pytest

from controller.core.inputs import Answer, Heard, Interrupt
from controller.core.questions import answer
from controller.core.rig.measuring import MOST_STRANGERS
from controller.core.state.ledger import Ledger
from controller.errors import InputError
from controller.stats.measurements import Mark
from drivers.events import Measurement, Reading
from tests.core.bench import Bench, stamp
from tests.core.test_random_walk import Walk

DRIFT = {"threshold": 10, "every": 10}


def decide_only(spec, question):
    return answer(spec, question) if question.decide else Answer(question.as_of)


def drifting(**changes):
    return Bench(**{"think": decide_only, "units": 3, "degradation": DRIFT} | changes)


def measure(bench, unit, value, at=None, **details):
    time = None if at is None else stamp(at)
    bench.send(Heard("chamber", Measurement(unit, value, time, **details)))


def sweep_to(bench, end, value=lambda bench, unit: 100.0, every=0.5, units="123"):
    while bench.now < end - 1e-9:
        bench.run_to(round(bench.now + every, 6))
        for unit in units:
            measure(bench, unit, value(bench, unit))
    return bench


def of_unit(bench, unit="1", mark=Mark.NONE):
    found = bench.ledger.history().measurements
    return found.take((found.row == int(unit) - 1) & (found.mark == mark))


def warnings(bench):
    return [each["text"] for each in bench.kinds("warning") if "frozen" not in each["text"]]


def test_a_window_gives_its_median_at_its_mean_time():
    found = of_unit(sweep_to(drifting(), 100, lambda bench, _: 100 + bench.now / 50))
    assert len(found) == 10 and found.time[0] < 2
    np.testing.assert_allclose(found.value, 100 + found.time / 50)
    np.testing.assert_allclose(np.diff(found.time[2:]), 10)
    assert set(found.stress) == {85}


def test_sweeps_that_come_at_the_pace_of_every_are_each_stored():
    bench, rng = drifting(), random.Random(1)
    for number in range(30):
        bench.run_to(10 * number + rng.uniform(0, 0.2))
        measure(bench, "1", float(number))
    assert list(of_unit(bench.run_to(320)).value) == list(range(30))


def test_very_many_sweeps_are_sampled_evenly_and_no_glitch_is_missed():
    def value(bench, _):
        return 900.0 if round(bench.now * 100) == 1507 else 100 + bench.now / 50

    bench = sweep_to(drifting(), 30, value, every=0.01, units="1")
    found, glitch = of_unit(bench), of_unit(bench, mark=Mark.GLITCH)
    np.testing.assert_allclose(found.value, 100 + found.time / 50)
    assert found.time[2] == pytest.approx(15.8, abs=0.2)
    assert (list(glitch.value), list(glitch.time)) == ([900], [pytest.approx(15.07)])


def test_no_value_mixes_two_stresses_although_the_chamber_lags():
    bench, level = drifting(), [85.0]

    def lagging():
        level[0] += np.clip(bench.obedient().stress - level[0], -12, 12)
        return Reading(level[0], output=bench.on)

    bench.sensor = lagging
    bench.run_to(384)
    sweep_to(bench, 424, lambda *_: 100 + level[0] / 10)
    bench.act("pause")
    sweep_to(bench, 437, lambda *_: 100 + level[0] / 10)
    bench.act("resume")
    found = of_unit(sweep_to(bench, 470, lambda *_: 100 + level[0] / 10))
    np.testing.assert_allclose(found.value, 100 + found.stress / 10)
    assert {25, 85, 125} <= set(found.stress)


def test_no_window_reaches_across_a_pause_although_the_chamber_stays_hot():
    bench = drifting()
    bench.sensor = lambda: Reading(85, output=bench.on)
    sweep_to(bench, 24).act("pause")
    sweep_to(bench, 27, lambda *_: 50.0).act("resume")
    found = of_unit(sweep_to(bench, 50))
    assert list(found.time[found.value != 100]) == [26], "the mean time from the first reading on"


def test_the_last_window_is_stored_before_a_decision_a_signal_and_the_end():
    seen = []

    def think(spec, question):
        if question.decide:
            assert question.situation.history.measurements is None, "gathered on the loop"
            seen.append(question.with_measurements(question.situation.history).measurements)
        return decide_only(spec, question)

    bench = sweep_to(drifting(think=think).run_to(380), 403, lambda bench, _: bench.now)
    assert seen[-1].time.max() > 395
    bench.send(Interrupt("a signal"))
    assert of_unit(bench).time[-1] == pytest.approx(402)
    bench.restart(404)
    sweep_to(bench, 408, lambda bench, _: bench.now).act("abort")
    assert of_unit(bench).time[-1] > 404


def test_a_crash_loses_only_the_open_window():
    bench = sweep_to(drifting(), 56)
    before = of_unit(bench)
    bench.restart(57)
    after = of_unit(sweep_to(bench, 80))
    assert list(after.time[: len(before)]) == list(before.time) and before.time[-1] > 45
    assert len(after) == len(before) + 2 and not warnings(bench)


@pytest.mark.parametrize("overload", [math.nan, math.inf, 9.9e37])
def test_a_channel_that_is_stuck_open_takes_one_row_a_window(overload):
    bench = sweep_to(drifting(), 100, lambda _, unit: overload if unit == "2" else 100.0)
    assert len(of_unit(bench, "2", Mark.OVERLOAD)) == len(of_unit(bench, "1")) == 10
    assert not len(of_unit(bench, "2")) and bench.ledger.state == "running"
    [warning] = warnings(bench)
    assert "no usable measurement of unit 2" in warning


def test_noise_and_a_flickering_last_digit_are_no_glitches():
    rng = random.Random(2)
    values = {"1": lambda: rng.gauss(100, 2), "2": lambda: 100 + 0.1 * (rng.random() < 0.1)}
    bench = sweep_to(drifting(), 200, lambda _, unit: values[unit](), every=0.25, units="12")
    found = bench.ledger.history().measurements
    assert not found.mark[found.time > 2].any()
    assert of_unit(bench).value[1:].std() < 0.7


def test_a_backlog_is_placed_at_its_times_and_stresses_once():
    bench = sweep_to(drifting(), 20).run_to(450)
    for _ in range(2):
        for time in np.arange(30, 440, 0.5):
            measure(bench, "1", time, at=time)
        bench.run_to(bench.now + 20)
    found = of_unit(bench)
    late = found.take(found.time > 30)
    np.testing.assert_allclose(late.value, late.time)
    assert 41 <= len(late) <= 44
    assert list(late.stress) == [85 if time < 400 else 125 for time in late.time]


def test_a_rigs_clock_is_corrected_and_a_future_time_is_now():
    bench = drifting()
    bench.sensor = lambda: Reading(85, stamp(bench.now + 60), output=True)
    measure(bench.run_to(30), "1", 5.0, at=25 + 60)
    for _ in range(50):
        measure(bench, "2", 6.0, at=5000)
    bench.run_to(50)
    assert list(of_unit(bench).time) == [pytest.approx(25)]
    assert list(of_unit(bench, "2").time) == [30]
    assert sum("in the future" in text for text in warnings(bench)) == 1


def test_unknown_units_are_kept_apart_and_cannot_flood():
    bench = drifting()
    for number in range(2000):
        measure(bench, f"x{number}", 1.0)
        measure(bench, "1", 7.0, test=f"other{number}")
    [stored] = bench.run_to(2).kinds("measured")
    assert len(stored["rows"]) == MOST_STRANGERS and stored["rows"][0][-1] == "unknown unit"
    assert not len(bench.ledger.history().measurements) and len(warnings(bench)) == 3


def test_a_test_that_does_not_drift_warns_once_and_stores_none():
    bench = sweep_to(Bench(units=3), 30)
    assert bench.ledger.history().measurements is None and not bench.kinds("measured")
    [warning] = warnings(bench)
    assert "without [degradation]" in warning


def test_the_values_of_a_unit_that_has_left_come_back_with_a_correction():
    bench = sweep_to(drifting(), 31)
    bench.report("1")
    sweep_to(bench, 62)
    assert (len(of_unit(bench)), len(of_unit(bench, mark=Mark.FAILED))) == (4, 3)
    bench.act("correction", unit="1")
    assert len(of_unit(bench)) == 7


def test_a_monitor_that_sends_none_is_warned_of_once_for_each_silence():
    bench = drifting().run_to(6)
    assert ["any unit" in text for text in warnings(bench)] == [True]
    assert len(warnings(bench.run_to(100))) == 1
    assert len(warnings(sweep_to(bench, 150).run_to(250))) == 2
    assert not warnings(drifting(monitor={"driver": "manual"}).run_to(100))


def test_wild_values_do_not_hold_the_rig_and_refits_are_few():
    asked, rng = [], random.Random(3)

    def think(spec, question):
        asked.append(question.as_of)
        return decide_only(spec, question)

    bench = drifting(think=think, degradation=DRIFT | {"every": 1})
    sweep_to(bench, 599, lambda *_: rng.choice([-1, 1]) * 10 ** rng.uniform(-300, 300), every=1)
    assert bench.ledger.state == "running" and not bench.kinds("paused")
    assert 15 <= len(asked) <= 23


class MeasuredWalk(Walk):
    def wait(self):
        super().wait()
        unit = self.random.choice([*self.spec.units[:3], "stranger"])
        for _ in range(self.random.randrange(6)):
            at = self.random.choice([None, self.now, self.random.uniform(-5, self.now + 5)])
            measure(self, unit, self.random.choice([1.0, 2.0, 500.0, math.nan]), at)
        with suppress(InputError):
            self.act("measurements", readout=((unit, None, self.random.random()),), source="r")


@pytest.mark.parametrize("seed", range(5))
def test_no_order_of_inputs_loses_or_misplaces_a_measurement(seed):
    walk = MeasuredWalk(seed, degradation={"threshold": 10, "every": 2})
    walk.wander(200)
    walk.settle()
    assert walk.machine.done and not walk.on
    history, folded = walk.ledger.history(), Ledger(walk.spec, walk.facts).history()
    found = history.measurements
    np.testing.assert_equal(vars(folded.measurements), vars(found))
    rows = [row for each in walk.kinds("measured") for row in each["rows"]]
    assert len(found) == sum(row[0] != "stranger" for row in rows) > 20
    fitted = found.take(found.mark == Mark.NONE)
    assert (fitted.time >= 0).all() and (fitted.time <= history.time[fitted.row]).all()
