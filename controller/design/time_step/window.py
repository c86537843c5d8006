"""Put the changes of a schedule inside the change window."""

from collections.abc import Iterator
from itertools import zip_longest

import numpy as np

from controller.arrays import Floats
from controller.design.schedule import Calendar, Schedule
from controller.design.time_step.objective import Objective, shortfall

_MARGIN = 0.1
"""A planned change keeps this share of an opening clear of its end, for a start that is late."""
_KEPT = 40
"""Partly placed schedules that the search carries from one change to the next."""
_PENALTY = 100.0
_ROUNDING = 1e-8


def as_run(schedule: Schedule, calendar: Calendar | None, end: float) -> Schedule:
    """What the core makes of a schedule: a change waits for the window, and shifts the rest."""
    if calendar is None:
        return schedule
    rows, now = list[tuple[float, float, int]](), 0.0
    steps = zip_longest(schedule.stresses, schedule.durations, schedule.withdraw, fillvalue=0)
    for stress, duration, withdraw in steps:
        if rows and stress != rows[-1][0]:
            wait = min(_next_opening(calendar, now, 0.0), end) - now
            if wait > _ROUNDING * now:
                # Units are withdrawn when their step ends, and not when the wait does.
                level, before = rows[-1][0], 0.0 if rows[-1][2] else rows.pop()[1]
                rows.append((level, before + wait, 0))
                now += wait
        if now >= end * (1 - _ROUNDING):
            break
        rows.append((stress, min(duration, end - now), int(withdraw)))
        now += rows[-1][1]
    return Schedule(*zip(*rows, strict=True))


def placed(objective: Objective, schedule: Schedule, calendar: Calendar) -> Schedule | None:
    """The best schedule near this one whose changes the window allows, or None if none fits.

    Its levels and its end stay. A beam search places one change after another.
    """
    stresses, end = np.array(schedule.stresses), schedule.end
    withdraw = objective.withdrawals(schedule.stresses)
    floors = np.maximum(objective.scorer.ramp_times(stresses), objective.problem.limits.min_dwell)
    floors = np.maximum(floors, np.minimum(schedule.durations, 1e-6 * end))
    beam = np.cumsum([0.0, *schedule.durations])[None]
    for change in range(1, len(stresses)):
        found = [new for times in beam for new in _moved(times, change, floors, calendar)]
        if not found:
            return None
        beam = np.unique(found, axis=0)
        scores, margins = objective(stresses, np.diff(beam), withdraw)
        beam = beam[np.argsort(scores + _PENALTY * shortfall(margins))[:_KEPT]]
    return objective.schedule(schedule.stresses, np.diff(beam[0]))


def _moved(times: Floats, change: int, floors: Floats, calendar: Calendar) -> Iterator[Floats]:
    """The times of the steps, with one change at each place that is worth a try."""
    rest = np.cumsum(floors[::-1])[::-1]
    first, last = times[change - 1] + floors[change - 1], times[-1] - rest[change]
    own, later = times[change], times[change:-1]
    # It may make way for a later change, which is to come before a closing or after it.
    wishes = [own - time + _last_open(calendar, time) for time in later]
    wishes += [own - time + _next_opening(calendar, time, _MARGIN) for time in later]
    wishes += [first, last, *(times[-1] - (times[-1] - own) * np.array([1.5, 2.5, 4]))]
    wishes += [_last_open(calendar, wish) - floors[change] for wish in wishes]
    for wish in np.unique(np.clip(wishes, first, last)).tolist():
        for time in (_last_open(calendar, wish), _next_opening(calendar, wish, _MARGIN)):
            if not first * (1 - _ROUNDING) <= time <= last * (1 + _ROUNDING):
                continue
            for shift in (0.0, time - own):
                new = times.copy()
                new[change] = time
                for step in range(change + 1, len(floors)):
                    earliest = new[step - 1] + floors[step - 1]
                    new[step] = min(max(times[step] + shift, earliest), times[-1] - rest[step])
                yield new


def planned_opening(calendar: Calendar, time: float) -> float:
    """The first time from this one on for which a change may be planned."""
    return _next_opening(calendar, time, _MARGIN)


def _next_opening(calendar: Calendar, time: float, margin: float) -> float:
    """The time itself, if the window is open then and has that share of the opening to go."""
    starts = (a for a, b in calendar(time) if time < b - margin * (b - a) * (1 - 1e-6))
    return max(next(starts, time), time)


def _last_open(calendar: Calendar, time: float) -> float:
    ends = (b - _MARGIN * (b - a) for a, b in calendar(time) if a <= time)
    return min(max(ends, default=time), time)
