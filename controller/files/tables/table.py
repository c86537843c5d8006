"""A table whose columns have roles, and what was found while reading it."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from controller.arrays import Bools, Ints
from controller.errors import InputError
from controller.files.cells.grids import Grid
from controller.files.tables.headers import MEASUREMENTS, PROFILE, Heading, Layout, key
from controller.text import listed

MOST_LISTED = 20
LOG_ROWS = 20
"""A profile of times and stresses with this many rows is a log of readings."""

_MISSING = {"", "-", "--", "–", "—", ".", "*", "na", "n/a", "#n/a", "nan", "null", "none"}
_NUMERIC = re.compile(r"[-+−<>]?=?\s*[.,]?\d")
# Spreadsheets translate their errors, but keep the form. A cell that is too narrow shows ###.
_SPREADSHEET_ERROR = re.compile(
    r"#[¡¿]?[^\W\da-z][^\sa-z]{1,14}[!?]|#N/?[ABDV]|#Н/Д|#{3,}|Err:\d{3}"
)
SPREADSHEET_ERROR = ", a spreadsheet's error. Mend its formula, or type the value."


@dataclass
class Findings:
    """What was assumed and what is wrong, gathered so that the user sees it all at once."""

    notes: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    unlisted: int = 0
    questions: list[str] = field(default_factory=list)
    """The problems that a flag settles."""

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def problem(self, sentence: str, *, always: bool = False) -> None:
        if sentence in self.problems:
            return
        if always:
            self.questions.append(sentence)
        if always or len(self.problems) < MOST_LISTED:
            self.problems.append(sentence)
        else:
            self.unlisted += 1

    def stop_if_wrong(self) -> None:
        if self.problems:
            more = [f"There are {self.unlisted:,} more problems."] if self.unlisted else []
            raise InputError(*self.problems, *more)


@dataclass(frozen=True, eq=False)
class Column:
    heading: Heading
    cells: Sequence[str]
    swing: "tuple[Column, Column] | None" = None
    """The two columns whose difference it stands for."""

    @property
    def name(self) -> str:
        return (
            quoted(self.heading.text) if self.heading.text else f"(unnamed {self.heading.position})"
        )

    @cached_property
    def sample(self) -> list[str]:
        """Some cells that hold something, from the whole length of the column."""
        cells = self.cells[:: len(self.cells) // 100 or 1]
        return [cell for cell in cells if not is_missing(cell)]

    @cached_property
    def distinct(self) -> frozenset[str]:
        return frozenset(self.cells)

    def take(self, rows: list[int]) -> "Column":
        swing = self.swing and (self.swing[0].take(rows), self.swing[1].take(rows))
        return Column(self.heading, list(map(self.cells.__getitem__, rows)), swing)

    def mostly(self, test: Callable[[str], bool]) -> bool:
        return 2 * sum(map(test, self.sample)) > len(self.sample)

    def where(self, *words: str) -> Bools:
        """The rows that hold one of the words, in any case."""
        text = "\n".join(self.cells).lower()
        if not any(word in text for word in words):
            return np.zeros(len(self.cells), dtype=bool)
        return np.array([cell.lower() in words for cell in self.cells], dtype=bool)

    def flag(self, role: str, *, by_position: bool = False) -> str:
        """The option that gives this column a role."""
        header = " ".join(self.heading.text.split())
        if by_position or not re.fullmatch(r'[^"$`!\\]{1,40}', header):
            header = str(self.heading.position)
        text = f"{role}={header}"
        return f"--column {text}" if re.fullmatch(r"[\w=.]+", text) else f'--column "{text}"'


@dataclass(eq=False)
class Table:
    """Columns by role. `others` have none."""

    grid: Grid
    layout: Layout
    lines: Ints
    columns: dict[str, Column]
    others: list[Column]
    findings: Findings
    channels: list[Column] = field(default_factory=list)
    """The columns of measured values: one, or one for each unit."""
    joined: dict[str, list[Column]] = field(default_factory=dict)
    """By their role, the file's columns that went into another column."""
    _refused: set[tuple[int | str, str]] = field(default_factory=set)

    @property
    def is_log(self) -> bool:
        steps = {"start", "end", "duration"} & self.columns.keys()
        wide = self.layout is MEASUREMENTS and "unit" not in self
        return (wide or self.layout is PROFILE) and not steps and len(self) >= LOG_ROWS

    @property
    def holds_readings(self) -> bool:
        """Whether an instrument may have written its stresses, with markers among them."""
        return self.is_log or (self.layout is MEASUREMENTS and len(self) >= LOG_ROWS)

    def __contains__(self, role: str) -> bool:
        return role in self.columns

    def __getitem__(self, role: str) -> Column:
        return self.columns[role]

    def __len__(self) -> int:
        return len(self.lines)

    def take(self, rows: Ints) -> "Table":
        """Those rows of the columns that have a role."""
        columns = {role: column.take(rows.tolist()) for role, column in self.columns.items()}
        return Table(self.grid, self.layout, self.lines[rows], columns, [], self.findings)

    def keep(self, rows: Ints) -> None:
        """Put those rows, which may repeat, in the place of all."""
        self.others = [column.take(rows.tolist()) for column in self.others]
        self.columns, self.lines = self.take(rows).columns, self.lines[rows]

    def note(self, sentence: str) -> None:
        self.findings.note(f"{self.grid.source}: {sentence}")

    def error(self, sentence: str) -> InputError:
        """An error about the whole table, with the problems found so far."""
        garbled = [note for note in self.findings.notes if "--encoding" in note]
        return InputError(f"{self.grid.source}: {sentence}", *self.findings.problems, *garbled)

    def ask(self, sentence: str) -> None:
        """Record the need for a flag. Reading goes on, so that all flags are asked for at once."""
        self.findings.problem(f"{self.grid.source}: {sentence}", always=True)

    def choose(self, role: str, rivals: list[Column]) -> None:
        """Give the role to a column, and ask which one if there are several."""
        self.others.remove(rivals[0])
        self.columns[role] = rivals[0]
        if len(rivals) > 1:
            same = len({key(column.heading.text) for column in rivals}) < len(rivals)
            flags = [column.flag(role, by_position=same) for column in rivals]
            if role not in self.layout.roles:
                flags = [column.flag("ignore", by_position=same) for column in rivals[::-1]]
            alike = "have the same header and " if same else ""
            self.ask(
                f"the columns {listed((column.name for column in rivals), 30)} "
                f"{alike}could each be the {role}. Choose one, as in "
                f"{' or '.join(flags[:2])}."
            )

    def refuse(self, row: int, role: str, sentence: str) -> None:
        """Record the first problem of a cell. `sentence` goes on from its column and value."""
        # A flag settles every cell of its kind, so it is asked for once.
        flag = re.search("--(decimal|dates)", sentence)
        fresh = (row, role) not in self._refused and (flag and flag[0], "") not in self._refused
        self._refused.update([(row, role), *([(flag[0], "")] if flag else [])])
        if fresh:
            cell = self[role].cells[row]
            subject = f"{self[role].name} is {quoted(cell) if cell else 'empty'}"
            place = self.grid.place(self.lines[row])
            self.findings.problem(f"{place}: {subject}{sentence}", always=bool(flag))

    def refuse_where(self, wrong: Bools, role: str, sentence: str) -> None:
        for row in np.flatnonzero(wrong).tolist():
            self.refuse(row, role, sentence)

    def ignore(self, role: str) -> None:
        if role in self:
            self.others.append(self.columns.pop(role))

    def ignore_empty(self, *roles: str) -> None:
        for role in roles:
            if role in self and not any(self[role].cells):
                self.ignore(role)

    def rename(self, role: str, new_role: str) -> None:
        self.columns[new_role] = self.columns.pop(role)

    def labels(self, role: str) -> list[str]:
        """A column of names, or empty names where there is no such column."""
        if role not in self:
            return [""] * len(self)
        cells = self[role].distinct
        # Data frames turn a column of whole numbers with gaps into 1.0, 2.0.
        if all(re.fullmatch(r"(\d+\.0)?", cell) for cell in cells):
            names = {cell: cell[:-2] for cell in cells}
        else:
            names = {c: unicodedata.normalize("NFC", c).replace("\xa0", " ") for c in cells}
        # A name outlives the file. As one of its cells, it would keep the memory around it in use.
        names = {cell: "".join(list(name)) for cell, name in names.items()}
        return list(map(names.__getitem__, self[role].cells))

    def note_columns(self) -> None:
        renamed = [
            f"{c.name} as {r}" for r, c in self.columns.items() if key(r) not in c.heading.keys
        ]
        if renamed:
            self.note(f"read {', '.join(renamed)}.")
        if unused := [column.name for column in self.others if any(column.cells)]:
            self.note(f"did not use the column{'s' if len(unused) > 1 else ''} {listed(unused)}.")


def quoted(text: str) -> str:
    return repr(str(text) if len(text) <= 60 else text[:57] + "...")


def is_missing(cell: str) -> bool:
    return cell.casefold() in _MISSING


def is_spreadsheet_error(cell: str) -> bool:
    return _SPREADSHEET_ERROR.fullmatch(cell) is not None


def looks_numeric(cell: str) -> bool:
    return _NUMERIC.match(cell) is not None
