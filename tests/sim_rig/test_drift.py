"""Simulated drift, against its own samples and against closed forms."""

import asyncio
import math

import numpy as np
import pytest
import tomli_w
from scipy import stats

from controller.config.scenario import scenario_of
from controller.config.validation import parse_spec
from controller.errors import InputError
from controller.runtime.virtual import VirtualLoop
from drivers.base import Context
from drivers.events import Measurement, Report, Setpoint
from sim_rig.drift import DriftingLot
from sim_rig.driver import SimulatedRig
from sim_rig.rig import Rig

TRUTH = [{"stress": 1, "life": 1000}, {"stress": 2, "life": 100}]
SUDDEN = [{"name": "open", "truth": TRUTH}]


def scenario(table=(), units=4, seed=1, **simulation):
    test = {
        "name": "drift",
        "units": units,
        "duration": 100,
        "stress": {"use": 0, "levels": [1, 2]},
        "model": {"guess": TRUTH},
        "degradation": {"threshold": 10, **dict(table)},
        "simulation": {"truth": TRUTH, **simulation},
    }
    return scenario_of(parse_spec(tomli_w.dumps(test)), seed)


def test_the_reference_scenario_has_its_stated_b10(shared):
    spec = parse_spec((shared / "scenarios/drift.toml").read_text(encoding="utf-8"))
    drift = scenario_of(spec, 0).drift
    assert math.log(drift.truth.scale(55) * drift.quantile(0.1)) == pytest.approx(12.7507, abs=5e-5)


@pytest.mark.parametrize(
    "simulation",
    [
        {"sigma": 0.4},
        {"life": "weibull", "shape": 3},
        {"life": "loglogistic", "shape": 6},
        {"degradation": "gamma", "sigma": 0.4},
        {"degradation": "wiener", "sigma": 0.4},
    ],
)
def test_the_true_life_is_that_of_the_simulated_first_passages(simulation):
    drift = scenario({"threshold": "-5%"}, exponent=0.7, measurement_noise=0, **simulation).drift
    times = np.geomspace(5, 2000, 2000)
    values = DriftingLot(drift, 2000, 0).sweeps(np.diff(times, prepend=0), 2)
    lives = times[np.argmax(values <= 95, axis=0)] / 100
    assert (values.min(axis=0) <= 95).all()
    assert drift.quantile(0.5) == pytest.approx(1)
    for share in (0.1, 0.5, 0.9):
        assert np.mean(lives <= drift.quantile(share)) == pytest.approx(share, abs=0.03)
        assert drift.reliability(drift.quantile(share)) == pytest.approx(1 - share)
    assert drift.mean() == pytest.approx(lives.mean(), rel=0.03)
    if "sigma" in simulation:
        assert np.log(lives).std() == pytest.approx(0.4, rel=0.15)


def test_the_true_life_agrees_with_closed_forms():
    wiener, passage = scenario({"model": "wiener"}).drift, stats.invgauss(0.25, scale=4)
    assert wiener.quantile(0.01) == pytest.approx(passage.ppf(0.01) / passage.median())
    assert wiener.mean() == pytest.approx(1 / passage.median())
    assert scenario(sigma=1.5).drift.mean() == pytest.approx(math.exp(1.5**2 / 2), rel=1e-5)
    assert scenario(life="loglogistic", shape=1).drift.mean() == math.inf


def test_noise_is_added_to_the_value_or_to_ln_of_its_change():
    def changes(noise, size):
        drift = scenario({"noise": noise}, measurement_noise=size).drift
        return DriftingLot(drift, 50, 3).sweeps(np.ones(100), 2) - 100

    exact = changes("additive", 0)
    assert np.std(changes("additive", 0.2) - exact) == pytest.approx(0.2, rel=0.05)
    assert np.std(np.log(changes("proportional", 0.2) / exact)) == pytest.approx(0.2, rel=0.05)


def test_a_change_of_stress_moves_the_value_at_once_and_back():
    lot = DriftingLot(scenario(measurement_noise=0, reversible=0.3).drift, 1, 0)
    assert [lot.read(stress)[0] for stress in (1, 2, 1)] == pytest.approx([100, 100.3, 100])


def test_only_a_sudden_cause_fails_a_unit():
    for causes, failures in (([], 0), (SUDDEN, 4)):
        rig = Rig(scenario(causes=causes))
        rig.command(2, True)
        assert len(rig.advance(1e9)) == failures
        assert [value > 110 for value in rig.measure().values()] == [True] * (4 - failures)


def test_a_ramp_ages_the_drift_as_it_goes():
    made = scenario(measurement_noise=0, ambient=1, ramp_rate=0.1)
    rig, lot = Rig(made), DriftingLot(made.drift, 4, 1)
    rig.command(2, True)
    rig.advance(10 * 3600)
    lot.exposure = 10 * (1 / 100 - 1 / 1000) / math.log(10)
    assert np.subtract([*rig.measure().values()], 100) == pytest.approx(lot.read(2) - 100, rel=1e-4)


@pytest.mark.parametrize("model", ["path", "wiener", "gamma"])
def test_the_driver_gives_the_sweeps_that_a_study_takes(model):
    made, events = scenario({"model": model}, reversible=0.3), []

    async def run():
        clock = asyncio.get_running_loop().time
        context = Context(
            "t", (), None, (1, 2), lambda: made.units, clock=clock, measure_every=3600
        )
        rig = SimulatedRig(made, context, 5000, 1)
        await rig.connect()

        async def listen():
            async for event in rig.events():
                events.append(event)

        listener = asyncio.create_task(listen())
        for stress, output in ((1, True), (2, True), (2, False)):
            await rig.apply(Setpoint("t", 0, stress, output))
            await asyncio.sleep(3 * 3600)
        listener.cancel()

    with asyncio.Runner(loop_factory=lambda: VirtualLoop(math.inf)) as loop:
        loop.run(run())
    values = [event.value for event in events if isinstance(event, Measurement)]
    expected = DriftingLot(made.drift, 4, 1).sweeps([0, *[1] * 6], [1] * 4 + [2] * 3)
    assert values == pytest.approx(expected.ravel(), abs=1e-6)
    assert not any(isinstance(event, Report) for event in events)


@pytest.mark.parametrize(
    ("degradation", "simulation", "complaint"),
    [
        ({"threshold": "5%"}, {"baseline": 0}, "simulation.baseline: 0 cannot change by 5%"),
        ({"model": "gamma"}, {"life": "weibull"}, "simulation.life: the gamma process has its own"),
        ({}, {"life": "weibull", "sigma": 0.3}, "simulation.sigma: only"),
    ],
)
def test_a_truth_that_cannot_be_is_named(degradation, simulation, complaint):
    with pytest.raises(InputError, match=complaint):
        scenario(degradation, **simulation)
