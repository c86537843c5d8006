import math

import numpy as np
import pytest

from controller.errors import InputError
from controller.model.parameters import Coding
from controller.model.relations import Relation
from controller.model.specification import Model, Target, UseProfile
from controller.model.targets import mixed_log_scale, profile_log_scale

ARRHENIUS = Model("weibull", (Relation("arrhenius", "degC"),))


@pytest.mark.parametrize(
    ("text", "time_unit", "key"),
    [
        ("MTTF", None, "mean"),
        ("Median life", "h", "b50"),
        ("L10", "h", "b10"),
        ("R(10 years)", "h", "r(87660)"),
        ("R(10y)", "d", "r(3652.5)"),
        ("R(1,000 h)", "min", "r(60000)"),
        ("R(2e6 cycles)", "kilocycles", "r(2000)"),
        ("R(500 cycles)", None, "r(500)"),
        ("FIT", "s", "fit"),
        ("FIT(1 year)", None, "fit(8766)"),
    ],
)
def test_targets_are_read_as_people_type_them(text, time_unit, key):
    target = Target.parse(text, time_unit)
    assert target.key == key
    assert Target.parse(key, time_unit) == target


@pytest.mark.parametrize("text", ["FIT", "R(10 years)", "R(3 bananas)"])
def test_time_does_not_convert_to_cycles(text):
    with pytest.raises(InputError, match="do not convert"):
        Target.parse(text, "cycles")


def test_fit_counts_failures_in_a_billion_hours():
    assert Target.parse("FIT", "d").in_fit(1e6) == pytest.approx(1e9 / 24e6)
    assert Target.parse("FIT(1000)", "h").in_fit(math.exp(-1e-3)) == pytest.approx(1000)


def test_a_use_profile_adds_up_wear():
    profile = UseProfile.of([[1, 2, 3]], [16, 6, 2])
    log_scale, _ = mixed_log_scale(profile, np.log([50_000, 6500, 1000]))
    assert math.exp(log_scale) == pytest.approx(7400.3795)


def test_time_with_the_stress_off_lengthens_life():
    coding, parameters = Coding.between(ARRHENIUS, [55], [125]), np.array([9.0, -4.0, 0.0])
    half = UseProfile.of([[55, math.nan, 55]], [1, 2, 1])
    assert profile_log_scale(coding, half, parameters)[0] == pytest.approx(9 + math.log(2))


def test_a_known_slope_is_an_offset_and_a_rough_one_a_prior():
    known = Coding.between(ARRHENIUS.with_slopes([0.7]), [55], [125])
    assert known.prior is None
    assert math.exp(-known.log_scale(np.zeros(2), 125)) == pytest.approx(77.645, rel=1e-5)
    rough = Coding.between(ARRHENIUS.with_slopes([0.7], [0.1]), [55], [125])
    slope = rough.to_user()[0][1]
    assert slope @ rough.prior.centre == pytest.approx(0.7)
    assert slope[1] ** 2 / rough.prior.precision[1, 1] == pytest.approx(0.1**2)


@pytest.mark.parametrize(
    ("name", "slope", "cure"),
    [("power", 3, "give -3"), ("arrhenius", 67, "in eV"), ("quadratic", -1, "no one slope")],
)
def test_a_slope_that_cannot_be_meant_is_refused(name, slope, cure):
    with pytest.raises(InputError, match=cure):
        Relation(name, "K").with_slope(slope)
