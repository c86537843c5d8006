"""Runs of wild values are left out of the fit and the steering, and real features are not."""

from dataclasses import replace

import numpy as np
import pytest

from controller.config.scenario import scenario_of
from controller.core.questions import answer
from controller.errors import InputError
from controller.narration import needs_attention
from controller.responses.drift.charts import DriftCharts
from controller.stats.measurements import Mark
from sim_rig.emulators.meter import Meter
from sim_rig.rig import Rig
from tests.core.test_measurements import drifting, sweep_to
from tests.degradation.curved import step_test
from tests.degradation.drifts import drawn, fitted
from tests.degradation.loose_contacts import table_of, with_values
from tests.degradation.steering import Played, drift_spec

ALL = slice(None)
PROCESS = {"sigma": 0.1, "noise": 0}


def marks_of(result):
    return result.paths.mark.reshape(result.history.units, -1)


def test_the_contact_fault_of_the_field_case(cli, shared):
    flags = [
        "--threshold",
        "10%",
        "--relation",
        "arrhenius",
        "--stress-unit",
        "degC",
        "--use",
        "55",
    ]
    file = shared / "cases/field/contact-fault.csv"
    document = cli("fit", file, *flags, "--json").json
    assert document["activation_energy"]["estimate"] == pytest.approx(0.6957, abs=1e-4)
    assert document["use"]["b10"]["estimate"] == pytest.approx(32_763, rel=1e-4)
    run = {"unit": "5", "start": 480, "end": 540, "measurements": 5, "returned": True}
    assert document["degradation"]["wild_runs"] == [run]
    assert any("from 480 to 540" in text for text in document["warnings"])


RUNS = {
    "near zero": (3, slice(10, 17), lambda run: run * 0),
    "erratic": (3, slice(10, 20), lambda run: np.random.default_rng(1).uniform(0, 90, run.shape)),
    "three sd": (3, slice(36, 44), lambda run: run + 0.15),
    "across a step": (3, slice(27, 35), lambda run: run * 0),
    "from the start": (3, slice(0, 15), lambda run: run * 0),
    "small, to the end": (3, slice(46, 51), lambda run: run - 1),
    "in all units": (ALL, slice(10, 15), lambda run: run + 30),
    "two sd in all units": (ALL, slice(38, 42), lambda run: run + 0.1),
    "in all units, from the start": (ALL, slice(0, 3), lambda run: run * 0),
    "in all units, from a step on": (ALL, slice(31, 35), lambda run: run - 2),
    "in all units, across a step": (ALL, slice(28, 34), lambda run: run * 0),
    "in all units, not yet over": (ALL, slice(40, 51), lambda run: run + 20),
}


@pytest.mark.parametrize("threshold", [10, "10%"])
@pytest.mark.parametrize("name", RUNS)
def test_a_run_is_left_out(name, threshold):
    units, sweeps, spoil = RUNS[name]
    history = drawn(reversible=0.02)
    values, wild = table_of(history), np.zeros((20, 51), dtype=bool)
    values[units, sweeps], wild[units, sweeps] = spoil(values[units, sweeps]), True
    result = fitted(with_values(history, values), threshold=threshold)
    assert np.array_equal(marks_of(result), wild * Mark.GLITCH)
    assert not result.sudden_history.failures
    rest = replace(history, measurements=history.measurements.take(~wild.ravel()))
    assert result.life_at(0.1) == pytest.approx(fitted(rest, threshold=threshold).life_at(0.1))


@pytest.mark.parametrize(
    ("made", "known"),
    [
        ({"process": "gamma", **PROCESS}, {"model": "gamma"}),
        ({"process": "wiener", **PROCESS}, {"model": "wiener"}),
        ({"readings": 10}, {}),
        ({"units": 3}, {}),
    ],
)
def test_a_large_run_is_found_under_any_model_and_in_few_data(made, known):
    history = drawn(**made)
    values = table_of(history)
    values[1, 2:5] = 0
    marks = marks_of(fitted(with_values(history, values), **known))
    # A burst of a process next to the run may be taken for a part of it.
    assert marks[1, 2:5].all() and np.count_nonzero(marks) == np.count_nonzero(marks[1, 1:6])


def jump(values):
    values[3, 20:] += 3
    return values


REAL = {
    "a large reversible shift": ({"reversible": 0.5}, None),
    "many steps": ({"steps": [(85, 60), (125, 40)] * 10, "reversible": -0.05}, None),
    "fast early drift": ({"exponent": 0.1}, None),
    "a path that levels off": ({"bend": lambda share: np.tanh(8 * share) / 2}, None),
    "a path that bends upwards": ({"bend": lambda share: share + share**3}, None),
    "gamma increments": ({"process": "gamma", **PROCESS}, None),
    "a random walk": ({"process": "wiener", **PROCESS}, None),
    "exact values": ({"noise": 0}, None),
    "few readouts": ({"readings": 6}, None),
    "rounded values": ({}, np.round),
    "a jump that stays": ({}, jump),
}


@pytest.mark.parametrize("name", REAL)
def test_real_features_are_kept(name):
    made, change = REAL[name]
    for seed in range(3):
        history = drawn(seed, **made)
        if change:
            history = with_values(history, change(table_of(history)))
        assert not marks_of(fitted(history)).any()


@pytest.mark.parametrize("start", [4, 25, 31, 48])
def test_a_leap_that_stays_is_a_sudden_failure(start):
    history = drawn(reversible=0.02)
    values = table_of(history)
    values[3, start:] += 25
    result = fitted(with_values(history, values))
    assert list(result.sudden_history.failed.nonzero()[0]) == [3]
    assert list(marks_of(result)[3].nonzero()[0]) == list(range(start, 51))


