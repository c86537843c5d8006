"""Measurements as the likelihoods read them: each unit's changes, in thresholds."""

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from controller.arrays import Bools, Floats, Ints
from controller.model.degradation import Degradation
from controller.model.relations import Relation
from controller.stats.degradation.block_design import BlockDesign
from controller.stats.degradation.clock import ExposurePoints, Timeline
from controller.stats.degradation.increments import starts_of_groups, sweeps_of
from controller.stats.degradation.readouts import ReadoutTable
from controller.stats.degradation.screening import ScreeningInput, index_of, screen
from controller.stats.document_types import WildRunDocument
from controller.stats.history import History
from controller.stats.measurements import Mark, Measurements
from controller.stats.mle.plateaus import on_plateaus

_Value = TypeVar("_Value", bound=np.generic)

_BLOCK = 40_000
"""So many measurements are worked on together, which bounds the memory."""
NEAR_LIMIT = 0.1
"""A unit is next to a limit within this share of the typical distance from it."""
_RUNS_LISTED = 10
"""Only so many of a unit's runs are listed, since a live test journals every fit."""


@dataclass(frozen=True)
class WildRun:
    """These successive measurements of one unit lie off its path."""

    row: int
    start: float
    end: float
    """These are the times of the first and the last of them."""
    measurements: int
    returned: bool
    """If so, a later measurement is back on the path."""
    failed: bool
    """If so, the unit counts as failed suddenly, for as long as its values do not return."""


