"""The expected information of a degradation test, for any steps and times of measurement.

The parameters are the coefficients of ln scale, ln sigma and ln exponent. Changes are in
thresholds. A path is linearised in its unit's own ln amplitude, which makes it a linear mixed
model. A process has independent increments, and the spread (exponent · sigma)².
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from controller.arrays import Floats, Ints
from controller.design.problem import Problem
from controller.stats.degradation.clock import Timeline
from controller.stats.history import History
from controller.stats.measurements import Mark

Leavers = Iterable[tuple[Floats | float, Floats | float]]
"""Pairs of a time and the units that are measured no more after it, for each plan or for all."""

_RAMP_SLICES = 4
_RECENT = 9
"""The gaps between measurements by which those to come are judged."""
_FINEST_NOISE = 1e-4
"""Of the root sum of squares of a unit's changes. A finer one would be lost in rounding."""
_RIDGE = 1e-7
"""Each unit's information on a parameter that it says nothing of, so that all can be solved for."""


class Steps(NamedTuple):
    """The stresses of several plans, (plans, steps), on a clock that counts time under stress."""

    stress: Floats
    length: Floats

    def ramped(self, rate: float) -> "Steps":
        """With the ramp that opens each step but the first cut into slices."""
        if np.isinf(rate):
            return self
        move = np.diff(self.stress, prepend=self.stress[:, :1])[..., None]
        ramp = np.minimum(np.abs(move) / rate, self.length[..., None])
        to_go = np.append(1 - (np.arange(_RAMP_SLICES) + 0.5) / _RAMP_SLICES, 0.0)
        parts = [*[ramp / _RAMP_SLICES] * _RAMP_SLICES, self.length[..., None] - ramp]
        stress, length = self.stress[..., None] - move * to_go, np.concatenate(parts, axis=-1)
        return Steps(stress.reshape(len(move), -1), length.reshape(len(move), -1))

    def locate(self, times: Floats) -> tuple[Ints, Floats]:
        """(plans, times): the step as a flat index, and the time into it. Steps own their ends."""
        ends = self.length.cumsum(axis=1)
        plan, span = np.arange(len(ends))[:, None], 2 * max(ends.max(), times.max())
        step = (ends + plan * span).ravel().searchsorted(times + (plan - 1e-10) * span)
        step = np.minimum(step, (plan + 1) * ends.shape[1] - 1)
        return step, (times - (ends - self.length).take(step)).clip(0, self.length.take(step))


class Sweeps(NamedTuple):
    """A unit's measurements. Many are taken in batches, which are smallest at the start."""

    edges: Floats
    """The time of the measurement before each batch, and then that of the very last."""
    middle: Floats
    size: Floats

    @classmethod
    def at(cls, times: Floats, most: int) -> "Sweeps":
        """The first time is that of the baseline."""
        places, middle = _batches(times.size - 1, most, baseline=True)
        every = np.arange(times.size)
        return cls(times[places.clip(0)], np.interp(middle, every, times), np.diff(places) * 1.0)

    @classmethod
    def regular(cls, interval: float, length: float, most: int, *, baseline: bool) -> "Sweeps":
        """There is at least one, and one that is all but due at the end counts."""
        places, middle = _batches(max(int(length / interval + 0.05), 1), most, baseline=baseline)
        edges, middle = ((part * interval).clip(0, length) for part in (places, middle))
        return cls(edges, middle, np.diff(places) * 1.0)


def _batches(count: int, most: int, *, baseline: bool) -> tuple[Ints, Floats]:
    """The numbers of the measurements that bound the batches, and of those in their middles."""
    places = np.arange(min(count, most) + 1)
    if count > most:
        places += np.rint((count - most) * (places / most) ** 2).astype(np.int64)
    places = np.append(-1, places) if baseline else places
    return places, (places[:-1] + 1 + places[1:]) / 2


class Past(NamedTuple):
    """What a test has been through, as one plan."""

    steps: Steps
    sweeps: Sweeps
    leavers: tuple[tuple[float, float], ...]


