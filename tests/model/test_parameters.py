"""The coding of parameters, against the relations written out by hand."""

import numpy as np
import pytest
from scipy import stats

from controller.model.parameters import Coding, Prior
from controller.model.relations import RELATIONS, Relation
from controller.model.specification import Model, ShapeTrend

K = 8.617333262e-5
BY_HAND = {
    "linear": lambda b, s: b[0] + b[1] * s,
    "quadratic": lambda b, s: b[0] + b[1] * s + b[2] * s * s,
    "arrhenius": lambda b, s: b[0] + b[1] / (K * (s + 273.15)),
    "eyring": lambda b, s: b[0] + b[1] / (K * (s + 273.15)) - np.log(s + 273.15),
    "power": lambda b, s: b[0] + b[1] * np.log(s),
    "reciprocal": lambda b, s: b[0] + b[1] / s,
}
STRESSES = np.array([40.0, 85.0, 125.0, 150.0])


def users(coding, parameters):
    matrix, shift = coding.to_user()
    return matrix @ parameters + shift


@pytest.mark.parametrize("name", list(RELATIONS))
def test_both_placements_rise_with_stress_and_convert_to_the_users_coefficients(name):
    model = Model("weibull", (Relation(name, "degC"),))
    design = Coding.between(model, [40], [125])
    for coding in (design, Coding.around(model, [STRESSES], [STRESSES[1:]], 500.0)):
        parameters = np.random.default_rng(0).normal(size=(3, 1, coding.size))
        expected = [BY_HAND[name](users(coding, row[0]), STRESSES) for row in parameters]
        assert coding.log_scale(parameters, STRESSES) == pytest.approx(np.array(expected))
        assert (np.diff(coding.coded(STRESSES)) > 0).all()
    assert design.log_scale(parameters, 40.0) == pytest.approx(parameters[..., 0])
    through = design.through([(85, 900), (125, 30)], shape=2.0)
    assert np.exp(design.log_scale(through, [85, 125])) == pytest.approx([900, 30])
    assert design.spread(through) == pytest.approx(0.5)


def test_three_stresses_of_which_one_has_a_known_slope():
    relations = (
        Relation("arrhenius", "K", known_slope=0.7),
        Relation("power"),
        Relation("quadratic"),
    )
    coding = Coding.between(Model("exponential", relations), [300, 3, 40], [400, 5, 85])
    parameters, (kelvin, volts, humidity) = np.array([9, -1, -2, 0.3]), (370.0, 4.0, STRESSES)
    b = users(coding, parameters)
    assert b[1] == 0.7
    expected = b[0] + b[1] / (K * kelvin) + b[2] * np.log(volts) + b[3] * humidity
    expected += b[4] * humidity**2
    assert coding.log_scale(parameters, kelvin, volts, humidity) == pytest.approx(expected)


def test_a_shape_trend_goes_on_above_the_highest_level():
    model = Model("weibull", (Relation(),), 2.0, "khamis_higgins", ShapeTrend(3.0, 10, 20))
    for coding in (Coding.between(model, [10], [20]), Coding(model, (17.0,), (4.0,))):
        spread = np.exp(coding.predictors([10, 20, 30])[1][1])
        assert spread == pytest.approx(np.sqrt([1, 4, 7]) / 2)


def test_a_prior_on_one_term_is_flat_across_it():
    prior = Prior.around(np.array([1.0, 2.0]), [(np.array([1.0, -1.0]), 0.5)])
    value, gradient = prior.log_density(np.array([[4.0, 5.0], [2.0, 2.0]]))
    term = stats.norm(-1, 0.5)
    assert value == pytest.approx([0, term.logpdf(0) - term.logpdf(-1)])
    assert gradient == pytest.approx(np.array([[0, 0], [-4, 4]]))
