"""What a degradation test has been through, put as a plan that has been run."""

from statistics import median
from typing import NamedTuple

import numpy as np

from controller.arrays import Floats
from controller.design.drift.steps import StepBatch, SweepBatches
from controller.design.problem import Problem
from controller.stats.degradation.clock import Timeline
from controller.stats.history import History
from controller.stats.measurements import Mark

_RECENT_GAPS = 9
"""The time between future measurements is judged by so many past ones."""


class Departure(NamedTuple):
    """Some units are measured no more after a time. Arrays have a value for each plan."""

    time: Floats | float
    units: Floats | float


class DriftPast(NamedTuple):
    steps: StepBatch
    sweeps: SweepBatches
    departures: tuple[Departure, ...]
    staying: int
    """So many units were on test to the last."""
    interval: float
    """This has been the time between measurements of late."""


def past_of(problem: Problem, history: History, most: int, profile: int = 0) -> DriftPast | None:
    """Describe the units on one profile, in at most `most` batches. Return None if none has aged.

    Every unit counts as measured when the one with the most measurements was, until it left.
    """
    # Only the first stress of a profile can ramp, so a timeline needs only its relation.
    first_relation, *_ = problem.model.relations
    timeline = Timeline(history.profile.take(history.profile.group == profile), first_relation)
    if not timeline.length.size:
        return None
    steps = StepBatch(np.column_stack(timeline.stresses)[None], timeline.length[None])
    ends = np.append(0.0, timeline.length.cumsum())

    def time_under_stress(time: Floats) -> Floats:
        place = timeline.place(np.full(time.shape, profile), time)
        return np.interp(place, np.arange(ends.size), ends)

    on_profile, measurements, times = history.group == profile, history.measurements, np.zeros(1)
    if measurements is not None:
        good = (measurements.mark == Mark.NONE) & on_profile[measurements.row]
        if good.any():
            fullest = measurements.row == np.bincount(measurements.row[good]).argmax()
            times = np.unique(time_under_stress(measurements.time[good & fullest]))
    sweeps = SweepBatches.at(times, most)

    left = on_profile & (history.failed | (history.time < history.time[on_profile].max()))
    departures = _departures(sweeps, time_under_stress(history.time[left])) if left.any() else ()
    gaps = np.diff(times)[-_RECENT_GAPS:].tolist()
    interval = median(gaps) if gaps else problem.interval
    return DriftPast(steps, sweeps, departures, int(on_profile.sum() - left.sum()), interval)


def _departures(sweeps: SweepBatches, times: Floats) -> tuple[Departure, ...]:
    """Count the units that left at these times by the last batch that they had in full."""
    last_batch = sweeps.edges.searchsorted(times, "right") - 1
    batches, counts = np.unique(last_batch[last_batch > 0], return_counts=True)
    return tuple(map(Departure, sweeps.edges[batches].tolist(), counts.tolist()))
