"""The degradation likelihoods and limits, against brute force."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from controller.model import first_passage
from controller.model.parameters import Coding, Prior
from controller.model.relations import Relation
from controller.model.specification import UseProfile
from controller.stats.degradation.belief import belief_of
from controller.stats.degradation.scatter import quadrature
from controller.stats.fit import fit
from controller.stats.history import History, Profile
from controller.stats.measurements import Measurements
from controller.stats.mle.intervals import IntervalRule
from tests.degradation.drifts import ENERGY, MEDIAN, drawn, fitted, model_of, speed

MODELS = [{}, {"noise": "proportional"}, {"model": "wiener"}, {"model": "gamma"}]


def ragged(history):
    read = history.measurements
    kept = (np.random.default_rng(1).random(len(read)) < 0.8) | (read.time == 0)
    return replace(history, measurements=read.take(kept))


@pytest.mark.parametrize("known", [*MODELS, {"baseline": 100.0}, {"sigma": 0.3}], ids=str)
def test_derivatives_are_those_of_the_value(known):
    history = drawn(units=6, readings=12, process="gamma", sigma=0.05, noise=0, reversible=0.02)
    history.measurements.value[15] = history.measurements.value[14]
    found = fitted(ragged(history), **known).drift_estimate
    assert found.layout.effects
    errors = found.covariance.diagonal() ** 0.5
    vector = found.point.vector + 0.5 * errors
    _, gradient, hessian = found.objective(vector)
    for index, step in enumerate(np.diag(1e-4 * errors)):
        up, down = found.objective(vector + step), found.objective(vector - step)
        slope, row = ((a - b) / (2 * step[index]) for a, b in zip(up[:2], down[:2], strict=True))
        assert slope == pytest.approx(gradient[index], rel=1e-4, abs=1e-4 / errors[index])
        assert row * errors * errors[index] == pytest.approx(
            hessian[index] * errors * errors[index], rel=1e-4, abs=1e-4
        )


@pytest.mark.parametrize("signal", [-4, 0, 1.5, 4, 12, 300])
@pytest.mark.parametrize(("centre", "spread"), [(-2, 0.8), (1, 0.3), (2.5, 1.0), (5.7, 0.1)])
def test_the_average_over_a_unit_s_amplitude(signal, centre, spread):
    logs = np.linspace(-12, 9, 400_001)
    heights = stats.norm.logpdf(logs, centre, spread) - (np.exp(logs) - signal) ** 2 / 2
    expected = heights.max() + np.log(np.trapezoid(np.exp(heights - heights.max()), logs))
    found = quadrature(np.array([float(signal)]), np.array([float(centre)]), np.array([spread]))
    assert found[0][0] == pytest.approx(expected, abs=1e-4)


def test_the_path_likelihood_is_the_density_of_the_changes():
    history = ragged(drawn(3, units=4, readings=9, noise=0.3, reversible=0.03))
    result = fitted(history)
    found, read = result.to_json(checks=False), history.measurements
    details, (b0, b1) = found["degradation"], found["coefficients"]
    scale = [np.exp(b0 + b1 / 8.617333262e-5 / (stress + 273.15)) for stress in (85, 125)]
    total = 0.0
    for row in range(4):
        time, value = read.time[read.row == row], read.value[read.row == row]
        aged = np.minimum(time, 600) / scale[0] + np.maximum(time - 600, 0) / scale[1]
        change = (value - details["reversible"]["estimate"] * 40 * (time > 600))[1:] - value[0]
        noise = details["measurement_noise"] ** 2 * (np.eye(change.size) + 1)

        def density(z, aged=aged, change=change, noise=noise):
            mean = 10 * (aged[1:] / np.exp(found["sigma"] * z)) ** details["exponent"]
            return stats.multivariate_normal.pdf(change, mean, noise) * stats.norm.pdf(z)

        total += np.log(integrate.fixed_quad(np.vectorize(density), -6, 6, n=120)[0])
    assert result.log_likelihood == pytest.approx(total, abs=1e-5)


@pytest.mark.parametrize("noise", [0.05, 1.2], ids=["near a parabola", "far from one"])
def test_limits_lie_where_the_profile_likelihood_has_fallen_by_the_cutoff(noise):
    history = drawn(2, units=10, readings=20, noise=noise, sigma=1.0, median=2e5)
    result = fitted(history, rule=IntervalRule("lr-uncorrected"))
    found, limits = result.drift_estimate, result.at("B10")
    start, own = found.point.vector, found.layout.amplitude
    for end in (limits.lower, limits.upper):

        def depth(rest, end=end):
            point = type(found.point)(found.layout, np.insert(rest, own, 0.0))
            sigma = point.spread / point.exponent
            excess = point.log_slowness((55.0,)).value[0] + stats.norm.ppf(0.1) * sigma
            vector = np.insert(rest, own, point.exponent * (excess - np.log(end)))
            return found.maximum - found.objective(vector)[0]

        lowest = optimize.minimize(depth, np.delete(start, own), method="BFGS", tol=1e-3)
        assert 2 * lowest.fun == pytest.approx(3.8415, abs=0.02)


@pytest.mark.parametrize("spread", [0.001, 0.05, 2.0])
def test_first_passage(spread):
    shares, spreads = np.array([0.001, 0.1, 0.5, 0.99]), np.array(spread)
    wiener = stats.invgauss(spread, scale=1 / spread)
    assert np.exp(first_passage.log_quantile("wiener", shares, spreads)) == pytest.approx(
        wiener.ppf(shares), rel=1e-6
    )
    squared = np.exp(first_passage.log_mean_life("wiener", spreads, np.array(0.5)))
    assert squared == pytest.approx(wiener.moment(2), rel=1e-6)
    changes = np.exp(first_passage.log_quantile("gamma", shares, spreads))
    assert stats.gamma.sf(1, changes / spread, scale=spread) == pytest.approx(shares)
    mean = integrate.quad(lambda m: stats.gamma.cdf(1, m / spread, scale=spread), 0, 60, points=[1])
    assert np.exp(first_passage.log_mean_life("gamma", spreads, np.array(1.0))) == pytest.approx(
        mean[0], rel=1e-6
    )


@pytest.mark.parametrize("known", MODELS, ids=str)
def test_a_reliability_and_its_b_life_agree(known):
    result = fitted(drawn(units=8, readings=10, process="gamma", sigma=0.05, noise=0), **known)
    life = result.at("B10")
    assert result.at(f"R({life.estimate:.3f})").estimate == pytest.approx(0.9)
    assert result.at(f"R({life.lower:.3f})").lower == pytest.approx(0.9, abs=0.03)


def test_ramps_pauses_and_late_entries_are_aged_as_they_happened():
    profile = Profile.build(
        [0, 200, 300, 400], [200, 300, 400, 900], [85, np.nan, 85, 125],
        stress_end=[85, np.nan, 125, 125],
    )  # fmt: skip
    fine = np.linspace(0, 900, 90_001)
    middle = fine[1:] - 0.005
    stress = np.interp(middle, [300, 400], [85, 125])
    aged = np.append(0, (speed(stress) * ((middle < 200) | (middle > 300))).cumsum() / 100)
    entries, lives = [0.0, 0.0, 100.0, 350.0], MEDIAN * np.exp([-0.3, 0.3, -0.1, 0.1])
    rows = [
        (
            row,
            time,
            10 * ((np.interp(time, fine, aged) - np.interp(entry, fine, aged)) / life) ** 0.7,
        )
        for row, (entry, life) in enumerate(zip(entries, lives, strict=True))
        for time in np.arange(entry, 901, 25)
    ]
    read = Measurements.build(*np.array(rows).T)
    result = fitted(History.build(profile, [900] * 4, False, entry=entries, measurements=read))
    assert result.activation_energy.estimate == pytest.approx(ENERGY, rel=1e-3)
    assert result.exponent == pytest.approx(0.7, rel=1e-3)
    units = result.to_json(checks=False)["degradation"]["units"]
    assert [unit["life"] for unit in units] == pytest.approx(lives, rel=5e-3)
    assert [unit["own"]["life_at_use"] for unit in units] == pytest.approx(lives, rel=5e-3)
    left = (lives[0] - aged[-1]) / speed(125)
    assert units[0]["crosses_at"] == pytest.approx(900 + left, rel=5e-3)


def test_two_stresses_at_constant_levels():
    random, times = np.random.default_rng(0), np.linspace(0, 1000, 11)
    heat, volts = np.tile([85.0, 125, 85, 125], 10), np.tile([10.0, 10, 20, 20], 10)
    lives = random.lognormal(np.log(MEDIAN), 0.1, 40) / speed(heat) / (volts / 5) ** 2
    values = 10 * (times / lives[:, None]) ** 0.5 + random.normal(0, 0.05, (40, 11))
    profile, group = Profile.constant([heat, volts], np.full(40, 1000.0))
    read = Measurements.build(np.repeat(range(40), 11), np.tile(times, 40), values.ravel())
    history = History.build(profile, np.full(40, 1000), False, group=group, measurements=read)
    model = model_of()
    result = fit(
        history, replace(model, relations=(*model.relations, Relation("power"))), use=(55, 5)
    )
    assert result.coefficients[1:] == pytest.approx([ENERGY, -2], rel=0.05)
    line = np.column_stack((np.ones(40), 1 / (heat + 273.15), np.log(volts)))
    known = np.linalg.lstsq(line, np.log(lives))[0] @ [1, 1 / 328.15, np.log(5)]
    assert result.at("median").estimate == pytest.approx(np.exp(known), rel=0.05)


def test_a_use_profile_adds_the_rates_of_its_parts():
    history = drawn()
    steady, mix = fitted(history), UseProfile.of([[40, 70, np.nan]], [5, 3, 2])
    rate = 0.5 / steady.at("B10", 40).estimate + 0.3 / steady.at("B10", 70).estimate
    mixed = fitted(history, use=mix).to_json(checks=False)["use"]
    assert mixed["b10"]["estimate"] == pytest.approx(1 / rate)
    assert steady.at("B10", mixed["stress"]).estimate == pytest.approx(1 / rate)


def test_intervals_cover_the_truth_and_each_unit_s_life():
    covered = own = 0
    for seed in range(60):
        result = fitted(drawn(seed, units=10, readings=20, reversible=0.02, noise=0.1))
        life = result.at("B10")
        covered += life.lower < MEDIAN * np.exp(-1.28155 * 0.4) < life.upper
        if seed < 20:
            lives = np.random.default_rng(seed).lognormal(np.log(MEDIAN), 0.4, 10)
            units = result.to_json(checks=False)["degradation"]["units"]
            pairs = zip(units, lives, strict=True)
            own += sum(unit["life_lower"] < true < unit["life_upper"] for unit, true in pairs)
    assert 53 <= covered < 60
    assert 170 <= own < 200


def test_a_belief_is_the_prior_until_the_measurements_outweigh_it():
    model = model_of()
    coding = Coding.between(model, [55], [125])
    prior = Prior(np.array([16.0, -7, -0.3, 0]), np.diag([1 / 9, 1 / 9, 2, 2]))
    history = drawn(units=60, reversible=0.02)
    early = belief_of(replace(history, measurements=None), model, coding, prior)
    assert (early.parameters == prior.centre).all()
    late = belief_of(history, model, coding, prior)
    truth = np.log([MEDIAN, 1 / speed(125), 0.4, 0.5])
    away = late.parameters - truth
    assert away @ late.precision @ away < stats.chi2.ppf(0.99, 4)
    assert late.parameters == pytest.approx(truth, abs=0.3)
    assert late.noise == pytest.approx(0.005, rel=0.1)


@pytest.mark.parametrize("seed", range(4))
def test_a_short_warm_up_leaves_the_belief_about_the_slope_vague(seed):
    model = model_of()
    prior = Prior(np.array([13.0, -4, -0.7, 0]), np.diag([1 / 25, 1 / 16, 4, 2]))
    steady = drawn(seed, units=15, steps=((125, 100),), readings=4, exponent=1, median=400_000)
    warming = Profile.build([0, 3], [3, 100], [25, 125], stress_end=125)
    history, coding = replace(steady, profile=warming), Coding.between(model, [55], [125])
    belief = belief_of(history, model, coding, prior)
    assert belief.shows_drift
    assert belief.parameters[1] < -2
    assert np.linalg.inv(belief.precision)[1, 1] > 2**2
