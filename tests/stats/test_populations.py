"""Lots with weak units, against published values and against likelihoods written with scipy."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import stepstress
from controller.errors import InputError
from controller.stats.checks.population import check_population
from controller.stats.fit import fit
from controller.stats.history import History, Profile
from controller.stats.mle.estimate import estimate
from controller.stats.mle.intervals import IntervalRule
from controller.stats.numerics.newton import silent_trials
from tests.stats.data import constant, model
from tests.stats.weak_lots import PROFILES, USE, Lot, defective_lot, distribution

PLAIN = IntervalRule("lr-uncorrected")
DROP = stats.chi2.ppf(0.95, 1) / 2


def verdicts(document):
    return {check["name"]: check["verdict"] for check in document["checks"]}


def at_one_condition(time, failed, **keywords):
    units = {"time": time, "status": np.where(failed, "failed", "survived")}
    return stepstress.fit(units, **{"life": "weibull"} | keywords)


@pytest.fixture
def circuits(shared):
    return shared / "references" / "ic-lfp-1370.csv"


@pytest.mark.parametrize(
    ("life", "share", "scale", "scatter", "height"),
    [
        ("weibull", (0.0067445, 0.004550, 0.009547), 28.3672, 0.495976, -293.03289),
        ("lognormal", (0.0069143, 0.004652, 0.009846), 10.6761, 2.489898, -292.82252),
    ],
)
def test_meekers_circuits(circuits, life, share, scale, scatter, height):
    document = stepstress.fit(circuits, life=life, population="defective").to_json()
    assert list(document["share"].values()) == pytest.approx(share, rel=2e-4)
    assert document["use"]["scale"]["estimate"] == pytest.approx(scale, rel=1e-4)
    assert (document["shape"] or document["sigma"]) == pytest.approx(scatter, rel=1e-4)
    assert document["log_likelihood"] == pytest.approx(height, abs=1e-5)
    for target in ("mean", "b10"):
        assert set(document["use"][target].values()) == {None}
    assert verdicts(document)["population"] == "passed"


def test_a_uniform_fit_of_the_circuits_names_the_cause(circuits):
    result = stepstress.fit(circuits, life="weibull")
    assert result.log_likelihood == pytest.approx(-303.03163, abs=1e-5)
    check = check_population(result)
    assert (check.verdict, check.advice) == ("failed", "Refit with --population defective.")


def test_a_burn_in_of_617_hours_removes_99_percent_of_the_defective_circuits(circuits):
    result = stepstress.fit(circuits, life="weibull", population="defective", burn_in="616.7")
    assert result.to_json(checks=False)["burn_in"]["weak_removed"]["estimate"] == pytest.approx(
        0.99, abs=1e-5
    )


def test_a_test_cut_short_cannot_bound_the_share(circuits):
    whole = stepstress.fit(circuits).history
    cut = replace(
        whole, time=np.minimum(whole.time, 100), failed=whole.failed & (whole.time <= 100)
    )
    result = fit(cut, model("weibull", population="defective"))
    assert result.log_likelihood == pytest.approx(-247.91231, abs=1e-5)
    share = result.share
    assert (share.estimate, share.lower, share.upper) == pytest.approx(
        (0.0082446, 0.004629, 1), 3e-4
    )
    assert "cannot bound the defective share" in result.warnings[0]
    assert result.at("B10").estimate == math.inf and 100 < result.at("B10").lower < math.inf


def test_the_field_case_is_led_to_its_answer(cli, shared):
    command = "fit", shared / "cases" / "field" / "defective.csv", "--target", "R(87660)"
    assert "refit with --life auto --population defective" in cli(*command).out
    command += "--life", "weibull"
    uniform = cli(*command, "--json").json
    assert uniform["log_likelihood"] == pytest.approx(-244.04, abs=0.005)
    assert verdicts(uniform)["population"] == "failed"
    command += "--population", "defective"
    document = cli(*command, "--json").json
    assert document["log_likelihood"] == pytest.approx(-228.48, abs=0.005)
    assert document["use"]["r(87660)"]["estimate"] == pytest.approx(0.9920, abs=5e-5)
    lines = cli(*command).out.splitlines()
    assert len(lines) <= 15 and any("B10" in line and "does not exist" in line for line in lines)


def lot_cdf(life, exposure, share, ratio, shape, weak_shape):
    weak, rest = distribution(life, weak_shape), distribution(life, shape)
    return share * weak.cdf(exposure * ratio) + (1 - share) * rest.cdf(exposure) * (ratio != 1)


@pytest.mark.parametrize("population", ["defective", "mixed"])
@pytest.mark.parametrize("life", ["weibull", "lognormal", "loglogistic"])
def test_the_likelihood_under_ramps_two_stresses_readouts_and_truncation(life, population):
    profile = Profile.build(
        [0, 10, 0, 0], [10, 30, 30, 30], [1, 2, 2, 3], stress_end=[2, 2, 2, 3],
        stress2=[0, 1, 1, 0], group=[0, 0, 1, 2],
    )  # fmt: skip
    random, rows = np.random.default_rng(3), np.arange(30)
    time = np.where(rows < 24, random.uniform(2, 30, 30), 30.0)
    since = np.select([rows < 4, rows < 10], [0.0, time / 2], np.nan)
    watched = np.where(rows % 7 == 5, time / 4, 0.0)
    history = History.build(profile, time, rows < 24, time_from=since, group=rows % 3)
    history = replace(history, watched_from=watched)
    mle = estimate(history, model(life, "linear,linear", population=population))
    point = np.array([0.2, -0.8, -0.4, -0.3, -0.6, 1.5, 0.4])[: mle.parameters.size]
    matrix, shift = mle.coding.to_user()
    b0, b1, b2 = matrix @ point + shift
    power, ratio = mle.likelihood.life.shape_power, math.exp(1.5 * (population == "mixed"))
    shapes = np.exp(power * np.array([-0.3, -0.3 + 0.4 * (population == "mixed")]))

    def cdf(group, until):
        def rate(t):
            stresses = (min(1 + t / 10, 2), t > 10), (2, 1), (3, 0)
            return math.exp(-b0 - np.dot((b1, b2), stresses[group]))

        exposure = integrate.quad(rate, 0, until, points=[min(10, until)])[0]
        return lot_cdf(life, exposure, math.exp(-0.6), ratio, *shapes)

    expected = 0.0
    for row, group in enumerate(rows % 3):
        if row >= 24:
            chance = 1 - cdf(group, 30)
        elif row < 10:
            chance = cdf(group, time[row]) - cdf(group, since[row])
        else:
            chance = (cdf(group, time[row] + 1e-4) - cdf(group, time[row] - 1e-4)) / 2e-4
        expected += math.log(chance / (1 - cdf(group, watched[row])))
    with silent_trials():
        value, gradient, hessian = mle.likelihood(point)
        moved = [
            (mle.likelihood(point + h), mle.likelihood(point - h))
            for h in 1e-5 * np.eye(point.size)
        ]
    assert value == pytest.approx(expected, abs=1e-6)
    assert gradient == pytest.approx([(up[0] - down[0]) / 2e-5 for up, down in moved], abs=1e-6)
    assert hessian == pytest.approx(np.array([(u[1] - d[1]) / 2e-5 for u, d in moved]), abs=1e-5)


class BruteForce:
    """A Weibull mixture, by ln scale at use, slope, logit share, ln ratio and ln shapes."""

    def __init__(self, history):
        self.ends, self.levels = map(np.array, PROFILES["three steps"])
        self.history = history
        starts = np.append(0, self.ends[:-1])
        self.spent = np.clip(history.time[:, None], starts, self.ends) - starts

    def rate(self, x, stress):
        return np.exp(-x[0] - x[1] * (stress - 55) / 70)

    def kinds(self, x, exposure):
        """Give each kind's share, shape and cumulative hazard."""
        share, shapes = 1 / (1 + math.exp(-x[2])), np.exp(x[4:6, None])
        hazards = (np.atleast_1d(exposure) * np.exp([[x[3]], [0]])) ** shapes
        return np.array([share, 1 - share]), shapes, hazards

    def working(self, x, exposure):
        shares, _, hazards = self.kinds(x, exposure)
        return (shares @ np.exp(-hazards)).item()

    def height(self, x):
        rates, history = self.rate(x, self.levels), self.history
        exposure = self.spent @ rates
        shares, shapes, hazards = self.kinds(x, exposure)
        force = shapes * hazards / exposure * rates[self.ends.searchsorted(history.time)]
        return np.log(shares @ (np.exp(-hazards) * np.where(history.failed, force, 1))).sum()

    def best(self, constraint=None):
        held = [{"type": "eq", "fun": constraint}] if constraint else []
        with silent_trials():
            tops = [
                optimize.minimize(
                    lambda x: -self.height(x) / 100, [*start, 3.4, 0.7, 0.7],
                    method="SLSQP", constraints=held, tol=1e-10,
                )
                for start in ((10.5, -6, -1.7), (10.5, -6, -2.3), (12.5, -8, -2))
            ]  # fmt: skip
        return max(-100 * top.fun for top in tops if top.success)


