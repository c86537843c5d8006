"""Slow, plain statistics from scipy's own parts, to check the estimator against."""

import numpy as np
from scipy import integrate, optimize, special, stats

from controller.stats.history import History, Profile
from sim_rig.units import Truth
from tests.stats.data import steps

SCIPY = {
    "exponential": lambda shape: stats.expon(),
    "weibull": stats.weibull_min,
    "lognormal": stats.lognorm,
    "loglogistic": stats.fisk,
}


def log_scale(model, coefficients, stresses):
    total, slopes = coefficients[0], list(coefficients[1:])
    for relation, stress in zip(model.relations, stresses, strict=True):
        total += relation.offset(stress)
        total += sum(
            slopes.pop(0) * relation.transform(stress) ** (k + 1) for k in range(relation.size)
        )
    return total


def log_likelihood(history, model, coefficients, shape):
    """Any history, unit by unit. For Khamis-Higgins, `shape` may be a function of stress."""
    profile, total = history.profile, 0.0
    shape_at = shape if callable(shape) else lambda stress: shape
    law = stats.expon() if model.khamis_higgins else SCIPY[model.life](shape)

    def rate(t, i, entry):
        share = (t - profile.start[i]) / (profile.end[i] - profile.start[i])
        stress = [profile.stress[i] + share * (profile.stress_end[i] - profile.stress[i])]
        if profile.stress2 is not None:
            stress.append(profile.stress2[i])
        scale = np.exp(log_scale(model, coefficients, stress))
        power = shape_at(stress[0]) if model.khamis_higgins else 1.0
        return power / scale * ((t - entry) / scale) ** (power - 1)

    for row, (entry, time) in enumerate(zip(history.entry, history.time, strict=True)):
        own = np.flatnonzero(profile.group == history.group[row])

        def aged(until, own=own, entry=entry):
            spans = [(i, max(entry, profile.start[i]), min(until, profile.end[i])) for i in own]
            return sum(integrate.quad(rate, a, b, (i, entry))[0] for i, a, b in spans if a < b)

        if not history.failed[row]:
            term = law.logsf(aged(time))
        elif np.isnan(history.time_from[row]):
            last = next(i for i in own if time <= profile.end[i])
            term = law.logpdf(aged(time)) + np.log(rate(time, last, entry))
        else:
            term = np.log(law.sf(aged(history.time_from[row])) - law.sf(aged(time)))
        total += history.count[row] * term
    return total


def step_likelihood(history, life):
    """For one step profile and a linear relation: ln L of (b0, b1, ln spread), quick to call."""
    profile, failed = history.profile, history.failed
    spent = np.clip(history.time[:, None], profile.start, profile.end) - profile.start
    level = profile.stress[profile.end.searchsorted(history.time[failed])]

    def function(parameters):
        b0, b1, log_spread = parameters
        with np.errstate(all="ignore"):
            y = np.log(spent @ np.exp(-b1 * profile.stress)) - b0
            z = y * np.exp(-log_spread)
            if life == "lognormal":
                density, survival = -z * z / 2 - np.log(2 * np.pi) / 2, special.log_ndtr(-z)
            elif life == "loglogistic":
                density, survival = z - 2 * np.logaddexp(0, z), -np.logaddexp(0, z)
            else:
                density, survival = z - np.exp(z), -np.exp(z)
            value = survival[~failed].sum() + np.sum((density - y)[failed] - b0 - b1 * level)
            value -= failed.sum() * log_spread
        return value if np.isfinite(value) else -1e300

    return function


def highest(function, starts):
    """The best of Nelder-Mead searches from several starts, as a value and a point."""
    ends = []
    for start in starts:
        simplex = start + np.eye(len(start) + 1, len(start)) / 2
        options = {"xatol": 1e-5, "fatol": 1e-9, "maxfev": 1500, "initial_simplex": simplex}
        ends.append(
            optimize.minimize(lambda x: -function(x), start, method="Nelder-Mead", options=options)
        )
    best = min(ends, key=lambda end: end.fun)
    return -best.fun, best.x


def simulated(truth: Truth, profile: Profile, units, seed):
    """A test of sim_rig's units on one step profile."""
    used = np.cumsum((profile.end - profile.start) / truth.scale(profile.stress))
    endurance = truth.endurances(seed, units)
    time = np.interp(endurance, np.append(0, used), np.append(0, profile.end))
    return History.build(profile, time, endurance < used[-1])


def random_history(seed, life="weibull", units=(8, 60)):
    return random_test(seed, life, units)[1]


def random_test(seed, life, units):
    """Two to five steps in any order, with a random life, slope and share of survivors."""
    random = np.random.default_rng(seed)
    count = random.integers(2, 6)
    levels = np.sort(random.choice(np.arange(2, 11) / 10, count, replace=False))
    if random.random() < 0.25:
        random.shuffle(levels)
    shape = np.exp(random.uniform(-0.5, 1.5) * (-1 if life == "lognormal" else 1))
    truth = Truth(((0, 1000), (1, 1000 * np.exp(-random.uniform(1, 6)))), life=life, shape=shape)
    lengths = truth.scale(levels) * random.dirichlet([4] * count) * random.uniform(0.8, 2)
    profile = steps(np.cumsum(lengths), levels)
    return truth, simulated(truth, profile, random.integers(*units), [seed, 1])


def start_stop_rows(history):
    """A step history as the arguments of surpyval's `fit_tvc`."""
    profile = history.profile
    unit, step = np.nonzero(history.time[:, None] > profile.start)
    time, end = history.time[unit], profile.end[step]
    censored = ~(history.failed[unit] & (time <= end))
    return (
        unit,
        profile.start[step],
        np.minimum(time, end),
        censored * 1,
        profile.stress[step, None],
    )
