"""Tests of a degradation fit's assumptions.

With thousands of measurements any trifle is significant, so a check fails only on a misfit that is
both clear and large enough to matter.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from controller.arrays import Floats, Ints
from controller.model.degradation import DegradationName, NoiseName, title_of
from controller.model.lives import AUTO, PATH_LIFE
from controller.model.specification import Model
from controller.stats.check import Check
from controller.stats.checks.common import contrast_at_use
from controller.stats.degradation.estimate import DriftEstimate
from controller.stats.degradation.exposure_check import exposure_check
from controller.stats.degradation.figures import DriftFigures
from controller.stats.degradation.path_check import path_check
from controller.stats.document_types import DriftModelDocument
from controller.stats.known_slopes import FREE_THE_SLOPE, slope_in_words
from controller.stats.numerics.jets import Jet
from controller.stats.request import B10
from controller.text import number, p_text, quantity

_SIGNIFICANCE = 0.002
"""The level is low, since a live test is checked again at every refit."""
_MATTERS, _DISAGREES = 1.1, 1.25
"""These are ratios of life."""
_CLEAR_AIC = 10.0
_NOTABLE_CORRELATION, _NEGLIGIBLE = 0.2, 0.003
_NORMALITY_LIMIT = 1.32
"""This is the critical value of the adjusted Anderson-Darling statistic at that level."""


def checks_of(fit: DriftFigures) -> Iterator[Check]:
    """A wrong path fails the other checks too, whose advice would then lead astray."""
    path, *others = _each_check(fit)
    yield path
    explains_them = path.verdict == "failed" and _has_better_path(fit)
    for check in others:
        if explains_them and check.verdict == "failed":
            text = f"{check.text} The wrong path may be the cause."
            yield Check(check.name, "failed", text, path.advice)
        else:
            yield check


def _has_better_path(fit: DriftFigures) -> bool:
    """Tell whether another path fits clearly better than any model does on this one."""
    return fit.every_path.leader.aic < min(map(_aic, fit.models)) - _CLEAR_AIC


def _each_check(fit: DriftFigures) -> Iterator[Check]:
    if fit.reason:
        for name in ("path", "life", "relation"):
            yield Check(name, "untestable", f"With no estimate, the {name} is untested.")
    else:
        estimate = fit.drift_estimate
        yield path_check(fit, _SIGNIFICANCE, _MATTERS)
        yield _process_units(fit) if estimate.layout.drift.is_process else _path_units(estimate)
        yield _noise(fit)
        yield from _relations(fit)
    if any(row["aic"] is not None for row in fit.models):
        yield _model(fit)
    if exposure := check_drift_exposure(fit):
        yield exposure


def check_drift_exposure(fit: DriftFigures) -> Check | None:
    return exposure_check(fit, _SIGNIFICANCE, _MATTERS)


def _path_units(estimate: DriftEstimate) -> Check:
    """Make the Anderson-Darling test of normality on the units' standardised random effects.

    Its factor for an estimated mean and variance is that of D'Agostino and Stephens (1986).
    """
    index = estimate.layout.amplitude
    score, information = estimate.terms.gradient[index], -estimate.terms.hessian[index, index]
    # The others are known mostly from the distribution that is under test.
    is_clear = information * estimate.point.spread**2 > 0.5
    effects = np.sort(score[is_clear] / np.sqrt(information[is_clear]))
    if (count := effects.size) < 8 or not effects.std():
        text = f"Too few units have a clear drift of their own to test for {PATH_LIFE} lives."
        return Check("life", "untestable", text)
    z, weights = (effects - effects.mean()) / effects.std(ddof=1), 2 * np.arange(count) + 1
    distance = -count - weights @ (special.log_ndtr(z) + special.log_ndtr(-z[::-1])) / count
    if distance * (1 + 0.75 / count + 2.25 / count**2) < _NORMALITY_LIMIT:
        return Check("life", "passed", f"The units' own lives scatter as {PATH_LIFE} lives would.")
    side = "short lives, so B-lives may be too long" if np.mean(z**3) > 0 else "long lives"
    return Check(
        "life",
        "failed",
        f"The units' own lives are not {PATH_LIFE} (p < {_SIGNIFICANCE}): they stray most among "
        f"the {side}.",
        "Look at the units one by one, for a weak lot or a bad channel.",
    )


def _increments(fit: DriftFigures) -> tuple[Ints, Floats, Floats]:
    """Give the unit, the change and the fitted change from each good measurement to the next."""
    paths = fit.unit_paths
    row, mean = paths.row[paths.good], np.diff(paths.fitted[paths.good])
    kept = (np.diff(row) == 0) & (mean > 0)
    return row[1:][kept], np.diff(paths.change[paths.good])[kept], mean[kept]


def _process_units(fit: DriftFigures) -> Check:
    """Make the F test of a one-way analysis of variance on the units' rates of drift."""
    row, change, mean = _increments(fit)
    _, unit = np.unique(row, return_inverse=True)
    rates = np.bincount(unit, change) / np.bincount(unit, mean)
    between, within = rates.size - 1, row.size - rates.size
    if between < 2 or within < 2:
        return Check("life", "untestable", "Too few measurements to test whether units differ.")
    spread = ((change - rates[unit] * mean) ** 2 / mean).sum() / within
    ratio = (rates - 1) ** 2 @ np.bincount(unit, mean) / between / spread
    if (p := float(special.fdtrc(between, within, ratio))) >= _SIGNIFICANCE:
        return Check(
            "life", "passed", f"The units drift alike, as a process model assumes ({p_text(p)})."
        )
    return Check(
        "life",
        "failed",
        f"Some units drift steadily faster than others ({p_text(p)}). A process model does not "
        "allow for that, so its B-lives are too long.",
        _refit_with("path", None),
    )


