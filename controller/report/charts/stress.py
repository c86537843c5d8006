"""Stress against time, with the failures marked."""

import math
from collections.abc import Sequence

import numpy as np

from controller.arrays import Bools, Floats
from controller.report.charts import base as charts
from controller.report.charts.base import Json
from controller.stats.history import History, Profile
from controller.store.recorded import RecordedTest
from controller.text import quantity

_BINS = 500
_START, _END, _MEAN, _LOW, _HIGH, _ASSUMED = range(6)


def stress_figure(test: RecordedTest) -> Json:
    """Setpoint and measured stress. It needs no sealed reading, so its cost has a bound."""
    if test.ledger is None:
        return profile_figure(test.history, test.time_unit, test.stress_unit)
    now, measured = test.ledger.covered, thinned(_measured(test))
    setpoints = thinned(_setpoints(test, now))
    if not (now > 0 and len(measured) + len(setpoints)):
        return charts.blank("No readings yet.")
    assumed = measured[:, _ASSUMED] > 0
    ranged = measured[~np.isnan(measured[:, _LOW])]
    spread = [ranged[:, [_START, _END]].ravel(), *ranged[:, [_LOW, _HIGH]].repeat(2, axis=0).T]
    pauses = np.minimum(np.reshape(test.ledger.pauses, (-1, 2)), now)
    pauses = pauses[charts.spaced(np.arange(len(pauses)), _BINS)]
    traces = [
        _shaded("Paused", pauses),
        charts.band("Range read", spread[0], spread[1], spread[2], charts.BLUE)
        if (ranged[:, _HIGH] > ranged[:, _LOW]).any()
        else {"x": []},
        charts.line("Measured", *_stairs(measured, ~assumed), charts.BLUE),
        charts.line("Assumed", *_stairs(measured, assumed), charts.ORANGE, "dot", 3),
        charts.line("Setpoint", *_stairs(setpoints, setpoints[:, _END] > 0), charts.INK, "dash", 1),
        _failures(test.history, test.time_unit, 0),
    ]
    return charts.figure(
        traces,
        charts.axis("Time", test.time_unit, range=[0, now * 1.01]),
        charts.axis("Stress", test.stress_unit),
        yaxis2={"overlaying": "y", "range": [0, 1], "visible": False, "fixedrange": True},
    )


def profile_figure(
    history: History, time_unit: str | None, stress_unit: str | None, which: int = 0
) -> Json:
    """The profile as a data file gives it. `which` is 1 for the second stress."""
    profile = history.profile
    if not profile.end.size:
        return charts.blank("No time under stress yet.")
    shown = profile.take(_peaks(profile, which))
    first, last = _levels(shown, which)
    apart = np.append(np.diff(shown.group) != 0, True)
    y = np.column_stack((first, last, np.where(apart, np.nan, last)))
    x = np.column_stack((shown.start, shown.end, shown.end))
    traces = [
        charts.line("Stress", x.ravel(), y.ravel(), charts.BLUE),
        _failures(history, time_unit, which),
    ]
    return charts.figure(
        traces,
        charts.axis("Time", time_unit, rangemode="tozero"),
        charts.axis("Second stress" if which else "Stress", stress_unit),
    )


def stress_at_exit(history: History, which: int = 0) -> Floats:
    """The stress at each row's time, or NaN where there was none."""
    profile = history.profile
    if not profile.end.size:
        return np.full(history.time.shape, np.nan)
    segment = np.minimum(profile.locate(history.group, history.time), profile.end.size - 1)
    with np.errstate(all="ignore"):
        stress = profile.stresses(segment, history.time)[which]
    return np.where(profile.group[segment] == history.group, stress, np.nan)


def thinned(pieces: Floats) -> Floats:
    """Join the pieces that lie within one of `_BINS` spans of time, keeping their extremes."""
    if len(pieces) <= 2 * _BINS:
        return pieces
    bins = np.floor(pieces[:, [_START, _END]] * (_BINS / (pieces[-1, _END] or 1.0)))
    firsts = np.flatnonzero(np.diff(bins, axis=0, prepend=-1).any(axis=1))
    known = ~np.isnan(pieces[:, _MEAN])
    # A lone reading has no length, but must still count.
    weight = known * np.maximum(pieces[:, _END] - pieces[:, _START], 1e-200)
    with np.errstate(invalid="ignore"):
        mean = np.add.reduceat(np.nan_to_num(pieces[:, _MEAN]) * weight, firsts)
        mean /= np.add.reduceat(weight, firsts)
    low, high = np.fmin.reduceat(pieces, firsts), np.fmax.reduceat(pieces, firsts)
    return np.column_stack((low[:, _START], high[:, _END], mean, low[:, _LOW], high[:, _HIGH:]))


