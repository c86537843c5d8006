"""Where a test stands against its requirement."""

import math
from dataclasses import dataclass
from typing import Literal

from scipy.special import ndtr, ndtri

from controller.model.requirement import Requirement
from controller.model.specification import Model, UseProfile
from controller.stats.degradation.fit import DegradationFit
from controller.stats.fit import fit
from controller.stats.history import History
from controller.stats.mle.intervals import IntervalRule, Side, count_factors
from controller.stats.requirement.ageing import Ageing, unknowns
from controller.stats.requirement.counting import FailureCount

Verdict = Literal["shown", "not shown", "refuted"]

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Standing:
    """Its fields are keys of `requirement` in `show --json`."""

    verdict: Verdict
    basis: Literal["count", "fit"]
    failures: int
    bound: float | None
    """The value of the target that the data show at the requirement's confidence."""
    progress: float | None = None
    """By count: the exposure over that which it needs, or None once too many have failed."""


def standing_of(
    requirement: Requirement, history: History, model: Model, use: float | UseProfile
) -> Standing:
    """A verdict by count holds at any moment. One by fit holds at an end that was planned."""
    if unknowns(model):
        return _by_fit(requirement, history, model, use)
    ageing, confidence = Ageing(model, use), requirement.confidence
    least = requirement.least_log_scale(ageing.life, ageing.spread)
    cautious = FailureCount(history, ageing, against_the_lot=True)
    reached = cautious.least_log_scale(requirement.allowed, confidence)
    bound = requirement.value_at(ageing.life, ageing.spread, reached)
    progress = math.exp(min(reached - least, 300))
    if reached >= least - _ROUNDING:
        return Standing("shown", "count", history.failures, bound, progress)
    refuted = FailureCount(history, ageing, against_the_lot=False).refutes(least, confidence)
    verdict: Verdict = "refuted" if refuted else "not shown"
    if history.failures > requirement.allowed:
        return Standing(verdict, "count", history.failures, None)
    known = bound if math.isfinite(reached) else None
    return Standing(verdict, "count", history.failures, known, progress)


def _by_fit(
    requirement: Requirement, history: History, model: Model, use: float | UseProfile
) -> Standing:
    def limit(side: Side) -> float | None:
        confidence = requirement.confidence
        if model.estimates_slopes and history.failures and not model.degradation:
            # Plain likelihood-ratio limits pass a poor lot a little too often, as counts are whole.
            factor = count_factors(history.failures, 2 * confidence - 1)[side == "upper"]
            confidence = min(float(ndtr(ndtri(confidence) * math.sqrt(factor))), 0.9999)
        result = fit(history, model, use=use, rule=IntervalRule("lr", confidence, side))
        if result.reason or result.unphysical:
            return None
        if (
            side == "lower"
            and isinstance(result, DegradationFit)
            and result.sudden_history.failures
        ):
            # The limit is of the drift alone, and another cause shortens life.
            return None
        limits = result.at(requirement.target)
        return limits.upper if limits.lower is None else limits.lower

    worst, best = limit("lower"), limit("upper")
    verdict: Verdict = "not shown"
    if worst is not None and requirement.is_met_by(worst):
        verdict = "shown"
    elif best is not None and not requirement.is_met_by(best):
        verdict = "refuted"
    return Standing(verdict, "fit", history.failures, worst)
