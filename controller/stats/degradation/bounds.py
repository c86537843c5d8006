"""With no estimate: how long life at use is at least, and what that assumes."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import special

from controller.model.degradation import Degradation
from controller.model.specification import Model, Target, Use, UseProfile
from controller.stats.degradation import intervals
from controller.stats.degradation.estimate import DriftEstimate
from controller.stats.degradation.life import target_at
from controller.stats.degradation.lines import Lines
from controller.stats.degradation.outcome import Outcome, clock_of, outcome_of
from controller.stats.degradation.parameters import Layout, Point
from controller.stats.degradation.scatter import quadrature
from controller.stats.degradation.series import Sheet
from controller.stats.fit import MEDIAN
from controller.stats.known_slopes import slope_in_words
from controller.stats.mle.intervals import IntervalRule
from controller.text import number

_MOST_SIGMA = 1.0
_SIGMAS = _MOST_SIGMA * np.array([0.01, 0.25, 0.5, 0.75, 1.0])
_NO_SHORTER = "life at use to be no shorter than at the stresses tested"


@dataclass(frozen=True)
class LowerBound:
    of: Callable[[Target], float]
    """On the scale of `target_at`."""
    note: str


def lower_bound(outcome: Outcome, model: Model, use: Use, rule: IntervalRule) -> LowerBound | None:
    sheet, found = outcome.series.sheet, outcome.estimate
    if not (outcome.flat or found) or not _is_milder(sheet, model, use):
        return None
    if found is None:
        return _without_drift(sheet, model, use, rule)
    rule = replace(rule, method="lr")
    if found.life_rises or _lower(found, use, rule, MEDIAN) == -math.inf:
        # The data allow life to grow with stress. Of the slopes that do not, 0 gives the least.
        found = outcome_of(sheet, _least_slopes(model, 0.0)).estimate
    if found is None:
        return None
    sloped = found.layout.clock.coding.model.estimates_slopes == model.estimates_slopes
    assumed = "the model to hold" + f", and {_NO_SHORTER}" * (not sloped)
    return LowerBound(partial(_lower, found, use, rule), f"The bounds take {assumed}.")


def _lower(found: DriftEstimate, use: Use, rule: IntervalRule, target: Target) -> float:
    quantity = partial(target_at, target=target, stress=use)
    return intervals.limits(found, quantity, rule, [-1], use)[0]


def _is_milder(sheet: Sheet, model: Model, use: Use) -> bool:
    """Whether use lies at or below the levels of every stress whose slope is unknown."""
    uses = tuple(map(max, use.stresses)) if isinstance(use, UseProfile) else use
    own = zip(model.relations, uses, sheet.levels_tested, strict=True)
    return all(at <= levels.min() for relation, at, levels in own if relation.is_free)


def _without_drift(sheet: Sheet, model: Model, use: Use, rule: IntervalRule) -> LowerBound:
    """From the most drift that the noise could hide, by the likelihood of the path model.

    Nothing then shows the slope, the exponent or the scatter, so each is given a cautious value.
    """
    from scipy.optimize import brentq

    series, given, z = sheet.series, sheet.drift, special.ndtri((1 + rule.two_sided) / 2)
    exponent = given.exponent or 1.0
    drift = Degradation(given.threshold, exponent=exponent, baseline=given.baseline)
    layout = Layout(clock_of(sheet, _least_slopes(model, z)), drift, 0)

    def point(amplitude: float, spread: float) -> Point:
        return Point(layout, layout.vector([], exponent, [], amplitude, spread, 1))

    lines = Lines.at(series, point(1, 1))
    wander = max(1.0, float(np.sqrt(np.mean(lines.signals**2))))
    signals, sharpness = lines.signals / wander, -np.log(lines.errors * wander)
    spreads = (_SIGMAS if given.sigma is None else np.array([given.sigma])) * exponent

    def height(log_amplitude: float, spread: float, floor: float = 0.0) -> float:
        return (
            float(quadrature(signals, log_amplitude + sharpness, np.array([spread]))[0].sum())
            - floor
        )

    grid = np.arange(-14.0, 5.0, 0.5) - sharpness.max()
    heights = np.array([[height(at, spread) for at in grid] for spread in spreads])
    floor, edges = heights.max() - z * z / 2, []
    for spread, own in zip(spreads.tolist(), heights, strict=True):
        if (inside := grid[own > floor]).size:
            top = brentq(height, inside.max(), grid[-1] + 50, (spread, floor))
            edges.append(point(math.exp(top), spread))
    note = f"The bounds take {', and '.join(_assumptions(model))}."
    return LowerBound(lambda t: min(target_at(edge, t, use).value[0] for edge in edges), note)


def _least_slopes(model: Model, z: float) -> Model:
    def least(slope: float, sd: float) -> float:
        return math.copysign(max(abs(slope) - z * sd, 0.0), slope)

    relations = tuple(
        replace(each, known_slope=least(each.known_slope or 0.0, each.slope_sd), slope_sd=0.0)
        for each in model.relations
    )
    return replace(model, relations=relations, interaction=False)


def _assumptions(model: Model) -> list[str]:
    drift = model.degradation
    assert drift is not None
    known = [which for which, slope in enumerate(model.slopes) if slope is not None]
    return [
        *[_NO_SHORTER] * model.estimates_slopes,
        *(slope_in_words(model, which) for which in known),
        f"an exponent of {number(drift.exponent)}"
        if drift.exponent
        else "drift not to speed up with age",
        f"a sigma of {number(drift.sigma) if drift.sigma else f'at most {number(_MOST_SIGMA)}'}",
    ]
