"""What the specimens support: an estimate under each path that was asked for, or else why not."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from controller.model.destructive import Destructive
from controller.model.parameters import Coding
from controller.model.paths.base import DriftPath
from controller.model.paths.exponential import NO_LOGARITHMS
from controller.model.paths.power import POWER
from controller.model.specification import Model
from controller.stats.degradation.clock import EquivalentClock
from controller.stats.destructive.estimate import SpecimenEstimate, estimate_of, straight_start
from controller.stats.destructive.model import SpecimenModel
from controller.stats.destructive.pulls import Pulls
from controller.stats.mle.domain import require_defined
from controller.text import number

_VISIBLE = 3.7
"""Drift shows at so many standard errors, which allows for the search over shapes of path."""
_CLEARLY_BETTER = 2.0
"""A later path leads only with an AIC that is lower by this much."""
_MOST_UNSEEN = 0.3
"""With no unaged specimen, the fit may put this share of the change before the first pull."""


class SpecimenResult(NamedTuple):
    settings: Destructive
    """A limit is settled here as a change from the youngest specimens."""
    reason: str | None = None
    estimates: tuple[SpecimenEstimate, ...] = ()
    """The one that is reported comes first."""


def specimen_result(pulls: Pulls, model: Model, settings: Destructive) -> SpecimenResult:
    if not pulls.is_aged.any():
        return SpecimenResult(settings, "No specimen was aged.")
    baseline = pulls.earliest_value if settings.baseline is None else settings.baseline
    settings = replace(settings, threshold=settings.threshold.for_baseline(baseline))
    if reason := _too_few_levels(pulls, model):
        return SpecimenResult(settings, reason)
    straight = SpecimenModel(pulls, clock_of(pulls, model), settings, POWER)
    if reason := _too_few_pulls(straight) or _no_drift(straight, baseline):
        return SpecimenResult(settings, reason)
    if not any(suits(straight, path) for path in settings.paths):
        return SpecimenResult(settings, NO_LOGARITHMS)
    if not (estimates := estimates_along(straight, settings.paths)):
        return SpecimenResult(
            settings,
            "The specimens do not settle the model. That happens where they change at one level "
            "only, or barely. Age them for longer, or give the slope or the exponent.",
        )
    least = min(each.aic for each in estimates)
    leader = next(each for each in estimates if each.aic < least + _CLEARLY_BETTER)
    others = (each for each in estimates if each is not leader)
    return SpecimenResult(settings, _no_life(leader), (leader, *others))


def clock_of(pulls: Pulls, model: Model) -> EquivalentClock:
    stresses = pulls.timeline.stresses
    return EquivalentClock(pulls.timeline, Coding.around(model, stresses, stresses, 1.0))


def suits(model: SpecimenModel, path: DriftPath) -> bool:
    """Tell whether the values have the logarithms that the path may need."""
    pulls, given = model.pulls, model.settings
    baseline = pulls.earliest_value if given.baseline is None else given.baseline
    least = min(pulls.value.min(), baseline, baseline + given.threshold.change_from(baseline))
    return bool(least > 0 or not path.on_log_scale)


def estimates_along(like: SpecimenModel, paths: Sequence[DriftPath]) -> list[SpecimenEstimate]:
    """Fit the same specimens along each path that they settle."""
    suitable = (path for path in paths if suits(like, path))
    models = (SpecimenModel(like.pulls, like.clock, like.settings, path) for path in suitable)
    estimates = (estimate_of(model) for model in models if not _too_few_pulls(model))
    return [each for each in estimates if each]


def _too_few_levels(pulls: Pulls, model: Model) -> str | None:
    for which, (relation, levels) in enumerate(zip(model.relations, pulls.levels, strict=True)):
        require_defined(relation, levels[levels != 0])
        if relation.is_free and levels.size < relation.levels_needed:
            return (
                f"The {relation.name} relation needs specimens aged at {relation.levels_needed} "
                f"levels of {model.stress_name(which)}, and there are {levels.size}. Add a level, "
                "or give the slope."
            )
    return None


def _too_few_pulls(model: SpecimenModel) -> str | None:
    has_prior = model.clock.coding.prior is not None
    if len(model.pulls) >= model.size - 1 - has_prior and model.scores.size > model.size:
        return None
    return (
        "There are too few specimens, or too few times of ageing, to fit a path. Add more, or give "
        "the exponent, the baseline or the slope."
    )


def _no_drift(straight: SpecimenModel, baseline: float) -> str | None:
    threshold, signal = straight.settings.threshold, straight_start(straight)[1]
    if threshold.relative and not baseline:
        return f"The specimens start at 0, which cannot change by {threshold}. Give --limit."
    if signal < -_VISIBLE:
        return threshold.why_never_reached(baseline)
    if signal < _VISIBLE:
        return "No drift towards the threshold shows above the scatter between specimens."
    return None


def _no_life(estimate: SpecimenEstimate) -> str | None:
    model, point = estimate.model, estimate.point
    if (
        model.pulls.is_aged.all()
        and model.settings.baseline is None
        and not model.settings.exponent
    ):
        changes = model.fitted(point) - point.level
        if model.settings.threshold.limit is None and changes.min() > _MOST_UNSEEN * changes.max():
            return (
                "No specimen is unaged, and the fit puts much of the change before the first "
                f"pull, from a baseline of {number(float(model.value(point.level)), 3)}. Give "
                "--baseline, or add unaged specimens at time 0."
            )
    with np.errstate(invalid="ignore", divide="ignore"):
        distance = model.distance(point)
    if not distance > 0:
        return "The median new specimen is beyond the threshold already. Check the threshold."
    if distance >= (plateau := model.path.plateau(point.bend)):
        level = number(float(model.value(point.level + plateau)), 3)
        return (
            f"The values level off at about {level}, so on this path the median specimen never "
            "reaches the threshold. Age them for longer, to see where they end."
        )
    return None