@pytest.fixture(scope="module")
def stepped_lot():
    """So few are weak that B10 may lie on either side of the gap between the two kinds."""
    history = Lot(share=0.12).history(4)
    mixed = fit(history, model("weibull", population="mixed"), use=55, rule=PLAIN)
    return mixed, BruteForce(history)


def test_the_peak_and_its_limits_are_those_of_a_general_optimiser(stepped_lot):
    result, brute = stepped_lot
    assert result.log_likelihood == pytest.approx(brute.best(), abs=1e-4)
    assert result.share.lower < 0.1 < result.share.upper
    figures = [
        (result.share, lambda x, held: 1 / (1 + math.exp(-x[2])) - held),
        (result.at("B10"), lambda x, held: brute.working(x, held * brute.rate(x, 55)) - 0.9),
        (result.at("R(800)"), lambda x, held: brute.working(x, 800 * brute.rate(x, 55)) - held),
        (result.coefficient(1), lambda x, held: x[1] / 70 - held),
    ]
    for bounds, equation in figures:
        for end in (bounds.lower, bounds.upper):
            top = brute.best(lambda x, end=end, equation=equation: equation(x, end))
            assert result.log_likelihood - top == pytest.approx(DROP, abs=0.02)


def test_a_burn_in_agrees_with_a_million_simulated_units(stepped_lot):
    history, brute = stepped_lot[0].history, stepped_lot[1]
    units = {"time": history.time, "status": np.where(history.failed, "failed", "survived")}
    profile = {"start": [0, *brute.ends[:-1]], "end": brute.ends, "stress": brute.levels}
    result = stepstress.fit(
        units, profile, life="weibull", use=55, population="mixed", burn_in="1.5h@125",
        targets=["R(5000)"], interval="lr-uncorrected",
    )  # fmt: skip
    document, random = result.to_json(checks=False), np.random.default_rng(0)
    weak = random.random(10**6) < result.share.estimate
    of_weak = random.weibull(document["weak"]["shape"]["estimate"], weak.size)
    of_weak /= document["weak"]["life_ratio"]["estimate"]
    b0, b1 = result.coefficients
    life = np.where(weak, of_weak, random.weibull(result.shape, weak.size)) * math.exp(b0 + 55 * b1)
    age = 1.5 * math.exp(-70 * b1)
    gone, burn_in = life <= age, document["burn_in"]
    simulated = {
        "weak_removed": gone[weak].mean(),
        "lot_removed": gone.mean(),
        "sound_lost": gone[~weak].mean(),
        "weak_left": weak[~gone].mean(),
        "age_at_use": age,
        "b10": np.quantile(life[~gone] - age, 0.1),
        "r(5000)": (life[~gone] - age > 5000).mean(),
    }
    for key, value in simulated.items():
        bounds = (burn_in | burn_in["use"])[key]
        assert bounds["estimate"] == pytest.approx(value, rel=0.01, abs=3e-4)
        assert bounds["lower"] < value < bounds["upper"]

    def afterwards(x, time):
        aged = 1.5 * brute.rate(x, 125)
        return brute.working(x, aged + time * brute.rate(x, 55)) / brute.working(x, aged) - 0.9

    top = brute.best(lambda x: afterwards(x, burn_in["use"]["b10"]["upper"]))
    assert result.log_likelihood - top == pytest.approx(DROP, abs=0.02)


