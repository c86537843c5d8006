"""Find the table in a grid: its header, the role of each column, and the rows that hold data."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from controller.arrays import Bools
from controller.errors import InputError
from controller.files.cells.grids import HEADER_WITHIN, Grid
from controller.files.tables.headers import (
    STATUS_ROLES,
    TIME_ROLES,
    UNITS,
    Heading,
    Layout,
    key,
    read_heading,
)
from controller.files.values.measures import quantity_of, unit_name

MOST_LISTED = 20

_NUMERIC = re.compile(r"[-+−<>]?\s*[.,]?\d")


@dataclass
class Findings:
    """What was assumed and what is wrong, gathered so that the user sees it all at once."""

    notes: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    unlisted: int = 0

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def problem(self, sentence: str) -> None:
        if len(self.problems) < MOST_LISTED:
            self.problems.append(sentence)
        else:
            self.unlisted += 1

    def stop_if_wrong(self) -> None:
        if self.problems:
            more = [f"There are {self.unlisted:,} more problems."] if self.unlisted else []
            raise InputError(*self.problems, *more)


@dataclass(frozen=True)
class Column:
    heading: Heading
    cells: Sequence[str]

    @property
    def name(self) -> str:
        return quoted(self.heading.text)

    def flag(self, role: str) -> str:
        """The option that gives this column a role."""
        text = f"{role}={' '.join(self.heading.text.split())}"
        return f"--column {text}" if re.fullmatch(r"[\w=.]+", text) else f'--column "{text}"'


@dataclass
class Table:
    """Columns by role. `others` have none."""

    grid: Grid
    lines: list[int]
    columns: dict[str, Column]
    others: list[Column]
    findings: Findings
    _refused: set[tuple[int, str]] = field(default_factory=set)

    def __contains__(self, role: str) -> bool:
        return role in self.columns

    def __getitem__(self, role: str) -> Column:
        return self.columns[role]

    def __len__(self) -> int:
        return len(self.lines)

    def note(self, sentence: str) -> None:
        self.findings.note(f"{self.grid.source}: {sentence}")

    def error(self, sentence: str) -> InputError:
        """An error about the whole table, with the problems found so far."""
        return InputError(f"{self.grid.source}: {sentence}", *self.findings.problems)

    def refuse(self, row: int, role: str, sentence: str) -> None:
        """Record the first problem of a cell. `sentence` goes on from its column and value."""
        if (row, role) not in self._refused:
            self._refused.add((row, role))
            cell = self[role].cells[row]
            subject = f"{self[role].name} is {quoted(cell) if cell else 'empty'}"
            self.findings.problem(f"{self.grid.place(self.lines[row])}: {subject}{sentence}")

    def refuse_where(self, wrong: Bools, role: str, sentence: str) -> None:
        for row in np.flatnonzero(wrong).tolist():
            self.refuse(row, role, sentence)

    def ignore(self, role: str) -> None:
        if role in self:
            self.others.append(self.columns.pop(role))

    def rename(self, role: str, new_role: str) -> None:
        self.columns[new_role] = self.columns.pop(role)

    def labels(self, role: str) -> list[str]:
        """A column of names, or empty names where there is no such column."""
        if role not in self:
            return [""] * len(self)
        cells = self[role].cells
        # Data frames turn a column of whole numbers with gaps into 1.0, 2.0.
        if all(re.fullmatch(r"(\d+\.0)?", cell) for cell in cells):
            return [cell[:-2] for cell in cells]
        return [unicodedata.normalize("NFC", cell).replace("\xa0", " ") for cell in cells]

    def note_columns(self) -> None:
        renamed = [
            f"{c.name} as {r}" for r, c in self.columns.items() if key(r) not in c.heading.keys
        ]
        if renamed:
            self.note(f"read {', '.join(renamed)}.")
        if unused := [column.name for column in self.others if any(column.cells)]:
            self.note(f"did not use the column{'s' * (len(unused) > 1)} {listing(unused)}.")


def quoted(text: str) -> str:
    return repr(str(text) if len(text) <= 60 else text[:57] + "...")


def listing(items: Iterable[object], most: int = 8) -> str:
    texts = [str(item) for item in items]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" * (len(texts) > most))


def looks_numeric(cell: str) -> bool:
    return _NUMERIC.match(cell) is not None


@dataclass(frozen=True)
class HeaderReader:
    """Reads headers of one layout, with the roles that the user gave by header."""

    layout: Layout
    given: dict[str, str]

    def heading(self, text: str) -> Heading:
        heading = read_heading(text, self.layout)
        role = self._given_role(heading) if self.given else None
        if role is None:
            return heading
        return replace(heading, role=None if role == "ignore" else role, given=True)

    def headings(self, row: Sequence[str]) -> list[Heading]:
        """Where no known name gives the units' times, the one header that is like a time does."""
        found = [self.heading(cell) for cell in row]
        if self.layout is not UNITS or any(h.role in ("time", "end", "date") for h in found):
            return found
        likely = [heading for heading in found if heading.may_be_time]
        if len(likely) > 1:
            likely = [heading for heading in likely if "fail" in key(heading.text)]
        if len(likely) != 1 or sum(map(bool, row)) < 2:
            return found
        return [replace(h, role="time") if h is likely[0] else h for h in found]

    def _given_role(self, heading: Heading) -> str | None:
        return next(filter(None, map(self.given.get, heading.keys)), None)

    def roles(self, row: Sequence[str]) -> set[str]:
        return {role for cell in row[:1000] if (role := self.heading(cell).role)}

    def infers_time(self, row: Sequence[str]) -> bool:
        timed = any(heading.role == "time" for heading in self.headings(row[:1000]))
        return timed and "time" not in self.roles(row)

    def score(self, row: Sequence[str]) -> int:
        """How much a row looks like the header; 0 where it cannot be."""
        roles, inferred = self.roles(row), self.infers_time(row)
        if not roles and not inferred:
            return 0
        # A line such as "Duration, 1500" describes the test and heads nothing.
        numbers = sum(map(looks_numeric, row))
        # An inferred time counts for little, since a title such as "Life test" has one too.
        timed = 2 if roles.intersection(TIME_ROLES) else inferred
        return max(1, 2 * len(roles) + timed - 3 * numbers)

    def locate(self, grid: Grid) -> tuple[list[Heading], int, int]:
        """The headings, the index of their row and that of the first row below them."""
        if not grid.rows:
            raise InputError(
                f"{grid.source}: empty. It needs a header such as {self.layout.example}."
            )
        head = grid.rows[:HEADER_WITHIN]
        at = max(range(len(head)), key=lambda index: self.score(head[index]))
        headings = self.headings(head[at])
        below = grid.rows[at + 1] if at + 1 < len(grid.rows) else []
        if not _holds_units(below, headings):
            return headings, at, at + 1
        for index, cell in enumerate(below[: len(headings)]):
            if cell.strip("()[]-– "):
                headings[index] = replace(headings[index], unit=unit_name(cell.strip("()[]")))
        return headings, at, at + 2

    def assign(self, source: str, columns: list[Column]) -> dict[str, Column]:
        """Choose one column for each role. The user's word wins, then the role's own name."""
        chosen: dict[str, Column] = {}
        for role in dict.fromkeys(c.heading.role for c in columns if c.heading.role):
            rivals = [column for column in columns if column.heading.role == role]
            best = (
                [c for c in rivals if self._given_role(c.heading)]
                or [c for c in rivals if key(role) in c.heading.keys]
                or [c for c in rivals if any(c.cells)]
                or rivals[:1]
            )
            has_second = any(column.heading.role == "stress2" for column in columns)
            if role == "stress" and len(best) == 2 and not has_second and _differ(*best):
                chosen["stress2"] = best.pop()
            if len(best) > 1 and role not in ("unit", "level", "date", "profile"):
                raise InputError(f"{source}: {self._rivalry(role, best)}")
            chosen[role] = best[0]
        return chosen

    def _rivalry(self, role: str, rivals: list[Column]) -> str:
        names = listing(column.name for column in rivals)
        if len({key(column.heading.text) for column in rivals}) == 1:
            return f"the columns {names} have the same header. Rename or remove all but one."
        flag = rivals[0].flag(role) if role in self.layout.roles else rivals[-1].flag("ignore")
        return f"the columns {names} could each be the {role}. Choose one, as in {flag}."


def _differ(first: Column, second: Column) -> bool:
    """Whether two columns hold different stresses, and not one stress twice."""
    kinds = [quantity_of(column.heading.unit) for column in (first, second)]
    if all(kinds):
        return kinds[0] != kinds[1]
    names = [key(column.heading.text) for column in (first, second)]
    return names[0] != names[1] and not all("temp" in name for name in names)


def _holds_units(row: Sequence[str], headings: list[Heading]) -> bool:
    measured = (*TIME_ROLES, "stress", "stress2", "stress_end", "at_most", "level")
    cells = [cell for cell, h in zip(row, headings, strict=False) if h.role in measured]
    if any(row) and all(re.fullmatch(r"[(\[]?[-–]?[)\]]?", cell) for cell in row):
        return True
    states = [cell for cell, h in zip(row, headings, strict=False) if h.role in STATUS_ROLES]
    if any(map(looks_numeric, row)) or any(cell.isalpha() for cell in states):
        return False
    return any(
        quantity_of(unit_name(cell.strip("()[]"))) or re.fullmatch(r"[(\[].{1,15}[)\]]", cell)
        for cell in cells
    )