class MeasurementSheet:
    """It has every measurement, with its mark, its place and the conditions of its reading."""

    def __init__(self, history: History, drift: Degradation, relation: Relation) -> None:
        self.history = history
        self.measurements = read = history.measurements or Measurements.build([], [], [])
        self.drift = drift = _with_side_of_limit(drift, read)
        # With no slope to discount it by, time at an idle level must not count.
        aged = history if relation.held_at is None else on_plateaus(history) or history
        self.timeline = Timeline(aged.profile, relation)
        self.entry = self.timeline.place(history.group, history.entry)
        self.place = self.timeline.place(history.group[read.row], read.time)
        self.place = np.maximum(self.place, self.entry[read.row])
        self.conditions = _conditions(history, read)
        """Its rows are the stress, any further ones, and an indicator of the bench."""
        self.mark = read.mark.copy()
        late = read.time > history.time[read.row] * (1 + 1e-9)
        self.mark[late & (self.mark == Mark.NONE)] = Mark.FAILED
        self._screened = good = index_of(self.mark == Mark.NONE)
        columns = (read.row[good], read.time[good], read.value[good], self.conditions[:, good])
        readouts = ScreeningInput(*columns, self.place[good], self.timeline, history.resolution)
        self.mark[good] = screen(readouts, drift)
        self.is_scanned = False
        """If so, the small runs that the residuals of a fit show are marked too."""

    def without(self, wild: Bools) -> "MeasurementSheet":
        """Make a sheet on which these values of its series are glitches too."""
        series, read = self.series, self.measurements
        # A value of the series stands for all of its unit's measurements at that place.
        keys = self._keys(series.row[wild], series.place[wild])
        is_wild = np.isin(self._keys(read.row, self.place), keys) & (self.mark == Mark.NONE)
        sheet = copy(self)
        sheet.mark = np.where(is_wild, np.int8(Mark.GLITCH), self.mark)
        for cached in ("series", "levels_tested", "wild_runs"):
            vars(sheet).pop(cached, None)
        return sheet

    def on_path(self, path: str) -> "MeasurementSheet":
        """Give a sheet with the same marks, whose values are to follow this path."""
        if path == self.drift.path:
            return self
        sheet = copy(self)
        sheet.drift = replace(self.drift, path=path)
        on_log_scale = all(each.on_log_scale for each in sheet.drift.paths)
        sheet.series = replace(self.series, sheet=sheet, on_log_scale=on_log_scale)
        return sheet

    def marks_before(self, series: "ChangeSeries") -> Ints:
        """Count the marked measurements that come before each value, by unit and then by time."""
        marked = self.mark != Mark.NONE
        keys = self._keys(self.measurements.row[marked], self.place[marked])
        return keys.searchsorted(self._keys(series.row, series.place))

    def _keys(self, row: Ints, place: Floats) -> Floats:
        """Give numbers that sort by unit and then by place."""
        return row * (self.timeline.length.size + 2) + place

    @cached_property
    def wild_runs(self) -> list[WildRun]:
        """List the runs of values that the screening has marked, by unit and then by time."""
        read, screened = self.measurements, self._screened
        row, time, mark = read.row[screened], read.time[screened], self.mark[screened]
        first = (starts_of_groups(row) | starts_of_groups(mark != Mark.NONE)).nonzero()[0]
        last = np.append(first[1:], row.size)[: first.size] - 1
        is_latest = np.append(starts_of_groups(row)[1:], True)
        wild = mark[first] != Mark.NONE
        return [
            WildRun(
                row=int(row[start]),
                start=float(time[start]),
                end=float(time[end]),
                measurements=end - start + 1,
                returned=not is_latest[end],
                failed=bool(mark[end] == Mark.FAILED),
            )
            for start, end in zip(first[wild].tolist(), last[wild].tolist(), strict=True)
        ]

    @cached_property
    def series(self) -> "ChangeSeries":
        """A unit's values with no exposure between them count once, by their mean."""
        drift, read = self.drift, self.measurements
        good = index_of(self.mark == Mark.NONE)
        row, time, place = read.row[good], read.time[good], self.place[good]
        columns = np.vstack((read.value[good], self.conditions[:, good]))
        if not (opens := starts_of_groups(row) | starts_of_groups(place)).all():
            at = opens.nonzero()[0]
            columns = np.add.reduceat(columns, at, axis=1) / np.diff(at, append=row.size)
            row, time, place = row[at], time[at], place[at]
        if drift.baseline is not None:
            late = (starts_of_groups(row) & (place > self.entry[row])).nonzero()[0]
            columns = np.insert(columns, late, columns[:, late], axis=1)
            time = np.insert(time, late, self.history.entry[row[late]])
            place = np.insert(place, late, self.entry[row[late]])
            row = np.insert(row, late, row[late])
            columns[0, starts_of_groups(row)] = drift.baseline
        origin, first = np.full((len(columns), self.entry.size), np.nan), starts_of_groups(row)
        origin[:, row[first]] = columns[:, first]
        columns -= origin.take(row, 1)
        varied = np.abs(columns[1:]).max(axis=1, initial=0.0) > self.steadiness
        difference, shift = columns[0].copy(), columns[1:][varied]
        series = ChangeSeries(self, row, time, place, difference, shift, origin, varied, origin[0])
        on_log_scale = all(path.on_log_scale for path in drift.paths)
        return replace(series, on_log_scale=on_log_scale).take(~series.starts_at_limit[row])

    @cached_property
    def levels_tested(self) -> list[Floats]:
        """List those of each stress, up to the last measurement. Noise and ramps do not count."""
        history, series = self.history, self.series
        profile = (on_plateaus(history) or history).profile
        last = np.full(history.profile.group.max() + 1, -np.inf)
        np.maximum.at(last, history.group[series.row[series.first]], series.last_times)
        seen = profile.take(~np.isnan(profile.stress) & (profile.start < last[profile.group]))
        first = np.concatenate((seen.stress, seen.stress_end, (seen.stress + seen.stress_end) / 2))
        return [np.unique(levels) for levels in (first, *seen.further)]

    @property
    def steadiness(self) -> Floats:
        """Give the most that each condition varies within a unit by noise alone."""
        least = np.full(len(self.conditions), 1e-9)
        least[0] += self.history.resolution
        return least

    @property
    def is_one_value_each(self) -> bool:
        """Tell whether it looks destructive: no unit was read twice, and their ages differ much."""
        read = self.measurements
        if len(read) < 3 or not starts_of_groups(read.row).all():
            return False
        left_at_once = (read.time == self.history.time[read.row]).all()
        return bool(left_at_once and np.ptp(read.time) > read.time.max() / 2)

    @property
    def repeats(self) -> int:
        """Count the measurements that share their unit and their time with the one before."""
        read, good = self.measurements, index_of(self.mark == Mark.NONE)
        return int((~starts_of_groups(read.row[good]) & ~starts_of_groups(read.time[good])).sum())


