"""Each unit's log-likelihood under each model, with its derivatives.

All are densities of the same numbers, a unit's changes from its first value, so they compare.
"""

import numpy as np
from scipy import special

from controller.arrays import Floats
from controller.stats.degradation.parameters import DriftParameters
from controller.stats.degradation.regressions import ProfiledRegressions
from controller.stats.degradation.scatter import LOG_ROOT_TWO_PI, log_average, log_normal_density
from controller.stats.degradation.series import ChangeSeries, UnitBlock
from controller.stats.numerics.jets import Jet, chained, differences, joined

LEAST_NOISE = 1e-7
"""This much noise, in thresholds, gives the likelihood of exact values a peak."""
_COARSE = 6.5
"""The rounding of an increment of more than so many steps of the gauge does not matter."""
_LEAST_VARIANCE: float = LEAST_NOISE**2


def unit_terms(series: ChangeSeries, point: DriftParameters) -> Jet:
    """Give each unit's log-likelihood, in the order of `series.rows`."""
    drift = point.layout.drift
    if drift.is_process:
        return joined([_process(series, block, point) for block in series.blocks])
    term = _additive if drift.noise == "additive" else _proportional
    return joined([term(block, point) for block in series.blocks])


def _additive(block: UnitBlock, point: DriftParameters) -> Jet:
    """This is the general path model of Lu and Meeker (1993), with a lognormal amplitude.

    Given its amplitude, a unit is a linear regression. Its baseline is integrated out.
    """
    layout, lines, count = point.layout, ProfiledRegressions(block, point), block.increments
    projection, log_norm, residual = lines.projection, lines.log_norm, lines.residual
    shape, noise, log_noise = slice(layout.amplitude), -1, point.vector[-1]
    precision = np.exp(-log_noise)
    signal = projection * precision
    centre = log_norm.value + (point.vector[layout.amplitude] - log_noise)
    value, first, second = log_average(signal.value, centre, point.log_spread.value)

    # This is the chain rule through the signal, the centre and ln spread. Jets in all the
    # parameters would take thrice as long, since most of their entries would be 0.
    jacobian = np.zeros((3, layout.size, count.size))
    jacobian[0, shape], jacobian[0, noise] = signal.gradient, -signal.value
    jacobian[1, shape], jacobian[1, layout.amplitude], jacobian[1, noise] = log_norm.gradient, 1, -1
    jacobian[2] = point.log_spread.gradient
    gradient = np.einsum("iu,iau->au", first, jacobian)
    hessian = np.einsum("iau,ibu->abu", jacobian, np.einsum("iju,jbu->ibu", second, jacobian))

    misfit = (residual + count * _LEAST_VARIANCE) * (precision**2 / 2)
    gradient[shape] -= misfit.gradient
    gradient[noise] += 2 * misfit.value - count
    hessian[shape, shape] += (
        signal.hessian * first[0] + log_norm.hessian * first[1] - misfit.hessian
    )
    across = 2 * misfit.gradient - signal.gradient * first[0]
    hessian[shape, noise] += across
    hessian[noise, shape] += across
    hessian[noise, noise] += signal.value * first[0] - 4 * misfit.value
    baseline = 0.5 * np.log(count + 1) if layout.drift.baseline is None else 0.0
    normaliser = (log_noise + LOG_ROOT_TWO_PI) * count + baseline
    return Jet(value - misfit.value - normaliser, gradient, hessian)


def _growth(block: UnitBlock, point: DriftParameters) -> Jet:
    growth = point.growth(block.moments).widened(point.layout.amplitude)
    return growth.map(lambda part: part.take(block.moment, -1))


def _change(block: UnitBlock, point: DriftParameters) -> Jet:
    """Give the changes, less the reversible effects."""
    by_effect = np.concatenate(
        (np.zeros((point.layout.shaping, *block.change.shape)), -block.shift)
    )
    return Jet.linear(block.change - np.tensordot(point.effects, block.shift, 1), by_effect)


