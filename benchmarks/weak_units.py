"""Lots with weak units: python benchmarks/weak_units.py [PART [RUNS]]

alarms    how often the check `population` fails on uniform lots, and what it adds to a fit's time
power     how often it fails where 15% of the units have a thirtieth of the life
ceiling   how often a test that knows those figures finds them, among exponential lives
coverage  how often B10's interval holds the truth, under `mixed`
speed     the fit of a defective fraction against surpyval's, on the same sets
"""

import os

os.environ.setdefault("OMP_NUM_THREADS", "1")

import math
import sys
import time
import warnings
from dataclasses import replace
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent))

import numpy as np
from scipy import optimize

import stepstress
from benchmarks.check_rates import looks
from controller.stats import checks
from controller.stats.fit import fit
from controller.stats.numerics.newton import silent_trials
from tests.stats.data import model
from tests.stats.weak_lots import PROFILES, Lot, defective_lot

UNIFORM_LOTS = (
    (Lot(share=0), "weibull"),
    (Lot(40, share=0), "weibull"),
    (Lot(15, share=0), "weibull"),
    (Lot(40, share=0, shape=1, profile="five steps"), "exponential"),
    (Lot(share=0, shape=1), "exponential"),
    (Lot(share=0, shape=0.8, profile="five steps"), "exponential"),
    (Lot(share=0, shape=0.6), "exponential"),
    (Lot(40, share=0, life="lognormal", shape=0.8, profile="falling"), "auto"),
    (Lot(share=0, life="lognormal", shape=1.5, profile="one level, cut short"), "weibull"),
    (Lot(40, share=0, life="loglogistic", shape=3, profile="one level"), "loglogistic"),
    (Lot(share=0, readouts=50), "weibull"),
)
"""Each has the life that is fitted, which is wrong for some."""
WEAK_LOTS = (
    Lot(),
    Lot(shape=1),
    Lot(life="lognormal", shape=0.7, profile="five steps"),
    Lot(profile="falling"),
    Lot(profile="one level"),
)


def title(lot):
    readouts = ", readouts" * bool(lot.readouts)
    return f"{lot.units} units, {lot.life} {lot.shape:g}, {lot.profile}{readouts}"


def rate(outcomes):
    share = np.mean(outcomes)
    return f"{share:.1%} ± {math.sqrt(share * (1 - share) / len(outcomes)):.1%}"


def timed(function, *arguments):
    began = time.process_time()
    return function(*arguments), time.process_time() - began


def verdict(history, life):
    return checks.check_population(fit(history, model(life))).verdict


def fails(history, life):
    return verdict(history, life) == "failed"


