"""Take a table out of a grid, leaving titles, totals and remarks behind and saying so."""

import itertools
import re
from collections.abc import Sequence

from controller.errors import InputError
from controller.files.cells.grids import Grid
from controller.files.tables.headers import STATUS_ROLES, TIME_ROLES, UNITS, Heading
from controller.files.tables.inference import without_idle_stresses
from controller.files.tables.statuses import is_status_word
from controller.files.tables.table import (
    Column,
    Findings,
    HeaderReader,
    Table,
    listing,
    looks_numeric,
    quoted,
)

_TOTAL = re.compile(
    r"(grand |sub-?)?(totals?|sum|summe|mean|average|avg|median|min(imum)?|max(imum)?|count|"
    r"std\.? ?dev\.?)( [a-z ]+)?",
    re.IGNORECASE,
)
_RULE = re.compile(r"[-=_:+ ]{3,}|```\w*")
_REMARK = re.compile(r"[#*]|//|notes?\b|source\b|end\b|[^:]+:(\s|$)|(\S+\s+){2}\S", re.IGNORECASE)


def extract_table(grid: Grid, reader: HeaderReader, findings: Findings) -> Table:
    if reader.layout is UNITS and _bare_times(grid):
        findings.note(f"{grid.source}: no header, so read its one column as times.")
        headings, at, first = [Heading("time", "time")], 0, 0
    else:
        headings, at, first = reader.locate(grid)
    if not any(heading.role in TIME_ROLES for heading in headings):
        raise InputError(_no_time_column(grid, at, reader))
    sorter = _RowSorter(grid, headings)
    for index in range(at):
        if sorter.is_data(grid.rows[index]):
            findings.problem(
                f"{grid.place(grid.lines[index])}: data above the header. Move the header up."
            )
    kept, skipped = sorter.split(first)
    if at:
        findings.note(f"{grid.source}: skipped the text above the header on line {grid.lines[at]}.")
    if skipped:
        shown = (f"{grid.lines[i]} ({quoted(_first(grid.rows[i]))})" for i in skipped)
        findings.note(f"{grid.source}: skipped as a total or remark: line {listing(shown)}.")
    columns = without_idle_stresses(_columns(grid, headings, kept, findings))
    chosen = reader.assign(grid.source, columns)
    others = [column for column in columns if all(column is not c for c in chosen.values())]
    table = Table(grid, [grid.lines[index] for index in kept], chosen, others, findings)
    if "level" in table and "stress" not in table:
        table.rename("level", "stress")
    table.ignore("level")
    return table


class _RowSorter:
    """Tells data from the rest. A doubtful row counts as data, so that it is refused aloud."""

    def __init__(self, grid: Grid, headings: list[Heading]) -> None:
        self._grid = grid
        self._header = [heading.text for heading in headings]
        roles = [heading.role for heading in headings]
        self._times = [i for i, role in enumerate(roles) if role in TIME_ROLES]
        self._states = [i for i, r in enumerate(roles) if r in STATUS_ROLES]
        self._first_names_profile = roles[0] == "profile"

    def is_data(self, row: Sequence[str]) -> bool:
        return self._has_time(row) and self._has_status(row)

    def split(self, first: int) -> tuple[list[int], list[int]]:
        """The indices of the data rows, and of those skipped that the user should know of."""
        rows = self._grid.rows
        end = self._end_of_data(first)
        kept, skipped = [], []
        for index in range(first, len(rows)):
            row = rows[index]
            if index < end and (row[0][:1].isdigit() or self._is_plain(row)):
                kept.append(index)
            elif row == self._header or all(_RULE.fullmatch(cell) for cell in row if cell):
                continue
            elif self._is_total(row) or self._is_remark(index, end):
                skipped.append(index)
            else:
                kept.append(index)
        return kept, skipped

    def _is_plain(self, row: Sequence[str]) -> bool:
        """A quick test that most data rows pass."""
        column = self._times[0]
        return row[0][-1:].isdigit() and column < len(row) and row[column][:1].isdigit()

    def _end_of_data(self, first: int) -> int:
        for index in reversed(range(first, len(self._grid.rows))):
            row = self._grid.rows[index]
            if self._has_status(row) or (self._has_time(row) and not self._is_total(row)):
                return index + 1
        return len(self._grid.rows)

    def _has_time(self, row: Sequence[str]) -> bool:
        return any(looks_numeric(row[i]) for i in self._times if i < len(row))

    def _has_status(self, row: Sequence[str]) -> bool:
        return any(is_status_word(row[i]) for i in self._states if i < len(row))

    def _is_total(self, row: Sequence[str]) -> bool:
        """Or another labelled value, such as "Operator:, 17"."""
        label = _first(row)
        if not (_TOTAL.fullmatch(label) or label.endswith(":")) or self._has_status(row):
            return False
        coded = any(row[i] in ("0", "1") for i in self._states if i < len(row))
        # A row of minima or maxima holds such a status too, but nobody takes those of spells.
        unit = coded and (label.endswith(":") or len(self._times) > 1)
        return not (all(row) and (self._first_names_profile or unit))

    def _is_remark(self, index: int, end: int) -> bool:
        row, lines = self._grid.rows[index], self._grid.lines
        text = _first(row)
        if self._has_status(row) or self._has_time(row):
            return False
        if index < end:
            return text.startswith(("#", "//")) and not re.fullmatch(r"#\d+", text)
        set_apart = lines[index] - lines[end - 1] > index - end + 1
        return bool(_REMARK.match(text)) or (set_apart and not looks_numeric(text))


def _first(row: Sequence[str]) -> str:
    return next(filter(None, row), "")


def _bare_times(grid: Grid) -> bool:
    return bool(grid.rows) and all(
        len(row) == 1 and re.fullmatch(r"[\d.]+\+?", row[0]) for row in grid.rows
    )


def _no_time_column(grid: Grid, at: int, reader: HeaderReader) -> str:
    header = grid.rows[at] if reader.score(grid.rows[at]) else max(grid.rows[:20], key=len)
    role = "time" if reader.layout is UNITS else "end"
    cure = f"Add a header such as {reader.layout.example}"
    if not any(map(looks_numeric, header)):
        cure = f"Use a header such as {reader.layout.example}, or add --column {role}=HEADER"
    return f"{grid.source}: no column of times among {listing(map(quoted, header))}. {cure}."


def _columns(
    grid: Grid, headings: list[Heading], kept: list[int], findings: Findings
) -> list[Column]:
    width = len(headings)
    rows = [grid.rows[index] for index in kept]
    for index, row in zip(kept, rows, strict=True):
        if len(row) <= width or not any(row[width:]):
            continue
        if grid.delimiter:
            findings.problem(
                f"{grid.place(grid.lines[index])}: {len(row)} cells under a header of {width}, "
                f"the last being {quoted(_first(row[::-1]))}. Put quotes round a value that "
                f"holds {grid.delimiter!r}, or add the missing header."
            )
        else:
            findings.note(f"{grid.source}: did not use the cells to the right of the header.")
    findings.stop_if_wrong()
    cells = itertools.zip_longest(*(row[:width] for row in rows), fillvalue="")
    padded = itertools.chain(cells, itertools.repeat(("",) * len(rows)))
    return [Column(heading, column) for heading, column in zip(headings, padded, strict=False)]