def test_no_kind_of_unit_shrinks_onto_a_few_tied_failures():
    time = np.append(np.random.default_rng(2).weibull(2, 40) * 100, [20.0, 20.0, 20.0])
    result = at_one_condition(time, time > 0, population="mixed")
    weak = result.to_json(checks=False)["weak"]
    assert weak["shape"]["estimate"] < 10 * result.shape
    assert any("do not tell weak units apart" in warning for warning in result.warnings)


def small_mixed_lot(seed, **lot):
    return fit(Lot(**lot).history(seed), model("weibull", population="mixed"), use=USE)


def test_a_lone_weak_unit_is_one_of_the_rests_spread():
    lot = {"units": 25, "share": 0.1, "ratio": 300, "shape": 3}
    result = small_mixed_lot(12, **lot)
    assert result.share.estimate == pytest.approx(1 / 25, rel=0.02)
    assert result.at("B10").lower < Lot(**lot).b10 < result.at("B10").upper


def test_a_limit_reaches_a_ridge_that_the_walk_from_the_peak_passes_by():
    # With less than 10% weak, B10 lies among the sound units.
    result = small_mixed_lot(11, units=25)
    brute, upper = BruteForce(result.history), result.at("B10").upper
    lower = result.at("B10").lower
    at_lower, at_upper = (
        brute.best(lambda x, end=end: brute.working(x, end * brute.rate(x, 55)) - 0.9)
        for end in (lower, upper)
    )
    assert at_upper == pytest.approx(at_lower, abs=0.03)


def test_a_limit_that_only_the_range_of_the_search_sets_is_open():
    # Here the sound units can be made to last ever longer, with an ever steeper slope.
    life = small_mixed_lot(9, units=15, share=0.4, ratio=300, shape=1).at("B10")
    assert life.lower and life.upper is None


