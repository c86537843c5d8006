"""What a reader of a degradation fit should know before trusting it, in plain words."""

import math
from collections.abc import Iterator

import numpy as np

from controller.arrays import Bools
from controller.model.destructive import IF_DESTRUCTIVE
from controller.model.specification import steady
from controller.stats import common_concerns
from controller.stats.concerns import Concern
from controller.stats.degradation.baselines import about_baselines, about_units_at_limit
from controller.stats.degradation.figures import DriftFigures
from controller.stats.degradation.intervals import may_level_off
from controller.stats.degradation.lines import UnitRegressions
from controller.stats.degradation.outcome import LEFT_OUT
from controller.stats.degradation.replicates import may_be_specimens
from controller.stats.degradation.series import WildRun
from controller.stats.measurements import Mark
from controller.text import number, quantity, units_listed

_FAR_ALONG = 0.5
"""Short of this share of the threshold, the answer rests on the shape of path that is assumed."""
_NEXT_TO_NONE = 1e-4
_CLEARLY_AWAY = 5.0
_WHY_LEFT_OUT = {
    Mark.OVERLOAD: "as overloads",
    Mark.GLITCH: "as glitches",
    Mark.EXCLUDED: "by an operator's exclusion",
}
_SHORTEST_RUN_NAMED = 3
_CREDIBLE_WEIGHT = 0.05
_SHARED_ERROR = "shared error of readouts"
_MEASURE_REFERENCES = "Measure units that are not aged, and name them with --reference-units."


def about_measurements(fit: DriftFigures) -> Iterator[Concern]:
    sheet = fit.sheet
    read, names = sheet.measurements, sheet.history.names
    for mark, what in _WHY_LEFT_OUT.items():
        if (marked := sheet.mark == mark).any():
            units = _units(fit, np.bincount(read.row[marked], minlength=len(names)) > 0)
            text = f"The fit leaves out {marked.sum():,} of the measurements {what}, from {units}."
            yield Concern(LEFT_OUT, "minor", text)
    yield from _about_wild_runs(fit)
    if repeats := sheet.repeats:
        text = (
            f"{repeats:,} of the measurements repeat the time of another of their unit. The fit "
            "takes the mean of those at one time."
        )
        if 2 * repeats >= len(read) and _is_alone_at_each_stress(fit):
            yield Concern("repeated measurements", "biased", text, IF_DESTRUCTIVE)
        else:
            yield Concern("repeated measurements", "minor", text)
    yield from about_units_at_limit(sheet.series)
    unfitted = np.bincount(sheet.series.row, minlength=len(names)) == 0
    unfitted &= ~sheet.series.starts_at_limit
    if sheet.series.units and unfitted.any():
        text = (
            f"The fit leaves out {_units(fit, unfitted)}, for lack of two measurements with "
            "stress between."
        )
        yield Concern("units left out", "minor", text)
    if count := fit.sudden_history.failures:
        yield Concern(
            "sudden failures",
            "biased",
            f"{count:,} of the {len(names):,} units failed suddenly, short of the threshold "
            f"({_units(fit, fit.sudden_history.failed)}). The answer covers only drift, so life "
            "in service may be shorter.",
            "Find the cause of the sudden failures.",
        )


def _about_wild_runs(fit: DriftFigures) -> Iterator[Concern]:
    names, runs = fit.sheet.history.names, fit.sheet.wild_runs

    def where(run: WildRun) -> str:
        """Name the units whose runs overlap this one, as they may share its cause."""
        together = (each for each in runs if each.start <= run.end and each.end >= run.start)
        units = [names[row] for row in dict.fromkeys(each.row for each in together)]
        return "all units" if len(units) == len(names) > 1 else units_listed(units)

    if returned := [run for run in runs if run.returned]:
        longest = max(returned, key=lambda run: run.measurements)
        if longest.measurements >= _SHORTEST_RUN_NAMED:
            text = (
                "Values left the path and came back, as with a loose contact. The longest such run "
                f"is from {number(longest.start)} to {quantity(longest.end, fit.time_unit)}, in "
                f"{where(longest)}."
            )
            yield Concern(LEFT_OUT, "minor", text)
    if lasting := [run for run in runs if not (run.returned or run.failed)]:
        since = quantity(min(run.start for run in lasting), fit.time_unit)
        yield Concern(
            "values off the path",
            "assumed",
            f"The last values of {units_listed([names[run.row] for run in lasting])} lie off the "
            f"path, from {since} on, and are left out. If that is a real jump, life is not as "
            "reported.",
            "Check the contacts and the meter.",
        )


