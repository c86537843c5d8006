"""Find the runs of wild values that are too small for their edges to show, by their residuals.

It is a scan for an epidemic change of mean: every window of a unit's residuals is tested for an
offset. A window is a run only if it explains more than a smooth misfit or a lasting jump would.
"""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np
from scipy import special

from controller.arrays import Bools, Floats, Ints
from controller.stats.degradation.clock import ExposurePoints
from controller.stats.degradation.increments import group_medians, middle, sweeps_of, upper_quartile
from controller.stats.degradation.laplace import ConditionalModes
from controller.stats.degradation.local_level import WalkRegressions, orthonormal
from controller.stats.degradation.parameters import DriftParameters
from controller.stats.degradation.series import ChangeSeries, MeasurementSheet

T = TypeVar("T")

_FEWEST_VALUES, _FEWEST_POOLED = 8, 4
_LONGEST_RUN, _LONGEST_AT_AN_END, _MOST_LEFT_OUT = 0.3, 0.2, 0.45
"""These are shares of a unit's measurements."""
_MOST_RUNS, _MOST_COMMON_RUNS, _MOST_ROUNDS = 12, 4, 4
_MARGIN = 7.0
"""A run's chi-square must exceed 2 ln n by this, which few clean tests do by chance."""
_SEARCH_GAIN = 9.0
"""The choice among many windows may gain this much chi-square by chance."""
_LONE_VALUE = 12.0
"""A single value needs this further margin, since real noise has heavier tails than normal."""
_OPEN_RUN = 6.0
"""A run that has not returned needs this further margin. A live test alerts on it, and looks at new
last values with each fit: this is 2 ln 20, for 20 fits."""
_MEDIAN_EFFICIENCY = 0.27
"""The noise that the median of n departures gives has about this times n degrees of freedom."""
_NEARBY = 20
"""The noise around a window is taken from this many values on each side."""
_SINGLE_VALUES = np.array([1])
"""With only this length of window, one noise serves for windows of every length."""
_MEDIAN_IN_SD = 0.6745
"""The median size of normal noise is this many standard deviations."""
_LEAST_NOISE = 1e-4
"""This is in thresholds."""


def without_small_runs(
    sheet: MeasurementSheet,
    estimate: Callable[[MeasurementSheet], tuple[T, DriftParameters | None]],
) -> T:
    """Estimate, mark the runs in the residuals, and estimate again until the marks stay.

    `estimate` returns its result, and the path to take the residuals from if there is one.
    """
    result, point = estimate(sheet)
    if sheet.is_scanned or not sheet.drift.is_additive:
        return result
    series, sheet.is_scanned = sheet.series, point is not None
    marked = np.zeros(series.row.size, dtype=bool)
    for _ in range(_MOST_ROUNDS):
        if point is None:
            break
        wild = _but_for_baselines(_Residuals(series, point).wild(), series)
        if np.array_equal(wild, marked):
            break
        marked = wild
        del result  # Two fits of very many values would not fit in memory.
        result, point = estimate(sheet.without(wild))
    return result


def _but_for_baselines(wild: Bools, series: ChangeSeries) -> Bools:
    """Where most units' first values alone lie off the path, it is the path that starts wrong.

    To leave them out would hide that from the checks, and let the baselines run away.
    """
    alone = wild[series.first] & ~wild[series.first + 1]
    if alone.mean() > 0.5:
        wild[series.first[alone]] = False
    return wild


