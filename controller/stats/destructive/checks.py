"""The tests of a fit of specimens, and what else its reader should know."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import special

from controller.model.lives import AUTO
from controller.model.specification import steady
from controller.stats import common_concerns
from controller.stats.check import Check
from controller.stats.concerns import Concern
from controller.stats.destructive.estimate import SpecimenEstimate, estimate_of
from controller.stats.destructive.figures import SIGNIFICANCE, SpecimenFigures
from controller.stats.destructive.model import SpecimenModel
from controller.stats.destructive.outcome import clock_of
from controller.stats.request import B10, MEDIAN
from controller.text import number, p_text, quantity

_MUCH_BETTER = 6.0
"""Another path with an AIC that is lower by this much fails the check."""
_IF_ANOTHER_MECHANISM = "If another mechanism acts at the highest level, refit without that level."
_FAR_ALONG = 0.5
_NOTABLE_SHARE = 0.005


def checks_of(fit: SpecimenFigures) -> Iterator[Check]:
    if not fit.reason:
        # Lots that differ mislead the other checks, so their advice comes first.
        yield from _lots(fit)
        yield from (_path(fit), _scatter(fit))
        yield from _relation(fit)


def _lots(fit: SpecimenFigures) -> Iterator[Check]:
    """Let each lot have its own baseline and amplitude, and test the gain within pulls by F."""
    model, pulls, history = fit.leader.model, fit.pulls, fit.history
    if not history.lot:
        return
    lots = np.array(history.lot)[pulls.row]
    fitted = model.fitted(fit.leader.point)[pulls.pull]
    terms = [(lots == lot) * each for lot in np.unique(lots) for each in (1.0, fitted)]
    design = np.transpose([term - pulls.means(term)[pulls.pull] for term in terms])
    errors = model.scores - model.means[pulls.pull]
    added = int(np.linalg.matrix_rank(design, tol=1e-6))
    if not added or (freedom := errors.size - len(pulls) - added) < 2:
        return
    gain = float(((design @ np.linalg.lstsq(design, errors, rcond=1e-8)[0]) ** 2).sum())
    ratio = gain / added / max((model.within - gain) / freedom, 1e-12)
    p, name = float(special.fdtrc(added, freedom, ratio)), history.factor
    if p >= SIGNIFICANCE:
        yield Check("lots", "passed", f"The specimens of each {name} are alike ({p_text(p)}).")
    else:
        text = f"The specimens differ by {name} ({p_text(p)}), and this fit takes them as alike."
        yield Check("lots", "failed", text, f"Fit each {name} alone, from a file of its own.")


def _path(fit: SpecimenFigures) -> Check:
    best, test = min(fit.every_path, key=lambda each: each.aic), fit.lack_of_fit
    if best.aic < fit.leader.aic - _MUCH_BETTER:
        text = f"The specimens follow {best.model.path.title} much better{_life_words(fit, best)}."
        return Check("path", "failed", text, "Refit with --path auto.")
    if test is None:
        text = "The path's shape cannot be checked without several specimens at each pull."
        return Check("path", "untestable", text)
    if test.p_value >= SIGNIFICANCE:
        text = f"The means of the pulls lie on it ({p_text(test.p_value)})."
        return Check("path", "passed", text)
    text = (
        f"The means of the pulls lie further from it than their scatter explains "
        f"({p_text(test.p_value)}). Either it is the wrong path, or each pull has an error of "
        "its own, as from its batch or its day of testing."
    )
    if fit.counts_pulls:
        text += " The intervals are widened to match."
    advice = "Look at the plot in the report" + (
        "." if fit.settings.path == AUTO else ", and try --path auto."
    )
    return Check("path", "failed", text, advice)


def _life_words(fit: SpecimenFigures, estimate: SpecimenEstimate) -> str:
    if fit.request.use is None or not math.isfinite(life := fit.life_along(estimate, MEDIAN)):
        return ""
    return f", which gives a median life of {quantity(life, fit.time_unit, 3)}"


def _scatter(fit: SpecimenFigures) -> Check:
    """Judge the largest residual by the scatter of the others, with Bonferroni's correction."""
    model, pulls = fit.leader.model, fit.pulls
    squares = (model.scores - model.fitted(fit.leader.point)[pulls.pull]) ** 2
    worst, freedom = int(squares.argmax()), squares.size - model.size
    rest = max(float(squares.sum() - squares[worst]) / freedom, 1e-8)
    if squares.size * special.fdtrc(1, freedom, squares[worst] / rest) >= SIGNIFICANCE:
        return Check("scatter", "passed", "No specimen lies far from the others.")
    text = (
        f"Specimen {fit.history.names[pulls.row[worst]]}, with "
        f"{quantity(pulls.value[worst], pulls.unit, 6)}, lies further from the path than normal "
        "scatter explains."
    )
    return Check("scatter", "failed", text, "Check that value, and the way that specimen broke.")


