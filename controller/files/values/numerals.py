"""Read numbers as people write them: either decimal mark, grouped digits, a unit behind."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from controller.arrays import Floats
from controller.files.cells.grids import UNCOMPUTED, Typed
from controller.files.tables.table import Table, quoted
from controller.files.values.measures import convert, quantity_of, unit_name

LARGEST = 1e100

_MISSING = {"", "-", "--", "–", "—", ".", "*", "na", "n/a", "#n/a", "nan", "null", "none"}
_NUMBER = re.compile(r"([-+]?[.,]?\d(?:[\d.,]|[ '’]\d)*+)([eE][-+]?\d+)?\s*(\D.*)?")
_TWO_READINGS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_FORMS = {
    "point": re.compile(r"[-+]?(\d*|[1-9]\d{0,2}([, '’]\d{3})+|[1-9]\d?(,\d\d)+,\d{3})(\.\d*)?"),
    "comma": re.compile(r"[-+]?(\d*|[1-9]\d{0,2}([. '’]\d{3})+)(,\d*)?"),
}
_NOT_PLAIN = re.compile(r"[^-+.\deE\n]")
_ANY_DIGIT = str.maketrans("23456789", "1" * 8)
_NOT_NUMBERS = ("unit", "status", "cause", "profile", "date", "setpoints")


class CellError(Exception):
    """A cell cannot be read. The text goes on from the cell's column and value."""


@dataclass(frozen=True)
class Measured:
    """A column's values, NaN where a cell is empty or wrong, and their unit if one is named."""

    values: Floats
    unit: str | None


def is_missing(cell: str) -> bool:
    return cell.casefold() in _MISSING


def plain_form(cell: str) -> str:
    """Without full-width digits, special spaces and typographic minus signs."""
    if cell.isascii():
        return cell
    # Superscripts are kept, or 10³ would turn into 103.
    chars = (c if c in "⁰¹²³⁴⁵⁶⁷⁸⁹" else unicodedata.normalize("NFKC", c) for c in cell)
    return "".join(chars).replace("−", "-")