def test_a_tiny_test_sets_no_limits_on_a_mixture():
    result = small_mixed_lot(1, units=8, share=0.4)
    life = result.to_json()["use"]["b10"]
    assert life["estimate"] and life["lower"] is life["upper"] is None
    assert any("do not tell weak units apart" in warning for warning in result.warnings)


def test_where_only_weak_units_failed_the_rest_have_a_bound_and_no_estimate():
    time, failed = defective_lot(1)
    mixed = at_one_condition(time, failed, population="mixed")
    defective = at_one_condition(time, failed, population="defective")
    assert mixed.log_likelihood == pytest.approx(defective.log_likelihood, abs=1e-4)
    median = mixed.at("B50")
    assert (median.estimate, median.upper) == (math.inf, None) and median.lower > time.max()
    assert any("only a lower bound" in warning for warning in mixed.warnings)


def test_auto_weighs_the_lives_under_the_population():
    time, failed = defective_lot(2)
    result = at_one_condition(time, failed, life="auto", population="defective")
    assert all(life.share.lower < failed.mean() < life.share.upper for life in result.lives)
    assert result.share.estimate == pytest.approx(failed.mean(), rel=0.05)
    assert {trace.name for trace in result.plot("probability").data} >= {"Fit", "Failures"}


@pytest.mark.parametrize(
    ("lot", "life", "advice"),
    [
        (Lot(), "weibull", "Refit with --population mixed."),
        (Lot(readouts=25), "exponential", "Refit with --life auto --population mixed."),
        (Lot(400, shape=1, profile="one level"), "exponential", "Refit with --population mixed."),
    ],
)
def test_weak_units_fail_the_check_and_no_other_check_leads_elsewhere(lot, life, advice):
    checks = fit(lot.history(1), model(life)).checks
    failed = {check.name: check.advice for check in checks if check.verdict == "failed"}
    assert "population" in failed and set(failed.values()) == {advice}


@pytest.mark.parametrize(
    "lot", [Lot(share=0), Lot(share=0, shape=0.5), Lot(share=0, life="lognormal", shape=1.5)]
)
def test_a_wrong_life_is_not_taken_for_weak_units(lot):
    checks = [check_population(fit(lot.history(seed), model())) for seed in range(4)]
    # A falling hazard may leave the question open, as weak units would give one too.
    allowed = {"passed", "untestable"} if lot.shape < 1 else {"passed"}
    assert {check.verdict for check in checks} <= allowed


def test_weak_units_that_look_like_a_wider_spread_are_not_passed():
    # The scan sees nothing in the first lot, and a Weibull life fits the second.
    checks = [check_population(fit(Lot(shape=1).history(seed), model())) for seed in (1012, 5)]
    assert [check.verdict for check in checks] == ["untestable"] * 2
    assert "so might a wider spread of lives" in checks[1].text


def test_lots_that_differ_are_named_before_weak_units():
    time = np.random.default_rng(0).weibull(4, 90) * np.repeat([100, 1000, 1000], 30)
    units = {"time": time, "status": ["failed"] * 90}
    assert verdicts(stepstress.fit(units, life="weibull").to_json())["population"] == "failed"
    known = stepstress.fit(units | {"lot": np.repeat(list("ABC"), 30)}, life="weibull").to_json()
    assert verdicts(known)["population"] == "untestable" and "--factor" in known["warnings"][0]


def test_a_bent_relation_is_not_taken_for_weak_units():
    stress = np.repeat([1.0, 2.0, 3.0], 80)
    time = np.random.default_rng(0).weibull(4, 240) * np.repeat([1000, 30, 20], 80)
    document = fit(constant(stress, time), model("weibull")).to_json()
    assert (verdicts(document)["relation"], verdicts(document)["population"]) == (
        "failed",
        "passed",
    )


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"by_cause": True}, "cannot be combined with --by-cause"),
        ({"interval": "bootstrap"}, "cannot be combined with the bootstrap"),
        ({"exposure": "khamis_higgins"}, "cannot be combined with Khamis-Higgins"),
        ({"estimator": "least_squares"}, "cannot be combined with --estimator"),
        ({"targets": ["FIT"]}, "the rate falls as they are used up"),
        ({"burn_in": "two days"}, "as in 48h@125"),
        ({"burn_in": "48h@125"}, "name no stress"),
        ({"population": "weak"}, "Choose from uniform, defective, mixed"),
        ({"population": "uniform", "burn_in": "48"}, "add --population mixed"),
    ],
)
def test_what_cannot_be_combined_is_refused(keywords, message):
    with pytest.raises(InputError, match=message):
        at_one_condition(*defective_lot(0), **{"population": "mixed"} | keywords)