def _relation(fit: SpecimenFigures) -> Iterator[Check]:
    """Free a given slope, or else bend the relation, and test the gain by F."""
    like, relation = fit.leader.model, fit.model.relations[0]
    if relation.held_at is not None or relation.size > 1 or fit.model.interaction:
        return
    if relation.is_free:
        name, wider, needed = "relation", fit.model.with_relation(0, degree=2), 3
        finding, advice = "A curved relation", _IF_ANOTHER_MECHANISM
    else:
        name, wider, needed = "slope", fit.model.with_relation(0, known_slope=None, slope_sd=0.0), 2
        finding, advice = "An estimated slope", "Refit without the given slope."
    estimate = None
    if fit.pulls.levels[0].size >= needed:
        clock = clock_of(fit.pulls, wider)
        estimate = estimate_of(SpecimenModel(fit.pulls, clock, fit.settings, like.path))
    if estimate is None:
        text = f"The {name} cannot be checked without drift at {needed} levels."
        yield Check(name, "untestable", text)
        return
    model = estimate.model
    misfit, freedom = model.between(estimate.point), len(fit.pulls) - model.size + 1
    if not fit.counts_pulls:
        misfit, freedom = misfit + model.within, model.scores.size - model.size + 1
    gain = max(like.between(fit.leader.point) - model.between(estimate.point), 0.0)
    p = float(special.fdtrc(1, max(freedom, 1), gain * freedom / max(misfit, 1e-8)))
    if p >= SIGNIFICANCE:
        yield Check(name, "passed", f"{finding} fits no better ({p_text(p)}).")
        return
    if relation.is_free and _lasts_longer(fit, estimate):
        advice = f"Quote this fit, whose life is the shorter. {advice}"
    text = f"{finding} fits better ({p_text(p)}){_life_words(fit, estimate)}."
    yield Check(name, "failed", text, advice)


def _lasts_longer(fit: SpecimenFigures, other: SpecimenEstimate) -> bool:
    if fit.request.use is None:
        return False
    return fit.life_along(other, MEDIAN) > fit.life_along(fit.leader, MEDIAN)


def concerns_of(fit: SpecimenFigures) -> Iterator[Concern]:
    if count := fit.pulls.left_out:
        yield Concern(
            "specimens left out",
            "biased",
            f"The fit leaves out {count:,} of the specimens, which have no usable value. If they "
            "were too far gone to measure, life is shorter than reported.",
            "Give each its likely value, or delete its row if it was lost by accident.",
        )
    if fit.reason:
        return
    if fit.pulls.sizes[fit.pulls.pull[fit.pulls.is_aged]].max() == 1:
        yield Concern(
            "one value at each pull",
            "assumed",
            "Each time and stress has one value. If that is a mean of several specimens, the "
            "median life and the thermal index hold, but a lower B-life is too long.",
            "Give a row for each specimen, or quote the median life (--target B50).",
        )
    model, point = fit.leader.model, fit.leader.point
    if (share := float(special.ndtr(-model.distance(point) / point.scatter))) > _NOTABLE_SHARE:
        target = fit.headline_target
        asked = target.value if target.kind == "quantile" else B10.value
        yield Concern(
            "failed when new",
            "biased" if share > asked / 4 else "minor",
            f"By the scatter between specimens, {number(100 * share, 2)}% are beyond the threshold "
            "when new, so a B-life for a smaller share is 0. The error of the measurement counts "
            "as such scatter.",
            "Quote the median life (--target B50), or check the threshold.",
        )
    if fit.reached < _FAR_ALONG:
        baseline = float(model.value(point.level))
        yield from common_concerns.threshold_like_limit(fit.settings.threshold, baseline)
        yield Concern(
            "far extrapolation along the path",
            "assumed",
            "Life is a far extrapolation along the path: the most aged specimens have gone "
            f"{number(100 * fit.reached, 2)}% of the way to the threshold.",
            "Age some specimens until they near the threshold.",
        )
    if fit.unphysical:
        yield common_concerns.life_grows("stress")
    elif fit.request.use is not None:
        advice = "Test more specimens, for longer, or at levels that are further apart."
        yield from common_concerns.weak_data(list(common_concerns.wide_interval(fit)), advice)
        slower = model.log_slowness(point, fit.request.use) - model.log_slowness(
            point, fit.highest_stress
        )
        yield from common_concerns.far_extrapolation(
            fit, steady(fit.request.use), fit.pulls.levels, float(np.exp(min(slower, 700)))
        )
