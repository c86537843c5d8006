"""The likelihood against numerical integration, and its derivatives against differences."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from controller.model.likelihood import log_between
from controller.model.lives import LIVES
from controller.model.specification import ShapeTrend
from controller.stats.fit import fit
from controller.stats.history import History, Profile
from controller.stats.mle import exposure
from controller.stats.mle.estimate import likelihood_of
from sim_rig.units import Truth
from tests.stats import reference
from tests.stats.data import constant, fish, model, stepped, steps

KH = {"exposure": "khamis_higgins"}


def mixed(ramps=True, second=False):
    """Two groups, late entries, counts, and every kind of censoring."""
    profile = Profile.build(
        [0, 40, 70, 0, 55],
        [40, 70, 100, 55, 100],
        [20, 30, 45, 40, 25],
        stress_end=[20, 45, 45, 30, 25] if ramps else None,
        stress2=[1, 1, 2, 3, 2] if second else None,
        group=[0, 0, 0, 1, 1],
    )
    rows = [
        # group, entry, time_from, time, failed, count
        (0, 0, np.nan, 31, 1, 1),
        (0, 0, np.nan, 40, 1, 1),
        (0, 0, np.nan, 58, 1, 2),
        (0, 0, 0, 45, 1, 1),
        (0, 0, 35, 75, 1, 3),
        (0, 50, np.nan, 88, 1, 1),
        (0, 10, 60, 80, 1, 1),
        (0, 0, np.nan, 100, 0, 2),
        (1, 0, np.nan, 22, 1, 1),
        (1, 0, np.nan, 47, 1, 2),
        (1, 0, np.nan, 81, 1, 1),
        (1, 0, 50, 50.001, 1, 1),
        (1, 0, np.nan, 30, 0, 1),
        (1, 20, np.nan, 100, 0, 3),
    ]
    group, entry, since, time, failed, count = np.array(rows).T
    return History.build(
        profile, time, failed, entry=entry, time_from=since, count=count, group=group
    )


CASES = [
    (mixed(), model()),
    (mixed(ramps=False), model("exponential", "quadratic")),
    (mixed(), model("weibull", "power")),
    (mixed(), model("weibull", "eyring", "degC", fixed_shape=1.7)),
    (mixed(ramps=False), model("lognormal", "arrhenius", "degF")),
    (mixed(second=True), model("lognormal", "quadratic,reciprocal")),
    (mixed(), model("loglogistic", "arrhenius", "degC")),
    (mixed(), model("weibull", **KH)),
    (mixed(ramps=False, second=True), model("weibull", "linear,power", **KH)),
    (fish(), model("exponential", "eyring", "K")),
    (fish(), model("exponential", "power")),
]


@pytest.mark.parametrize("history, chosen", CASES)
def test_the_fit_has_the_height_that_quadrature_gives(history, chosen):
    result = fit(history, chosen)
    shape = result.shape or result.sigma
    expected = reference.log_likelihood(history, chosen, result.coefficients, shape)
    assert result.log_likelihood == pytest.approx(expected, abs=1e-6)
    assert np.abs(result.estimate.likelihood(result.estimate.parameters)[1]).max() < 1e-6


def test_a_known_shape_trend_is_the_papers():
    chosen = model("weibull", shape_trend=ShapeTrend(0.8, 10, 45), **KH)
    result = fit(mixed(), chosen, use=10)
    expected = reference.log_likelihood(
        mixed(),
        chosen,
        result.coefficients,
        lambda s: result.shape / (1 + 0.8 * (s - 10) / 35) ** 0.5,
    )
    assert result.log_likelihood == pytest.approx(expected, abs=1e-6)


def test_an_estimated_shape_trend_fits_two_levels_as_if_apart():
    random = np.random.default_rng(3)
    lives = [100 * random.weibull(4, 30), 10 * random.weibull(1.2, 30)]
    history = constant(np.repeat([1, 2], 30), np.concatenate(lives))
    result = fit(history, model("weibull", shape_trend="estimated", **KH))
    apart = [stats.weibull_min.fit(each, floc=0)[0] for each in lives]
    assert [row["estimate"] for row in result.to_json()["shapes"]] == pytest.approx(apart, rel=1e-4)


@pytest.mark.parametrize(
    "history, chosen", [*CASES, (mixed(), model("weibull", shape_trend="estimated", **KH))]
)
def test_derivatives(history, chosen):
    with np.errstate(all="ignore"):
        likelihood = likelihood_of(history, chosen)
        point = np.random.default_rng(0).normal(0, 0.4, likelihood.coding.size)
        _, gradient, hessian = likelihood(point)
        for index, step in enumerate(1e-5 * np.eye(point.size)):
            above, below = likelihood(point + step), likelihood(point - step)
            assert (above[0] - below[0]) / 2e-5 == pytest.approx(gradient[index], rel=1e-6)
            assert (above[1] - below[1]) / 2e-5 == pytest.approx(hessian[index], rel=1e-6, abs=1e-7)


@pytest.mark.parametrize(
    "life, law",
    [("weibull", stats.gumbel_l), ("lognormal", stats.norm), ("loglogistic", stats.logistic)],
)
def test_standard_lives(life, law):
    z, ours = np.linspace(-60, 6, 23), LIVES[life]
    np.testing.assert_allclose(ours.log_density(z)[0], law.logpdf(z))
    np.testing.assert_allclose(ours.log_survival(z)[0], law.logsf(z), atol=1e-300)
    np.testing.assert_allclose(ours.quantile([0.01, 0.7]), law.ppf([0.01, 0.7]))
    low = np.array([-30.0, 4.0])
    with np.errstate(all="ignore"):
        between = np.exp(log_between(ours, low, low + 1))
    np.testing.assert_allclose(between, [law.cdf(-29) - law.cdf(-30), law.sf(4) - law.sf(5)])


def test_the_tree_and_the_table_agree(monkeypatch):
    history, chosen = mixed(ramps=False), model("weibull")
    by_table = fit(history, chosen)
    monkeypatch.setattr(exposure, "_TABLE_CELLS", 0)
    monkeypatch.setattr(exposure, "_TABLE_SEGMENTS", 0)
    by_tree = fit(history, chosen)
    assert isinstance(by_tree.estimate.likelihood.exposure, exposure.Tree)
    assert by_tree.coefficients == pytest.approx(by_table.coefficients, rel=1e-9)


def test_ramps_from_zero_under_a_power_law_have_their_closed_form():
    """At rate k, life is Weibull with shape β(n+1) and a scale that is a power of k."""
    random = np.random.default_rng(5)
    rate, n = np.repeat([1.0, 8.0], 25), 2.5
    time = (random.weibull(1.3, 50) * 1e4 * (n + 1) / rate**n) ** (1 / (n + 1))
    profile = Profile.build(0, [100, 100], 0, stress_end=[100, 800], group=[0, 1])
    ramped = fit(History.build(profile, time, True, group=rate > 1), model("weibull", "power"))
    plain = fit(constant(rate, time), model("weibull", "power"))
    power = -ramped.coefficients[1]
    assert ramped.log_likelihood == pytest.approx(plain.log_likelihood, abs=1e-6)
    assert ramped.shape * (power + 1) == pytest.approx(plain.shape, rel=1e-6)
    assert -power / (power + 1) == pytest.approx(plain.coefficients[1], rel=1e-6)


def test_a_failure_on_a_boundary_belongs_to_the_step_that_ends_there():
    result = fit(stepped([0.25, 0.4], [0.3, 0.4], [0.25, 0.4], 18), model())
    assert result.coefficients == pytest.approx((3.295795, -5.621189), abs=1e-6)


@pytest.mark.parametrize("chosen", [model(), model("weibull"), model("weibull", **KH)])
@pytest.mark.parametrize("time, stress", [(1e-8, 1e7), (1e7, 1e-9)])
def test_units_change_nothing_but_the_unit(chosen, time, stress):
    usual = fish()
    profile = steps(usual.profile.end * time, (usual.profile.stress + 300) * stress)
    scaled = fit(replace(usual, profile=profile, time=usual.time * time), chosen, use=310 * stress)
    expected = fit(usual, chosen, use=10)
    assert scaled.shape == pytest.approx(expected.shape)
    assert scaled.log_likelihood == pytest.approx(expected.log_likelihood - 12 * np.log(time))
    assert scaled.standard_errors[1] * stress == pytest.approx(expected.standard_errors[1], 1e-5)
    bounds = np.array(list(vars(scaled.at("B10")).values())) / time
    assert bounds == pytest.approx(list(vars(expected.at("B10")).values()), rel=1e-5)


def test_a_long_measured_profile_recovers_the_truth():
    truth = Truth(((15, 250), (30, 55)), life="weibull", shape=2)
    ends = np.linspace(0, 150, 5001)[1:]
    stress = np.where(ends < 100, 15, 30) + np.random.default_rng(0).normal(0, 0.3, ends.size)
    result = fit(reference.simulated(truth, steps(ends, stress), 3000, 0), model("weibull"))
    assert abs(result.coefficients[1] - np.log(55 / 250) / 15) < 3 * result.standard_errors[1]
    assert result.shape == pytest.approx(2, rel=0.1)
