"""What a policy may believe of the drift: the measurements so far, weighed with a prior."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from controller.arrays import Floats
from controller.model.degradation import Degradation
from controller.model.parameters import Coding, Prior
from controller.model.paths import path_to_plan_for
from controller.model.specification import Model
from controller.stats.degradation.clock import EquivalentClock
from controller.stats.degradation.estimate import (
    DriftEstimate,
    PenalisedLikelihood,
    maximised,
    normal_prior,
)
from controller.stats.degradation.lines import UnitRegressions
from controller.stats.degradation.outcome import too_few_measurements
from controller.stats.degradation.parameters import DriftParameters, ParameterLayout
from controller.stats.degradation.path_fits import bent_fits
from controller.stats.degradation.references import less_references
from controller.stats.degradation.series import ChangeSeries, MeasurementSheet
from controller.stats.degradation.start import common_shape, refined_shape, with_scatter
from controller.stats.history import History
from controller.stats.numerics.jets import Jet, joined

_KNOWN = 1e8
"""A parameter that is given has this precision."""
_LARGEST_EFFECT = 10.0
"""The prior sd of a reversible effect, in thresholds, settles one that the data cannot."""


@dataclass(frozen=True)
class Belief:
    """This is the Laplace approximation to the posterior: a normal about its mode."""

    parameters: Floats
    """These are the coefficients of ln scale, then ln sigma and ln exponent."""
    precision: Floats
    noise: float
    """This is the sd of a measurement in thresholds. It is NaN if unknown, and for a process."""
    shows_drift: bool | None = None
    """It is None while the measurements are too few to tell."""
    bend: Floats | None = None
    """These are the bends of the path, if they have been fitted."""


def belief_of(history: History, model: Model, coding: Coding, prior: Prior) -> Belief:
    """It never fails: any path is taken to have additive noise, and any process to be Wiener's.

    The sigma of a process is that for which its spread is (exponent · sigma)². Wild values are left
    out, but not the runs that only a fit's residuals show, which are too small to move a plan.
    """
    asked = model.degradation
    assert asked is not None
    process, history = asked.is_process, less_references(history, asked)
    drift = replace(asked, model="wiener" if process else "path", noise="additive")
    unknown = Belief(prior.centre, prior.precision, np.nan)

    # A rig may send values of any size. Where they overflow, the covariance below is not finite.
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        sheet = MeasurementSheet(history, drift, model.relations[0])
        mode = _posterior_mode(sheet.series, asked, coding, prior)
    if mode is None:
        return unknown
    estimate, shows = mode
    if not np.isfinite(estimate.covariance).all():
        return replace(unknown, shows_drift=shows)
    parts = _parts(estimate.point)
    covariance = parts.gradient.T @ estimate.covariance @ parts.gradient
    given = np.diag(~parts.gradient.any(axis=0)) / _KNOWN
    precision = np.linalg.inv(covariance + given).astype(np.float64)
    noise = np.nan if process else float(np.exp(estimate.point.log_noise.value[0]))
    bend = estimate.point.bend
    return Belief(parts.value, precision, noise, shows, bend if bend.size else None)


class _Mode(NamedTuple):
    estimate: DriftEstimate
    shows_drift: bool


def _posterior_mode(
    series: ChangeSeries, drift: Degradation, coding: Coding, prior: Prior
) -> _Mode | None:
    if too_few_measurements(series) or series.increments < series.units + 2:
        return None
    layout = ParameterLayout(
        EquivalentClock(series.sheet.timeline, coding), series.sheet.drift, len(series.shift)
    )
    penalties = [normal_prior(_parts, prior.centre, prior.precision)]
    reach = np.abs(series.shift).max(axis=1, initial=0.0) / _LARGEST_EFFECT
    if reach.size:
        penalties.append(normal_prior(_effects, np.zeros(reach.size), np.diag(reach**2)))
    shape = common_shape(series, layout)
    shows = UnitRegressions.at(series, shape).drift_towards_threshold
    start = _start(series, shape, prior, shows=shows)
    objective = PenalisedLikelihood(series, layout, tuple(penalties))
    estimate = maximised(objective, start, roughly=True)
    path = path_to_plan_for(drift.paths)
    if path.bends and shows and estimate.is_peak:
        # Where the bent path levels off short of the threshold, there is no life to steer for.
        for bent in bent_fits(estimate, [path]):
            estimate = bent if bent.point.plateau > 1 else estimate
    return _Mode(estimate, shows)


def _parts(point: DriftParameters) -> Jet:
    """Give the parameters of a `Belief`, for the prior and for the delta method."""
    process = point.layout.drift.is_process
    log_sigma = point.log_spread * 0.5 - point.log_exponent if process else point.log_sigma
    return joined([point.coefficients, log_sigma, point.log_exponent])


def _effects(point: DriftParameters) -> Jet:
    return point.variables(slice(point.layout.shaping, point.layout.amplitude))


def _start(series: ChangeSeries, shape: DriftParameters, prior: Prior, *, shows: bool) -> Floats:
    """Start from the shape of the data where they show drift, and else from the prior's."""
    layout = shape.layout
    exponent = layout.drift.exponent or float(np.exp(prior.centre[-1]))
    slopes = prior.centre[1:-2]
    if not shows:
        shape = DriftParameters(layout, layout.vector(slopes, exponent, shape.effects))
        return with_scatter(series, shape)
    return with_scatter(series, shape if layout.drift.is_process else refined_shape(series, shape))