@pytest.mark.parametrize("units", [["5"], None], ids=["one unit", "all units"])
def test_the_policy_does_not_steer_on_a_loose_contact(units):
    contact = {"start": 100, "end": 140} | ({"units": units} if units else {})
    clean, faulty = Played(), Played(simulation={"loose_contacts": [contact]})
    assert faulty.stages == clean.stages
    assert faulty.life == pytest.approx(clean.life, abs=0.05)


def live_test(wild_units, offset, until):
    """Six units drift for 400 minutes, and some of them read wrong from minute 205 on."""
    random = np.random.default_rng(1)

    def value(bench, unit):
        is_wild = unit in wild_units and 205 <= bench.now < until
        drift = (1 + int(unit) / 10) * np.sqrt(bench.now / 200)
        return 100 + drift + offset * is_wild + random.normal(0, 0.02)

    return sweep_to(drifting(think=answer, units=6), 400, value, every=10, units="123456")


def told(bench):
    facts = (fact for fact in bench.facts if needs_attention(fact))
    return [(fact.time, fact.data["text"]) for fact in facts if "the path" in fact.data["text"]]


@pytest.mark.parametrize(("units", "named"), [("2", "unit 2"), ("123456", "all units")])
def test_a_live_test_alerts_while_a_run_lasts_and_says_when_it_is_over(units, named):
    bench = live_test(units, offset=20, until=255)
    (began, first), (ended, second) = told(bench)
    assert began <= 220 and f"{named} have been off the path since 210 min" in first
    assert 260 <= ended <= 270 and f"{named} are back on the path" in second
    fits = [fit["fit"]["degradation"] for fit in bench.kinds("fit")]
    assert max(fit["reached"] or 0 for fit in fits) < 0.2
    assert fits[-1]["sudden"] is None and bench.ledger.failures == 0


def test_a_small_jump_that_persists_counts_as_real():
    bench = live_test("2", offset=2, until=np.inf)
    (_, first), (_, second) = told(bench)
    assert "off the path since" in first and "no longer count as wild" in second
    assert not bench.ledger.fit.fit["degradation"]["wild_runs"]


def test_a_clean_live_test_has_no_such_alert():
    assert not told(live_test("", offset=0, until=0))


def test_an_emulated_meter_plays_a_loose_contact():
    values = Meter("loose-contact".__eq__).sweep(Rig(scenario_of(drift_spec(), seed=1)))
    assert values[0] == 0 and min(values[1:]) > 99


@pytest.mark.parametrize(
    ("contact", "words"),
    [({"start": 5, "end": 5}, "after its `start`"), ({"start": 1, "end": 5, "units": [77]}, "77")],
)
def test_a_loose_contact_that_cannot_be_played_is_refused(contact, words):
    with pytest.raises(InputError, match=words):
        drift_spec(simulation={"loose_contacts": [contact]})


@pytest.mark.parametrize("seed", [11, 12])
def test_chance_edges_in_a_long_series_take_no_good_values_with_them(seed):
    history = drawn(seed, units=10, readings=4000)
    values = table_of(history)
    values[:, 1500:1560] += 2
    marks = marks_of(fitted(with_values(history, values)))
    assert marks[:, 1500:1560].all() and np.count_nonzero(marks) <= 610


@pytest.mark.parametrize(
    ("start", "offset", "is_marked"), [(20, 0.125, 1), (47, 0.125, 0), (47, 0.25, 1)]
)
def test_a_run_that_has_not_returned_must_be_clearer(start, offset, is_marked):
    history = drawn(5)
    values = table_of(history)
    run = slice(start, start + 4)
    values[3] = table_of(drawn(5, noise=0))[3]
    values[3, run] += offset
    assert marks_of(fitted(with_values(history, values)))[3, run].all() == is_marked


@pytest.mark.parametrize("is_missed", [False, True])
def test_a_wild_value_makes_its_neighbours_suspect_but_a_missed_one_does_not(is_missed):
    history = drawn(5)
    values, read = table_of(history), np.ones((20, 51), dtype=bool)
    values[3] = table_of(drawn(5, noise=0))[3]
    values[3, 19], read[3, 19] = 0, not is_missed
    values[3, 20:24] += 0.1
    measurements = with_values(history, values).measurements.take(read.ravel())
    marks = fitted(replace(history, measurements=measurements)).paths.mark
    assert np.count_nonzero(marks) == (0 if is_missed else 5)


def test_the_chart_tells_wild_values_from_excluded_ones_and_from_those_off_its_scale():
    history = drawn()
    values, marks = table_of(history), np.zeros((20, 51), dtype=np.int8)
    values[1, 10:13], marks[2, 5:7] = 0, Mark.EXCLUDED
    values[3, 20:24] += 1
    read = replace(history.measurements, value=values.ravel(), mark=marks.ravel())
    chart = DriftCharts(fitted(replace(history, measurements=read)), "h").paths()
    counts = {trace["name"]: len(trace["x"]) for trace in chart.figure["data"]}
    names = ("Left out, off the scale", "Excluded by hand", "Left out as wild")
    assert [counts[name] for name in names] == [3, 2, 4]


def test_a_fitted_path_that_dips_below_its_baseline_is_scanned_too():
    history, b10 = step_test("run-in", 20_004, way=0.1)
    life = fitted(history, threshold=-30, path="auto").at("B10")
    assert life.lower < b10
