import math
import tomllib
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import stepstress
from controller.errors import InputError
from controller.model.requirement import Requirement
from tests.design.files import write_test

HOT = {"unit": "degC", "relation": "arrhenius", "use": 55, "levels": [125]}
FACTOR = math.exp(0.7 / 8.617333262e-5 * (1 / 328.15 - 1 / 398.15))


def at_use(shape, **keys):
    return write_test([1], [], use=1, model={"life": "weibull", "shape": shape}, **keys)


def hot(model=None, stress=None, guess=(), **keys):
    keys = {"units": 231, "duration": 1000, "stress": HOT | (stress or {})} | keys
    return write_test([], guess, model={"slope": 0.7} if model is None else model, **keys)


def planned(cli, file, requirement, *flags):
    outcome = cli("plan", file, "--demonstrate", requirement, *flags, "--json")
    assert outcome.code == 0, outcome.err
    return outcome.json


@pytest.mark.parametrize(
    ("shape", "duration", "allowed", "units"),
    [(2, 100, 0, 22), (2, 150, 0, 10), (3, 150, 0, 7), (1, 100, 1, 38), (2, 100, 2, 52)],
)
def test_the_published_counts_of_units(cli, shape, duration, allowed, units):
    flags = ("--confidence", 0.9, "--allow-failures", allowed, "--fewest-units")
    plan = planned(cli, at_use(shape, duration=duration), "R(100)=0.9", *flags)
    assert (plan["units"], plan["duration"]) == (units, duration)


@pytest.mark.parametrize(("shape", "lives"), [(1, 59.6146), (2, 7.72105)])
def test_the_published_times(cli, shape, lives):
    plan = planned(cli, at_use(shape, units=5), "R(100)=0.99")
    assert (plan["units"], plan["duration"]) == (5, pytest.approx(100 * lives, rel=1e-6))


@pytest.mark.parametrize(("confidence", "rate"), [(0.6, 51.0864), (0.9, 128.377)])
def test_the_failure_rates_of_the_standards(cli, confidence, rate):
    plan = planned(cli, hot(), f"FIT={rate}", "--confidence", confidence)
    assert plan["duration"] == pytest.approx(1000, rel=1e-5)
    assert plan["demonstration"]["acceleration_factor"] == pytest.approx(FACTOR)


@pytest.mark.parametrize(
    ("requirement", "model", "unit"),
    [
        (
            "mean=2e5",
            {"life": "weibull", "shape": 2},
            stats.weibull_min(2, 0, 2e5 / math.gamma(1.5)),
        ),
        ("B50=10 years", {"life": "lognormal", "sigma": 0.8}, stats.lognorm(0.8, 0, 87660)),
        ("R(9e4)>=50%", {"life": "loglogistic", "shape": 3}, stats.fisk(3, 0, 9e4)),
        ("FIT(1e5)<=1e4", {"life": "weibull", "shape": 0.5}, stats.weibull_min(0.5, 0, 1e5)),
    ],
)
def test_the_chances_of_passing_are_binomial(cli, requirement, model, unit):
    file = hot(model | {"slope": 0.7}, units=20)
    plan = planned(cli, file, requirement, "--allow-failures", 2, "--confidence", 0.8)
    shown = plan["demonstration"]
    for lot in (*shown["lots"], shown["good_lot"]):
        share = unit.cdf(plan["duration"] * FACTOR / lot["life_ratio"])
        assert lot["chance_of_passing"] == pytest.approx(stats.binom.cdf(2, 20, share))
    assert shown["lots"][1]["chance_of_passing"] == pytest.approx(0.2)
    assert shown["lots"][1]["value"] == pytest.approx(shown["required"])


def test_a_rough_slope_costs_time_and_keeps_the_confidence(cli):
    exact, rough = (planned(cli, hot(), "FIT=100", "--slope-sd", sd)["duration"] for sd in (0, 0.1))
    factors = FACTOR ** (np.random.default_rng(0).normal(0.7, 0.1, 400_000) / 0.7)
    assert np.exp(-231 * rough * factors * 1e-7).mean() == pytest.approx(0.05, abs=1e-3)
    assert rough > 1.3 * exact


def test_the_guess_gives_this_lots_chance(cli):
    plan = planned(cli, hot(guess=[(125, 1e6)]), "FIT=100")
    chance = math.exp(-231 * plan["duration"] / 1e6)
    assert plan["demonstration"]["guessed_lot"]["chance_of_passing"] == pytest.approx(chance)
    poor = planned(cli, hot(guess=[(125, 1e3), (85, 1e5)]), "FIT=100")
    assert "misses the requirement" in poor["warnings"][-1]


def test_the_written_file_ends_when_the_requirement_is_shown(cli):
    file = hot(
        {"life": "weibull", "shape": 2}, simulation={"truth": [{"stress": 125, "life": 1e9}]}
    )
    keywords = {"demonstrate": "R(10 years)=99%", "slope": 0.7, "allow_failures": 1}
    plan = stepstress.plan(file, **keywords, output="p.toml", report="p.html")
    assert "reliability of at least 99% over 87,660 h" in Path("p.html").read_text("utf-8")
    assert tomllib.loads(Path("p.toml").read_text())["model"]["fix_shape"]
    assert stepstress.plan("p.toml").duration == pytest.approx(plan.duration)
    test = cli("simulate", "p.toml", "--json").json
    assert test["requirement"]["verdict"] == "shown"
    assert plan.duration <= test["time"] < 1.003 * plan.duration


@pytest.mark.parametrize(
    ("file", "flags", "words"),
    [
        (lambda: hot({}, {"levels": [85, 125]}), (), "activation energy in eV, as model.slope"),
        (lambda: hot({}), (), "known slope as model.slope"),
        (lambda: hot({"slope": 0.7, "life": "weibull"}), (), "Weibull shape, as model.shape"),
        (lambda: hot({"slope": 0.7, "life": "auto"}), (), "the life distribution"),
        (lambda: hot({"slope": 1, "life": "weibull", "shape": 2}), (), "FIT is a constant"),
        (hot, ("--confidence", 90), "--confidence: give a share"),
        (hot, ("--allow-failures", 231), "shows nothing"),
        (hot, ("--allow-failures", -1), "whole number"),
        (hot, ("--duration", 500), "add --fewest-units"),
        (hot, ("--robust", 2), "not for demonstration plans"),
        (hot, ("--slope", "nan"), "model.slope"),
        (hot, ("--fewest-units", "--duration", 1e-11), "No count of units"),
    ],
)
def test_what_is_missing_is_named(cli, file, flags, words):
    outcome = cli("plan", file(), "--demonstrate", "FIT=50", *flags)
    assert outcome.code == 2 and words in " ".join(outcome.err.split())


@pytest.mark.parametrize(
    "text",
    [
        "",
        "FIT",
        "FIT>=50",
        "B10<5",
        "R(100)=1",
        "R(100)=90",
        "mean=0",
        "mean=5 kg",
        "FIT=5%",
        "x=1",
    ],
)
def test_nonsense_is_no_requirement(text):
    with pytest.raises(InputError):
        Requirement.parse(text, "h")


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("R(t=1 year) ≥ 99.9 %", "R(365.25)=0.999"),
        ("MTTF = 1,200,000 h", "mean=50000"),
        ("median>2e3", "B50=2000"),
        ("fit ≤ .5 FIT", "FIT=0.5"),
    ],
)
def test_a_requirement_is_read_as_typed(text, plain):
    required = Requirement.parse(text, "d")
    assert required.text == plain and Requirement.parse(plain, "d") == required