def past_of(problem: Problem, history: History, most: int) -> tuple[Past | None, float]:
    """Also the time between measurements of late.

    Every unit counts as measured when the one with the most measurements was, until it left.
    """
    timeline, read = Timeline(history.profile, problem.model.relations[0]), history.measurements
    if not timeline.length.size:
        return None, problem.interval
    steps, times = Steps(timeline.stresses[0][None], timeline.length[None]), np.zeros(1)
    ends = np.append(0.0, timeline.length.cumsum())

    def on_the_clock(time: Floats) -> Floats:
        place = timeline.place(np.zeros(time.shape, np.int64), time)
        return np.interp(place, np.arange(ends.size), ends)

    if read is not None and (good := read.mark == Mark.NONE).any():
        fullest = np.bincount(read.row[good]).argmax()
        times = np.unique(on_the_clock(read.time[good & (read.row == fullest)]))
    sweeps = Sweeps.at(times, most)
    left = history.failed | (history.time < history.time.max())
    batch = sweeps.edges.searchsorted(on_the_clock(history.time[left]), "right") - 1
    batches, counts = np.unique(batch[batch > 0], return_counts=True)
    leavers = tuple(zip(sweeps.edges[batches].tolist(), counts.tolist(), strict=True))
    gaps = np.diff(times)[-_RECENT:]
    return Past(steps, sweeps, leavers), float(np.median(gaps)) if gaps.size else problem.interval


