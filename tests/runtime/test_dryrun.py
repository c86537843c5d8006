import asyncio

import numpy as np
import pytest

import stepstress
from controller.config.scenario import scenario_of
from controller.runtime.virtual import VirtualLoop
from controller.store.reading import load_test
from tests.specs import oven_file, oven_spec

SLOW = {"ramp_rate": 1.0, "overshoot": 0.05, "noise": 0.2}
SPARSE = {"reading_interval": 10}


def history_of(path, seed):
    db = path.with_suffix(".db")
    return load_test(db, stepstress.simulate(path, seed=seed, db=db).name).history


def test_the_same_seed_gives_the_same_history(tmp_path):
    path = oven_file(tmp_path, policy={"kind": "adaptive"}, simulation=SLOW | SPARSE, duration=300)
    first, again, other = (stepstress.simulate(path, seed=seed) for seed in (3, 3, 4))
    assert (first.units, first.steps, first.fit) == (again.units, again.steps, again.fit)
    assert first.units != other.units


def test_failures_fall_where_cumulative_exposure_puts_them(tmp_path):
    run = stepstress.simulate(oven_file(tmp_path), seed=5)
    endurance = scenario_of(oven_spec(), 5).truth.endurances(5, 20)
    late = 400 + (endurance - 400 / 900) * 100
    expected = np.where(endurance <= 400 / 900, endurance * 900, late)
    assert [unit["time"] for unit in run.units] == pytest.approx(np.minimum(expected, 600))
    assert [unit["status"] == "failed" for unit in run.units] == list(expected <= 600)


def test_the_measured_profile_of_a_slow_chamber_gives_each_unit_its_true_exposure(tmp_path):
    history = history_of(oven_file(tmp_path, simulation=SLOW), seed=5)
    truth, profile = scenario_of(oven_spec(), 5).truth, history.profile
    spans = np.clip(history.time[:, None], profile.start, profile.end) - profile.start
    measured, failed = (spans / truth.scale(profile.stress)).sum(axis=1), history.failed
    assert failed.sum() > 10
    assert measured[failed] == pytest.approx(truth.endurances(5, 20)[failed], abs=0.005)


def test_a_dry_run_ends_where_a_live_test_would_be_held(tmp_path):
    path = oven_file(tmp_path, simulation={"ramp_rate": 20, "overshoot": 0.2}, safety={"max": 130})
    stepstress.simulate(path, db=tmp_path / "t.db")
    ledger = load_test(tmp_path / "t.db", "oven").ledger
    assert ledger.state == "aborted" and "above the limit of 130 °C" in ledger.reason


async def test_simulate_works_inside_a_running_loop(tmp_path):
    assert stepstress.simulate(oven_file(tmp_path, simulation=SPARSE)).state == "finished"


@pytest.mark.parametrize(("unit", "scale"), [("s", 1e-3), ("d", 50)])
def test_the_time_scale_changes_nothing_but_the_times(tmp_path, unit, scale):
    plain = history_of(oven_file(tmp_path, simulation=SPARSE), seed=2)
    steps = [{"stress": 85, "duration": 400 * scale}, {"stress": 125, "duration": 200 * scale}]
    truth = [{"stress": 85, "life": 900 * scale}, {"stress": 125, "life": 100 * scale}]
    path = oven_file(
        tmp_path,
        time_unit=unit,
        duration=600 * scale,
        policy={"kind": "schedule", "steps": steps},
        simulation={"truth": truth},
    )
    scaled = history_of(path, seed=2)
    assert scaled.time == pytest.approx(plain.time * scale, rel=1e-6)


def test_virtual_timers_still_fire_after_years():
    async def wait():
        for seconds in (1e8, 0.25, 1e-9):
            await asyncio.sleep(seconds)
        return asyncio.get_running_loop().time()

    with asyncio.Runner(loop_factory=VirtualLoop) as loop:
        assert loop.run(wait()) == pytest.approx(1e8 + 0.25, abs=1e-3)
