"""Read a file of measurements and its profile into a history."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from controller.arrays import Bools, Floats, Ints
from controller.errors import InputError
from controller.files.measurements.rows import Rows, from_columns
from controller.files.measurements.values import note_overloads, read_values
from controller.files.options import ReadOptions
from controller.files.tables.groups import Groups, cover
from controller.files.tables.headers import MEASUREMENTS, STATUS_ROLES, Heading
from controller.files.tables.histories import Recorded, TableReader, read_tables
from controller.files.tables.lots import read_lots
from controller.files.tables.series import numbered
from controller.files.tables.sources import open_tables, with_all_advice
from controller.files.tables.specimens import fill_unaged_stresses, temperature_columns
from controller.files.tables.statuses import FAILURES, UnitStatus, read_statuses
from controller.files.tables.stresses import Stresses, read_stresses
from controller.files.tables.table import (
    SPREADSHEET_ERROR,
    Column,
    Findings,
    Table,
    is_missing,
    is_spreadsheet_error,
    looks_numeric,
)
from controller.files.values.numerals import NumberReader
from controller.model.destructive import IF_DESTRUCTIVE
from controller.model.relations import STRESS_COLUMNS
from controller.stats.history import History, Profile
from controller.stats.measurements import ON_THE_BENCH, Mark
from controller.text import listed, units_listed
from drivers.shell import quote

_MARKS = {mark.name.lower(): mark for mark in Mark} | {"": Mark.NONE}


def read_measurements(
    path: Path,
    profile_path: Path | None = None,
    options: ReadOptions | None = None,
    *,
    needs_stress: bool = True,
) -> Recorded:
    """As `read_history`, from a row for each measurement or a column for each unit."""

    def read(options: ReadOptions, findings: Findings) -> Recorded:
        table, profile = open_tables(
            Path(path), profile_path and Path(profile_path), options, findings, MEASUREMENTS
        )
        if "time" not in table:
            raise table.error("no column of times. Name it time, or add --column time=HEADER.")
        if "mark" in table and not set(map(str.lower, table["mark"].distinct)) <= _MARKS.keys():
            table.ignore("mark")
        advice = [IF_DESTRUCTIVE] if not options.destructive and _may_be_specimens(table) else []
        try:
            return read_tables(
                table, profile, options, _MeasurementReader, needs_stress=needs_stress
            )
        except InputError as error:
            if advice:
                raise InputError(*error.problems, *advice) from None
            raise

    return with_all_advice(read, options or ReadOptions())


def _may_be_specimens(table: Table) -> bool:
    """Each has one row, or the unaged ones have no stress, or temperatures head the columns."""
    if "unit" not in table:
        return bool(temperature_columns(table))
    is_one_row_each = len(table["unit"].distinct) == len(table) > 2
    if "stress" in table and not looks_numeric(table["stress"].cells[0]) and not is_one_row_each:
        return not table["time"].cells[0].strip("0.,")
    return is_one_row_each


def _fill_reference_rows(table: Table, references: tuple[str, ...]) -> None:
    """Lend a stress and a profile to reference units that have none. No fit goes by them."""
    if not references:
        return
    is_reference = [label in references for label in table.labels("unit")]
    for role in filter(table.__contains__, (*STRESS_COLUMNS, "profile")):
        column = table[role]
        rows = list(zip(column.cells, is_reference, strict=True))
        is_given = bool if role == "profile" else looks_numeric
        if lent := next((cell for cell, unaged in rows if not unaged and is_given(cell)), None):
            cells = [lent if unaged and not is_given(cell) else cell for cell, unaged in rows]
            table.columns[role] = Column(column.heading, cells, column.swing)


class _MeasurementReader(TableReader):
    """Works on one row for each unit and time, of which a wide table's row holds many."""

    def read_cells(self, numbers: NumberReader) -> None:
        table = self.table
        roles = filter(table.__contains__, ("time", "time_from", "entry"))
        self._times = {role: self.clock.read(numbers, role) for role in roles}
        table.refuse_where(np.isnan(self._times["time"].values), "time", ". Give the time.")
        self._values = read_values(numbers)
        self._failed = self._withdrawn = self._stated = np.zeros(len(table), dtype=bool)
        for role in list(filter(table.__contains__, STATUS_ROLES))[1:]:
            table.ignore(role)
        for role in filter(table.__contains__, STATUS_ROLES):
            statuses = np.array(read_statuses(table, role, self.options.failed), dtype=object)
            self._failed = np.isin(statuses, np.array(FAILURES, dtype=object))
            self._withdrawn, self._stated = statuses == UnitStatus.WITHDRAWN, statuses.astype(bool)

    def read_stresses(self, numbers: NumberReader, options: ReadOptions) -> Stresses:
        table = self.table
        self._off = np.zeros(len(table), dtype=bool)
        if options.destructive:
            fill_unaged_stresses(table, (self._times["time"].values == 0).tolist())
        _fill_reference_rows(table, options.reference_units)
        if "stress" in table:
            self._off = table["stress"].where("off", "paused", "pause")
        return read_stresses(numbers, options, off=self._off, gaps=True)

    def history(self) -> History:
        table = self.table
        table.findings.stop_if_wrong()
        unit, leaders, names = self._units()
        groups = self.groups(self._unit_table(leaders, names), leaders)
        times = self._elapsed(groups, unit)
        if "unit" in table:
            rows, left = Rows(unit, times["time"]), self._withdrawn
            # A row that only says how a unit ended holds no measurement.
            ended = self._failed | left
            ended[rows.last] = self._stated[rows.last]
            measured = ~(np.isnan(self._values.values[0]) & ended) | (self._marks() > 0)
        else:
            rows, measured, left = from_columns(times["time"], ~np.isnan(self._values.values))
        values = self._values.values
        note_overloads(table, measured.reshape(values.shape) & ~np.isfinite(values))
        exits = rows.exits(self._tiled(self._failed), left)
        entry = self._entries(rows, times, measured, names, own_profile=groups is None)
        if groups is None:
            table.ignore("profile")
            profile, group, resolution = self._own_profile(rows, names)
        else:
            ends = self._unit_table(exits % len(table), names)
            each = np.arange(exits.size)
            profile, group = cover(ends, groups, each, entry, rows.time[exits], self.clock.unit)
            resolution = self.resolution()
        read = rows.measurements(
            values.ravel(), self._read_at(), self._tiled(self._marks()), measured, exits
        )
        failed = self._tiled(self._failed)[exits]
        factor, lots = self._lots(times["time"], exits)
        return History.build(
            profile,
            rows.time[exits],
            failed,
            names=names,
            entry=entry,
            time_from=np.where(failed, self._last_seen(rows, times, exits, entry), np.nan),
            cause=self._causes(exits, failed),
            group=group,
            resolution=resolution,
            setpoints=self.schedule.setpoints if self.schedule else (),
            setpoints2=self.schedule.setpoints2 if self.schedule else (),
            measurements=replace(read, unit=self._values.unit),
            lot=lots,
            factor=factor,
        )

    def _lots(self, time: Floats, exits: Ints) -> tuple[str, tuple[str, ...]]:
        """Only specimens are checked for lots. A word that no youngest one has is an outcome."""
        youngest = np.flatnonzero(time == time.min())
        if self.options.destructive and (lots := read_lots(self.table, youngest, steady=True)):
            factor, labels = lots
            return factor, tuple(labels[row] for row in exits.tolist())
        return "lot", ()

    def _tiled(self, column: NDArray[Any]) -> NDArray[Any]:
        """A column of the table, once for each column of values."""
        copies = len(self.table.channels)
        return np.tile(column, copies) if copies > 1 else column

    def _units(self) -> tuple[Ints, Ints, tuple[str, ...]]:
        """The unit of each of a long table's rows; and each unit's first row, and its name."""
        table = self.table
        if "unit" not in table:
            rows = np.zeros(len(table), dtype=np.int64)
            return rows, np.zeros(len(table.channels), dtype=np.int64), self._values.names
        labels = table.labels("unit")
        unit, leaders = numbered(labels)
        for row in leaders[[not labels[row] for row in leaders]]:
            table.refuse_where(unit == unit[row], "unit", ". Name the unit in every row.")
        for row in leaders[[is_spreadsheet_error(labels[row]) for row in leaders]]:
            table.refuse_where(unit == unit[row], "unit", SPREADSHEET_ERROR)
        table.findings.stop_if_wrong()
        role = next((r for r in ("profile", "stress") if self._names_recur(unit, r)), None)
        if role is None:
            return unit, leaders, tuple(labels[row] for row in leaders)
        table.note(f"a name recurs with another {table[role].name}, so took that as another unit.")
        pairs = list(zip(labels, table[role].cells, strict=True))
        unit, leaders = numbered(pairs)
        return unit, leaders, tuple("{} ({})".format(*pairs[row]) for row in leaders)

    def _names_recur(self, unit: Ints, role: str) -> bool:
        """Whether units are numbered anew for each value of a column, so that time starts again."""
        if role not in self.table or self.table[role] in self.table.joined.get("unit", ()):
            return False
        level, time = numbered(self.table[role].cells)[0], self._times["time"].values
        if self.schedule is not None:
            pairs = unit * (level.max() + 1) + level
            return role == "profile" and np.unique(pairs).size > unit.max() + 1
        order = unit.argsort(kind="stable")
        same_unit = np.diff(unit[order]) == 0
        changed, back = np.diff(level[order])[same_unit] != 0, np.diff(time[order])[same_unit] < 0
        if not changed.any() or (np.array_equal(changed, back) and back.mean() < 0.5):
            return bool(changed.any())
        order = np.lexsort((time, unit))
        at_once = (np.diff(unit[order]) == 0) & (np.diff(time[order]) == 0)
        clashes = np.bincount(unit[order][1:], at_once & (np.diff(level[order]) != 0))
        # A logged stress differs between repeated readings too, but takes many more values.
        if level.max() >= 20 or not np.any(clashes > np.maximum(0.45 * np.bincount(unit), 1)):
            return False
        # Nor are all its values read at one time, as those of units side by side are.
        most_at_once = np.bincount(np.append(0, (~at_once).cumsum())).max()
        pairs = np.unique(unit * (level.max() + 1) + level)
        return bool(np.bincount(pairs // (level.max() + 1)).max() <= most_at_once)

    def _unit_table(self, rows: Ints, names: tuple[str, ...]) -> Table:
        """A row for each unit. A profile may be named for its unit."""
        units = self.table.take(rows)
        profiles = self.schedule.table.labels("profile") if self.schedule else ()
        if "profile" not in units and set(names).intersection(profiles):
            units.columns["profile"] = Column(Heading("unit", "profile"), names)
        return units

    def _elapsed(self, groups: Groups | None, unit: Ints) -> dict[str, Floats]:
        """The columns of times on the profile's clock."""
        table, time = self.table, self._times["time"]
        origins = groups.origins() if groups else None
        origin = self.clock.start if origins is None else origins[unit]
        if origin is None and time.dated:
            dates = (np.nanmin(t.values, initial=np.inf) for t in self._times.values() if t.dated)
            origin = float(min(dates))
            table.note(self.clock.describe(origin))
        times = {role: self.clock.elapsed(each, origin) for role, each in self._times.items()}
        early = times["time"] < 0
        if time.dated and early.any() and times["time"].max() > -times["time"].min():
            table.note("took the measurements from before time 0 as baselines, read at time 0.")
            times["time"] = np.maximum(times["time"], 0.0)
        table.refuse_where(times["time"] < 0, "time", ", before the test began. Correct it.")
        table.findings.stop_if_wrong()
        return times

    def _entries(
        self,
        rows: Rows,
        times: dict[str, Floats],
        measured: Bools,
        names: tuple[str, ...],
        *,
        own_profile: bool,
    ) -> Floats:
        table, entry = self.table, np.zeros(len(names))
        if "entry" in times:
            wrong = (times["entry"] < 0) | (times["entry"] > times["time"])
            table.refuse_where(wrong, "entry", ". Give a time from 0 to that of the row.")
            np.fmax.at(entry, rows.unit, times["entry"])
            return entry
        first = rows.time[rows.earliest(measured, rows.first)]
        # A unit that is first measured after others have been twice did not just wait its turn.
        sweep = rows.time[rows.order[1:2]].max(initial=0.0)
        late = first > max(sweep, first.min() + 0.01 * rows.time.max())
        if late.any() and rows.unit.size > len(names):
            units = listed(names[unit] for unit in np.flatnonzero(late))
            dated = own_profile and self._times["time"].dated and self.clock.start is None
            table.note(
                f"the measurements of {units} begin late, so took each to have gone on test "
                f"{'at its first one' if dated else 'at time 0'}. A column entry overrules this."
            )
            entry[late & dated] = first[late & dated]
        return entry

    def _own_profile(self, rows: Rows, names: tuple[str, ...]) -> tuple[Profile, Ints, float]:
        """From the stress columns. Also the resolution of the stress."""
        table, off = self.table, self._tiled(self._off)
        stresses, assumed = [], np.zeros(off.size, dtype=bool)
        for role, column in self.stresses.values.items():
            lost = np.isnan(stress := self._tiled(column)) & ~off
            known = np.bincount(rows.unit, ~lost)[rows.unit] > 0
            self._require_stress(role, ~known[: len(table)], rows, names)
            stresses.append(rows.bridged(stress, lost))
            assumed |= lost & (rows.time > 0) & ~self._tiled(self._stated)
        table.findings.stop_if_wrong()
        if assumed.any():
            table.note("kept a unit's stress through the rows that give none.")
        stresses = stresses or [np.zeros(off.size)]
        resolution = self.options.resolution
        if resolution is None:
            resolution = rows.noise(stresses[0], self.stress_units.get("stress"))
            self.note_noise(table, resolution)
        return *rows.profile(stresses, assumed), resolution

    def _require_stress(
        self, role: str, lacking: Bools, rows: Rows, names: tuple[str, ...]
    ) -> None:
        """Units that are measured again and again with no stress may be references."""
        table = self.table
        units, counts = np.unique(rows.unit[: len(table)][lacking], return_counts=True)
        unaged = [names[unit] for unit in units.tolist()]
        may_be_references = "unit" in table and 0 < units.size < len(names) and counts.min() > 1
        if not may_be_references or not set(unaged) <= set(table.labels("unit")):
            table.refuse_where(lacking, role, ". Give the stress.")
            return
        named = quote(",".join([*self.options.reference_units, *unaged]))
        table.refuse(
            int(lacking.argmax()),
            role,
            f", and no row gives the stress of {units_listed(unaged)}. Give it or, for units that "
            f"were measured but not aged, add --reference-units {named}.",
        )

    def _read_at(self) -> Floats:
        """The stress at which each value was read, where the table gives it."""
        table = self.table
        if "stress" not in table:
            return self._tiled(np.full(len(table), np.nan))
        if self.schedule is not None:
            table.note(
                f"took the ageing from the profile, and {table['stress'].name} as the stress at "
                "which each value was read."
            )
        return self._tiled(np.where(self._off, ON_THE_BENCH, self.stresses.values["stress"]))

    def _marks(self) -> NDArray[np.int8]:
        if "mark" not in self.table:
            return np.zeros(len(self.table), dtype=np.int8)
        cells = self.table["mark"].cells
        codes = {cell: _MARKS[cell.lower()] for cell in set(cells)}
        return np.fromiter(map(codes.__getitem__, cells), np.int8, len(cells))

    def _last_seen(
        self, rows: Rows, times: dict[str, Floats], exits: Ints, entry: Floats
    ) -> Floats:
        """When each unit was last seen working, were it to have failed. NaN for an exact time."""
        if "time_from" not in times:
            since = rows.time_before(exits, entry)
        else:
            since = times["time_from"][exits]
            for row in exits[(since > rows.time[exits]) | (since < entry)].tolist():
                self.table.refuse(row, "time_from", ". Give a time from its entry to the row's.")
        return np.where(since < rows.time[exits], since, np.nan)

    def _causes(self, exits: Ints, failed: Bools) -> tuple[str | None, ...] | None:
        if "cause" not in self.table:
            return None
        pairs = zip(self.table.take(exits).labels("cause"), failed, strict=True)
        return tuple(None if is_missing(cause) or not fails else cause for cause, fails in pairs)
