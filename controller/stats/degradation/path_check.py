"""Whether the units follow the path that was fitted, and which path they follow better."""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from controller.model.lives import AUTO
from controller.stats.check import Check
from controller.stats.degradation.estimate import DriftEstimate
from controller.stats.degradation.figures import DriftFigures
from controller.stats.degradation.life import target_at
from controller.stats.degradation.likelihoods import unit_terms
from controller.stats.degradation.parameters import DriftParameters
from controller.stats.degradation.path_fits import departs_in_common
from controller.stats.request import B10
from controller.text import number, p_text, quantity

_CLEAR_AIC = 10.0
_NOT_FURTHER = "They cannot show one further along."


def path_check(fit: DriftFigures, significance: float, matters: float) -> Check:
    """It fails on a misfit that is significant, and that moves life by the factor `matters`."""
    estimate = fit.drift_estimate
    if fit.path_fits and len(fit.path_fits.estimates) > 1 and not estimate.objective.is_linear:
        return _of_the_choice(estimate)
    if estimate.objective.is_linear:
        check = _square_term(estimate, significance, matters)
        # What the readouts have in common and a shared error was not fitted to is a misfit.
        is_misfit = fit.drift.is_additive and departs_in_common(estimate)
        if check.verdict != "failed" and not is_misfit:
            return check
    else:
        text = f"No other path fits clearly better than {_shape(estimate)}, by enough to matter."
        check = Check("path", "passed", text)
    best = fit.every_path.leader
    if not estimate.aic - best.aic > _CLEAR_AIC:
        return check
    misfit = check.text
    if check.verdict != "failed":
        if _moves_life(fit, best) < math.log(matters):
            return check
        misfit = f"The paths do not follow {_shape(estimate)}."
    offer = (
        f"{_title(best).capitalize()} fits better (AIC lower by "
        f"{number(estimate.aic - best.aic, 3)}){_answer_of(fit, best)}."
    )
    first = "" if fit.drift.exponent is None else "without the exponent, or "
    advice = f"Refit {first}with --path {best.path.name} or --path {AUTO}."
    return Check("path", "failed", f"{misfit} {offer}", advice)


def _of_the_choice(leader: DriftEstimate) -> Check:
    if leader.shared_error and leader.shared_error.wanders:
        text = "A wandering meter cannot be told from a path that none of those weighed describes."
        return Check("path", "untestable", text)
    text = f"Of the paths weighed, {_title(leader)} fits best, and the interval allows for"
    return Check("path", "passed", f"{text} the choice. No data can show a bend further along.")


def _title(estimate: DriftEstimate) -> str:
    return estimate.path.title_at(next(iter(estimate.point.bend), 0.0))


def _shape(estimate: DriftEstimate) -> str:
    known = estimate.layout.drift.exponent
    if known is None:
        return estimate.path.title
    if estimate.path.bends or estimate.path.on_log_scale:
        return f"{estimate.path.title} with an exponent of {number(known)}"
    return f"time to the power {number(known)}"


def _moves_life(fit: DriftFigures, other: DriftEstimate) -> float:
    """Tell how far ln B10 moves: at use, or with none at the highest stress."""
    stress = fit.highest_stress if fit.request.use is None else fit.request.use
    one, two = (target_at(each.point, B10, stress).value[0] for each in (fit.drift_estimate, other))
    return abs(float(one - two))


def _answer_of(fit: DriftFigures, other: DriftEstimate) -> str:
    if other.point.plateau <= 1:
        return ", and levels off short of the threshold"
    if fit.request.use is None:
        return ""
    b10 = np.exp(target_at(other.point, B10, fit.request.use).value[0])
    return f", and gives a B10 of {quantity(b10, fit.time_unit, 3)}"


def _square_term(estimate: DriftEstimate, significance: float, matters: float) -> Check:
    """Make Rao's score test of a term in the path's square, with the units as replicates."""
    layout, units = replace(estimate.layout, has_square_term=True), estimate.series.units
    square_term = layout.shaping - 1
    terms = unit_terms(
        estimate.series, DriftParameters(layout, np.insert(estimate.point.vector, square_term, 0.0))
    )
    # The efficient score is what remains after its regression on the other parameters' scores.
    cross = terms.hessian[square_term].sum(-1)
    weights = np.insert(estimate.covariance @ np.delete(cross, square_term), square_term, 1.0)
    scores, information = weights @ terms.gradient, -float(weights @ cross)
    if units < 3 or abs(information) < 1e-9 * abs(cross[square_term]) or not scores.std():
        return Check("path", "untestable", "The measurements are too few to test the path's shape.")
    variance = max(information, units * scores.var(ddof=1))
    p = float(special.fdtrc(1, units - 1, scores.sum() ** 2 / variance))
    at_threshold = abs(scores.sum() / information) * math.exp(
        -estimate.point.log_amplitude.value[0]
    )
    if p >= significance or at_threshold / estimate.point.exponent < math.log(matters):
        text = f"The paths show no bend away from {estimate.path.title} that would matter"
        return Check("path", "passed", f"{text} ({p_text(p)}). {_NOT_FURTHER}")
    bends, life = ("upwards", "shorter") if scores.sum() > 0 else ("towards a plateau", "longer")
    advice = "Refit without the exponent."
    if layout.drift.exponent is None:
        advice = "Test for longer, to see more of the path."
    return Check(
        "path",
        "failed",
        f"The paths do not follow {_shape(estimate)}: they bend {bends} ({p_text(p)}). If that "
        f"goes on, life is {life} than reported.",
        advice,
    )
