"""The commonest fit, in plain floats: exponential lives on one short run of steps, one slope.

The intercept has a closed form, so one equation is left: the fit must expect its failures at the
mean coded stress at which they came. At this size numpy's cost per call would be nearly all of it.
"""

import math

import numpy as np

from controller.arrays import Floats
from controller.model.specification import Model
from controller.stats.history import History
from controller.stats.mle.coding import Coding

_MOST_STEPS = 32
# Steeper slopes, and failures this close to an end of the range, are left to the general search.
_STEEPEST = 100.0
_EDGE = 1e-6


def exponential_steps(
    history: History, model: Model
) -> tuple[Coding, Floats, float, Floats] | None:
    """The coding, parameters, log-likelihood and information, or None if this is no such fit."""
    if not _applies(history, model):
        return None
    profile, relation = history.profile, model.relations[0]
    spent = np.minimum(history.time[:, None], profile.end) - profile.start
    on_test = history.count @ np.maximum(spent, 0.0)
    step = profile.end.searchsorted(history.time)
    failures = np.bincount(step, history.count * history.failed).tolist()
    stress, total = profile.stress[: len(failures)], sum(failures)
    if not (total and relation.defined(stress).all()):
        return None
    axis = relation.transform(stress).tolist()
    centre = sum(g * count for g, count in zip(axis, failures, strict=True)) / total
    width = max(axis) - min(axis)
    if not min(centre - min(axis), max(axis) - centre) > _EDGE * max(width, abs(centre)):
        return None
    coded = [(g - centre) / width for g in axis]
    times = on_test.tolist()[: len(failures)]
    if (slope := _balancing_slope(coded, times)) is None:
        return None
    weights = [time * math.exp(-slope * x) for x, time in zip(coded, times, strict=True)]
    intercept = math.log(sum(weights) / total)
    variance = sum(w * x * x for x, w in zip(coded, weights, strict=True)) / sum(weights)
    return (
        Coding(model, (centre,), (width,), intercept),
        np.array([0.0, slope]),
        -total * (intercept + 1),
        np.array([[total, 0.0], [0.0, total * variance]]),
    )


def _applies(history: History, model: Model) -> bool:
    profile, relation = history.profile, model.relations[0]
    if model.life != "exponential" or model.coefficients != 2 or relation.name == "eyring":
        return False
    if not (0 < profile.end.size <= _MOST_STEPS and history.time.size):
        return False
    start, end = profile.start.tolist(), profile.end.tolist()
    if start[1:] != end[:-1] or profile.group[0] != profile.group[-1]:
        return False
    unusual = (history.entry != start[0]) | (history.time_from < history.time)
    unusual |= (history.time <= start[0]) | (history.time > end[-1])
    # NaN differs from itself here, so a profile with the stress off does not pass either.
    steady = profile.stress.tolist() == profile.stress_end.tolist()
    return steady and not np.count_nonzero(unusual)


def _balancing_slope(coded: list[float], times: list[float]) -> float | None:
    """Solve Σ time·x·exp(-slope·x) = 0, as the log ratio of its two signs, which is near a line."""
    slope = 0.0
    for _ in range(30):
        above = below = above_moment = below_moment = 0.0
        for x, time in zip(coded, times, strict=True):
            term = time * x * math.exp(-slope * x)
            if x > 0:
                above, above_moment = above + term, above_moment + term * x
            else:
                below, below_moment = below - term, below_moment - term * x
        if not (above > 0 and below > 0):
            return None
        step = math.log(above / below) / (above_moment / above - below_moment / below)
        slope += step
        if not abs(slope) < _STEEPEST:
            return None
        if abs(step) < 1e-8:
            return slope
    return None