def _measured(test: RecordedTest) -> Floats:
    keys = ("start", "end", "stress", "low", "high", "assumed")
    rows: list[Sequence[object]] = [
        [fact.data.get(key) for key in keys] for fact in test.facts if fact.kind == "segment"
    ]
    rows += [(s.time, s.time, s.stress, s.stress, s.stress, False) for s in test.unsealed]
    return np.array(rows, dtype=float).reshape(-1, len(keys))


def _setpoints(test: RecordedTest, now: float) -> Floats:
    commands = [fact for fact in test.facts if fact.kind == "command" and fact.time <= now]
    ends = [*(fact.time for fact in commands[1:]), now]
    rows = [
        (fact.time, end, *[fact.data["stress"] if fact.data["output"] else math.nan] * 3, False)
        for fact, end in zip(commands, ends, strict=False)
    ]
    return np.array(rows, dtype=float).reshape(-1, _ASSUMED + 1)


def _stairs(pieces: Floats, drawn: Bools) -> tuple[Floats, Floats]:
    """A line through the pieces that are `drawn`, broken at the others."""
    level = np.where(drawn, pieces[:, _MEAN], np.nan)
    # A piece without length or level only seals a reading, and is no break.
    kept = (pieces[:, _END] > pieces[:, _START]) | ~np.isnan(pieces[:, _MEAN])
    kept &= ~np.isnan(level).all()
    return pieces[kept][:, [_START, _END]].ravel(), level[kept].repeat(2)


def _shaded(name: str, spans: Floats) -> Json:
    x = spans[:, [0, 0, 1, 1, 1]] * [1, 1, 1, 1, np.nan]
    y = np.tile([0, 1, 1, 0, np.nan], len(spans))
    trace = charts.area(name, x.ravel(), y, charts.GREY, 0.3)
    hatching = {"shape": "/", "fgcolor": charts.GREY, "bgcolor": "rgba(0,0,0,0)", "solidity": 0.1}
    return trace | {"yaxis": "y2", "fillpattern": hatching, "opacity": 0.6}


def _levels(profile: Profile, which: int) -> tuple[Floats, Floats]:
    if which and profile.stress2 is not None:
        return profile.stress2, profile.stress2
    return profile.stress, profile.stress_end


def _peaks(profile: Profile, which: int) -> Bools:
    """Every segment or, of very many, each group's ends and each run's highest and lowest."""
    level = _levels(profile, which)[0]
    if level.size <= 4 * _BINS:
        return np.ones(level.size, dtype=bool)
    kept = np.zeros(level.size, dtype=bool)
    for run in np.array_split(np.arange(level.size), _BINS):
        kept[run[np.nan_to_num(level[run], nan=-np.inf).argmax()]] = True
        kept[run[np.nan_to_num(level[run], nan=np.inf).argmin()]] = True
    firsts = charts.spaced(np.flatnonzero(np.diff(profile.group, prepend=-1)), _BINS)
    kept[firsts] = kept[firsts - 1] = True
    return kept


def _failures(history: History, time_unit: str | None, which: int) -> Json:
    rows = charts.spaced(np.flatnonzero(history.failed))
    stress = stress_at_exit(history, which)[rows]
    # A failure with the stress off is marked at the foot of the chart.
    levels = _levels(history.profile, which)[0]
    stress[np.isnan(stress)] = np.fmin.reduce(levels, initial=np.nan)
    labels = [_failure_label(history, row, time_unit) for row in rows.tolist()]
    return charts.marks("Failure", history.time[rows], stress, charts.RED, "x-thin", labels)


def _failure_label(history: History, row: int, time_unit: str | None) -> str:
    time, since = (quantity(t[row], time_unit, 5) for t in (history.time, history.time_from))
    who = f"Unit {history.names[row]}" if history.count[row] == 1 else f"{history.count[row]} units"
    when = f"at {time}" if math.isnan(history.time_from[row]) else f"between {since} and {time}"
    return f"{who} failed {when}"
