"""How often each check fails, at the end of a test and at any of its looks.

Usage: python -m benchmarks.check_rates [RUNS [SEED]]

40 units go through three levels, and are looked at after every third failure and at the end.
"""

import sys
from collections import Counter
from dataclasses import replace

import numpy as np

from controller.model.relations import Relation
from controller.model.specification import Model
from controller.stats.fit import fit
from controller.stats.history import History, Profile
from sim_rig.units import Truth

UNITS, EVERY = 40, 3
STRESSES, ENDS = np.array([85.0, 105.0, 125.0]), np.array([500.0, 600.0, 640.0])
CASES = (
    ("exponential", "exponential", 1.0),
    ("weibull", "weibull", 3.0),
    ("auto", "lognormal", 0.7),
    ("exponential", "weibull", 3.0),
    ("exponential", "weibull", 0.6),
)
"""The life that is fitted, the true one, and its shape or sigma."""


def history_of(truth, seed):
    """Each failure gets one of two causes by the toss of a coin."""
    times = np.append(0.0, ENDS)
    exposure = np.append(0.0, (np.diff(times) / truth.scale(STRESSES)).cumsum())
    time = np.interp(truth.endurances(seed, UNITS), exposure, times)
    causes = tuple(np.random.default_rng([seed, 1]).choice(["open", "short"], UNITS).tolist())
    profile = Profile.build(times[:-1], ENDS, STRESSES)
    return History.build(profile, time, time < ENDS[-1], cause=causes)


def looks(history):
    for now in np.sort(history.time[history.failed])[EVERY - 1 :: EVERY]:
        failed = history.failed & (history.time <= now)
        yield replace(history, time=np.minimum(history.time, now), failed=failed)


def failing(history, model):
    return {check.name for check in fit(history, model).checks if check.verdict == "failed"}


def main(runs="2000", seed="1"):
    runs, first = int(runs), int(seed) * 1_000_000
    for fitted, life, shape in CASES:
        truth = Truth(((85, 900), (125, 30)), "arrhenius", "degC", life, shape)
        model = Model(fitted, (Relation("arrhenius", "degC"),))
        at_end, ever = Counter(), Counter()
        for run in range(first, first + runs):
            history = history_of(truth, run)
            at_end.update(last := failing(history, model))
            if fitted in (life, "auto"):
                ever.update(last.union(*(failing(each, model) for each in looks(history))))
        rates = (
            f"{name} {at_end[name] / runs:.1%}" + f" ({ever[name] / runs:.1%} ever)" * bool(ever)
            for name in ("life", "relation", "causes")
        )
        print(f"{fitted} on {life} {shape:g}: {', '.join(rates)}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