@dataclass(frozen=True, eq=False)
class ChangeSeries:
    """These are the values to fit, by unit. Each unit has two or more, from any given baseline."""

    sheet: MeasurementSheet
    row: Ints
    time: Floats
    place: Floats
    difference: Floats
    """This is each value less its unit's first."""
    shift: Floats
    """It has a row for each condition that varies, less that of the unit's first value."""
    origin: Floats
    """It has a column for each row of the history: the first value, and then its conditions."""
    varied: Bools
    baselines: Floats
    """A relative threshold or a limit is taken from these, one for each row of the history."""
    on_log_scale: bool = False
    """If so, `change` is that of ln value, as a share of what it is at the threshold."""

    @cached_property
    def threshold(self) -> Floats:
        """Give it for each row of the history, in the value's unit."""
        given = self.sheet.drift.threshold
        return np.where(self.starts_at_limit, given.change, given.change_from(self.baselines))

    @cached_property
    def starts_at_limit(self) -> Bools:
        """Pick the rows that start beyond a limit, or next to it. They have no way to go."""
        given = self.sheet.drift.threshold
        if given.limit is None:
            return np.zeros(self.baselines.size, dtype=bool)
        return given.change_from(self.baselines) / given.change <= NEAR_LIMIT

    def take(self, kept: Bools) -> "ChangeSeries":
        """Keep these measurements, less the units that are left with only one."""
        kept = kept & (np.bincount(self.row, kept)[self.row] > 1)
        if kept.all():
            return self
        columns = {
            name: getattr(self, name)[kept] for name in ("row", "time", "place", "difference")
        }
        return replace(self, **columns, shift=self.shift[:, kept])

    def steady(self) -> "ChangeSeries":
        """Give the same with no reversible effect."""
        return replace(self, shift=self.shift[:0])

    def sample(self) -> "ChangeSeries":
        """Take some of the units, where they are many more than a start needs."""
        stride = min(self.row.size // _BLOCK, self.units // 20)
        return self if stride < 2 else self.take(((~self.later).cumsum() - 1) % stride == 0)

    def thinned(self, stride: int) -> "ChangeSeries":
        """Keep one readout in so many, each unit's ends, and any rare change of conditions."""
        kept = sweeps_of(self.time, self.first, self.counts) % stride == 0
        kept[self.first] = kept[self.first + self.counts - 1] = True
        return self.take(kept | self.shifted if self.shifted.mean() < 1 / stride else kept)

    def free_tables(self) -> None:
        """Give up what is kept for a search, which is as large as the series itself."""
        for cached in ("blocks", "change", "shifted"):
            vars(self).pop(cached, None)

    @cached_property
    def change(self) -> Floats:
        return self.in_thresholds(self.difference, self.row)

    def in_thresholds(self, difference: Floats, row: Ints) -> Floats:
        """Put values, less the first of their units, on the scale that is fitted."""
        if not self.on_log_scale:
            return difference / self.threshold[row]
        return np.log1p(difference / self.origin[0, row]) / np.log1p(self._share[row])

    def on_value_scale(self, change: Floats, row: Ints | slice | None = None) -> Floats:
        """Turn a change that is fitted into a share of the threshold, by default a typical one."""
        if not self.on_log_scale:
            return change
        share = np.median(self._share[self.rows]) if row is None else self._share[row]
        return np.asarray(np.expm1(change * np.log1p(share)) / share)

    @property
    def has_logarithms(self) -> bool:
        """Tell whether each unit's values and its threshold all lie on one side of 0."""
        first = self.origin[0, self.row]
        ends = first + self.threshold[self.row]
        return bool(((first * (first + self.difference) > 0) & (first * ends > 0)).all())

    @cached_property
    def _share(self) -> Floats:
        return self.threshold / self.baselines

    @cached_property
    def first(self) -> Ints:
        """Give the index at which each unit begins."""
        return starts_of_groups(self.row).nonzero()[0]

    @cached_property
    def counts(self) -> Ints:
        """Count each unit's values."""
        return np.concatenate((self.first[1:], [self.row.size]))[: self.units] - self.first

    @cached_property
    def later(self) -> Bools:
        """Pick all but each unit's first."""
        return ~starts_of_groups(self.row)

    @cached_property
    def shifted(self) -> Bools:
        """Pick those that were read under other conditions than the one before."""
        least = self.sheet.steadiness[self.varied][: len(self.shift), None]
        return (np.abs(np.diff(self.shift, prepend=0.0)) > least).any(axis=0) & self.later

    @cached_property
    def gauge(self) -> float:
        """Give the step of rounding: the least rise if any value repeats, and else 0."""
        rise = np.diff(self.change, prepend=0.0)
        least = float(rise.min(where=self.later & (rise > 0), initial=1.0))
        return least if (self.later & (rise == 0)).any() else 0.0

    @property
    def last_times(self) -> Floats:
        return np.maximum.reduceat(self.time, self.first)

    @property
    def units(self) -> int:
        return self.first.size

    @property
    def increments(self) -> int:
        return self.row.size - self.units

    @cached_property
    def log_jacobian(self) -> float:
        """This turns a likelihood of changes in thresholds into one of the values."""
        row = self.row[self.later]
        scale = self.threshold[row]
        if self.on_log_scale:
            scale = np.log1p(self._share[row]) * (self.origin[0, row] + self.difference[self.later])
        return -float(np.log(np.abs(scale)).sum())

    @cached_property
    def readouts(self) -> ReadoutTable:
        history = self.sheet.history
        is_read = self.later | (self.sheet.drift.baseline is None)
        return ReadoutTable(self.first, history.group[self.row], self.time, is_read)

    @cached_property
    def distinct_moments(self) -> tuple[ExposurePoints, Ints]:
        """Give the exposures that differ, and which of them each value has."""
        timeline, entry = self.sheet.timeline, self.sheet.entry[self.row]
        cohort = np.unique(entry[self.first]).searchsorted(entry)
        keys = cohort * (timeline.length.size + 2) + self.place
        _, at, moment = np.unique(keys, return_index=True, return_inverse=True)
        return ExposurePoints(timeline, self.place[at], entry[at]), moment

    def moments(self) -> ExposurePoints:
        return ExposurePoints(self.sheet.timeline, self.place, self.sheet.entry[self.row])

    @cached_property
    def blocks(self) -> list["UnitBlock"]:
        """Units of like length go together, so that little is padded."""
        counts = self.counts
        order, blocks = np.argsort(-counts, kind="stable"), []
        while order.size:
            most = max(_BLOCK // counts[order[0]], 1)
            blocks.append(UnitBlock(self, self.first[order[:most]], counts[order[:most]]))
            order = order[most:]
        return blocks

    @cached_property
    def rows(self) -> Ints:
        """List the history's rows in the order in which the likelihoods list the units."""
        return np.concatenate([block.rows for block in self.blocks])


class UnitBlock:
    """It has some units as the rows of a table. A short row repeats its last measurement."""

    def __init__(self, series: ChangeSeries, first: Ints, counts: Ints) -> None:
        self._first, self._counts = first, counts
        self.rows = series.row[first]
        self.increments: Floats = counts - np.float64(1)
        self.present: Bools = np.arange(counts.max()) < counts[:, None]
        self.change, self.shift = self.table(series.change), self.table(series.shift)
        # Units that entered together and are measured together share the work on their clock.
        place, entries = self.table(series.place), series.sheet.entry[self.rows]
        moment: Ints
        if (place == place[0]).all() and (entries == entries[0]).all():
            places, moment = place[0], np.arange(place.shape[1])
            entries = np.full(places.size, entries[0])
        else:
            places, moment = np.unique(place, return_inverse=True)
            entries, cohort = np.unique(entries, return_inverse=True)
            pairs, moment = np.arange(places.size), moment.reshape(place.shape)
            if entries.size > 1:
                keys = moment * entries.size + cohort[:, None]
                pairs, moment = np.unique(keys, return_inverse=True)
            places, entries = places[pairs // entries.size], entries[pairs % entries.size]
        self.moment = np.broadcast_to(moment.reshape(-1, place.shape[1]), place.shape)
        self.moments = ExposurePoints(series.sheet.timeline, places, entries)
        fits_baselines = series.sheet.drift.baseline is None
        self.design = BlockDesign(
            self.moment, self.shift, self.present, fits_baselines=fits_baselines
        )

    @cached_property
    def centred_change(self) -> Floats:
        change = self.change.copy()
        self.design.centre(change)
        return change

    def table(self, values: NDArray[_Value]) -> NDArray[_Value]:
        """Lay out values of the series. Those of successive units of one length need no copy."""
        first, (units, width) = self._first, self.present.shape
        if self._counts[-1] == width and first[-1] - first[0] == (units - 1) * width:
            span = values[..., first[0] : first[0] + units * width]
            return span.reshape(*values.shape[:-1], units, width)
        cell = first[:, None] + np.minimum(np.arange(width), self._counts[:, None] - 1)
        return values[..., cell]


def wild_run_rows(sheet: MeasurementSheet) -> list[WildRunDocument]:
    """Describe each unit's latest runs, for the fit's document."""
    return [
        {
            "unit": sheet.history.names[row],
            "start": run.start,
            "end": run.end,
            "measurements": run.measurements,
            "returned": run.returned,
        }
        for row, runs in groupby(sheet.wild_runs, key=lambda run: run.row)
        for run in list(runs)[-_RUNS_LISTED:]
    ]


def _with_side_of_limit(drift: Degradation, read: Measurements) -> Degradation:
    """Settle a limit as the change from the median unit's first value."""
    if drift.threshold.limit is None or not (good := read.mark == Mark.NONE).any():
        return drift
    first = float(np.median(read.value[good][starts_of_groups(read.row[good])]))
    baseline = first if drift.baseline is None else drift.baseline
    return replace(drift, threshold=drift.threshold.for_baseline(baseline))


def _conditions(history: History, read: Measurements) -> Floats:
    profile = history.profile
    if not (profile.end.size and len(read)):
        return np.zeros((1, len(read)))
    last = profile.group.searchsorted(history.group, side="right") - 1
    segment = np.minimum(profile.locate(history.group[read.row], read.time), last[read.row])
    # A segment of no length has no slope. Its NaN counts as the bench below.
    with np.errstate(invalid="ignore", divide="ignore"):
        stress, *further = profile.stresses(segment, read.time)
    stress = np.where(np.isnan(read.stress), stress, read.stress)
    bench = ~np.isfinite(stress)
    # Any constant will do for the bench, which has an effect of its own.
    columns = np.array([stress, *further])
    if bench.any():
        columns[:, bench] = 0.0 if bench.all() else columns[:, ~bench][:, :1]
        columns = np.vstack((columns, bench))
    return columns if np.isfinite(columns).all() else np.nan_to_num(columns)
