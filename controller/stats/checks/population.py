"""Whether the units are all alike, or the lot holds weak ones.

Every fit is checked, and a mixture takes long to fit. So a scan of the residuals comes first, and
only a fit that it doubts, or whose given shape is too narrow, is set against the mixtures.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from controller.arrays import Floats
from controller.model.lives import AUTO
from controller.model.populations import PopulationName
from controller.model.specification import Model
from controller.stats.base_fit import Fit
from controller.stats.check import Check
from controller.stats.checks.common import answer_under, closing_level, estimate_under, level
from controller.stats.checks.life import rivals_of
from controller.stats.mle.estimate import Estimate
from controller.stats.mle.intervals import ratio_test
from controller.stats.mle.mixture import MixtureLikelihood
from controller.stats.numerics.newton import silent_trials
from controller.stats.phrases import amount
from controller.text import number, p_text

_LEAST_TO_FAIL, _LEAST_TO_PASS = 5, 10
"""With fewer failures nothing is tested, and a test that finds nothing has shown nothing."""
_CUTS = np.array([0, 1 / 256, 1 / 64, 1 / 32, *np.arange(1, 16) / 16, 31 / 32, 1])
_STARTS, _ENDS = np.triu_indices(_CUTS.size - 1, 1)
"""A window that reaches the end is the outside of one that starts at 0."""
_DOUBTFUL_SCAN, _DOUBTFUL_SCAN_OF_BEST = 9.0, 11.5
"""About 7% of sound fits exceed the first, and 2% of the best lives the second."""
_PLACES_IN_A_READOUT = (np.arange(16) + 0.5) / 16
_SLIGHTLY_BETTER, _SOMEWHAT_BETTER, _CLEARLY_BETTER = 0.5, 1.5, 3.0
"""These are gains in ln L."""


class _Finding(NamedTuple):
    p: float
    estimate: Estimate
    part: Fit
    cause: str | None = None
    is_ambiguous: bool = False
    """If so, the mixture beats the fit, but a uniform lot of a wider spread is not ruled out."""


def check_population(fit: Fit) -> Check:
    if fit.reason:
        return untested("there is no estimate")
    if fit.model.has_weak_units:
        return _of_chosen_population(fit)
    parts = {c: part for c, part in fit.parts.items() if part.history.failures >= _LEAST_TO_FAIL}
    findings = [each._replace(cause=c) for c, part in parts.items() if (each := _finding(part))]
    findings = [finding for finding in findings if finding.p * len(parts) < _level(fit)]
    if clear := [finding for finding in findings if not finding.is_ambiguous]:
        return _failed(fit, min(clear, key=lambda finding: finding.p))
    if findings:
        return untested(
            "they would explain the early failures, but so might a wider spread of lives"
        )
    if all(part.history.failures < _LEAST_TO_PASS for part in parts.values()):
        return untested(f"that takes {_LEAST_TO_PASS} failures or more")
    return Check("population", "passed", "The failures show no clear sign of weak units.")


def scan_deviance(estimate: Estimate) -> float:
    """Give the greatest deviance between the failure rates within a window and outside it.

    The clock is the share of all the failures that the fit expects, so they should be uniform on
    it. Weak units leave a crowded stretch and a gap. This is Kulldorff's scan statistic
    (Communications in Statistics, Theory and Methods 26, 1997).
    """
    with silent_trials():
        hazard, weight, failed = _hazards(estimate)
        order = hazard.argsort()
        hazard, weight, failed = hazard[order], weight[order], failed[order]
        at_risk = weight[::-1].cumsum()[::-1]
        expected = (at_risk * np.diff(hazard, prepend=0.0)).cumsum()
        by_then = np.append(0.0, failed.cumsum())
        observed = by_then[expected.searchsorted(_CUTS * expected[-1], side="right")]
        observed[0], total = 0.0, by_then[-1]
        inside, width = observed[_ENDS] - observed[_STARTS], _CUTS[_ENDS] - _CUTS[_STARTS]
        outside = np.maximum(total - inside, 0.0)
        gains = special.rel_entr(inside, total * width)
        gains += special.rel_entr(outside, total * (1 - width))
    return 2 * float(gains.max())


def _hazards(estimate: Estimate) -> tuple[Floats, Floats, Floats]:
    """Give cumulative hazards, with the units that leave at each and those of them that fail.

    The failures that were found at a readout are spread over its interval as the fit expects.
    """
    likelihood, seen = estimate.likelihood, estimate.likelihood.seen
    hazard = estimate.distribution.cumulative_hazard(likelihood.standardised(estimate.parameters))
    timed, failed = slice(seen.survived.stop), seen.weight * seen.failed
    if not seen.has_readouts:
        return hazard, seen.weight, failed
    found_failed = slice(seen.early.start, seen.later.stop)
    since = np.append(np.zeros_like(hazard[seen.early]), hazard[seen.earlier])[:, None]
    within = np.expm1(since - hazard[found_failed, None])
    places = (since - np.log1p(_PLACES_IN_A_READOUT * within)).ravel()
    counts = (failed[found_failed] / _PLACES_IN_A_READOUT.size).repeat(_PLACES_IN_A_READOUT.size)
    return (
        np.append(hazard[timed], places),
        np.append(seen.weight[timed], counts),
        np.append(failed[timed], counts),
    )


def _finding(fit: Fit) -> _Finding | None:
    """A mixture must beat the best of all lives, or a wrong life would pass for weak units."""
    is_doubted = scan_deviance(fit.estimate) >= _DOUBTFUL_SCAN
    has_given_shape = not fit.model.estimates_shape and fit.history.failures >= _LEAST_TO_PASS
    if not (is_doubted or has_given_shape) or not (rivals := rivals_of(fit)):
        return None
    finding = _under_best_life(fit, rivals[0]) if is_doubted else None
    finding = finding or _under_given_shape(fit, rivals, is_doubted=is_doubted)
    return None if finding is None or _is_a_bend(fit, rivals[0], finding.estimate) else finding


def _under_best_life(fit: Fit, uniform: Estimate) -> _Finding | None:
    if scan_deviance(uniform) < _DOUBTFUL_SCAN_OF_BEST:
        return None
    defective, mixed = (_under(fit, uniform.coding.model, name) for name in ("defective", "mixed"))
    # The simpler population comes first, unless the other fits clearly better.
    rest_fail_too = defective and mixed and _p_value(defective, mixed) < _level(fit)
    for estimate in filter(None, [mixed] if rest_fail_too else [defective, mixed]):
        if (p := _p_value(uniform, estimate)) < _level(fit):
            return _Finding(p, estimate, fit)
    return None


def _under_given_shape(
    fit: Fit, rivals: Sequence[Estimate], *, is_doubted: bool
) -> _Finding | None:
    """Weak units look much like a wider spread, so a shape that was given tells of them.

    Their mixture must then reject the fit, and explain the data better than a free shape does.
    The scan must doubt the fit too, or a hazard that just falls would often pass for them.
    """
    model, life = fit.model, fit.model.distribution
    family = life.special_case_of or life.name
    freed = next((rival for rival in rivals if rival.coding.model.life == family), None)
    if model.estimates_shape or model.khamis_higgins or fit.estimator != "mle" or freed is None:
        return None
    least_gain = _SLIGHTLY_BETTER if is_doubted else _SOMEWHAT_BETTER
    is_wider = freed.coding.spread(freed.parameters) > life.spread(model.fixed_shape or 1.0)
    if not is_wider or freed.log_likelihood < fit.estimate.log_likelihood + least_gain:
        return None
    mixed = _under(fit, model, "mixed")
    if mixed is None or (p := _p_value(fit.estimate, mixed)) >= _level(fit):
        return None
    lead = mixed.log_likelihood - rivals[0].log_likelihood
    if lead < -_SOMEWHAT_BETTER:
        return None
    return _Finding(p, mixed, fit, is_ambiguous=lead < _SOMEWHAT_BETTER or not is_doubted)


def _is_a_bend(fit: Fit, straight: Estimate, mixture: Estimate) -> bool:
    """In a test of steps, a relation that clearly bends can look like weak units too."""
    model = straight.coding.model
    for which, relation in enumerate(model.relations):
        is_line = relation.size == 1 and relation.known_slope is None
        bent = estimate_under(fit, model.with_relation(which, degree=2)) if is_line else None
        if bent and bent.aic < mixture.aic and _p_value(straight, bent) < _level(fit):
            return True
    return False


def _failed(fit: Fit, finding: _Finding) -> Check:
    population, flags = finding.estimate.coding.model.population, []
    model = replace(finding.part.requested, population=population)
    # The life that was asked for stays, unless it suits the mixture much less well.
    as_asked = None if model.khamis_higgins else estimate_under(finding.part, model.candidates[0])
    gain = finding.estimate.log_likelihood - (as_asked.log_likelihood if as_asked else -np.inf)
    if model.life != AUTO and gain > _CLEARLY_BETTER:
        model = replace(model, life=AUTO, fixed_shape=None, exposure="cumulative", shape_trend=None)
        flags.append("--life auto")
    flags.append(f"--population {population}")
    of = "" if finding.cause is None else f" of the cause {finding.cause}"
    text = f"The failures{of} show {_described(finding.estimate)} ({p_text(finding.p)})."
    if fit.model.lots or finding.cause is not None:
        alone = f"each {fit.history.factor}" if fit.model.lots else "that cause (--cause)"
        return Check("population", "failed", text, f"Fit {alone} alone, with {' '.join(flags)}.")
    if population == "defective":
        text += " This fit takes them all to fail."
    else:
        text += answer_under(fit, model, "Allowing for them,").sentence
    return Check("population", "failed", text, f"Refit with {' '.join(flags)}.")


def _of_chosen_population(fit: Fit) -> Check:
    """Say whether the data call for the population, and whether they call for more."""
    model, estimate = fit.model, fit.estimate
    is_doubtful = model.population == "defective" and scan_deviance(estimate) >= _DOUBTFUL_SCAN
    mixed = _under(fit, model, "mixed") if is_doubtful else None
    if mixed and (p := _p_value(estimate, mixed)) < _level(fit):
        answer = answer_under(fit, replace(fit.requested, population="mixed"), "Allowing for that,")
        text = f"The failures show {_described(mixed)} ({p_text(p)}), so the others fail too."
        return Check(
            "population", "failed", text + answer.sentence, "Refit with --population mixed."
        )
    if (uniform := estimate_under(fit, model.uniform)) is None:
        return untested("a uniform lot has no estimate to compare with")
    if (p := _p_value(uniform, estimate)) < _level(fit):
        text = f"The data call for weak units: a uniform lot fits clearly worse ({p_text(p)})."
    else:
        text = (
            f"The data allow weak units, but do not call for them: a uniform lot fits about as "
            f"well ({p_text(p)})."
        )
    return Check("population", "passed", text)


def _under(fit: Fit, model: Model, population: PopulationName) -> Estimate | None:
    return estimate_under(fit, replace(model, population=population))


def _p_value(simple: Estimate, full: Estimate) -> float:
    added = full.parameters.size - simple.parameters.size
    deviance, model = max(2 * (full.log_likelihood - simple.log_likelihood), 0), full.coding.model
    if model.population != "mixed" or not model.estimates_shape:
        return float(special.chdtrc(added, deviance))
    # The weak units' own parameters mean nothing in a uniform lot. With a spread of their own, the
    # deviance is then about that of twice as many (McLachlan, Applied Statistics 36, 1987).
    return ratio_test(full, deviance, 2 * added, full.parameters.size)


def _level(fit: Fit) -> float:
    return level(fit.history.failures) + closing_level(fit.history)


def _described(estimate: Estimate) -> str:
    """These words follow "The failures show"."""
    assert isinstance(estimate.likelihood, MixtureLikelihood)
    layout = estimate.likelihood.layout
    share = amount(float(np.exp(estimate.parameters[layout.share_index])), "%", 2)
    if not layout.is_mixed:
        return f"a defective fraction: they level off, as if only {share} of the units can fail"
    factor = number(float(np.exp(layout.shift_rows[0] @ estimate.parameters)), 2)
    return (
        f"two populations: about {share} of the units are weak, and the rest last {factor} times "
        "as long"
    )


def untested(obstacle: str) -> Check:
    text = f"Whether the lot holds weak units is untested: {obstacle}."
    return Check("population", "untestable", text)