def _noise(fit: DriftFigures) -> Check:
    """Test the lag-one autocorrelation of the residuals."""
    paths, drift = fit.unit_paths, fit.drift_estimate.layout.drift
    if drift.is_process:
        row, change, mean = _increments(fit)
        residual = (change - mean) / np.sqrt(mean)
    elif fit.drift_estimate.shared_error:
        used = paths.good
        row, residual = fit.drift_estimate.series.row, fit.drift_estimate.modes.residual
    else:
        used = paths.good[paths.fitted[paths.good] > 0]
        row, residual = paths.row[used], (paths.change - paths.fitted)[used]
        residual = residual if drift.is_additive else residual / paths.fitted[used]
    pairs = np.diff(row) == 0
    if pairs.sum() < 30 or not residual.any():
        return Check("noise", "untestable", "The measurements are too few to test their noise.")
    if drift.is_additive and residual.std() < _NEGLIGIBLE * paths.fitted[used].mean():
        return Check("noise", "passed", "The noise is too small beside the drift to matter.")
    correlation = float((residual[1:] * residual[:-1])[pairs].mean() / np.mean(residual**2))
    # Fitting a path to a short series makes its residuals alternate, which is no fault.
    excess = -correlation if drift.is_process else correlation
    observed = f"a correlation of {number(correlation, 2)}"
    if excess < max(_NOTABLE_CORRELATION, -special.ndtri(_SIGNIFICANCE) / math.sqrt(pairs.sum())):
        return Check(
            "noise", "passed", f"Successive residuals agree with the model, at {observed}."
        )
    if drift.is_process:
        text = (
            f"Successive increments undo each other, at {observed}. That is measurement noise, "
            "which a process model mistakes for scatter of life."
        )
        return Check("noise", "failed", text, _refit_with("path", None))
    text = (
        f"The values wander about their paths (successive residuals have {observed}), so the "
        "intervals may be too narrow."
    )
    return Check("noise", "failed", text, _about_wandering(fit))


def _about_wandering(fit: DriftFigures) -> str:
    """Name another path or a process only where the data do not speak against it."""
    if fit.drift.path != AUTO and _has_better_path(fit):
        return f"Refit with --path {AUTO}."
    if fit.models[0]["model"] == "path":
        return "Check the path's shape on the plot, and the meter for drift."
    return f"Check the path's shape on the plot, or try --degradation {fit.models[0]['model']}."


def _relations(fit: DriftFigures) -> Iterator[Check]:
    model = fit.model
    for which, relation in enumerate(model.relations):
        if relation.known_slope is not None:
            yield _slope(fit, which)
        elif not which and relation.size == 1 and not model.interaction:
            yield _curvature(fit)


def _curvature(fit: DriftFigures) -> Check:
    name = fit.model.relations[0].form.title
    curved = _refit_on_same_path(fit, fit.model.with_relation(0, degree=2))
    if curved.reason:
        text = f"The {name} relation is untested: that takes drift at three levels."
        return Check("relation", "untestable", text)
    p = _p_value(curved.drift_estimate, curved.drift_estimate.point.variable(1))
    if (
        p < _SIGNIFICANCE
        and (answer := _other_answer(fit, curved, "With a curved relation,")) is not None
    ):
        text = f"The drift bends away from the {name} relation ({p_text(p)}).{answer}"
        advice = "Look for a second mechanism at the highest stress, or try another relation."
        return Check("relation", "failed", text, advice)
    text = f"The data show no bend in the {name} relation that would matter ({p_text(p)})."
    return Check("relation", "passed", f"{text} They cannot show one outside the stresses tested.")


