"""Where the search sets out: one path through all the units, and then their scatter about it."""

import numpy as np

from controller.arrays import Floats
from controller.stats.degradation.clock import ExposurePoints
from controller.stats.degradation.likelihoods import LEAST_NOISE, log_ratios
from controller.stats.degradation.lines import UnitRegressions
from controller.stats.degradation.parameters import DriftParameters, ParameterLayout
from controller.stats.degradation.regressions import ProfiledRegressions
from controller.stats.degradation.series import ChangeSeries
from controller.stats.numerics.jets import summed
from controller.stats.numerics.newton import Evaluation, maximise

_SLOPES = np.array([2.0, 0, -1, -2, -3, -4.5, -6, -8, -11, -15, -20])
_EXPONENTS = np.array([0.15, 0.25, 0.37, 0.5, 0.7, 1.0, 1.4, 2.0, 3.0])
_MOST_VALUES, _LEAST_EACH = 600, 40
"""The grid looks at no more than so many, unless that leaves a unit with fewer than so many."""


def common_shape(series: ChangeSeries, layout: ParameterLayout) -> DriftParameters:
    """Search a grid for the slopes and the exponent of one least-squares path for all units."""
    counts = series.counts
    is_shared = len(series.blocks) == 1 and series.blocks[0].design.is_shared
    each = max(_MOST_VALUES // series.units, _LEAST_EACH)
    units = np.arange(0, series.units, 1 + series.units * min(each, counts.max()) // 2000)
    # The path that best fits units that are measured alike is the one that fits their mean.
    distinct = units[:1] if is_shared else units
    taken = np.minimum(counts[distinct], each)
    first, owner = taken.cumsum() - taken, np.arange(distinct.size).repeat(taken)
    share = (np.arange(owner.size) - first[owner]) / (taken - 1)[owner]
    along_unit = np.rint(share * (counts[distinct] - 1)[owner]).astype(np.int64)
    cell = series.first[distinct][owner] + along_unit
    change = series.change[cell]
    if is_shared:
        change = series.change[series.first[units, None] + along_unit].sum(axis=0) / units.size

    def centred(values: Floats) -> Floats:
        if layout.drift.baseline is not None:
            return values
        return values - (np.add.reduceat(values, first, axis=-1) / taken).take(owner, -1)

    sheet, prior = series.sheet, layout.clock.coding.prior
    slopes = np.zeros((_SLOPES.size if layout.slopes else 1, layout.slopes))
    slopes[:, :1], slopes[:, 1:] = _SLOPES[: len(slopes), None], -0.3
    if prior is not None:
        rough = prior.precision.diagonal()[1 : 1 + layout.slopes] > 0
        slopes[:, rough] = prior.centre[1 : 1 + layout.slopes][rough]
    exponents = _EXPONENTS if layout.drift.exponent is None else np.array([layout.drift.exponent])
    change = centred(change)
    moments = ExposurePoints(sheet.timeline, series.place[cell], sheet.entry[series.row[cell]])
    growth = centred(layout.clock.times(slopes, moments)[:, None] ** exponents[:, None])
    shift = centred(series.shift[:, cell])
    # The reversible effects are regressed out of the growth (Frisch-Waugh-Lovell).
    solver = np.linalg.pinv(shift) if len(shift) else shift.T
    apart = growth - growth @ solver @ shift if len(shift) else growth
    along, size = apart @ change, np.vecdot(apart, apart) + 1e-9 * np.vecdot(growth, growth)
    best = np.unravel_index(np.fmax(along**2 / size, 0.0).argmax(), along.shape)
    amplitude = along[best] / size[best] if 0 < size[best] < np.inf else 0.0
    effects = (change - amplitude * growth[best]) @ solver
    return DriftParameters(layout, layout.vector(slopes[best[0]], exponents[best[1]], effects))


def refined_shape(series: ChangeSeries, point: DriftParameters) -> DriftParameters:
    """Move to the shape that suits the units' own regressions, as far as these settle it.

    Precise measurements make the likelihood too narrow a ridge to be climbed from the grid.
    """
    layout, size = point.layout, point.layout.amplitude
    start, count = point.vector[:size], series.increments

    def placed(shape: Floats) -> DriftParameters:
        return DriftParameters(layout, np.concatenate((shape, point.vector[size:])))

    def concentrated_likelihood(shape: Floats) -> Evaluation:
        at = placed(shape)
        residuals = [ProfiledRegressions(block, at).residual for block in series.blocks]
        value, gradient, hessian = summed(residuals)
        value = value + count * LEAST_NOISE**2
        # Newton's step for the sum of squares itself, whose logarithm is not concave from afar.
        away, scale = (shape - start) * ridge, count / (2 * value)
        penalised = -count / 2 * np.log(value) - away @ (shape - start) / 2
        return float(penalised), -scale * gradient - away, -scale * hessian - np.diag(ridge)

    # A ridge penalty keeps what the regressions do not settle near the start.
    ridge = np.where(np.arange(size) < layout.shaping, 4.0, 0.0)
    return placed(
        maximise(concentrated_likelihood, start, lambda _: False, lambda _, gain: gain < 1).point
    )


def by_logarithms(series: ChangeSeries, point: DriftParameters) -> DriftParameters:
    """Move to the shape that suits proportional noise, by one Gauss-Newton step for all units."""
    layout, shape = point.layout, slice(point.layout.shaping)
    rows = []
    for block in series.blocks:
        ratios = log_ratios(block, point)[0]
        rows.append(np.vstack((ratios.gradient[shape], [ratios.value]))[:, block.present[:, 1:]])
    centred = (stacked := np.hstack(rows)) - stacked.mean(axis=1, keepdims=True)
    products = centred @ centred.T
    step = np.linalg.solve(
        products[shape, shape] + 1e-3 * np.eye(layout.shaping), products[-1, shape]
    )
    return DriftParameters(
        layout, point.vector - np.pad(step.clip(-2, 2), (0, layout.size - step.size))
    )


def with_scatter(series: ChangeSeries, point: DriftParameters) -> Floats:
    """Complete this shape with an amplitude, a spread and a noise, by the method of moments."""
    layout, drift = point.layout, point.layout.drift
    if drift.is_additive:
        lines = UnitRegressions.at(series, point)
        amplitudes, noise = np.maximum(lines.amplitude, lines.errors / 2), lines.noise
        logs, weights = np.log(amplitudes), 1 / (1 + (lines.errors / amplitudes) ** 2)
        weights /= weights.sum()
        centre = float(logs @ weights)
        amplitude, spread = np.exp(centre), float((logs - centre) ** 2 @ weights) ** 0.5
    else:
        growth = layout.clock.times(point.slopes, series.moments()) ** point.exponent
        change, later = series.change - point.effects @ series.shift, series.later
        if drift.is_process:
            mean, increment = np.diff(growth)[later[1:]], np.diff(change)[later[1:]]
            amplitude, noise = max(increment.sum(), 1e-9) / mean.sum(), 1.0
            spread = ((increment - amplitude * mean) ** 2).sum() / (amplitude * mean.sum())
        else:
            unit = (~later).cumsum()[later] - 1
            ratios = np.log(change[later] / (growth[later] - growth[series.first][unit]))
            means = np.bincount(unit, ratios) / np.bincount(unit)
            amplitude, spread = np.exp(means.mean()), means.std()
            noise = np.sqrt(((ratios - means[unit]) ** 2).sum() / max(unit.size - means.size, 1))
    spread = max(spread, 1e-12 if drift.is_process else 0.05)
    noise = max(noise, LEAST_NOISE)
    return layout.vector(point.slopes, point.exponent, point.effects, amplitude, spread, noise)