def log_ratios(block: UnitBlock, point: DriftParameters) -> tuple[Jet, Jet | Floats]:
    """Give ln(change / growth) since each unit's first value, and the unit's sum of ln change."""
    growth = _growth(block, point).map(lambda part: part[..., 1:] - part[..., :1]).log()
    present = block.present[:, 1:]
    if not point.effects.size:
        plain = np.log(block.change[:, 1:])
        return (growth - plain) * -1.0, np.vecdot(plain, present)
    logs = _change(block, point).map(lambda part: part[..., 1:]).log()
    return logs - growth, logs.map(lambda part: np.vecdot(part, present)).widened(point.layout.size)


def _proportional(block: UnitBlock, point: DriftParameters) -> Jet:
    """A unit's log ratios follow the one-way random-effects model: they share one normal term."""
    ratios, jacobian = log_ratios(block, point)
    count, size, log_noise = block.increments, point.layout.size, point.log_noise
    weights = block.present[:, 1:] / count[:, None]
    mean = ratios.map(lambda part: np.vecdot(part, weights))
    squares = (ratios - mean.map(lambda part: part[..., None])).squared()
    within = squares.map(lambda part: np.vecdot(part, weights)).widened(size) + _LEAST_VARIANCE
    variance = point.log_spread.exp(2.0) + log_noise.exp(2.0, 1 / count)
    between = log_normal_density(mean.widened(size) - point.log_amplitude, variance)
    normaliser = (log_noise + LOG_ROOT_TWO_PI) * (count - 1) + 0.5 * np.log(count)
    return between - within * log_noise.exp(-2.0, count / 2) - normaliser - jacobian


def _process(series: ChangeSeries, block: UnitBlock, point: DriftParameters) -> Jet:
    """A process has independent increments, whose variance is the spread times their mean."""
    growth, change = (part(block, point).map(np.diff) for part in (_growth, _change))
    present, size = block.present[:, 1:], point.layout.size
    logs = (growth + np.where(present, 0.0, 1.0)).log()
    mean = np.exp(logs.value + point.log_amplitude.value)
    increment = np.where(present, change.value, mean)
    if point.layout.drift.model == "gamma":
        value, first, second = _gamma_terms(series, block, increment, mean, point.spread)
    else:
        value, first, second = _wiener(increment, mean, point.spread)

    # Few parameters vary along a unit, so those two are summed before the others are joined on.
    def summed(part: Floats) -> Floats:
        return np.vecdot(part, present)

    inner = (logs, change)
    total = chained(inner, value, first[:2], second[:2, :2]).map(summed)
    total, amplitude_index = total.widened(size), point.layout.amplitude
    # ln amplitude acts as the density's ln mean, its argument 0, and ln spread is its argument 2.
    for index, argument in ((amplitude_index, 0), (amplitude_index + 1, 2)):
        mixed = summed(logs.gradient * second[argument][0] + change.gradient * second[argument][1])
        total.gradient[index] = summed(first[argument])
        total.hessian[index, :amplitude_index] = total.hessian[:amplitude_index, index] = mixed
        total.hessian[index, amplitude_index:] = (
            summed(second[argument][0]),
            summed(second[argument][2]),
        )
    return total


Density = tuple[Floats, Floats, Floats]
"""It is a log density, with its gradient and Hessian in ln mean, the increment and ln spread."""


def _wiener(increment: Floats, mean: Floats, spread: float) -> Density:
    """An increment is normal, with the variance spread · mean."""
    scaled_error = (increment - mean) / (spread * mean)
    half_square = scaled_error * (increment - mean) / 2
    value = -half_square - 0.5 * np.log(spread * mean) - LOG_ROOT_TWO_PI
    by_mean, across = half_square + scaled_error * mean, scaled_error + 1 / spread
    second = [
        [-by_mean - mean / spread, across, -by_mean],
        [across, -1 / (spread * mean), scaled_error],
        [-by_mean, scaled_error, -half_square],
    ]
    return value, np.array([by_mean - 0.5, -scaled_error, half_square - 0.5]), np.array(second)