def _slope(fit: DriftFigures, which: int) -> Check:
    relation, given = fit.model.relations[which], slope_in_words(fit.model, which)
    freed: Model = fit.model.with_relation(which, known_slope=None, slope_sd=0.0)
    if (free := _refit_on_same_path(fit, freed)).reason:
        text = f"The data cannot test {given}: that takes drift at two levels."
        return Check("slope", "untestable", text)
    slope = free.coefficient_jet(free.drift_estimate.point, freed.slope_index(which) or 0)
    p = _p_value(free.drift_estimate, slope - (relation.known_slope or 0.0), relation.slope_sd)
    alone = f"They give {quantity(slope.value[0], 'eV' if relation.thermal else None, 3)}."
    if (
        p < _SIGNIFICANCE
        and (answer := _other_answer(fit, free, "With the slope estimated,")) is not None
    ):
        text = f"The data contradict {given} ({p_text(p)}). {alone}{answer}"
        return Check("slope", "failed", text, FREE_THE_SLOPE)
    return Check(
        "slope", "passed", f"The data do not contradict {given} by enough to matter. {alone}"
    )


def _refit_on_same_path(fit: DriftFigures, model: Model) -> DriftFigures:
    """A check of the relation changes that alone, and does not choose among the paths again."""
    drift = model.degradation
    assert drift is not None
    on_path = replace(drift, path=fit.drift_estimate.path.name)
    return fit.refit(replace(model, response_settings=on_path))


def _p_value(estimate: DriftEstimate, away: Jet, allowed: float = 0.0) -> float:
    """Make Wald's test that a quantity is 0, against F. `allowed` is a further sd."""
    variance = estimate.variance(away) * estimate.widening(away) + allowed**2
    return float(special.fdtrc(1, max(estimate.series.units - 2, 1), away.value[0] ** 2 / variance))


def _other_answer(fit: DriftFigures, other: DriftFigures, words: str) -> str | None:
    """Say what the other fit gives, or None where that differs too little to matter."""
    if fit.use is None:
        return ""
    b10, other_b10 = (each.estimate_at_use(B10) for each in (fit, other))
    if abs(math.log(other_b10 / b10)) < math.log(_MATTERS):
        return None
    return f" {words} {contrast_at_use(fit, other)}."


def _model(fit: DriftFigures) -> Check:
    """A rival's B10 is given as a ratio, and only if that rival fits at least as well."""
    rows, title = fit.models, title_of(fit.drift.model, fit.drift.noise)
    chosen = next(row for row in rows if _title(row) == title)
    best = rows[0]
    if chosen["aic"] is None:
        text = f"Of the models that can be fitted to every measurement, {_title(best)} fits best."
        return Check("model", "untestable", text)
    if not (rivals := [row for row in rows if row is not chosen and row["aic"] is not None]):
        return Check("model", "untestable", "No other model can be fitted to every measurement.")
    if (gain := _aic(chosen) - _aic(best)) > _CLEAR_AIC:
        if chosen["b10"] and _ratio(chosen, best) < _MATTERS:
            text = (
                f"The choice of model hardly matters: B10 changes by under {_MATTERS - 1:.0%} with "
                f"{_title(best)}, whose AIC is the lowest."
            )
            return Check("model", "passed", text)
        text = f"The data clearly favour {_title(best)} (AIC lower by {number(gain, 3)})"
        text += f", whose B10 is {_against(best, chosen)}." if chosen["b10"] else "."
        return Check("model", "failed", text, _refit_with(best["model"], best["noise"]))
    as_good = [row for row in rivals if _aic(row) < _aic(chosen) + _CLEAR_AIC]
    if apart := [row for row in as_good if chosen["b10"] and _ratio(chosen, row) > _DISAGREES]:
        others = (f"{_against(row, chosen)} under {_title(row)}" for row in apart)
        text = f"The data cannot choose between the models. B10 is {', and '.join(others)}."
        advice = "Choose the model from the physics of the drift, or quote the shortest life."
        return Check("model", "untestable", text, advice)
    return Check("model", "passed", f"No other model fits clearly better than {title}.")


def _title(row: DriftModelDocument) -> str:
    return title_of(row["model"], row["noise"])


def _refit_with(model: DegradationName, noise: NoiseName | None) -> str:
    options = f"--degradation {model}" + (f" --noise {noise}" if noise else "")
    return f"Refit with {options}."


def _against(rival: DriftModelDocument, chosen: DriftModelDocument) -> str:
    """Give words such as "35% shorter". Both must have a B10."""
    assert rival["b10"] is not None and chosen["b10"] is not None
    ratio, way = _ratio(rival, chosen), "longer" if rival["b10"] > chosen["b10"] else "shorter"
    if ratio < 2:
        return f"{abs(rival['b10'] / chosen['b10'] - 1):.0%} {way}"
    return f"{number(ratio, 2) if ratio < 1e6 else 'over a million'} times {way}"


def _ratio(one: DriftModelDocument, other: DriftModelDocument) -> float:
    """Give the longer B10 over the shorter. Both must have one."""
    assert one["b10"] is not None and other["b10"] is not None
    return max(one["b10"], other["b10"]) / min(one["b10"], other["b10"])


def _aic(row: DriftModelDocument) -> float:
    return math.inf if row["aic"] is None else row["aic"]
