"""The steps of many plans at once, and the times at which their units are measured."""

from typing import NamedTuple

import numpy as np

from controller.arrays import Floats, Ints
from controller.design.limits import SLACK
from controller.design.moves import MoveGraph, moves_along

_RAMP_SLICES = 4
_ALL_BUT_DUE = 0.05
"""A measurement counts if it is due within this share of an interval after the end."""
_EARLY_SHARE = 1 / 8
"""A path bends most just after a rise of stress, so this first part gets its own quadrature."""


class StepPosition(NamedTuple):
    """It locates some times in each plan of a batch. Both arrays are (plans, times)."""

    step: Ints
    """It is a flat index into the steps of all the plans."""
    elapsed: Floats
    """So much of that step has passed."""


class StepBatch(NamedTuple):
    """Several plans have as many steps each, on a clock that counts only time under stress."""

    conditions: Floats
    """Its shape is (plans, steps, stresses)."""
    durations: Floats
    """Its shape is (plans, steps). A step may last 0."""

    def take(self, plans: Ints | list[int] | slice) -> "StepBatch":
        return StepBatch(self.conditions[plans], self.durations[plans])

    @property
    def moves(self) -> Floats:
        """Count the changes of condition in each plan."""
        changed = np.diff(self.conditions, axis=1).any(axis=-1) & (self.durations[:, 1:] > 0)
        return np.asarray(changed.sum(axis=1, dtype=np.float64))

    def ramped(self, graph: MoveGraph) -> "StepBatch":
        """Cut the ramp that opens each step but the first into slices of constant stress."""
        if not graph.has_ramps:
            return self
        plans, _, stresses = self.conditions.shape
        ramp = np.minimum(graph.ramp_times(self.conditions), self.durations)
        slices = [ramp / _RAMP_SLICES] * _RAMP_SLICES
        durations = np.stack([*slices, self.durations - ramp], axis=-1)
        share_to_go = np.append(1 - (np.arange(_RAMP_SLICES) + 0.5) / _RAMP_SLICES, 0.0)
        to_go = moves_along(self.conditions)[:, :, None] * share_to_go[:, None]
        conditions = self.conditions[:, :, None] - to_go
        return StepBatch(conditions.reshape(plans, -1, stresses), durations.reshape(plans, -1))

    def locate(self, times: Floats) -> StepPosition:
        """A time on a boundary belongs to the step that ends there."""
        ends = self.durations.cumsum(axis=1)
        # The plans are laid end to end, with a gap, so that one sorted search serves them all.
        plan, stride = np.arange(len(ends))[:, None], 2 * max(ends.max(), times.max())
        step = (ends + plan * stride).ravel().searchsorted(times + (plan - 1e-10) * stride)
        step = np.minimum(step, (plan + 1) * ends.shape[1] - 1)
        starts = (ends - self.durations).take(step)
        elapsed = np.minimum(np.maximum(times - starts, 0), self.durations.take(step))
        return StepPosition(step, elapsed)


class SweepBatches(NamedTuple):
    """A unit's measurements are scored in batches, which are smallest at the start."""

    edges: Floats
    """These are the time of the measurement before each batch, and then that of the very last.

    Each array may have a row for each plan.
    """
    middle: Floats
    size: Floats

    @classmethod
    def at(cls, times: Floats, most: int) -> "SweepBatches":
        """Make at most `most` batches. The first time is that of the baseline."""
        bounds = _batch_bounds(times.size - 1, most, baseline=True)
        middle = np.interp(_middles(bounds), np.arange(times.size), times)
        return cls(times[bounds.clip(0)], middle, np.diff(bounds).astype(float))

    @classmethod
    def regular(
        cls, interval: float, duration: float, most: int, *, baseline: bool
    ) -> "SweepBatches":
        """Measure at every interval, and at least once."""
        bounds = _batch_bounds(_count_within(duration, interval), most, baseline=baseline)
        edges = (bounds * interval).clip(0, duration)
        middle = (_middles(bounds) * interval).clip(0, duration)
        return cls(edges, middle, np.diff(bounds).astype(float))

    @classmethod
    def by_quadrature(cls, interval: float, cuts: Floats, *, baseline: bool) -> "SweepBatches":
        """Let a few weighted times stand for all the regular measurements between two cuts.

        `cuts` (plans, cuts) must have every time at which a step ends or a unit leaves. A path is
        smooth between them, so few times do. They have no increments, which a process needs.
        """
        plans, duration = len(cuts), float(cuts.max())
        ends, count = np.sort(cuts), _count_within(duration, interval)
        early = ends * _EARLY_SHARE
        early[:, 1:] += ends[:, :-1] * (1 - _EARLY_SHARE)
        cuts = np.sort(np.concatenate((early, ends), axis=1))
        last = np.where(cuts < duration * (1 - SLACK), np.floor(cuts / interval + SLACK), count)
        counts = last.copy()
        counts[:, 1:] -= last[:, :-1]
        nodes, weights = _discrete_gauss_rule(counts[..., None])
        middle = np.minimum(((last - (counts - 1) / 2)[..., None] + nodes) * interval, duration)
        edges = np.minimum(last * interval, duration).repeat(nodes.shape[-1], axis=1)
        opening = np.zeros((plans, int(baseline)))
        return cls(
            np.concatenate((np.zeros((plans, 1)), opening, edges), axis=1),
            np.concatenate((opening, middle.reshape(plans, -1)), axis=1),
            np.concatenate((opening + 1, weights.reshape(plans, -1)), axis=1),
        )


def _count_within(duration: float, interval: float) -> int:
    return max(int(duration / interval + _ALL_BUT_DUE), 1)


def _discrete_gauss_rule(counts: Floats) -> tuple[Floats, Floats]:
    """Return four nodes about the middle of so many successive whole numbers, and their weights.

    They sum any polynomial of degree 7 exactly. The nodes are the zeros of the discrete Chebyshev
    polynomial of degree 4, whose recurrence has the coefficients k²(n² - k²) / (16k² - 4).
    """
    first, second, third = (
        np.maximum(counts**2 - k * k, 0) * (k * k / (16 * k * k - 4)) for k in (1, 2, 3)
    )
    half_sum = (first + second + third) / 2
    root = np.sqrt(half_sum**2 - first * third)
    outer, inner = np.sqrt(half_sum + root), np.sqrt(np.maximum(half_sum - root, 0))
    of_outer = counts * (first - inner**2) / np.maximum(4 * root, 1e-9)
    of_inner = np.maximum(counts / 2 - of_outer, 0)
    return (
        np.concatenate((-outer, -inner, inner, outer), axis=-1),
        np.concatenate((of_outer, of_inner, of_inner, of_outer), axis=-1),
    )


def _batch_bounds(count: int, most: int, *, baseline: bool) -> Ints:
    """Return the numbers of the measurements that bound the batches. The baseline is number 0."""
    bounds = np.arange(min(count, most) + 1)
    if count > most:
        bounds += np.rint((count - most) * (bounds / most) ** 2).astype(np.int64)
    return np.append(-1, bounds) if baseline else bounds


def _middles(bounds: Ints) -> Floats:
    return (bounds[:-1] + 1 + bounds[1:]) / 2
