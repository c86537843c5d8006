"""Put columns of numbers, durations and dates on one time scale."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime

import numpy as np

from controller.arrays import Floats
from controller.errors import InputError
from controller.files.options import ReadOptions
from controller.files.tables.headers import TIME_ROLES, key
from controller.files.tables.table import Column, Table
from controller.files.values.dates import is_date, orders_shown, parse_date
from controller.files.values.measures import convert, quantity_of
from controller.files.values.numerals import CellError, NumberReader, is_missing
from controller.schema import SECONDS

_CLOCK = re.compile(r"(?:(\d{1,9}) ?d(?:ays?)?,? )?(\d{1,9}):([0-5]\d)(?::([0-5]\d))?([.,]\d+)?")
_PARTS = re.compile(
    r"(?:(\d{1,9}) ?d(?:ays?)?,? ?)?(?:(\d{1,9}) ?h(?:rs?|ours?)?,? ?)?"
    r"(?:(\d{1,9}) ?m(?:ins?|inutes?)?,? ?)?(?:(\d{1,9}(?:\.\d+)?) ?s(?:ecs?|econds?)?)?"
)
_SPREADSHEET_DAY_OF_1970 = 25569


@dataclass(frozen=True)
class Times:
    """A column of times as its file gives them. Dates are POSIX seconds."""

    table: Table
    role: str
    values: Floats
    unit: str | None
    dated: bool = False
    spelled: bool = False
    """Whether the cells are dates or durations, which imply no unit for plain numbers."""


def merge_date_column(table: Table, role: str) -> None:
    """Join a `Date` column to the times of day in `role`, or let it stand for that column."""
    if "date" not in table:
        return
    if role not in table:
        table.rename("date", role)
        return
    days, times = table["date"], table[role]
    of_day = re.compile(r"([01]?\d|2[0-3]):\d\d(?!\d).*|")
    if key(times.heading.text) in ("time", "zeit") and all(map(of_day.fullmatch, times.cells)):
        cells = [
            f"{day.removesuffix(' 00:00:00')} {time}" if time else ""
            for day, time in zip(days.cells, times.cells, strict=True)
        ]
        text = f"{days.heading.text} + {times.heading.text}"
        table.columns[role] = Column(replace(times.heading, text=text, unit=None), cells)
        del table.columns["date"]
    table.ignore("date")


def holds_dates(column: Column) -> bool:
    sample = [cell.rstrip("+") for cell in column.cells[:1000] if not is_missing(cell)][:25]
    return 2 * sum(map(is_date, sample)) > len(sample)


class TimeReader:
    """Reads the time columns of both files, then converts them to the one unit of the result."""

    def __init__(self, tables: Sequence[Table], options: ReadOptions) -> None:
        self._options = options
        self._read: list[Times] = []
        self._zoned: dict[bool, str] = {}
        dated = [
            t[role] for t in tables for role in TIME_ROLES if role in t and holds_dates(t[role])
        ]
        self._orders = orders_shown([options.start or "", *(x for c in dated for x in c.cells)])
        self.unit: str | None = options.time_unit
        self.start: float | None = None
        """The POSIX seconds of time 0, where the user gave it."""
        if options.start is not None:
            try:
                moment = parse_date(options.start.strip(), self._order([options.start]))
            except CellError as error:
                raise InputError(f"--start is {options.start!r}{error}") from None
            self.start, self._zoned[moment.zoned] = moment.seconds, "--start"

    @property
    def zoned(self) -> bool:
        """Whether the dates name their time zone. Those that do not are read as UTC."""
        return True in self._zoned

    @property
    def seconds(self) -> float:
        """In one unit of the result."""
        return SECONDS[str(self.unit)]

    def read(self, numbers: NumberReader, role: str, cells: Sequence[str] | None = None) -> Times:
        """Read the column `role`, or `cells` in its place."""
        table, column = numbers.table, numbers.table[role]
        cells = column.cells if cells is None else cells
        if holds_dates(replace(column, cells=cells)):
            times = Times(table, role, self._dates(table, role, cells), "s", True, True)
        elif re.search(r"\d:\d|\d ?[dhm][a-z]*,? ?\d", "\n".join(cells)):
            times = Times(table, role, self._durations(numbers, role, cells), "s", False, True)
        else:
            measured = numbers.column(role, cells)
            times = self._serial_dates(Times(table, role, measured.values, measured.unit))
        self._read.append(times)
        return times

    def settle_unit(self) -> None:
        """Choose the unit of the result, once every column is read."""
        if len(self._zoned) > 1:
            raise InputError(
                f"{self._zoned[True]} has a time zone and {self._zoned[False]} has none. Give "
                "one to all dates or to none."
            )
        named = [times.unit for times in self._read if times.unit and not times.spelled]
        self.unit = self.unit or next(iter(named), None)
        if self.unit is None and any(times.spelled for times in self._read):
            for times in self._read:
                if not times.spelled and np.nansum(np.abs(times.values)):
                    raise times.table.error(
                        f"{times.table[times.role].name} names no unit, and must be matched with "
                        "dates or durations. Add --time-unit with s, min, h or d."
                    )
            self.unit = "h"

    def elapsed(self, times: Times, origin: Floats | float | None = None) -> Floats:
        """The column in the result's unit. Dates count from `origin`."""
        table, name = times.table, times.table[times.role].name
        values = times.values
        if times.dated:
            if origin is None:
                raise table.error(
                    f"{name} holds dates, but nothing says when the test began. Add "
                    '--start "2025-03-31 14:30" with that date and time.'
                )
            values = np.round(values - origin, 6)
        unit = times.unit or self._unit_beside(times)
        if unit is None or self.unit is None:
            return values
        converted = convert(values, unit, self.unit)
        if converted is None:
            raise table.error(
                f"{name} is in {'dates' if times.dated else unit}, which cannot be converted to "
                f"{self.unit}. Use one unit of time in all headers."
            )
        if unit != self.unit and not times.spelled:
            table.note(f"converted times from {unit} to {self.unit}.")
        return converted

    def describe(self, origin: float) -> str:
        """Say which moment is time 0."""
        moment = datetime.fromtimestamp(origin, UTC).strftime("%Y-%m-%d %H:%M:%S")
        if self.zoned:
            return f"time 0 is {moment} UTC."
        return f"time 0 is {moment}. With no time zone, a change to or from summer time is missed."

    def _unit_beside(self, times: Times) -> str | None:
        """A column that names no unit has that of its table, or else that of the result."""
        named = [other for other in self._read if other.unit and not other.spelled]
        beside = [other.unit for other in named if other.table is times.table]
        if not beside and named and len(times.table):
            times.table.note(f"its times name no unit, so took them to be in {self.unit}.")
        return next(iter(beside), None)

    def _order(self, cells: Sequence[str]) -> str | None:
        shown = orders_shown(cells) or self._orders
        return self._options.dates or (next(iter(shown)) if len(shown) == 1 else None)

    def _dates(self, table: Table, role: str, cells: Sequence[str]) -> Floats:
        order = self._order(cells)
        values = np.full(len(cells), np.nan)
        for row, cell in enumerate(cells):
            try:
                if not is_missing(cell):
                    moment = parse_date(cell, order)
                    values[row] = moment.seconds
                    if moment.zoned not in self._zoned:
                        self._zoned[moment.zoned] = table.grid.place(table.lines[row])
            except CellError as error:
                table.refuse(row, role, str(error))
        return values

    def _serial_dates(self, times: Times) -> Times:
        """Dates that lost their format: a spreadsheet's day numbers, or POSIX seconds."""
        table, column = times.table, times.table[times.role]
        header = key(column.heading.text)
        known = times.values[~np.isnan(times.values)]
        if not known.size or not re.search("date|datum|timestamp", header):
            return times
        if np.all((known > 5e8) & (known < 5e9)):
            table.note(f"read {column.name} as seconds since 1970 (UTC).")
            self._zoned.setdefault(True, table.grid.source)
            return replace(times, unit="s", dated=True, spelled=True)
        if "timestamp" in header:
            return times
        if not np.all((known > 2e4) & (known < 8e4)):
            raise table.error(f"{column.name} holds no dates. Write them like 2025-03-31 14:30.")
        table.note(f"read {column.name} as a spreadsheet's day numbers.")
        self._zoned.setdefault(False, table.grid.source)
        seconds = np.round((times.values - _SPREADSHEET_DAY_OF_1970) * 86400)
        return replace(times, values=seconds, unit="s", dated=True, spelled=True)

    def _durations(self, numbers: NumberReader, role: str, cells: Sequence[str]) -> Floats:
        """Seconds, from a column with cells such as 36:30:00 or 1d 12h."""
        table = numbers.table
        unit = table[role].heading.unit
        unit = unit if quantity_of(unit) == "time" else None
        values = np.full(len(cells), np.nan)
        for row, cell in enumerate(cells):
            try:
                values[row] = _duration(cell, numbers, unit, self._options.time_unit)
            except CellError as error:
                table.refuse(row, role, str(error))
        table.note(f"read {table[role].name} as lengths of time, not as times of day.")
        return values


def _duration(cell: str, numbers: NumberReader, unit: str | None, wanted: str | None) -> float:
    if clock := _CLOCK.fullmatch(cell):
        days, first, second, third = (float(part or 0) for part in clock.groups()[:4])
        fraction = float((clock[5] or "0").replace(",", "."))
        if clock[1] or clock[4]:
            return days * 86400 + first * 3600 + second * 60 + third + fraction
        if clock[5] or (unit or wanted) in ("min", "s"):
            if unit or clock[5]:
                return first * 60 + second + fraction
        elif unit or wanted:
            return first * 3600 + second * 60
        raise CellError(
            ", which may be hours:minutes or minutes:seconds. Put (hh:mm) or (mm:ss) in the header."
        )
    if cell and (parts := _PARTS.fullmatch(cell.lower())):
        scales = (86400, 3600, 60, 1)
        return sum(float(part or 0) * s for part, s in zip(parts.groups(), scales, strict=True))
    value, own_unit = numbers.parse(cell)
    seconds = convert(np.array([value]), own_unit or unit or "", "s")
    if seconds is None and value > 0:
        raise CellError(", among durations such as 1:30:00. Write it the same way.")
    return value if seconds is None else float(seconds[0])