class NumberReader:
    """Reads a table's numbers. Where 1,234 has two readings, the other numbers decide."""

    def __init__(self, table: Table, decimal: str | None) -> None:
        self.table = table
        self._shown = self._marks_shown()
        self._mark = next(iter(self._shown)) if len(self._shown) == 1 else decimal
        self._point_is_safe = self._mark == "point" or (
            self._mark is None and not self._shown and not self._points_may_group()
        )

    def column(self, role: str, cells: Sequence[str] | None = None) -> Measured:
        """Read the column `role`, or `cells` in its place."""
        column = self.table[role]
        cells = column.cells if cells is None else cells
        values = self._plain(cells)
        units: dict[str, list[int]] = {}
        if values is None:
            values = np.full(len(cells), np.nan)
            for row, cell in enumerate(cells):
                try:
                    values[row], unit = self.parse(cell)
                except CellError as error:
                    self.table.refuse(row, role, str(error))
                else:
                    if unit:
                        units.setdefault(unit, []).append(row)
        huge = np.abs(values) > LARGEST
        self.table.refuse_where(huge, role, f", beyond the limit of {LARGEST:g}. Correct it.")
        values[huge] = np.nan
        return self._in_one_unit(role, values, units)

    def parse(self, cell: str) -> tuple[float, str | None]:
        """A cell's value and unit. Raises `CellError`."""
        if is_missing(cell):
            return math.nan, None
        if cell == UNCOMPUTED:
            raise CellError(". Open the workbook in a spreadsheet and save it, to calculate it.")
        match = _NUMBER.fullmatch(plain_form(cell))
        unit = unit_name(match[3]) if match and match[3] else None
        if match is None or (unit and not quantity_of(unit) and not self._in_header(unit)):
            raise CellError(", which is not a number. Correct it.")
        digits, exponent = match[1], match[2] or ""
        mark = "point" if isinstance(cell, Typed) else self._decimal_mark(digits, exponent)
        digits = re.sub("[, '’]" if mark == "point" else "[. '’]", "", digits)
        return float(digits.replace(",", ".") + exponent), unit

    def _in_header(self, unit: str) -> bool:
        return any(column.heading.unit == unit for column in self.table.columns.values())

    def _plain(self, cells: Sequence[str]) -> Floats | None:
        """The quick way, for a column that holds nothing but plain numbers."""
        text = "\n".join(cells)
        if self._mark == "comma" and "." not in text:
            text = text.replace(",", ".")
        elif "." in text and not self._point_is_safe:
            return None
        parts = text.split("\n")
        if _NOT_PLAIN.search(text) or len(parts) != len(cells):
            return None
        try:
            return np.array([float(part or "nan") for part in parts])
        except ValueError:
            return None

    def _columns(self) -> list[Sequence[str]]:
        return [c.cells for role, c in self.table.columns.items() if role not in _NOT_NUMBERS]

    def _points_may_group(self) -> bool:
        """Whether 1.234 may be a whole number: beside semicolons, or in a column with 950."""
        if self.table.grid.delimiter in (",", ";"):
            return self.table.grid.delimiter == ";"
        texts = ["\n".join(c for c in cells if type(c) is str) for cells in self._columns()]
        if any(re.search(r"\.(?!\d{3}\b)|\b0\.|\d{4}\.", text) for text in texts):
            return False
        return any("." in text and re.search(r"(?m)^\d{3}\+?$", text) for text in texts)

    def _marks_shown(self) -> set[str]:
        """The decimal marks of the numbers that have only one reading."""
        columns = self._columns()
        if self.table.grid.delimiter != ";" and not any("," in "".join(c) for c in columns):
            return set()
        shown: set[str] = set()
        text = "\n".join(cell for cells in columns for cell in cells if type(cell) is str)
        # Only the pattern of digits matters, and a long column has few patterns.
        for cell in set(text.translate(_ANY_DIGIT).split("\n")):
            match = _NUMBER.fullmatch(plain_form(cell).lstrip("<> "))
            if match and ":" not in cell and not _TWO_READINGS.fullmatch(match[1]):
                marks = _possible_marks(match[1])
                shown.update(marks if len(marks) == 1 else ())
        return shown

    def _decimal_mark(self, digits: str, exponent: str) -> str:
        marks = _possible_marks(digits)
        if not marks:
            raise CellError(", which is not a number. Check its points and commas.")
        if len(marks) == 1 or not _TWO_READINGS.fullmatch(digits):
            return marks[0]
        written = "point" if "." in digits else "comma"
        if exponent or written == self._mark or (written == "point" and self._point_is_safe):
            return written
        if self._mark is None:
            raise CellError(
                f", where the {written} may mark decimals or thousands. Say which sign marks "
                "decimals, with --decimal point or --decimal comma."
            )
        example = quoted("1.234" if written == "point" else "1,234")
        self.table.note(f"decimals follow a {self._mark}, so read a number like {example} as 1234.")
        return self._mark

    def _in_one_unit(self, role: str, values: Floats, units: dict[str, list[int]]) -> Measured:
        target = self.table[role].heading.unit
        if target is None and len(units) > 1:
            bare = ~np.isnan(values)
            bare[[row for rows in units.values() for row in rows]] = False
            self.table.refuse_where(bare, role, ", in a column of several units. Add its unit.")
        target = target or next(iter(units), None)
        for unit, rows in units.items():
            converted = convert(values[rows], unit, target or unit)
            if converted is None:
                for row in rows:
                    self.table.refuse(row, role, f", in a column of {target}. Use that unit.")
            else:
                values[rows] = converted
        return Measured(values, target)


def _possible_marks(digits: str) -> list[str]:
    return [mark for mark, form in _FORMS.items() if form.fullmatch(digits)]
