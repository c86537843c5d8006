"""Turn a live test's situation into a batch of one run."""

import numpy as np

from controller.arrays import Floats, Ints
from controller.design.problem import Problem
from controller.policies.decision import Progress, Situation
from controller.policies.ladder import nearest
from controller.policies.openings import Openings
from controller.policies.state import State
from controller.stats.batch.history import BatchHistory
from controller.stats.causes import labelled
from controller.stats.history import History, Profile

_SLICES = 200
"""Ramps are cut into slices of constant stress, this many from use to the highest level."""


def observe(problem: Problem, situation: Situation) -> State:
    history, steps = situation.history, situation.steps
    segments = _Segments(problem, history.profile)
    times = _failure_times(history, segments)
    commanded = np.array([step.stress for step in steps])
    setpoints = np.unique(commanded if steps else problem.levels)
    causes = _causes(history) if problem.model.by_cause else np.zeros(len(times), int)
    batch = _batch_of(history, segments, times, setpoints, causes)
    failing = batch.failed[0] > 0
    segment = batch.segment[0, failing]
    first_failure = np.full(len(problem.levels), np.inf)
    level = nearest(np.array(problem.levels), batch.plateau[0, segment])
    np.minimum.at(first_failure, level, segments.before[segment] + batch.into[0, failing])

    changes = np.flatnonzero(np.diff(commanded)) + 1
    last_move = changes[-1] if len(changes) else 0
    # A failure counts for the step in which it was found, as it does for ending that step.
    counted = history.failed & (times > 0)
    found_in = np.searchsorted([step.end for step in steps[:-1]], history.time[counted])
    held = 0.0
    if steps:
        since = steps[last_move].start
        held = situation.now - since - segments.paused(since, situation.now)
    progress, openings = situation.progress or Progress(len(steps)), situation.openings
    return State(
        history=batch,
        left=np.array([situation.end - situation.now], float),
        running=np.array([situation.running], float),
        failures=np.array([history.failures], float),
        steps=np.array([len(steps)]),
        moves=np.array([len(changes)]),
        stress=np.array([steps[-1].stress if steps else np.nan], float),
        measured=segments.stress[-1:],
        held=np.array([held]),
        held_failures=np.array([history.count[counted][found_in >= last_move].sum()], float),
        first_failure=first_failure[None],
        by_hand=np.array([situation.by_hand]),
        completed=np.array([progress.completed]),
        spent=np.array([progress.time], float),
        spent_failures=np.array([progress.failures], float),
        openings=None if openings is None else Openings(openings, situation.end),
        explained=True,
    )


class _Segments:
    """The stretches of constant stress in which units aged, on a clock that skips the rest."""

    def __init__(self, problem: Problem, profile: Profile) -> None:
        self._profile = profile
        on = np.isfinite(profile.stress) & (profile.end > profile.start)
        start, length = profile.start[on], (profile.end - profile.start)[on]
        stress, rise = profile.stress[on], (profile.stress_end - profile.stress)[on]
        width = problem.span / _SLICES
        slices = np.ceil(np.abs(rise) / width).clip(1, 2 * _SLICES).astype(int)
        source = np.repeat(np.arange(len(slices)), slices)
        place = np.arange(len(source)) - (slices.cumsum() - slices)[source]
        duration = (length / slices)[source]
        middle = stress[source] + (rise / slices)[source] * (place + 0.5)
        ages = problem.model.relations[0].defined(middle)
        # An empty first segment holds the units of a test that has not begun.
        self.start = np.append(-np.inf, (start[source] + duration * place)[ages])
        self.duration = np.append(0.0, duration[ages])
        self.stress = np.append(problem.levels[0], middle[ages])
        self.before = np.append(0.0, self.duration.cumsum()[:-1])

    def clock(self, time: Floats) -> Floats:
        """The time under stress by a test time."""
        index = np.searchsorted(self.start, time) - 1
        return self.before[index] + np.minimum(time - self.start[index], self.duration[index])

    def paused(self, start: float, end: float) -> float:
        profile = self._profile
        overlap = np.minimum(profile.end, end) - np.maximum(profile.start, start)
        return float(overlap[np.isnan(profile.stress)].clip(0).sum())


def _failure_times(history: History, segments: _Segments) -> Floats:
    """Each row's time under stress, with a failure between two inspections put halfway."""
    found = segments.clock(history.time)
    seen = segments.clock(np.fmax(history.time_from, history.entry))
    return np.where(history.failed & np.isfinite(history.time_from), (seen + found) / 2, found)


def _causes(history: History) -> Ints:
    """A number for each cause of a failure that the fit tells apart, and 0 for the other rows."""
    names, numbers = np.array(labelled(history).cause, str), np.zeros(len(history.time), int)
    numbers[history.failed] = np.unique(names[history.failed], return_inverse=True)[1]
    return numbers


def _batch_of(
    history: History, segments: _Segments, times: Floats, setpoints: Floats, causes: Ints
) -> BatchHistory:
    # Units that came and left at the same times in the same way share a row.
    units = np.stack([times, history.failed, segments.clock(history.entry), causes])
    (time, failed, entry, cause), row = np.unique(units, axis=1, return_inverse=True)
    count = np.bincount(row.ravel(), history.count).astype(float)
    # Rounding must not push a failure on a boundary into the later segment.
    segment = np.searchsorted(segments.before, time * (1 - 1e-12)) - 1
    segment = segment.clip(min(1, len(segments.before) - 1))
    into = time - segments.before[segment]
    return BatchHistory(
        stress=segments.stress[None],
        plateau=setpoints[nearest(setpoints, segments.stress)][None],
        duration=segments.duration[None],
        segment=segment[None],
        into=into[None],
        count=count[None],
        # As in `fit`, a unit that was dead on arrival says nothing of life under stress.
        failed=(count * failed * (time > entry))[None],
        entry=entry[None] if entry.any() else None,
        cause=cause[None].astype(int) if cause.any() else None,
    )