def alarms(runs=200):
    for lot, life in UNIFORM_LOTS:
        outcomes = [fails(lot.history(seed), life) for seed in range(runs)]
        print(f"{title(lot)}, fitted as {life}: {rate(outcomes)}", flush=True)
    lot, life = UNIFORM_LOTS[1]
    ever = [any(fails(look, life) for look in looks(lot.history(s))) for s in range(runs // 4)]
    print(f"{title(lot)}, at any look after each fourth failure: {rate(ever)}", flush=True)
    for lot, life in (UNIFORM_LOTS[place] for place in (0, 1, 3, 9)):
        rest = added = 0.0
        for seed in range(runs // 8):
            result, seconds = timed(_document_without_the_check, lot.history(seed), life, lot.use)
            rest, added = rest + seconds, added + timed(checks.check_population, result)[1]
        print(f"{title(lot)}: the check adds {added / rest:.1%} to the time", flush=True)


def _document_without_the_check(history, life, use):
    result = fit(history, model(life), use=use)
    result.to_json(checks=False)
    for check in checks.CHECKS:
        if check is not checks.check_population:
            check(result)
    return result


def power(runs=100):
    for lot in (replace(lot, units=units) for units in (200, 40) for lot in WEAK_LOTS):
        outcomes = [fails(lot.history(seed), lot.life) for seed in range(runs)]
        print(f"{title(lot)}: {rate(outcomes)}", flush=True)
        if lot.shape == 1:
            histories = map(lot.history, range(3 * runs))
            verdicts = np.array([verdict(history, "exponential") for history in histories])
            rates = f"{rate(verdicts == 'failed')}, untested in {rate(verdicts == 'untestable')}"
            print(f"{title(lot)}, fitted as exponential: {rates}", flush=True)


def ceiling(runs=300):
    """Test by the likelihood ratio, with the weak units' share and life ratio known."""
    ends, levels = map(np.array, PROFILES["three steps"])
    starts, coded = np.append(0, ends[:-1]), (levels - 105) / 40

    def gains(history):
        """Give the ln L that the true share and ratio gain over exponential and Weibull lives."""
        spent = np.clip(history.time[:, None], starts, ends) - starts
        failed, step = history.failed, ends.searchsorted(history.time)

        def best(share, ratio, *log_shape):
            def deviance(x):
                rates, shape = np.exp(-x[0] - x[1] * coded), math.exp(sum(x[2:]))
                exposure = spent @ rates
                hazards = (exposure * [[ratio], [1]]) ** shape
                forces = np.where(failed, shape * hazards * rates[step] / exposure, 1)
                return -np.log([share, 1 - share] @ (forces * np.exp(-hazards))).sum()

            with silent_trials():
                return -optimize.minimize(deviance, [6.3, -3.4, *log_shape]).fun

        return best(0.15, 30) - np.array([best(0, 1), best(0, 1, 0)])

    weak, uniform, falling = (
        np.array([gains(lot.history(seed)) for seed in range(runs)])
        for lot in (Lot(shape=1), Lot(share=0, shape=1), Lot(share=0, shape=0.6))
    )
    threshold = np.quantile(uniform[:, 0], 0.99)
    for name, each in (("weak units", weak), ("Weibull 0.6", falling)):
        rejects = each[:, 0] > threshold
        both = rate(rejects & (each[:, 1] > 0))
        print(f"{name}: {rate(rejects)} at a size of 1%, {both} if it must beat a free shape too")


def coverage(runs=200):
    for lot in (replace(lot, units=units) for units in (200, 40) for lot in WEAK_LOTS):
        mixed, truth = model(lot.life, population="mixed"), lot.b10
        seeds = range(runs if lot.units > 40 else runs // 2)
        fits = [fit(lot.history(seed), mixed, use=lot.use) for seed in seeds]
        limits = [each.at("B10") for each in fits if not each.reason]
        holds = [(each.lower or 0) <= truth <= (each.upper or math.inf) for each in limits]
        width = np.median([(each.upper or math.inf) / (each.lower or 1e-300) for each in limits])
        missing = f"{len(fits) - len(limits)} of {len(fits)} with no estimate"
        print(f"{title(lot)}: {rate(holds)}, median width {width:.3g}, {missing}", flush=True)


def speed(runs=100):
    from surpyval import Weibull

    def ours(times, failed):
        units = {"time": times, "status": np.where(failed, "failed", "survived")}
        return stepstress.fit(units, life="weibull", population="defective")

    def theirs(times, failed):
        with warnings.catch_warnings(action="ignore"):
            return -Weibull.fit(times, c=(~failed).astype(int), lfp=True).neg_ll()

    ours(*defective_lot(runs)).to_json(), theirs(*defective_lot(runs))
    gains, seconds = [], np.zeros(4)
    for data in map(defective_lot, range(runs)):
        (result, estimate), (height, peer) = timed(ours, *data), timed(theirs, *data)
        share, rest = timed(lambda r=result: r.share)[1], timed(result.to_json)[1]
        seconds += peer, estimate, estimate + share, estimate + share + rest
        gains.append(result.log_likelihood - height)
    print(f"ln L over surpyval's: least {min(gains):.2g}, most {max(gains):.2g}")
    names = ("surpyval", "the estimate", "with the share's limits", "with all limits and checks")
    for name, each in zip(names, seconds, strict=True):
        print(f"{name}: {1e3 * each / runs:.1f} ms, {seconds[0] / each:.1f} times as fast")


if __name__ == "__main__":
    for part in (alarms, power, ceiling, coverage, speed):
        if sys.argv[1:2] in ([], [part.__name__]):
            part(*map(int, sys.argv[2:]))
