"""Find the measurements that no path explains: glitches, and the jump of a sudden failure."""

import numpy as np
from numpy.typing import NDArray

from controller.arrays import Bools, Floats, Ints
from controller.model.degradation import Degradation
from controller.stats.measurements import Mark

_WINDOW = 5
_SPIKE = 5.0
"""In upper quartiles of the steps between measurements. For normal noise that is 8 sd."""
_JUMP = 10.0
"""In the largest steps of the unit itself and of a typical unit."""


def changes(values: Ints | Floats) -> Bools:
    """Where a value differs from the one before, as the first does."""
    differs = np.ones(values.size, dtype=bool)
    differs[1:] = values[1:] != values[:-1]
    return differs


def screened(
    row: Ints, value: Floats, stress: Floats, resolution: float, drift: Degradation
) -> NDArray[np.int8]:
    """A mark for each value. `stress` is where each was read.

    A steady rise is never marked within, since it equals its own running median. For a process,
    only a step of a whole threshold is too large.
    """
    change = value / abs(drift.threshold.change)
    if drift.threshold.relative and row.size:
        first = changes(row).nonzero()[0]
        counts = np.diff(first, append=row.size)
        early = first[:, None] + np.minimum(np.arange(_WINDOW), counts[:, None] - 1)
        change /= np.repeat(np.median(np.abs(value[early]), axis=1).clip(1e-100), counts)
    marks = np.zeros(row.size, dtype=np.int8)
    marks[_spikes(row, change, stress, resolution)] = Mark.GLITCH
    kept = (marks == Mark.NONE).nonzero()[0]
    marks[kept] = _jumps(row[kept], change[kept], 1.0 if drift.is_process else 0.0)
    return marks


def _spikes(row: Ints, change: Floats, stress: Floats, resolution: float) -> Ints:
    within = row[1:] == row[:-1]
    steps = np.abs(np.diff(change)) * within
    if not steps.any():
        return row[:0]
    ordinary = steps[within]
    # A rounded value may stand still for most of the time.
    usual = np.partition(ordinary, 3 * ordinary.size // 4)[3 * ordinary.size // 4]
    limit = _SPIKE * max(usual, steps[steps > 0].min())
    if not (large := (steps > limit).nonzero()[0]).size:
        return large
    near = np.union1d(large, large + 1)
    first, stop = row.searchsorted(row[near]), row.searchsorted(row[near], side="right")
    window = near[:, None] + np.arange(_WINDOW) - _WINDOW // 2
    window = window.clip(first[:, None], stop[:, None] - 1)
    away = np.abs(change[near] - np.median(change[window], axis=1))
    # A change of stress moves the reading too.
    moved = np.ptp(stress[window], axis=1) > max(0.05 * np.ptp(stress), 2 * resolution)
    return near[away > np.where(moved, max(limit, 1.0), limit)]


def _jumps(row: Ints, change: Floats, least: float) -> NDArray[np.int8]:
    """One step far above all others: a glitch at either end of a series, and else a failure."""
    marks = np.zeros(row.size, dtype=np.int8)
    opens = changes(row)
    first = opens.nonzero()[0]
    if first.size < 3:
        return marks
    steps = np.abs(np.diff(change, prepend=0.0)) * ~opens
    largest = np.maximum.reduceat(steps, first)
    typical, stops = np.median(largest), np.append(first[1:], row.size)
    for unit in (largest > max(_JUMP * typical, least)).nonzero()[0].tolist():
        start, stop = first[unit], stops[unit]
        own = steps[start:stop]
        if own.size < _WINDOW or own.max() < _JUMP * np.sort(own)[-2]:
            continue
        at = start + own.argmax()
        if at == start + 1:
            marks[start] = Mark.GLITCH
        elif at == stop - 1:
            marks[at] = Mark.GLITCH
        elif own.max() >= 1:
            marks[at:stop] = Mark.FAILED
    return marks