def about_estimate(fit: DriftFigures) -> Iterator[Concern]:
    estimate = fit.drift_estimate
    if may_be_specimens(fit.sheet):
        text = (
            "No unit stays above or below the others from one readout to the next, as with "
            "specimens that are numbered anew at each time. This fit takes their scatter for noise."
        )
        yield Concern("units that may be specimens", "assumed", text, IF_DESTRUCTIVE)
    elif estimate.scatter_is_penalised:
        text = (
            "The measurement noise hides the scatter between units. The fit assumes a small "
            "scatter rather than none, which is the cautious side for a B-life."
        )
        yield Concern("scatter hidden by noise", "minor", text)
    if fit.drift.is_additive:
        away = np.zeros(fit.unit_paths.size, dtype=bool)
        away[estimate.series.rows] = (
            UnitRegressions.at(estimate.series, estimate.point).signals < -_CLEARLY_AWAY
        )
        if away.any():
            yield Concern(
                "drift the wrong way",
                "biased",
                f"The values of {_units(fit, away)} move away from the threshold, which the model "
                "can only count as noise.",
                "Check the wiring, or leave those values out.",
            )
    yield from _about_shared_error(fit)
    yield from _about_plateau(fit)
    yield from about_baselines(fit.unit_paths)
    yield from _about_progress(fit)
    if fit.unphysical:
        yield common_concerns.life_grows("stress")
    elif fit.use is not None:
        yield from _about_use(fit)


def _about_shared_error(fit: DriftFigures) -> Iterator[Concern]:
    if (shared := fit.drift_estimate.shared_error) is None:
        return
    noise = math.exp(fit.drift_estimate.point.log_noise.value[0])
    share = number(
        100 * noise * math.sqrt(shared.walk if shared.wanders else shared.independent), 2
    )
    advice = "" if fit.drift.reference_units else _MEASURE_REFERENCES
    if shared.wanders:
        text = (
            f"All units wander together, by about {share}% of the threshold over the test, as with "
            "a drifting meter. The interval allows for that, but not for a steady drift."
        )
        yield Concern(_SHARED_ERROR, "assumed", text, advice)
    else:
        text = (
            f"Each readout has an error that all units share, of about {share}% of the threshold. "
            "The interval allows for it."
        )
        yield Concern(_SHARED_ERROR, "minor", text, advice)


def _about_plateau(fit: DriftFigures) -> Iterator[Concern]:
    weighed = fit.path_fits.credible if fit.path_fits else []
    shares = (share for each, share in weighed if may_level_off(each, fit.rule))
    if sum(shares) > _CREDIBLE_WEIGHT:
        yield Concern(
            "may level off",
            "assumed",
            "The drift may level off short of the threshold, so that units never reach it.",
            "Test for longer, to see more of the path.",
        )


def _about_progress(fit: DriftFigures) -> Iterator[Concern]:
    threshold = fit.drift.threshold
    if (reached := fit.reached) < _FAR_ALONG:
        baseline = float(np.nanmedian(fit.unit_paths.baselines))
        yield from common_concerns.threshold_like_limit(threshold, baseline)
        share = f"{number(100 * reached, 2)}%" if reached > _NEXT_TO_NONE else "next to none"
        yield Concern(
            "far extrapolation along the path",
            "assumed",
            f"Life is a far extrapolation along the path: the median unit has gone {share} of the "
            f"way to the {threshold.noun} of {threshold}. The interval is valid only if the path "
            "keeps its shape.",
            "Keep some units on test until they near the threshold.",
        )
    elif threshold.limit is None and np.nanmin(fit.unit_paths.change[fit.unit_paths.time > 0]) >= 1:
        yield Concern(
            "threshold passed at once",
            "biased",
            f"Every measurement under stress is already past the threshold of {threshold}, which "
            "is a change from the baseline.",
            "Check the threshold and the baseline.",
        )


def _about_use(fit: DriftFigures) -> Iterator[Concern]:
    estimate, use = fit.drift_estimate, fit.request.checked_stress()
    advice = "Test for longer, or at levels that are further apart."
    signs = list(common_concerns.wide_interval(fit))
    if signs and _is_alone_at_each_stress(fit) and fit.drift.is_additive and not fit.drift.sigma:
        signs.append("with one unit at each stress, the scatter between units is all but unknown")
        advice = f"{IF_DESTRUCTIVE} Otherwise give that scatter as --sigma."
    yield from common_concerns.weak_data(signs, advice)
    if (widening := estimate.widening_of_life(use)) > 1:
        text = (
            "The units disagree more than the model allows, so the intervals are widened to match: "
            f"that of the median life by a factor of {number(widening**0.5, 2)}."
        )
        yield Concern("widened intervals", "minor", text)
    slower = estimate.point.log_slowness(use) - estimate.point.log_slowness(fit.highest_stress)
    with np.errstate(over="ignore"):
        acceleration = float(np.exp(slower.value[0]))
    yield from common_concerns.far_extrapolation(
        fit, steady(use), fit.sheet.levels_tested, acceleration
    )


def _is_alone_at_each_stress(fit: DriftFigures) -> bool:
    return np.unique(fit.history.group).size == fit.history.group.size > 1


def _units(fit: DriftFigures, rows: Bools) -> str:
    return units_listed([fit.history.names[row] for row in rows.nonzero()[0].tolist()])
