"""Rows of text cells, as every kind of file is first read."""

import csv
import io
import itertools
import json
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from controller.errors import InputError
from controller.files.writing.output import unguard

MAX_BYTES = 100_000_000
MAX_ROWS = 2_000_000
MAX_CELLS = 20_000_000
HEADER_WITHIN = 200
"""The header must be among this many first rows."""

UNCOMPUTED = "(formula without a value)"

_DELIMITERS = "\t;,| "


class Typed(str):
    """A number that its file stores as a number, so that its decimal mark is beyond doubt."""

    __slots__ = ()


@dataclass(frozen=True)
class Grid:
    """The rows that hold anything, with no space around cells."""

    source: str
    rows: list[list[str]]
    lines: list[int]
    delimiter: str | None = None
    """None for a sheet."""

    def place(self, line: int) -> str:
        return f"{self.source}, {'line' if self.delimiter else 'row'} {line}"


def check_size(source: str, rows: int, cells: int) -> None:
    if rows > MAX_ROWS or cells > MAX_CELLS:
        raise InputError(
            f"{source}: beyond the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells. Remove "
            "unused columns, or keep fewer readings."
        )


def split_text(text: str, source: str, score: Callable[[list[str]], int]) -> Grid:
    """Split with the delimiter under which some row scores best as a header."""
    check_size(source, text.count("\n"), 0)
    if declared := re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() - 1 :]
    else:
        delimiter = max(_DELIMITERS, key=lambda mark: _merit(text[:200_000], mark, score))
    check_size(source, 0, text.count(delimiter))
    grid = Grid(source, [], [], delimiter)
    physical = text.split("\n") if '"' in text else []
    first = 1
    try:
        for last, row in _records(text, delimiter):
            if last > first:
                _check_quotes(grid, first, physical[first - 1 : last], len(row))
            if any(row):
                grid.rows.append(row)
                grid.lines.append(first)
            first = last + 1
    except csv.Error:
        raise InputError(
            f"{grid.place(first)}: a cell is too long. Look for a quote that is not closed."
        ) from None
    if "'" in text:
        grid.rows[:] = [[unguard(cell) for cell in row] for row in grid.rows]
    return grid


def split_json(text: str, source: str) -> dict[str, Grid]:
    """The tables of a JSON export, by name."""
    try:
        document = json.loads(text, parse_float=Typed, parse_int=Typed)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source}: not valid JSON: {error}. Export it again.") from None
    grids = {}
    for name in ("units", "profile"):
        records = document.get(name)
        if not isinstance(records, list) or not all(isinstance(r, dict) for r in records):
            raise InputError(f"{source}: no list of {name!r} rows. Give a file from `export`.")
        header = list(dict.fromkeys(key for record in records for key in record))
        check_size(source, len(records), len(records) * len(header))
        rows = [[_json_cell(record.get(key)) for key in header] for record in records]
        rows.insert(0, header or ["start", "end", "stress"])
        grids[name] = Grid(f"{source}, {name}", rows, list(range(len(rows))))
    return grids


def _json_cell(value: object) -> str:
    if isinstance(value, list | dict):
        return "(nested)"
    return value if isinstance(value, str) else "" if value is None else str(value)


def _records(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each record, after the number of its last line."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    for row in reader:
        yield reader.line_num, [cell.strip() for cell in row]


def _merit(head: str, delimiter: str, score: Callable[[list[str]], int]) -> tuple[int, int]:
    try:
        rows = [row for _, row in itertools.islice(_records(head, delimiter), HEADER_WITHIN)]
    except csv.Error:
        return -1, 0
    header = max(rows, key=score, default=[])
    if delimiter == " ":
        # Headers hold spaces too, so these count only where most rows split alike.
        alike = sum(len(row) == len(header) for row in rows)
        plain = not re.search("[\t;,]", " ".join(header))
        return (score(header) if plain and alike > max(1, len(rows) / 2) else -1), 0
    return score(header), len(header)


def _check_quotes(grid: Grid, line: int, lines: list[str], width: int) -> None:
    """Refuse a cell of several lines that is really a stray quote swallowing rows."""
    delimiter = grid.delimiter or ","
    for swallowed in lines[1:]:
        cells = swallowed.partition('"')[0].split(delimiter)
        if len(cells) >= width and any(re.fullmatch(r"[\d.,]+", cell.strip()) for cell in cells):
            raise InputError(
                f"{grid.place(line)}: a quote opens here and swallows the rows below. Close it "
                "or remove it."
            )
