"""What the measurements support: an estimate, else the makings of a bound, and why."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from controller.arrays import Bools, Floats
from controller.model.degradation import Degradation
from controller.model.destructive import IF_DESTRUCTIVE
from controller.model.lives import AUTO
from controller.model.parameters import Coding
from controller.model.paths.exponential import EXPONENTIAL, NO_LOGARITHMS
from controller.model.specification import Model
from controller.stats.concerns import Concern
from controller.stats.degradation.baselines import refitted_baselines, why_baseline_is_needed
from controller.stats.degradation.clock import EquivalentClock
from controller.stats.degradation.estimate import (
    DriftEstimate,
    PenalisedLikelihood,
    best_estimate,
    slope_priors,
    vague_shape,
)
from controller.stats.degradation.intervals import nearest_to_failing
from controller.stats.degradation.lines import UnitRegressions
from controller.stats.degradation.parameters import DriftParameters, ParameterLayout
from controller.stats.degradation.path_fits import (
    PathFits,
    bent_fits,
    departs_in_common,
    with_shared_error,
)
from controller.stats.degradation.paths import UnitPaths
from controller.stats.degradation.residual_runs import without_small_runs
from controller.stats.degradation.series import ChangeSeries, MeasurementSheet
from controller.stats.degradation.start import (
    by_logarithms,
    common_shape,
    refined_shape,
    with_scatter,
)
from controller.stats.mle.domain import require_defined
from controller.stats.mle.existence import changed_together
from controller.stats.mle.intervals import IntervalRule
from controller.stats.tested_line import CommonLine
from controller.text import number

LEFT_OUT = "measurements left out"

_CLEAR_EFFECT = 3.0
"""Unless the noise is additive, a reversible effect is kept only at so many standard errors."""
_MOST_UNLOGGED = 0.05
_MOST_NONLINEAR = 100_000
"""A bend or a shared error takes about half a kilobyte for each value, so no more are fitted."""


@dataclass(frozen=True, eq=False)
class DriftResult:
    series: ChangeSeries
    """This is all that was to be fitted."""
    reason: str | None = None
    estimate: DriftEstimate | None = None
    """Beside a reason, only its lower limits on life mean anything."""
    flat: bool = False
    """If so, no drift shows."""
    notes: tuple[Concern, ...] = ()
    shape: DriftParameters | None = None
    """From this rough shape of the path another model can be fitted."""
    path_fits: PathFits | None = None
    """These are the paths that were weighed. The estimate is their leader."""

    @cached_property
    def paths(self) -> UnitPaths:
        return UnitPaths(self.series, self.estimate)


def clock_of(sheet: MeasurementSheet, model: Model) -> EquivalentClock:
    stresses = sheet.timeline.stresses
    return EquivalentClock(sheet.timeline, Coding.around(model, stresses, stresses, 1.0))


def too_few_measurements(series: ChangeSeries) -> str | None:
    drift, names = series.sheet.drift, series.sheet.history.names
    if not series.units and series.starts_at_limit.any() and series.sheet.mark.size > len(names):
        return f"The units start at the limit of {drift.threshold}. Check the limit."
    if series.sheet.is_one_value_each and not (series.units and drift.is_process):
        return f"Each unit was measured once, at one of several ages. {IF_DESTRUCTIVE}"
    if not series.units:
        baseline_helps = drift.baseline is None and series.sheet.mark.size > 0
        hint = ", or give the baseline" if baseline_helps else ""
        return f"No unit has been measured twice with stress between. Wait for more{hint}."
    if (unscaled := series.row[series.threshold[series.row] == 0]).size:
        return (
            f"Unit {names[unscaled[0]]} starts at 0, which cannot change by {drift.threshold}. If "
            "the values are in percent already, give the threshold without its sign for percent."
        )
    if series.on_log_scale and not series.has_logarithms:
        return NO_LOGARITHMS
    if series.increments < 3:
        return "There are too few measurements to tell drift from noise."
    return None


def result_of(sheet: MeasurementSheet, model: Model) -> DriftResult:
    if reason := too_few_measurements(sheet.series):
        return DriftResult(sheet.series, reason)
    tested = list(zip(model.relations, sheet.levels_tested, strict=True))
    if not all(levels.size for _, levels in tested):
        return DriftResult(sheet.series, "No level of stress has been reached yet.")
    for which, (relation, levels) in enumerate(tested):
        require_defined(relation, levels[levels != 0])
        if relation.is_free and levels.size < relation.levels_needed:
            return _too_few_levels(sheet, model, which, levels)

    def fit_with_path(sheet: MeasurementSheet) -> tuple[DriftResult, DriftParameters | None]:
        straight = _within_memory(_at_enough_levels(sheet, model))
        result = _from_fitted_baselines(along_paths(straight, sheet.drift))
        if result.path_fits:
            return result, result.path_fits.best_on_scale_of(sheet.series).point
        return result, result.estimate.point if result.estimate else result.shape

    result = without_small_runs(sheet, fit_with_path)
    if not model.has_tied_stresses and CommonLine.of(sheet.history, model):
        return replace(result, reason=changed_together(model))
    return result


def _too_few_levels(
    sheet: MeasurementSheet, model: Model, which: int, levels: Floats
) -> DriftResult:
    """At one level, the life there still bounds that at a milder one."""
    relation = model.relations[which]
    reason = (
        f"The {relation.name} relation needs drift at {relation.levels_needed} levels of "
        f"{model.stress_name(which)}, and there are measurements from {levels.size}."
    )
    if levels.size > 1 or model.interaction:
        return DriftResult(sheet.series, reason)
    held = model.with_relation(which, held_at=float(levels[0]))
    result = result_of(MeasurementSheet(sheet.history, sheet.drift, held.relations[0]), held)
    return replace(
        result, reason=result.reason or f"{reason} Add a level, or give the slope.", shape=None
    )


def _at_enough_levels(sheet: MeasurementSheet, model: Model) -> DriftResult:
    series, drift = sheet.series, sheet.drift
    shape = common_shape(series, ParameterLayout(clock_of(sheet, model), drift, len(series.shift)))
    lines = UnitRegressions.at(series, shape)
    if not lines.drift_towards_threshold:
        if lines.drift_away_from_threshold:
            baseline = float(np.nanmedian(series.baselines))
            return DriftResult(series, drift.threshold.why_never_reached(baseline))
        return DriftResult(
            series, "No drift towards the threshold shows above the noise.", flat=True
        )
    return replace(estimated(series, shape, drift), shape=shape)


def _from_fitted_baselines(result: DriftResult) -> DriftResult:
    """Fit again where the threshold depends on baselines that the first values only approximate."""
    sheet, shape = result.series.sheet, result.shape
    if result.estimate is None or shape is None:
        return result
    if reason := why_baseline_is_needed(result.paths):
        return DriftResult(sheet.series, reason, shape=shape)
    if result.reason or (baselines := refitted_baselines(result.paths)) is None:
        return result
    straight = estimated(replace(sheet.series, baselines=baselines), shape, sheet.drift)
    return along_paths(_within_memory(replace(straight, shape=shape)), sheet.drift)


def _within_memory(straight: DriftResult) -> DriftResult:
    """Fit fewer readouts, where there are very many and a bend or a shared error is to follow."""
    series, estimate, drift = straight.series, straight.estimate, straight.series.sheet.drift
    stride = math.ceil(series.row.size / _MOST_NONLINEAR)
    if stride < 2 or straight.reason or estimate is None or not drift.is_additive:
        return straight
    if not (any(path.bends for path in drift.paths) or departs_in_common(estimate)):
        return straight
    if (thinned := estimated(series.thinned(stride), estimate.point, drift)).reason:
        return straight
    series.free_tables()
    text = (
        f"To bound the memory, the fit takes one readout in {stride}: {thinned.series.row.size:,} "
        f"of the {series.row.size:,} values. The intervals allow for that."
    )
    notes = (*thinned.notes, Concern(LEFT_OUT, "minor", text))
    return replace(thinned, shape=straight.shape, notes=notes)


def along_paths(straight: DriftResult, drift: Degradation) -> DriftResult:
    """Go on from the fit of a power to the paths of `drift`, and to any error that units share."""
    if straight.reason or straight.estimate is None or straight.shape is None:
        return straight
    paths, series = drift.paths, straight.series
    is_only_straight = len(paths) == 1 and not paths[0].bends
    base = with_shared_error(straight.estimate, sparing=is_only_straight)
    estimates = [base] if base.path in paths else []
    if not series.on_log_scale and EXPONENTIAL in paths and series.has_logarithms:
        of_logarithms = estimated(replace(series, on_log_scale=True), base.point, drift)
        estimate = None if of_logarithms.reason else of_logarithms.estimate
        if estimate and estimate.series.increments == base.series.increments:
            estimates.append(with_shared_error(estimate))
    estimates += bent_fits(base, paths)
    if not estimates:
        text = f"The drift does not settle {paths[0].title}. Wait for more, or take --path auto."
        return DriftResult(series, text)
    fits = PathFits(tuple(estimates))
    leader = fits.leader
    series = replace(series, on_log_scale=True) if leader.path is EXPONENTIAL else series
    reason = _levels_off(leader) if leader.point.plateau <= 1 else None
    return replace(straight, series=series, reason=reason, estimate=leader, path_fits=fits)


def every_path(chosen: DriftResult) -> PathFits | None:
    """Fit all the paths to the values of a result, whichever it was asked for."""
    assert chosen.shape is not None
    series = replace(chosen.series, on_log_scale=False)
    drift = replace(series.sheet.drift, path=AUTO)
    straight = replace(estimated(series, chosen.shape, drift), shape=chosen.shape)
    return along_paths(straight, drift).path_fits


def _levels_off(estimate: DriftEstimate) -> str:
    text = (
        f"The drift levels off at about {estimate.point.plateau:.0%} of the way to the threshold "
        f"of {estimate.layout.drift.threshold}, so"
    )
    if nearest_to_failing(estimate, IntervalRule()).plateau > 1:
        return f"{text} the units may never reach it. Test for longer, to see where it ends."
    return f"{text} on this path the units never reach it."


def estimated(series: ChangeSeries, shape: DriftParameters, drift: Degradation) -> DriftResult:
    """Fit the model `drift`, starting from a rough shape of the path."""
    if not drift.is_process and (reason := _too_few_for_a_path(series, drift)):
        return DriftResult(series, reason)
    if not len(series.shift):
        return _fitted(series, shape, drift)
    return replace(_with_effects(series, shape, drift), series=series)


def _too_few_for_a_path(series: ChangeSeries, drift: Degradation) -> str | None:
    if series.units < 3 and drift.sigma is None:
        return (
            "The scatter between units takes three of them or more. With fewer, give it as sigma, "
            "or choose a process."
        )
    if series.increments < series.units + 2:
        return (
            "The units have too few measurements each to tell noise from scatter. Wait for more, "
            "or choose a process."
        )
    return None


def _with_effects(series: ChangeSeries, shape: DriftParameters, drift: Degradation) -> DriftResult:
    """Fit the reversible effects, and do without them where the data do not support them."""
    shifted, steady = _fitted(series, shape, drift), series.steady()
    if shifted.estimate and _shows_effects(shifted.estimate):
        return shifted
    if shifted.estimate and not shifted.reason:
        plain = shifted if drift.is_additive else _fitted(steady, shifted.estimate.point, drift)
        return shifted if plain.reason else plain
    if (
        series.shifted.sum() < series.increments / 2
        or (plain := _fitted(steady, shape, drift)).reason
    ):
        return shifted
    note = Concern(
        "reversible effect",
        "assumed",
        "The measurements cannot tell ageing from a reversible effect of the stress on a value, "
        "such as a temperature coefficient. The fit assumes that there is none.",
        "Measure just before and just after a change of stress.",
    )
    return replace(plain, notes=(*plain.notes, note))


def _shows_effects(estimate: DriftEstimate) -> bool:
    of_effects = slice(estimate.layout.shaping, estimate.layout.amplitude)
    return bool(
        (
            estimate.point.effects**2
            > _CLEAR_EFFECT**2 * estimate.covariance.diagonal()[of_effects]
        ).any()
    )


def _fitted(series: ChangeSeries, shape: DriftParameters, drift: Degradation) -> DriftResult:
    layout = ParameterLayout(shape.layout.clock, drift, len(series.shift))
    effects = shape.effects[: layout.effects]
    point = DriftParameters(layout, layout.vector(shape.slopes, shape.exponent, effects))
    if isinstance(usable := _usable(series, point), str):
        return DriftResult(series, usable)
    fitted, notes = usable
    if drift.is_additive:
        point = refined_shape(fitted, point)
    elif not drift.is_process:
        point = by_logarithms(fitted.sample(), point)
    objective = PenalisedLikelihood(fitted, layout, slope_priors(layout))
    starts = [point]
    if drift.is_process:  # One large increment can mislead the grid.
        slopes = np.full(layout.slopes, -2.0)
        starts.append(
            DriftParameters(layout, layout.vector(slopes, drift.exponent or 0.7, effects))
        )
    for each in starts:
        start = with_scatter(fitted.sample(), each)
        if (estimate := best_estimate(objective, start)).settles_the_shape:
            return DriftResult(series, None, estimate, notes=notes)
    limiting = best_estimate(objective.with_penalty(vague_shape), start)
    return DriftResult(
        series, _unsettled(estimate), limiting if limiting.is_peak else None, notes=notes
    )


def ruled_out(series: ChangeSeries, effects: Floats, drift: Degradation) -> Bools:
    """Find the measurements that a model does not allow for."""
    if drift.model == "gamma":
        return series.later & ~series.shifted & (np.diff(series.change, prepend=0.0) < 0)
    if drift.noise == "proportional":
        return series.later & (series.change <= effects @ series.shift)
    return np.zeros(series.row.size, dtype=bool)


def _usable(
    series: ChangeSeries, point: DriftParameters
) -> tuple[ChangeSeries, tuple[Concern, ...]] | str:
    """Give the measurements to fit with a note of any others, or else why there can be no fit."""
    bad = ruled_out(series, point.effects, point.layout.drift)
    if not (count := int(bad.sum())):
        return series, ()
    first = bad.argmax()
    where = f"unit {series.sheet.history.names[series.row[first]]} at {number(series.time[first])}"
    if point.layout.drift.model == "gamma":
        return (
            f"A gamma process never turns back, and {count:,} of the values do, as that of "
            f"{where}. Choose the model path or wiener, which allow for it."
        )
    if count > _MOST_UNLOGGED * series.increments:
        return (
            f"Proportional noise needs changes towards the threshold, and {count:,} are not, as "
            f"that of {where}. Choose additive noise."
        )
    text = (
        f"The fit leaves out {count:,} of the values, such as that of {where}: proportional noise "
        "allows only for changes towards the threshold."
    )
    return series.take(~bad), (Concern(LEFT_OUT, "minor", text),)


def _unsettled(estimate: DriftEstimate) -> str:
    layout = estimate.layout
    asked = []
    if layout.clock.coding.model.estimates_slopes:
        asked.append("a known slope")
    if layout.drift.exponent is None:
        asked.append("the exponent")
    return (
        "The drift does not settle the model. That happens where it shows at one level only, "
        "barely above the noise, or in few measurements."
        + (f" Wait for more, or give {' or '.join(asked)}." if asked else "")
    )
