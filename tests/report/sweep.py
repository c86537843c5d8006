"""Seeded fits and dry runs of every kind, many of them with too few data or a wrong model."""

from pathlib import Path

import numpy as np

from tests.specs import oven_text

LIVES = ("exponential", "weibull", "lognormal", "loglogistic")
THERMAL = "--relation arrhenius --stress-unit degC --time-unit h --use 40"
LEVELS, ENDS = (85, 105, 125), (600.0, 850.0, 1000.0)


def _target(rng):
    return rng.choice(["", "", "--target B10", "--target B1", "--target R(1y)", "--target FIT(5y)"])


def _failures(rng, *, doubt=False):
    """Lives follow cumulative exposure, but a maker or a cause may differ from the rest."""
    count = int(rng.choice([4, 8, 15, 30, 60]))
    rates = np.exp(-rng.uniform(6, 11) + np.arange(3) * rng.uniform(0, 2.5))
    exposure = np.cumsum(rates * np.diff([0, *ENDS]))
    draws = rng.weibull(rng.uniform(0.6, 4), count) * rng.choice([1, 4]) ** (np.arange(count) % 2)
    times, is_mixed = np.interp(draws, [0, *exposure], [0, *ENDS]), rng.random() < 0.7
    rows = ["time,status,cause,maker"]
    for index, time in enumerate(times):
        is_crack = rng.random() < 0.5 if is_mixed else time < ENDS[1]
        outcome = f"failed,{'crack' if is_crack else 'short'}" if time < ENDS[-1] else "survived,"
        rows.append(f"{time:.4f},{outcome},{'AB'[index % 2]}")
    Path("units.csv").write_text("\n".join(rows))
    steps = ["start,end,stress,assumed,at_most", "0,600,85,,", "600,850,105,,", "850,1000,125,,"]
    if doubt:
        steps[1:3] = ["0,600,85,1,", "600,850,85,1,105"]
    Path("profile.csv").write_text("\n".join(steps))
    return f"fit units.csv --profile profile.csv {THERMAL} {_target(rng)}"


def life(rng):
    side = rng.choice(["both", "both", "lower"])
    return f"{_failures(rng)} --life {rng.choice(LIVES)} --side {side}"


def auto(rng):
    return f"{_failures(rng, doubt=rng.random() < 0.3)} --life auto"


def by_cause(rng):
    return f"{_failures(rng)} --by-cause --life {rng.choice(LIVES[:2])}"


def lots(rng):
    return f"{_failures(rng)} --factor maker --life {rng.choice(LIVES[:3])}"


def known_slope(rng):
    return f"{_failures(rng, doubt=True)} --life weibull --slope {rng.uniform(0.3, 1.2):.2f}"


def no_failures(rng):
    Path("units.csv").write_text(
        f"time,status,stress,count\n1000,survived,125,{rng.integers(1, 300)}"
    )
    known = rng.choice(["", "--slope 0.7", "--slope 0.7 --slope-sd 0.1 --side lower"])
    return f"fit units.csv {THERMAL} {known} {_target(rng)}"


def bayes(rng):
    guess = f"--guess 85={rng.uniform(500, 9000):.0f} --guess 125=100"
    return f"{_failures(rng)} --estimator bayes {guess}".replace("FIT(5y)", "B50")


def degradation(rng):
    rows, exponent = ["unit,time,stress,value"], rng.uniform(0.4, 1.3)
    median, noise = 10 ** rng.uniform(3.5, 6), 10 ** rng.uniform(-2.5, 0)
    is_process, slope = rng.random() < 0.4, rng.uniform(0, 0.08)
    hours = np.arange(0, 1001, 100)
    for unit in range(int(rng.choice([3, 6, 12]))):
        stress = LEVELS[unit % 3]
        life = median * np.exp(-slope * (stress - 85) + 0.3 * rng.normal())
        steps = np.diff(10 * (hours / life) ** exponent, prepend=0)
        if is_process:
            steps *= rng.gamma(2, 0.5, hours.size)
        values = 100 + steps.cumsum() + (0 if is_process else noise * rng.normal(size=hours.size))
        rows += [f"{unit},{t},{stress},{v:.6f}" for t, v in zip(hours, values, strict=True)]
    Path("drift.csv").write_text("\n".join(rows))
    model = rng.choice(["", "", "--degradation wiener", "--exponent 1"])
    return f"fit drift.csv --threshold 10 {THERMAL} {model} {_target(rng)}"


def _simulate(rng, low, high, **tables):
    factor = float(np.exp(rng.normal(0, 1.2)))
    lives = [{"stress": 85, "life": low}, {"stress": 125, "life": high}]
    tables["model"] = {"guess": lives, **tables.get("model", {})}
    truth = [point | {"life": point["life"] * factor} for point in lives]
    tables["simulation"] = {"truth": truth, "reading_interval": 10}
    Path("test.toml").write_text(oven_text(time_unit="h", **tables))
    return f"simulate test.toml --seed {rng.integers(1000)}"


def life_test(rng):
    policy = {"kind": "lookahead", "target": str(rng.choice(["B10", "mean", "R(1 year)"]))}
    model = {"life": str(rng.choice(["exponential", "weibull", "auto"]))}
    return _simulate(rng, 900, 30, units=int(rng.integers(6, 30)), policy=policy, model=model)


def qualification(rng):
    tables = {
        "model": {"slope": 0.7} if rng.random() < 0.7 else {},
        "requirement": {"demonstrate": f"B10={rng.choice([5000, 50000])}", "confidence": 0.9},
    }
    return _simulate(rng, 60000, 6000, **tables)


def degradation_test(rng):
    tables = {"degradation": {"threshold": 10, "every": 30}, "policy": {"kind": "lookahead"}}
    return _simulate(rng, 30000, 2500, units=8, **tables)


FITS = (life, auto, by_cause, lots, known_slope, no_failures, bayes, degradation, life, degradation)
DRY_RUNS = (life_test, qualification, degradation_test)
_FITS_BETWEEN_DRY_RUNS = 12


def kind_of(seed):
    """The first seeds have one of each kind. After those, the slow dry runs are rare."""
    if seed < len(DRY_RUNS):
        return DRY_RUNS[seed]
    turn, place = divmod(seed, _FITS_BETWEEN_DRY_RUNS + 1)
    return FITS[seed % len(FITS)] if place else DRY_RUNS[turn % len(DRY_RUNS)]