class _Residuals:
    """Each unit's path is a multiple of one common shape. These are the departures from it."""

    def __init__(self, series: ChangeSeries, point: DriftParameters) -> None:
        self._series, self._point = series, point
        self._growth = _unit_shapes(series, point)
        self._change = series.change
        if point.effects.size == len(series.shift):
            self._change = series.change - point.effects @ series.shift
        self._counts = np.append(series.first[1:], series.row.size) - series.first
        self._least_noise = max(_LEAST_NOISE, series.gauge / 3 if series.gauge < 0.1 else 0.0)
        self._sweep = sweeps_of(series.time, series.first, self._counts)
        missed = np.diff(self._sweep, prepend=0) > 1
        self._after_marks = missed & (np.diff(series.sheet.marks_before(series), prepend=0) > 0)
        """These values follow one that is marked as wild. One that was never read doesn't count."""
        self._lengths = _window_lengths(int(self._counts.max()), ratio=2.0)

    def wild(self) -> Bools:
        """Pick the values that lie in a run, whether of one unit or of all at once."""
        kept = np.ones(self._change.size, dtype=bool)
        if self._counts.max() < _FEWEST_VALUES:
            return ~kept
        residual = self._about_lines(kept)
        noise = max(middle(np.abs(residual)) / _MEDIAN_IN_SD, self._least_noise)
        # A quick look, against a lower limit, spares most clean data the scan of each unit.
        quick_limit = 0.9 * _limit(residual.size)
        if self._after_marks.any() or self._stands_out(residual / noise, quick_limit):
            common = group_medians(residual, self._sweep) * self._is_pooled(kept)
            if _wanders(residual - common):
                return ~kept
            kept = ~self._wild_in_units(residual - common, common)
            residual = self._about_lines(kept)
        return ~kept | self._wild_sweeps(residual, kept)[self._sweep]

    def _stands_out(self, scores: Floats, limit: float) -> bool:
        """Tell whether the mean of some window of these standard scores has such a chi-square."""
        sums = np.concatenate(([0.0], scores.cumsum()))
        return any(
            np.abs(sums[length:] - sums[:-length]).max(initial=0.0) ** 2 > limit * length
            for length in self._lengths.tolist()
        )

    def _is_pooled(self, kept: Bools) -> Bools:
        """Pick the kept values of the sweeps that keep enough units for their mean to count."""
        units = np.bincount(self._sweep, kept)
        return kept & (units >= max(_FEWEST_POOLED, units.max() / 2))[self._sweep]

    def _wild_in_units(self, departure: Floats, common: Floats) -> Bools:
        """Scan each unit's departures from the median of its sweep."""
        # A median that is one of the values, or next to them, hides some of their noise.
        units = self._counts.size
        noises = _noises(departure, self._lengths, self._least_noise) * (1 + 0.8 / units)
        # So does each unit's line, which has taken two degrees of freedom.
        noises *= math.sqrt(departure.size / max(departure.size - 2 * units, 1))
        # Noise may grow with the drift. It is then taken at the size that it has towards the end.
        far = np.abs(self._change) >= upper_quartile(np.abs(self._change))
        noises *= max(middle(np.abs(departure[far])) / (1.15 * _MEDIAN_IN_SD * noises[0]), 1.0)
        wild = np.zeros(departure.size, dtype=bool)
        limit = _studentized(_limit(departure.size), _MEDIAN_EFFICIENCY * departure.size)
        for unit in self._suspect_units(departure, noises, limit).tolist():
            span = self._span(unit)
            basis = np.array([np.ones(self._counts[unit]), self._growth[span]])
            if common[span].std() > noises[0] / 2:
                # Where the model misses the paths' shape, each unit misses it by its own multiple.
                basis = np.vstack((basis, common[span]))
            rivals = np.vstack((self._shape_terms(span), self._growth[span] ** [[2.0], [3.0]]))
            positions = (1 + self._after_marks[span]).cumsum()
            scan = _Scan(positions, departure[span], basis, rivals, self._lengths, noises)
            wild[span] = scan.runs(limit, lambda length: _LONE_VALUE / length**2, _MOST_RUNS)
        return wild

    def _about_lines(self, kept: Bools) -> Floats:
        """Give the residuals from each unit's regression on the growth, fitted to those kept."""
        first = self._series.first
        count = np.add.reduceat(kept, first)

        def unit_means(values: Floats) -> Floats:
            return (np.add.reduceat(values * kept, first) / count).repeat(self._counts)

        growth = self._growth - unit_means(self._growth)
        change = self._change - unit_means(self._change)
        return change - growth * unit_means(growth * change) / unit_means(growth**2).clip(1e-300)

    def _suspect_units(self, residual: Floats, noises: Floats, limit: float) -> Ints:
        """List the units worth a scan: some window nears the limit, or a value is marked."""
        sums = np.concatenate(([0.0], residual.cumsum()))
        suspect = np.zeros(residual.size, dtype=bool)
        for length, noise in zip(self._lengths.tolist(), noises.tolist(), strict=True):
            large = (sums[length:] - sums[:-length]) ** 2 > 0.6 * limit * length * noise**2
            suspect[length // 2 : length // 2 + large.size] |= large
        suspect |= self._after_marks
        any_window = np.logical_or.reduceat(suspect, self._series.first)
        return (any_window & (self._counts >= _FEWEST_VALUES)).nonzero()[0]

    def _span(self, unit: int) -> slice:
        first = self._series.first[unit]
        return slice(first, first + self._counts[unit])

    def _shape_terms(self, span: slice) -> Floats:
        """Give a path's derivatives in the slopes, the exponent and the reversible effects."""
        series = self._series
        entry = series.sheet.entry[series.row[span]]
        growth = self._point.growth(
            ExposurePoints(series.sheet.timeline, series.place[span], entry)
        )
        return np.vstack((growth.gradient, series.shift[:, span]))

    def _wild_sweeps(self, residual: Floats, kept: Bools) -> Bools:
        """Pick the sweeps of a run in all units at once, which shows in the units' mean."""
        used = self._is_pooled(kept)
        means, units = self._sweep_means(residual, used)
        squares = (residual - means[self._sweep]) ** 2 * used
        variances = np.add.reduceat(squares, self._series.first) / self._counts
        if (misfits := variances > 2.5 * middle(variances)).any():
            used = self._is_pooled(kept & ~misfits.repeat(self._counts))
            means, units = self._sweep_means(residual, used)
        wild, pooled = np.zeros(units.size, dtype=bool), units.nonzero()[0]
        if pooled.size < _FEWEST_VALUES:
            return wild
        scatter = (residual - means[self._sweep]) * used
        noise = self._noise_of_means(scatter, units[pooled])
        if references := len(self._series.sheet.drift.reference_units):
            # The correction by reference units has added their own noise to all units alike.
            noise *= math.sqrt(1 + units[pooled].mean() / references)

        fullest = self._span(int(self._counts.argmax()))
        growth, shifts = self._growth[fullest], self._series.shift[:, fullest]
        basis = np.vstack((np.ones(growth.size), growth, self._shape_terms(fullest)))
        # After a run-in against the drift, the path is below 0 for a while.
        by_exponent = special.xlogy(growth, np.abs(growth))
        rivals = np.vstack((growth**2, growth**3, by_exponent, shifts * growth))
        noises = np.array([noise])
        scan = _Scan(
            pooled, means[pooled], basis[:, pooled], rivals[:, pooled], _SINGLE_VALUES, noises
        )
        # A false run in all units costs many values, so a long one has to be clearer.
        runs = scan.runs(
            _limit(pooled.size), lambda length: 1 + 3 * math.log(length), _MOST_COMMON_RUNS
        )
        # A mean is so precise that it shows every flaw of the model. Runs must leave none behind.
        if runs.any() and scan.leaves_only_noise() and not _wanders(scatter[used]):
            wild[pooled] = runs & scan.explains_more_than_a_meter(runs)
        return wild

    def _sweep_means(self, residual: Floats, used: Bools) -> tuple[Floats, Floats]:
        """Give each sweep's mean, and the number of its values."""
        units = np.bincount(self._sweep, used).astype(np.float64)
        return np.bincount(self._sweep, residual * used) / np.maximum(units, 1), units

    def _noise_of_means(self, scatter: Floats, units: Floats) -> float:
        """Give the noise of a sweep's mean, allowing for AR(1) correlation between sweeps."""
        squares = float(scatter @ scatter)
        # The units' lines and the sweeps' means have each taken their degrees of freedom.
        freedom = max(units.sum() - 2 * self._counts.size - units.size, 1)
        correlation = min(max(float(scatter[1:] @ scatter[:-1]) / (squares or 1.0), 0.0), 0.9)
        variance = squares / freedom * (1 + correlation) / (1 - correlation)
        return max(math.sqrt(variance), self._least_noise) / math.sqrt(units.mean())


class _Scan:
    """It takes the runs out of one series, the clearest first, by least squares.

    The rows of `basis` are always fitted, and those of `rivals` once they explain more than a run.
    The `positions` skip where values are out already.
    `noises` are the standard deviations to judge windows of these `lengths` by.
    """

    def __init__(
        self,
        positions: Ints,
        values: Floats,
        basis: Floats,
        rivals: Floats,
        lengths: Ints,
        noises: Floats,
    ) -> None:
        self._positions = positions
        self._values, self._basis, self._rivals = values, basis, rivals
        self._lengths, self._noises = lengths, noises
        self._kept, self._has_misfit = np.arange(values.size), False
        self._fit()

    def _fit(self) -> None:
        """Regress the kept values on the basis, and keep the running sums that score a window."""
        axes = orthonormal(self._basis[:, self._kept])
        values = self._values[self._kept]
        self._residual = values - axes @ values @ axes
        self._freedom = values.size - len(axes)
        self._sums = np.zeros((1 + len(axes), values.size + 1))
        self._moments = self._sums.copy()
        rows = np.vstack((self._residual, axes))
        np.cumsum(rows, axis=1, out=self._sums[:, 1:])
        np.cumsum(rows * np.arange(1, values.size + 1), axis=1, out=self._moments[:, 1:])

    def runs(self, limit: float, margin: Callable[[int], float], most: int) -> Bools:
        """Pick the values of the runs whose chi-square exceeds `limit` by `margin(length)`."""
        size = self._values.size
        for _ in range(most):
            if self._freedom < 3:
                break
            limits = self._limits(limit)
            start, stop = self._best_window(limits)
            gain, length = float(self._gains(start, stop)), stop - start
            needed = min(limits[start], limits[stop]) + margin(length)
            if stop == self._kept.size:
                needed += _OPEN_RUN
            if self._has_misfit:
                needed *= 2
            if gain < needed * self._noise_for(start, stop) ** 2:
                break
            rival, rival_gain = self._best_rival(length)
            # Next to a change of stress, a jump and a run may be the same thing.
            if rival_gain > 1.001 * gain:
                self._has_misfit = True
                self._basis = np.vstack((self._basis, rival))
            elif self._kept.size - length < (1 - _MOST_LEFT_OUT) * size:
                return np.zeros(size, dtype=bool)
            else:
                self._kept = np.delete(self._kept, slice(start, stop))
            self._fit()
        wild = np.ones(size, dtype=bool)
        wild[self._kept] = False
        return wild

    def _limits(self, limit: float) -> Floats:
        """Give the chi-square that a window needs, for each place at which it may begin or end.

        Next to values that are left out already, there are few windows to choose among.
        """
        limits = np.full(self._kept.size + 1, limit)
        gaps = (np.diff(self._positions[self._kept]) > 1).nonzero()[0] + 1
        if gaps.size:
            limits[gaps] = min(_limit(gaps.size), limit)
        return limits

    def leaves_only_noise(self) -> bool:
        """Tell whether the rest is no larger than its noise, or at least does not wander."""
        variance = self._residual @ self._residual / max(self._freedom, 1)
        successive = np.mean(np.diff(self._residual) ** 2) / 2
        is_white = self._freedom > 20 and variance < 1.5 * successive
        return not self._has_misfit and bool(variance < 2 * self._noises[0] ** 2 or is_white)

    def explains_more_than_a_meter(self, runs: Bools) -> bool:
        """Where the rest has errors of its own, ask if the runs stand out from a wandering one.

        Each run is an offset and a ramp, and has to pay for the search among all windows.
        """
        size, least = self._values.size, float(self._noises[0]) ** 2
        if self._residual @ self._residual < 2 * least * self._freedom:
            return True
        run = (np.diff(runs, prepend=False) & runs).cumsum() * runs
        offsets = run == np.arange(1, run.max() + 1)[:, None]
        with_runs = np.vstack((self._basis, offsets, offsets * offsets.cumsum(axis=1)))
        gaps, begins = np.full(size, 1 / size), np.arange(size) == 0
        plain, explained = (
            WalkRegressions.of(self._values, orthonormal(basis, 1e-4), np.ones(size), gaps, begins)
            for basis in (self._basis, with_runs)
        )
        # The walk is sized without the runs, which would take up most of any.
        freedom = size - len(self._basis)
        deviances = plain.deviances(freedom, plain.scales(freedom, least)) + plain.log_informations
        left = max(size - len(with_runs), 1)
        gain = (plain.squares - explained.squares) / explained.scales(left, least)
        return bool(gain[deviances.argmin()] > len(offsets) * (_limit(size) + _MARGIN))

    def _gains(self, start: Ints | int, stop: Ints | int) -> Floats:
        """Give the gain of an offset or of a ramp, which is how a stuck reading falls behind."""
        length = stop - start
        sums = self._sums[:, stop] - self._sums[:, start]
        moments = self._moments[:, stop] - self._moments[:, start] - start * sums
        ramp = _gain(moments, length * (length + 1) * (2 * length + 1) / 6)
        # A ramp that never returns is a path that bends.
        return np.maximum(_gain(sums, length), ramp * (stop < self._kept.size))

    def _best_window(self, limits: Floats) -> tuple[int, int]:
        """Try a few lengths in every place, and then move each end of the best."""
        count, size = self._kept.size, self._values.size
        lengths = _window_lengths(size, ratio=1.5)

        def best(starts: Ints | int, stops: Ints | int) -> tuple[int, int]:
            start, stop = np.broadcast_arrays(starts, stops)
            at_an_end = (start <= 0) | (stop >= count)
            longest = np.where(at_an_end, _LONGEST_AT_AN_END, _LONGEST_RUN) * size
            allowed = (start >= 0) & (stop <= count) & (stop - start <= np.maximum(longest, 2))
            start, stop = start[allowed], stop[allowed]
            needed = np.minimum(limits[start], limits[stop]) * self._noises[0] ** 2
            index = (self._gains(start, stop) - needed).argmax()
            return int(start[index]), int(stop[index])

        # A long window is tried at fewer places, as it differs little from one to the next.
        places = [np.arange(0, count, 1 + length // 8) for length in lengths.tolist()]
        starts = np.concatenate(places)
        start, stop = best(starts, starts + np.repeat(lengths, [each.size for each in places]))
        if self._gains(start, stop) < limits.min() / 2 * self._noises[0] ** 2:
            return start, stop
        start, stop = best(start, np.arange(start + 1, count + 1))
        return best(np.arange(stop), stop)

    def _noise_for(self, start: int, stop: int) -> float:
        """Give the noise of all units, unless this one is plainly noisier around the window."""
        noise = float(np.interp(stop - start, self._lengths, self._noises))
        before = self._residual[max(start - _NEARBY, 0) : start]
        after = self._residual[stop : stop + _NEARBY]
        steps = np.abs(np.concatenate((np.diff(before), np.diff(after))))
        nearby = middle(steps) / (_MEDIAN_IN_SD * math.sqrt(2)) if steps.size > 6 else 0.0
        # An estimate from so few values may well be too low.
        return 1.2 * nearby if nearby > 1.6 * noise else noise

    def _best_rival(self, length: int) -> tuple[Floats, float]:
        """Give the terms of a smooth misfit or of a jump that stays, whichever gains more."""
        count, size = self._kept.size, self._values.size
        axes = orthonormal(np.vstack((self._basis, self._rivals))[:, self._kept])
        smooth_gain = float(((axes @ self._residual) ** 2).sum())
        # A few terms can mimic a lone value in a short series, so there they have to pay their way.
        # A long window has many places and lengths to choose from, and must win by more than that.
        terms = len(axes) - (count - self._freedom)
        handicap = 3 * terms / length if length <= 2 else -_SEARCH_GAIN
        smooth_gain -= handicap * float(self._noises[0]) ** 2
        margin = max(int(_LONGEST_AT_AN_END * size), 2) + 1
        jumps = np.arange(margin, count - margin + 1)
        gains = self._gains(jumps, np.full(jumps.size, count))
        if smooth_gain >= gains.max(initial=-np.inf):
            return self._rivals, smooth_gain
        after = np.arange(size) >= self._kept[jumps[gains.argmax()]]
        return after.astype(np.float64), float(gains.max())


def _unit_shapes(series: ChangeSeries, point: DriftParameters) -> Floats:
    """Where the path bends, a unit's shape depends on its amplitude."""
    if not point.bend.size:
        return point.change(point.layout.clock.times(point.slopes, series.moments()), 0.0)
    modes = ConditionalModes(series if point.effects.size else series.steady(), point)
    return point.layout.path.at(modes.growth, point.bend).change


def _gain(products: Floats, square: Floats | Ints | float) -> Floats:
    """Tell by how much one more regressor would lower the sum of squares.

    The rows of `products` are its inner products with the residual and with each fitted axis.
    """
    return products[0] ** 2 / np.maximum(square - (products[1:] ** 2).sum(axis=0), 1e-6)


def _limit(count: int) -> float:
    """Give the chi-square that a run must reach among this many values."""
    return 2 * math.log(count) + _MARGIN


def _studentized(limit: float, freedom: float) -> float:
    """Give the limit on Student's t² that is as rarely passed, since the noise is estimated."""
    return float(special.stdtrit(freedom, special.ndtr(-math.sqrt(limit)))) ** 2


def _window_lengths(count: int, ratio: float) -> Ints:
    """List lengths that grow by `ratio`, up to the longest run among this many values."""
    lengths = [1, 2]
    while (longer := round(lengths[-1] * ratio)) <= _LONGEST_RUN * count:
        lengths.append(longer)
    return np.array(lengths)


def _noises(residual: Floats, lengths: Ints, least: float) -> Floats:
    """Give the noise that the sums of windows of each length show. Wandering makes it grow."""
    sums = np.concatenate(([0.0], residual.cumsum()))
    typical = [middle(np.abs(sums[length:] - sums[:-length])) for length in lengths.tolist()]
    noises = np.array(typical) / (_MEDIAN_IN_SD * np.sqrt(lengths))
    return np.maximum.accumulate(np.maximum(noises, least))


def _wanders(residual: Floats) -> bool:
    """Tell whether residuals follow each other as those of a process do, and so mimic runs."""
    return middle(np.abs(np.diff(residual))) < middle(np.abs(residual))
