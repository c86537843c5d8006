"""Read the sheets of an xlsx workbook as grids."""

import contextlib
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from openpyxl.reader.excel import ExcelReader
from openpyxl.utils import range_boundaries
from openpyxl.utils.escape import unescape

from controller.errors import InputError
from controller.files.cells.grids import HEADER_WITHIN, UNCOMPUTED, Grid, Typed, check_size

MAX_UNPACKED = 300_000_000
MAX_SHEETS = 200

_ORDINARY_RATIO = 200


class Workbook:
    """An open workbook. A sheet is parsed only when it is asked for."""

    def __init__(self, data: bytes, source: str) -> None:
        self._data, self._source = data, source
        with self._parsing():
            self._check_archive()
            self._reader = self._open(values=False)
            sheets = self._reader.wb.worksheets
        self.names: list[str] = [sheet.title for sheet in sheets]
        self.visible: list[str] = [s.title for s in sheets if s.sheet_state == "visible"]
        if len(sheets) > MAX_SHEETS:
            raise InputError(
                f"{source}: more than {MAX_SHEETS} sheets. Copy the data to a new file."
            )

    def head(self, name: str) -> Grid:
        """The rows among which the header must be."""
        with self._parsing():
            rows = self._rows(self._reader, name, HEADER_WITHIN)
            return Grid.of_rows(self._source, [[_text(cell) for cell in row] for row in rows])

    def grid(self, name: str) -> Grid:
        with self._parsing():
            rows = []
            formulas: set[tuple[int, int]] = set()
            for r, row in enumerate(self._rows(self._reader, name)):
                rows.append([_text(cell) for cell in row])
                if row:
                    formulas.update((r, c) for c, cell in enumerate(row) if cell.data_type == "f")
            if formulas:
                self._fill_results(name, rows, formulas)
            self._fill_merged(name, rows)
        return Grid.of_rows(f"{self._source}, sheet {name!r}", rows)

    @contextlib.contextmanager
    def _parsing(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings():
                # They concern styles and extensions, which hold no data.
                warnings.simplefilter("ignore")
                yield
        except InputError:
            raise
        except Exception as error:  # openpyxl lets any error of its parsers through.
            raise InputError(
                f"{self._source}: damaged, or not an xlsx workbook. Open it in a spreadsheet and "
                "save it as xlsx or CSV."
            ) from error

    def _check_archive(self) -> None:
        with zipfile.ZipFile(io.BytesIO(self._data)) as archive:
            size = sum(member.file_size for member in archive.infolist())
        limit = min(MAX_UNPACKED, max(10_000_000, _ORDINARY_RATIO * len(self._data)))
        if size > limit:
            raise InputError(
                f"{self._source}: unpacks to {size:,} bytes, beyond the limit of {limit:,}. "
                "Save the data as CSV."
            )

    def _open(self, *, values: bool) -> Any:
        file = io.BytesIO(self._data)
        reader = ExcelReader(file, read_only=True, data_only=values, keep_links=False)
        reader.read()
        return reader

    def _rows(self, reader: Any, name: str, most: int | None = None) -> Iterator[Any]:
        sheet = reader.wb[name]
        # Some programs declare a wrong size, which would cut rows off.
        sheet.reset_dimensions()
        cells = 0
        for number, row in enumerate(sheet.iter_rows(max_row=most)):
            cells += len(row)
            check_size(self._source, number, cells)
            yield row

    def _fill_results(self, name: str, rows: list[list[str]], at: set[tuple[int, int]]) -> None:
        results = {
            (r, c): UNCOMPUTED if cell.value is None and cell.data_type != "str" else _text(cell)
            for r, row in enumerate(self._rows(self._open(values=True), name))
            for c, cell in enumerate(row)
            if (r, c) in at
        }
        # Libraries that cannot calculate store 0 for every formula and ask for a recalculation.
        settings = self._reader.archive.read(self._reader.parser.workbook_part_name)
        stand_ins = b'fullCalcOnLoad="1"' in settings and set(results.values()) == {"0"}
        for (r, c), result in results.items():
            rows[r][c] = UNCOMPUTED if stand_ins else result

    def _fill_merged(self, name: str, rows: list[list[str]]) -> None:
        """A cell that is merged downwards holds for each of its rows."""
        parts = {sheet.name: link.target for sheet, link in self._reader.parser.find_sheets()}
        filled = 0
        for span in re.findall(
            rb'mergeCell ref="([A-Z\d:]+)"', self._reader.archive.read(parts[name])
        ):
            column, top, _, bottom = range_boundaries(span.decode())
            if top > len(rows) or column > len(rows[top - 1]):
                continue
            filled += column * (bottom - top)
            check_size(self._source, 0, filled)
            for row in filter(any, rows[top:bottom]):
                row.extend([""] * (column - len(row)))
                row[column - 1] = rows[top - 1][column - 1]


def _text(cell: Any) -> str:
    """The cell as text that says what the spreadsheet shows, at full precision."""
    value = cell.value
    if value is None:
        return ""
    if type(value) in (float, int):
        # Looking up a format is slow, and most cells have none.
        shown = cell.number_format if cell.has_style else ""
        if shown.endswith("%") and not shown.endswith("\\%"):
            return Typed(f"{value * 100:.15g}%")
        return Typed(repr(value).removesuffix(".0"))
    if isinstance(value, bool | str):
        return unescape(str(value)).strip()
    if isinstance(value, datetime.datetime) and value.year < 1905:
        # A duration of a day or more in a cell that is formatted as a time of day.
        epoch = cell.parent.parent.epoch
        value = value - epoch - datetime.timedelta(days=value < datetime.datetime(1900, 3, 1))  # noqa: DTZ001
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return str(value)
