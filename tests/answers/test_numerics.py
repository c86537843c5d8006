"""Known slopes, bounds, use profiles, lots and ages, against peers and brute force."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

import stepstress
from tests.answers.simulated import K, lead_over_surpyval, random_test

ARRHENIUS = {"relation": "arrhenius", "stress_unit": "degC"}
TOP_ONLY = {
    "time": [300, 520, 800, 1000, 1000],
    "status": [True] * 3 + [False] * 2,
    "count": [1, 1, 1, 17, 20],
    "stress": [125, 125, 125, 125, 85],
}


def g(celsius):
    return 1 / (K * (np.asarray(celsius) + 273.15))


def log_likelihood(columns, log_scale, shape=1.0):
    life = stats.weibull_min(shape, scale=np.exp(log_scale))
    terms = np.where(columns["status"], life.logpdf(columns["time"]), life.logsf(columns["time"]))
    return (terms - life.logsf(columns.get("age", 0))) @ np.broadcast_to(
        columns.get("count", 1), terms.shape
    )


def highest(function, start):
    return -optimize.minimize(lambda x: -function(*x), start, method="Nelder-Mead").fun


def verdict(fit, name):
    return next(check.verdict for check in fit.checks if check.name == name)


def test_random_tests_agree_with_surpyval():
    """benchmarks/fit_agreement.py runs 100."""
    leads = [lead_over_surpyval(seed) for seed in range(0, 14, 2)] + [lead_over_surpyval(13)]
    assert min(leads) > -1e-7
    assert np.median(leads) < 1e-4


def test_failures_at_the_top_alone_bound_life_at_use():
    fit = stepstress.fit(TOP_ONLY, **ARRHENIUS, use=55, side="lower")
    bound = fit.bounds["mean"]
    assert fit.status == "no_estimate" and math.isnan(bound.estimate) and bound.upper is None
    x = g(TOP_ONLY["stress"]) - g(55)
    at_bound = highest(lambda b: log_likelihood(TOP_ONLY, math.log(bound.lower) + b * x), [0.5])
    assert 3 * math.log(3 / 18_620) - 3 - at_bound == pytest.approx(-math.log(0.05), abs=1e-3)


def test_a_bound_of_low_confidence_allows_for_whole_failures_and_still_falls_with_it():
    columns = TOP_ONLY | {"stress": [125, 125, 85, 125, 85]}

    def lower(confidence, interval="lr"):
        rule = {"confidence": confidence, "side": "lower", "interval": interval}
        return stepstress.fit(columns, **ARRHENIUS, use=55, **rule).at().lower

    assert lower(0.6, "lr-uncorrected") > lower(0.6) > lower(0.8) > lower(0.9) > lower(0.91)
    assert lower(0.9) == pytest.approx(lower(0.9, "lr-uncorrected"))


def test_failures_at_the_bottom_alone_bound_nothing():
    upside_down = TOP_ONLY | {"stress": [85, 85, 85, 85, 125]}
    assert stepstress.fit(upside_down, **ARRHENIUS, use=55).bounds is None


@pytest.mark.parametrize("life", ["lognormal", "loglogistic", "weibull"])
def test_with_no_failure_the_bound_makes_survival_as_likely_as_one_less_the_confidence(life):
    columns = {"time": [900], "status": [False], "count": [30]}
    profile = {"start": [0, 500], "end": [500, 900], "stress": [105, 125]}
    shape = {"sigma": 0.5} if life == "lognormal" else {"shape": 2}
    fit = stepstress.fit(columns, profile, life=life, **shape, **ARRHENIUS, slope=0.7, use=55)
    at_use = [500, 400] @ np.exp(0.7 * (g(55) - g([105, 125])))
    family = {"lognormal": stats.lognorm(0.5), "loglogistic": stats.fisk(2)}
    survival = family.get(life, stats.weibull_min(2)).sf(at_use / fit.bounds["scale"].lower)
    assert survival**30 == pytest.approx(0.025, rel=1e-4)


def test_a_rough_slope_lies_between_a_known_and_a_free_one():
    columns, keywords, _ = random_test(0)
    free = stepstress.fit(columns, **keywords, use=55)
    given = free.activation_energy.estimate + 0.2
    known, tight, rough, loose = (
        stepstress.fit(columns, **keywords, use=55, slope=given, slope_sd=sd)
        for sd in (None, 1e-5, 0.05, 1e3)
    )
    assert tight.at().estimate == pytest.approx(known.at().estimate, rel=1e-5)
    assert loose.at().estimate == pytest.approx(free.at().estimate, rel=1e-5)
    assert free.at().estimate < rough.at().estimate < known.at().estimate


@pytest.mark.parametrize("interval", ["wald", "bootstrap"])
def test_at_one_level_the_slopes_sd_adds_to_the_variance(interval):
    columns = {"time": np.arange(1.0, 101), "status": True, "stress": 125}
    life = stepstress.fit(
        columns, **ARRHENIUS, use=55, slope=0.7, slope_sd=0.1, interval=interval
    ).at()
    sd = math.hypot(0.1, 0.1 * (g(55) - g(125)))
    assert math.log(life.upper / life.lower) == pytest.approx(2 * 1.96 * sd, rel=0.06)


def test_the_check_of_a_slope():
    columns, keywords, _ = random_test(0)
    found = stepstress.fit(columns, **keywords).activation_energy.estimate

    def check(slope, sd=None):
        return verdict(stepstress.fit(columns, **keywords, slope=slope, slope_sd=sd), "slope")

    assert [check(found), check(found + 0.6), check(found + 0.6, 0.5)] == [
        "passed",
        "failed",
        "passed",
    ]
    many = TOP_ONLY | {"count": [5, 5, 5, 5, 200]}
    assert verdict(stepstress.fit(many, **ARRHENIUS, slope=0.2), "slope") == "failed"
    assert verdict(stepstress.fit(many, **ARRHENIUS, slope=1.5), "slope") == "untestable"


@pytest.mark.parametrize("exposure", ["cumulative", "khamis_higgins"])
def test_the_limits_under_a_use_profile_lie_on_the_cutoff(exposure):
    columns, _, _ = random_test(0)
    del columns["maker"]
    mix = {"stress": [20, 60, 100], "share": [0.7, 0.28, 0.02]}
    fit = stepstress.fit(
        columns,
        life="weibull",
        **ARRHENIUS,
        use_profile=mix,
        exposure=exposure,
        interval="lr-uncorrected",
    )
    b10 = fit.at("B10")

    def held(life, slope, shape):
        power = shape if exposure == "khamis_higgins" else 1
        wear = np.log(np.exp(-power * slope * g(mix["stress"])) @ mix["share"]) / power
        intercept = math.log(life) - math.log(-math.log(0.9)) / shape + wear
        return log_likelihood(columns, intercept + slope * g(columns["stress"]), shape)

    start = [fit.coefficients[1], fit.shape]
    assert held(b10.estimate, *start) == pytest.approx(fit.log_likelihood)
    for end in (b10.lower, b10.upper):
        fall = fit.log_likelihood - highest(lambda *x, end=end: held(end, *x), start)
        assert 2 * fall == pytest.approx(stats.chi2.ppf(0.95, 1), abs=2e-3)


def test_the_tests_of_lots():
    columns, keywords, regressors = random_test(0)
    fit = stepstress.fit(columns, **keywords)
    life, shape = fit.to_json()["factor"]["tests"]
    pooled = stepstress.fit(columns | {"maker": "A"}, **keywords)
    assert life["statistic"] == pytest.approx(2 * (fit.log_likelihood - pooled.log_likelihood))
    lot = np.searchsorted(list("ABC"), columns["maker"])

    def apart(x):
        return -log_likelihood(columns, x[0] + regressors @ x[1:4], np.exp(x[4:])[lot])

    best = optimize.minimize(apart, [5, 0.5, 0, 0, 0, 0, 0])
    assert shape["statistic"] == pytest.approx(2 * (-best.fun - fit.log_likelihood), abs=1e-4)
    assert life["degrees_of_freedom"] == shape["degrees_of_freedom"] == 2


def test_a_lot_with_no_failure_gets_a_bound_and_leaves_the_others_alone():
    columns = TOP_ONLY | {"stress": 125, "lot": list("AAAAB")}
    fit = stepstress.fit(columns, factor="lot", side="lower")
    assert fit.at().estimate == pytest.approx(18_620 / 3)
    assert fit.lots["B"].bounds["mean"].lower == pytest.approx(20_000 / -math.log(0.05), rel=1e-4)


def test_lots_that_follow_the_stress_give_no_estimate():
    columns = {"time": [9, 7, 3, 2], "status": True, "stress": [1, 1, 2, 2], "lot": list("AABB")}
    assert "Lot and stress always changed together" in stepstress.fit(columns, factor="lot").reason


@pytest.mark.parametrize("exposure", ["cumulative", "khamis_higgins"])
def test_lots_on_steps_are_as_a_second_stress(exposure):
    random = np.random.default_rng(3)
    lot = np.resize([0.0, 1.0], 40)
    columns = {"time": np.minimum(60 * (1 + lot) * random.weibull(2, 40), 119), "status": True}
    steps = {"start": [0, 50], "end": [50, 120], "stress": [1, 2]}
    twice = {name: values * 2 for name, values in steps.items()} | {"stress2": [0, 0, 1, 1]}
    keywords = {"life": "weibull", "exposure": exposure}
    by_lot = stepstress.fit(columns | {"lot": lot}, steps, factor="lot", **keywords)
    twice["profile"] = np.array(twice["stress2"], dtype=float)
    by_stress = stepstress.fit(columns | {"profile": lot}, twice, **keywords)
    assert by_lot.log_likelihood == pytest.approx(by_stress.log_likelihood)


def test_aged_units_with_readouts():
    columns = {
        "age": [0, 100, 150, 300, 50, 200, 400],
        "time_from": [np.nan, 0, 300, np.nan, 200, np.nan, np.nan],
        "time": [250, 300, 500, 620, 400, 700, 400],
        "status": [True] * 5 + [False] * 2,
    }
    fit = stepstress.fit(columns, life="weibull")

    def by_hand(log_scale, shape):
        life = stats.weibull_min(shape, scale=math.exp(log_scale))
        chances = [*life.pdf([250, 620]), *(life.sf([100, 300, 200]) - life.sf([300, 500, 400]))]
        return np.log([*chances, life.sf(700)]).sum() - life.logsf(columns["age"][:-1]).sum()

    assert fit.log_likelihood == pytest.approx(highest(by_hand, [6, 2]), abs=1e-5)
    assert fit.log_likelihood == pytest.approx(by_hand(fit.coefficients[0], fit.shape))


def test_the_residuals_of_aged_units_add_up_to_the_failures():
    columns, keywords, _ = random_test(6)
    fit = stepstress.fit(columns, **keywords)
    assert "age" in columns
    assert fit.residuals().cox_snell.sum() == pytest.approx(columns["status"].sum())


def test_one_level_says_nothing_of_another():
    fit = stepstress.fit(TOP_ONLY | {"stress": 125}, **ARRHENIUS)
    assert fit.activation_energy is None
    with pytest.raises(stepstress.InputError, match="takes a known slope"):
        fit.at("mean", 55)
