"""The peaks of a mixture's likelihood, of which there are often several.

A start takes the earliest failures to be the weak units. Several such cuts are tried at several
slopes, since a fit that takes all units to be alike can put the weak ones down to a wrong slope.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from controller.arrays import Floats
from controller.stats.mle.grid import thinned
from controller.stats.mle.mixture import SPREAD_RATIOS, SPREADS, MixtureLikelihood
from controller.stats.numerics.bounded import maximise_within
from controller.stats.numerics.newton import NewtonResult

_CUTS = (0.03, 0.12, 0.3, 0.55, 0.8, 0.97)
"""These shares of the failures are taken to be weak."""
_USUAL_SLOPE = -4.0
"""Over the range tested, life is often shortened by about this much in its logarithm."""
_MANY_SPANS = 600
_ROUGH_GAIN, _FINE_GAIN = 1e-4, 1e-10
_SAME_HEIGHT = 5e-3
_WORTH_POLISHING = 15.0
_SPIKE_FAILURES = 5.0
_LEAST_START_SPREAD, _LONG_AFTER = 0.15, 2.5
_LEAST_CURVATURE = 1e-6


def mixture_peaks(likelihood: MixtureLikelihood, uniform: Sequence[Floats]) -> list[NewtonResult]:
    """Give the distinct tops, from the highest down. `uniform` holds the peaks of a uniform lot."""
    seen, box = likelihood.merged.seen, likelihood.box
    is_large = seen.weight.size > _MANY_SPANS and not seen.truncated
    rough = MixtureLikelihood(thinned(likelihood.merged)) if is_large else likelihood
    tops = [maximise_within(rough, start, box, _ROUGH_GAIN) for start in _starts(rough, uniform)]
    if is_large:
        # Thinning can misjudge a peak, by an amount that grows with the data.
        cutoff = max(top.value for top in tops) - _WORTH_POLISHING - 0.01 * seen.failures
        starts = (top.point for top in _distinct(tops) if top.value > cutoff)
        tops = [maximise_within(likelihood, start, box, _ROUGH_GAIN) for start in starts]
    # The uniform lot is one of the mixtures, so no answer lies below it.
    alike = box.clip(np.append(uniform[0], np.zeros(box.lower.size - uniform[0].size)))
    spikes = [top for top in tops if _is_spike(likelihood, top.point)]
    tops = [top for top in tops if not any(top is spike for spike in spikes)]
    # A spike is no estimate. But its few failures may well be weak units, of the rest's spread.
    spikes, one_spread = _distinct(spikes), box.holding(-1, 0.0)
    held = [maximise_within(likelihood, top.point, one_spread, _ROUGH_GAIN) for top in spikes]
    best, *others = _distinct(
        [*tops, NewtonResult(alike, *likelihood(alike), converged=True), *held]
    )
    polished = maximise_within(likelihood, best.point, box, _FINE_GAIN)
    if _is_spike(likelihood, polished.point):
        polished = maximise_within(likelihood, best.point, one_spread, _FINE_GAIN)
    best = polished
    # The limits must reach as far as any spike does.
    others += [replace(spike, converged=False) for spike in spikes]
    others.sort(key=lambda top: -np.fmax(top.value, -np.inf))
    has_scatter = likelihood.coding.spread(best.point) > 1.01 * SPREADS[0]
    return [replace(best, converged=bool(has_scatter and math.isfinite(best.value))), *others]


def information_at(likelihood: MixtureLikelihood, top: NewtonResult) -> Floats:
    """A parameter on its bound counts as known, and a level direction as next to unknown."""
    box = likelihood.box
    free = (box.lower < top.point) & (top.point < box.upper)
    if likelihood.layout.is_mixed and likelihood.coding.model.estimates_shape:
        free[-1] &= top.point[-1] != 0  # The spreads were held equal.
    information = -top.hessian * free * free[:, None] + np.diag(~free / _LEAST_CURVATURE)
    eigenvalues, axes = np.linalg.eigh(information)
    return (axes * np.maximum(eigenvalues, _LEAST_CURVATURE)) @ axes.T


def _distinct(tops: Sequence[NewtonResult]) -> list[NewtonResult]:
    """Searches that end equally high have found one peak, or one ridge."""
    kept: list[NewtonResult] = []
    for top in sorted(tops, key=lambda top: -np.fmax(top.value, -np.inf)):
        if not kept or top.value < kept[-1].value - _SAME_HEIGHT:
            kept.append(top)
    return kept


def _is_spike(likelihood: MixtureLikelihood, point: Floats) -> bool:
    """Tell whether one kind of unit has shrunk, as far as it may, onto a few failures."""
    if not (likelihood.layout.is_mixed and likelihood.coding.model.estimates_shape):
        return False
    ratio = math.exp(point[-1])
    if 1.001 * SPREAD_RATIOS[0] < ratio < SPREAD_RATIOS[1] / 1.001:
        return False
    return bool(0.5 < likelihood.failures_of_each(point)[int(ratio > 1)] < _SPIKE_FAILURES)


def _starts(likelihood: MixtureLikelihood, uniform: Sequence[Floats]) -> list[Floats]:
    """Of all pairs of a slope and a cut, take the best for each slope and the best for each cut."""
    table = [list(_cut_starts(likelihood, slopes)) for slopes in _slopes(likelihood, uniform)]
    if len(table) == 1:
        return table[0]
    values = np.fmax([[likelihood.value(start) for start in row] for row in table], -np.inf)
    chosen = {*enumerate(values.argmax(axis=1).tolist())}
    chosen |= {(row, cut) for cut, row in enumerate(values.argmax(axis=0).tolist())}
    return [table[row][cut] for row, cut in sorted(chosen)]


def _slopes(likelihood: MixtureLikelihood, uniform: Sequence[Floats]) -> list[Floats]:
    model = likelihood.coding.model
    fitted = [likelihood.box.clip(np.resize(p, likelihood.coding.size)) for p in uniform[:2]]
    slopes = [point[1 : model.coefficients] for point in fitted]
    if not model.estimates_slopes:
        return slopes[:1]
    usual = _USUAL_SLOPE * np.array([sum(term) == 1 for term in model.terms[1:]])
    usual = np.append(usual, slopes[0][usual.size :])
    return [*slopes, slopes[0] / 2, 2 * slopes[0], usual, 0 * usual]


def _cut_starts(likelihood: MixtureLikelihood, slopes: Floats) -> Iterator[Floats]:
    merged, model = likelihood.merged, likelihood.coding.model
    seen = merged.seen
    log_exposure = merged.log_exposure(np.append(0.0, slopes)[None])[0]
    # A failure between two readouts is put halfway between them.
    log_exposure[seen.early] -= math.log(2)
    log_exposure[seen.later] = np.logaddexp(log_exposure[seen.later], log_exposure[seen.earlier])
    log_exposure[seen.later] -= math.log(2)
    failed = seen.failed.nonzero()[0]
    failed = failed[log_exposure[failed].argsort()]
    lives, counts = log_exposure[failed], seen.weight[failed]
    known = None if model.estimates_shape else math.exp(likelihood.coding.fixed_log_spread)

    def start(centre: float, spread: float, share: float, *further: float) -> Floats:
        log_spread = [math.log(spread)] if known is None else []
        whole = np.array([centre, *slopes, *log_spread, math.log(share), *further])
        return whole[: likelihood.coding.size]

    if not likelihood.layout.is_mixed:
        centre, spread = _moments(lives, counts, known)
        share = seen.failures / (seen.units + 1)
        yield start(centre + spread / 2, spread, share)
        if model.estimates_slopes or log_exposure.max() < centre + _LONG_AFTER * spread:
            # The test may have ended before many of the defective units failed.
            yield start(centre + 2 * spread, spread, min(2 * share, (1 + share) / 2))
        return
    survivors, ages = np.maximum(seen.weight[seen.survived], 0.0), log_exposure[seen.survived]
    for cut in _CUTS:
        weak = np.clip(max(cut * seen.failures, 1.0) - (counts.cumsum() - counts), 0.0, counts)
        weak_centre, weak_spread = _moments(lives, weak, known)
        rest = counts - 0.99 * weak
        spread = _moments(lives, rest, known)[1]
        # With a hazard of exp(z), this scale expects as many failures of the rest as there were.
        z = np.append(lives, ages) / spread
        expected = np.exp(z - z.max()) @ np.append(rest, survivors)
        centre = spread * (z.max() + math.log(expected / rest.sum()))
        shift = centre - weak_centre - weak_spread / 2
        share = weak.sum() / (seen.units + 1)
        yield start(centre, spread, share, shift, math.log(weak_spread / spread))


def _moments(values: Floats, counts: Floats, known_spread: float | None) -> tuple[float, float]:
    """Give the mean and the spread. One more value of variance 1/2 steadies that of a few."""
    total = float(counts.sum())
    mean = float(values @ counts) / total
    variance = (float((values - mean) ** 2 @ counts) + 0.5) / (total + 1)
    return mean, known_spread or max(math.sqrt(variance), _LEAST_START_SPREAD)
