import math

import numpy as np
import pytest
from scipy import integrate, stats

from sim_rig.chamber import Dynamics, SimChamber
from sim_rig.rig import Rig, Scenario
from sim_rig.units import Truth

POINTS = ((1.0, 100.0), (2.0, 10.0))


def make_rig(units=30, dynamics=None, levels=(), **truth):
    names = [str(number) for number in range(units)]
    return Rig(Scenario(names, Truth(POINTS, **truth), dynamics or Dynamics(), 1.0, 7, levels))


@pytest.mark.parametrize("unknown", [{"life": "gamma"}, {"relation": "cubic"}])
def test_an_unknown_name_is_refused(unknown):
    with pytest.raises(ValueError, match="The simulator has no"):
        Truth(POINTS, **unknown)


@pytest.mark.parametrize(
    ("life", "shape", "law"),
    [
        ("exponential", 1.0, stats.expon(scale=100)),
        ("weibull", 2.5, stats.weibull_min(2.5, scale=100)),
        ("lognormal", 0.6, stats.lognorm(0.6, scale=100)),
        ("loglogistic", 1.8, stats.fisk(1.8, scale=100)),
    ],
)
def test_lives_at_one_stress_follow_their_distribution(life, shape, law):
    rig = make_rig(3000, life=life, shape=shape)
    rig.command(1.0, True)
    lives = [time for _, time in rig.advance(1e9)]
    assert len(lives) == 3000 and stats.kstest(lives, law.cdf).pvalue > 0.01


@pytest.mark.parametrize(
    ("relation", "unit", "law"),
    [
        ("linear", None, lambda s: math.exp(9 - 0.05 * s)),
        ("quadratic", None, lambda s: math.exp(9 - 0.01 * s - 3e-4 * s * s)),
        ("power", None, lambda s: 1e9 * s**-3),
        ("reciprocal", None, lambda s: math.exp(300 / s)),
        ("arrhenius", "degC", lambda s: 1e-7 * math.exp(8000 / (s + 273.15))),
        ("arrhenius", "degF", lambda s: 1e-7 * math.exp(8000 / ((s + 459.67) / 1.8))),
        ("eyring", "K", lambda s: math.exp(900 / s) / s),
    ],
)
def test_the_truth_extrapolates_by_its_relation(relation, unit, law):
    truth = Truth(tuple((s, law(s)) for s in (85, 100, 125)), relation, unit)
    assert truth.scale(40) == pytest.approx(law(40))


def test_ageing_through_a_ramp_and_overshoot_matches_quadrature():
    rig = make_rig(dynamics=Dynamics(ambient=1.0, ramp_rate=0.05, overshoot=0.2))
    rig.command(2.0, True)
    truth, endurances = rig.scenario.truth, rig.scenario.truth.endurances(7, 30)

    def ageing(time):
        return 1 / truth.scale(np.interp(time, [0, 24, 40], [1, 2.2, 2]))

    failures = rig.advance(500)
    assert len(failures) == 30
    for unit, time in failures:
        exposure, _ = integrate.quad(ageing, 0, time, points=[24, 40], limit=200)
        assert exposure == pytest.approx(endurances[int(unit)], abs=2e-4)


def test_a_chamber_that_is_switched_off_mid_ramp_returns_to_ambient():
    chamber = SimChamber(Dynamics(ambient=25, ramp_rate=2))
    chamber.command(0, 85, True)
    chamber.command(10, 85, False)
    assert [chamber.stress(time) for time in (10, 15, 60)] == [45, 35, 25]


def test_a_ramp_of_setpoints_is_one_shock():
    rig = make_rig(1000, levels=(1.0, 2.0), shock=0.5)
    for stress in (1.0, 1.25, 1.5, 2.0, 2.0):
        rig.command(stress, True)
    assert len(rig.advance(0)) == (rig.scenario.truth.endurances(7, 1000) <= 0.5).sum()


def test_units_do_not_age_before_the_test_or_at_zero_volts():
    rig = make_rig(relation="power")
    assert rig.advance(1e6) == []
    rig.command(1.0, True)
    rig.command(1.0, False)
    assert rig.advance(1e9) == []