@dataclass(frozen=True, eq=False)
class Outlook:
    """What further steps would tell, if any of several parameter vectors were true."""

    problem: Problem
    parameters: Floats
    """(vectors, parameters)."""
    noise: float
    """The sd of a path's measurement, or of ln of its change under proportional noise."""
    past: Past | None = None
    cautious: bool = False
    """Whether measurements count for less beyond the threshold, where no path is vouched for."""

    def information(
        self, steps: Steps, sweeps: Sweeps, units: float, leavers: Leavers = ()
    ) -> Floats:
        """(vectors, plans, parameters, parameters), of the whole test, with `units` still on it.

        The baselines, the reversible effect and the noise are allowed for as unknown.
        """
        earlier: Floats | float = 0.0
        total: Floats | float = 0.0
        if self.past:
            columns, times = self._columns(self.past.steps, self.past.sweeps, None)
            earlier = _sums(columns)
            for time, count in self.past.leavers:
                total = total + count * self._of_a_unit(_sums(columns * (times <= time)))
        columns, times = self._columns(steps, sweeps, self.past)
        staying = np.full((len(steps.stress), 1, 1), float(units))
        for until, wanted in leavers:
            gone = np.minimum(np.reshape(wanted, (-1, 1, 1)), staying)
            own = _sums(columns * (times <= np.reshape(until, (-1, 1)) * (1 + 1e-9)))
            total, staying = total + gone * self._of_a_unit(earlier + own), staying - gone
        whole = total + staying * self._of_a_unit(earlier + _sums(columns))
        return _without_last(whole + _RIDGE * self.problem.units * np.eye(whole.shape[-1]))

    def change(self, steps: Steps, times: Floats) -> Floats:
        """(vectors, plans, times): the typical unit's."""
        return self._growth(steps, times, self.past)[0]

    def root_mean_square_change(self) -> float:
        """Of the typical unit's measurements so far, under the first vector."""
        assert self.past is not None
        change = self._growth(self.past.steps, self.past.sweeps.middle, None)[0][0, 0]
        return float(np.average(change**2, weights=self.past.sweeps.size) ** 0.5)

    @property
    def _exponent(self) -> Floats:
        return np.exp(self.parameters[:, -1, None, None])

    @property
    def _spread(self) -> Floats:
        """The variance of a path's ln amplitude, or that of a process over its mean."""
        return np.exp(2 * self.parameters[:, -2:].sum(axis=1))[:, None, None]

    def _rates(self, steps: Steps) -> Floats:
        """1/scale times each regressor, (coefficients, vectors, plans, steps)."""
        coding = self.problem.coding
        log_scale = coding.log_scale(self.parameters[:, None, None], steps.stress)
        return coding.rows(steps.stress)[:, None] * np.exp(-log_scale.clip(-100, 100))

    def _growth(self, steps: Steps, times: Floats, past: Past | None) -> tuple[Floats, ...]:
        """The typical change, the derivatives of its logarithm, and the stress."""
        (step, into), rates = steps.locate(times), self._rates(steps)
        before = np.zeros_like(rates)
        before[..., 1:] = (rates * steps.length).cumsum(axis=-1)[..., :-1]
        if past:
            before += (self._rates(past.steps) * past.steps.length).sum(axis=-1, keepdims=True)
        before, rates = (part.reshape(*part.shape[:2], -1) for part in (before, rates))
        exposure = before.take(step, -1) + rates.take(step, -1) * into
        exposed = exposure[0] > 0
        aged = np.where(exposed, exposure[0], 1.0)
        logs = (self._exponent * np.log(aged)).clip(-100, 30)
        slopes = np.concatenate((exposure * (-self._exponent / aged), [0 * logs, logs]))
        return np.exp(logs) * exposed, slopes, steps.stress.take(step)

    def _columns(self, steps: Steps, sweeps: Sweeps, past: Past | None) -> tuple[Floats, Floats]:
        """Columns (any, vectors, plans, terms) whose products add up, and the time of each term.

        One for each parameter comes first, and then one for the reversible effect. A path has two
        more: for the unit's own amplitude, and for its baseline.
        """
        drift, span = self.problem.drift, self.problem.span
        if drift.is_process:
            return self._increments(steps, sweeps, past), np.tile(sweeps.edges[1:], 2)
        change, slopes, stress = self._growth(steps, sweeps.middle, past)
        shift = (stress - (past.steps if past else steps).stress[:, :1]) / span
        ones = np.ones_like(change)
        if drift.is_additive:
            columns = np.concatenate((slopes * change, [shift * ones, change, ones]))
        else:
            columns = np.concatenate((slopes, [shift / np.maximum(change, 1e-6), ones, 0 * ones]))
            columns *= change > 0
        return columns * (np.sqrt(sweeps.size) * self._trust(change)), sweeps.edges[1:]

    def _increments(self, steps: Steps, sweeps: Sweeps, past: Past | None) -> Floats:
        """Each batch has a term for the mean of its increments, and one for their scatter."""
        change, slopes, stress = self._growth(steps, sweeps.edges, past)
        weight = (np.diff(change) > 1e-12 * change[..., 1:]) * self._trust(change[..., 1:])
        mean = np.where(weight > 0, np.diff(change), 1.0)
        jump = np.diff(stress) / self.problem.span / mean
        by_mean = np.concatenate((np.diff(slopes * change) / mean, [jump]))
        by_spread = np.zeros((len(by_mean), 1, 1, 1))
        by_spread[-3:-1] = 2.0
        shape = mean / self._spread
        if self.problem.drift.model == "gamma":
            each = np.minimum(shape / sweeps.size, 1e5)
            share, sign = 1 + each * (each * special.zeta(2, each + 1) - 1), -1
        else:
            share, sign = 0.5, 1
        scatter = (by_mean + sign * by_spread) * np.sqrt(share * sweeps.size) * weight
        scatter[-1] = 0.0
        return np.concatenate((by_mean * np.sqrt(shape) * weight, scatter), axis=-1)

    def _trust(self, change: Floats) -> Floats | float:
        return 1 / np.maximum(change, 1.0) ** 2 if self.cautious else 1.0

    def _of_a_unit(self, sums: Floats) -> Floats:
        """Its information on the parameters and the reversible effect."""
        if self.problem.drift.is_process:
            return sums
        sums = _without_last(sums)
        signal = sums[..., -1:, -1:].clip(0)
        variance = np.maximum(self.noise**2, _FINEST_NOISE**2 * signal)
        hidden = variance / self._spread[..., None]
        information = _without_last(sums, hidden) / variance
        # The scatter between units is exponent · sigma.
        information[..., -3:-1, -3:-1] += 2 * (signal / (signal + hidden)) ** 2
        return information


def _sums(columns: Floats) -> Floats:
    return columns.transpose(1, 2, 0, 3) @ columns.transpose(1, 2, 3, 0)


def _without_last(sums: Floats, prior: Floats | float = 1e-300) -> Floats:
    """The Schur complement: the last column is a nuisance, with this much known of it."""
    shared = sums[..., :-1, -1:] * (sums[..., -1:, :-1] / (sums[..., -1:, -1:] + prior))
    return sums[..., :-1, :-1] - shared
