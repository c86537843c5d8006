import numpy as np
import pytest

from controller.core.rig.exposure import seal
from drivers.events import Reading
from tests.core.bench import Bench


def ageing(times, stress):
    """At 1 eV, relative to 85 °C."""
    return times * np.exp(11604.5 * (1 / 358.15 - 1 / (np.asarray(stress) + 273.15)))


def test_segments_carry_the_exposure_of_a_noisy_ramp_in_few_rows():
    def true_stress(time):
        return np.interp(time, [0, 60, 400, 440], [25, 85, 85, 125])

    bench, noise = Bench(), np.random.default_rng(1)
    bench.sensor = lambda: Reading(float(true_stress(bench.now) + noise.normal(0, 0.3)))
    profile = bench.run_to(700, every=1 / 8).ledger.history().profile
    fine = np.linspace(0, 600, 600_001)
    exact = ageing(0.001, true_stress(fine)).sum()
    assert ageing(profile.end - profile.start, profile.stress).sum() == pytest.approx(exact, 0.003)
    assert len(bench.kinds("segment")) < 80 and len(bench.samples) > 4700
    assert not profile.assumed.any()


def test_every_reading_is_sealed_once_across_restarts():
    bench = Bench().run_to(100)
    bench.restart(at=102)
    bench.run_to(700)
    done = 0
    for segment in bench.kinds("segment"):
        mine = bench.samples[done : done + segment["readings"]]
        assert segment.get("seal") == (seal(mine) if mine else None)
        done += segment["readings"]
    assert [sample.seq for sample in bench.samples] == list(range(1, done + 1))


def test_units_do_not_age_where_the_relation_has_no_value():
    bench = Bench(stress={"unit": "V", "relation": "power"}).run_to(100)
    bench.act("pause")
    bench.sensor = lambda: Reading(0.0, output=False)
    bench.run_to(120).act("abort")
    np.testing.assert_array_equal(bench.ledger.history().profile.stress, [85, np.nan])


def test_a_quick_reading_after_a_command_does_not_make_the_usual_ones_gaps():
    bench = Bench()
    for _ in range(6):
        bench.now += 0.003
        bench.read()
    assert len(bench.run_to(100).kinds("gap")) == 1


def test_an_oven_that_was_switched_off_hot_is_not_hot_until_the_restart():
    bench = Bench()
    bench.sensor = lambda: Reading(85)
    bench.run_to(100).act("pause")
    bench.run_to(101).sensor = lambda: Reading(25)
    bench.restart(at=3000)
    profile = bench.ledger.history().profile
    assert profile.end[profile.stress == 85].max() == 101


def test_a_record_during_an_outage_leaves_the_exposure_to_the_next_reading():
    bench = Bench().run_to(100)
    bench.disconnect()
    bench.run_to(200).act("failure", unit="1", time=50)
    bench.run_to(250).connect()
    assert set(bench.ledger.history().profile.stress) == {85}


def test_a_setpoint_that_no_reading_has_shown_yet_is_only_an_upper_bound():
    bench = Bench().run_to(10)
    bench.act("pause")
    bench.run_to(20).sensor = lambda: None
    bench.act("resume")
    bench.run_to(21).act("abort")
    assert bench.ledger.measured.stretches[-1] == (20, 21, 25, True, 85)


@pytest.mark.parametrize("follows", ["at once", "steadily"])
def test_a_ramp_that_is_read_after_each_increment_is_stored_without_bias(follows):
    bench = Bench(safety={"ramp_rate": 1, "tolerance": 2})

    def true_stress(time):
        return 25 + (np.floor(time + 1e-9) if follows == "at once" else np.maximum(time - 1, 0))

    bench.sensor = lambda: Reading(float(true_stress(bench.now)), output=True)
    bench.run_to(60).act("abort")
    profile, fine = bench.ledger.history().profile, np.arange(0.0005, 60, 0.001)
    exact = ageing(0.001, true_stress(fine)).sum()
    assert ageing(profile.end - profile.start, profile.stress).sum() == pytest.approx(exact, 0.005)