def _gamma_terms(
    series: ChangeSeries, block: UnitBlock, increment: Floats, mean: Floats, spread: float
) -> Density:
    """A gamma density has no peak in an effect that can bring an increment to 0.

    So an increment across a change of stress counts as normal, with the variance that is seen.
    """
    seen, shifted = np.diff(block.change), block.present[:, 1:] & block.table(series.shifted)[:, 1:]
    steady = block.present[:, 1:] & ~shifted
    coarse = steady & (seen < _COARSE * series.gauge)
    fine = steady & ~coarse
    parts = [(fine, _gamma(seen[fine], mean[fine], spread))]
    if coarse.any():
        parts.append((coarse, _gamma_rounded(seen[coarse], mean[coarse], spread, series.gauge)))
    if shifted.any():
        count = shifted.sum(axis=0).clip(1)
        away = (seen - (seen * shifted).sum(axis=0) / count) * shifted
        usual = np.mean(seen[steady if steady.any() else shifted] ** 2)
        variance = np.maximum((away**2).sum(axis=0) / count, usual)[shifted.nonzero()[1]]
        parts.append((shifted, _normal(increment[shifted], mean[shifted], variance)))
    terms = np.zeros(mean.shape), np.zeros((3, *mean.shape)), np.zeros((3, 3, *mean.shape))
    for cells, density in parts:
        for whole, part in zip(terms, density, strict=True):
            whole[..., cells] = part
    return terms


def _normal(increment: Floats, mean: Floats, variance: Floats) -> Density:
    scaled_error, zeros = (increment - mean) / variance, np.zeros(mean.shape)
    value = -(scaled_error * (increment - mean) + np.log(variance)) / 2 - LOG_ROOT_TWO_PI
    across = mean / variance
    second = [
        [mean * (scaled_error - across), across, zeros],
        [across, -1 / variance, zeros],
        [zeros] * 3,
    ]
    return value, np.array([scaled_error * mean, -scaled_error, zeros]), np.array(second)


def _gamma(increment: Floats, mean: Floats, spread: float) -> Density:
    """An increment is gamma with the scale `spread`. It has no reversible effect in it."""
    shape, scaled = mean / spread, increment / spread
    logs = np.log(scaled)
    value = shape * logs - scaled - np.log(increment) - special.gammaln(shape)
    by_mean = shape * (logs - special.digamma(shape))
    curved, zeros = by_mean - shape * shape * special.zeta(2, shape), np.zeros(shape.shape)
    second = [
        [curved, zeros, -curved - shape],
        [zeros, zeros, zeros],
        [-curved - shape, zeros, curved + 2 * shape - scaled],
    ]
    return value, np.array([by_mean, zeros, scaled - by_mean - shape]), np.array(second)


def _gamma_rounded(increment: Floats, mean: Floats, spread: float, gauge: float) -> Density:
    """Both ends of an increment are rounded to the gauge, which smooths its density by a triangle.

    That is the second difference of the mean shortfall of the increment, or of its mean excess.
    """
    at = increment + gauge * np.array([-1.0, 0.0, 1.0])[:, None, None, None]

    def log_density(log_mean: Floats, log_spread: Floats) -> Floats:
        shape, scaled = np.exp(log_mean - log_spread), at.clip(0) * np.exp(-log_spread)
        total = np.exp(log_mean)
        shortfall = at * special.gammainc(shape, scaled) - total * special.gammainc(
            shape + 1, scaled
        )
        excess = total * special.gammaincc(shape + 1, scaled) - at * special.gammaincc(
            shape, scaled
        )
        # The smaller of the two loses fewer digits.
        low, middle, high = np.where(increment < mean, shortfall, excess)
        return np.log((low - 2 * middle + high).clip(1e-300) / gauge**2)

    value, first, second = differences(log_density, np.log(mean), np.log([spread]))
    return value, np.insert(first, 1, 0, 0), np.insert(np.insert(second, 1, 0, 0), 1, 0, 1)
