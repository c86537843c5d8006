"""Open the files that a user names, and find the units table and the profile table in them."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from controller.errors import InputError
from controller.files.cells.decoding import as_western, decode, read_bytes, stray_lines
from controller.files.cells.grids import MAX_BYTES, Grid, split_json, split_text
from controller.files.options import ReadOptions
from controller.files.tables.extraction import extract_table
from controller.files.tables.headers import PROFILE, STATUS_ROLES, TIME_ROLES, UNITS, Layout, key
from controller.files.tables.table import Findings, HeaderReader, Table, listing, quoted

if TYPE_CHECKING:
    from controller.files.cells.workbooks import Workbook

_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_ONLY_IN_UNITS = {"status", "failures", "survivors", "unit", "cause", "count", "time_from"}


def open_tables(
    units_path: Path, profile_path: Path | None, options: ReadOptions, findings: Findings
) -> tuple[Table, Table | None]:
    given = _given_roles(options.columns)
    units_file = _File.open(units_path, options, findings)
    units_reader = _header_reader(UNITS, given)
    units_grid = units_file.grid(units_reader, options.sheet, "--sheet")
    units = extract_table(units_grid, units_reader, findings)
    # A header that both files have is ignored in the units alone: the profile needs its stress.
    unmet = {h: role for h, role in given.items() if not _obeyed(units, h, role)}
    reader = _header_reader(PROFILE, {h: r for h, r in given.items() if r != "ignore"} | unmet)
    grid = None
    if profile_path:
        file = _File.open(profile_path, options, findings)
        grid = file.grid(reader, options.profile_sheet, "--profile-sheet")
    elif options.profile_sheet or units_file.holds_profile(reader):
        grid = units_file.grid(reader, options.profile_sheet, "--profile-sheet")
    profile = None if grid is None else extract_table(grid, reader, findings)
    _require_obeyed(unmet, [units] if profile is None else [units, profile], options)
    return units, profile


def open_profile(path: Path, options: ReadOptions, findings: Findings) -> Table:
    """A profile with no units table beside it."""
    given = _given_roles(options.columns)
    reader = _header_reader(PROFILE, given)
    sheet = options.profile_sheet or options.sheet
    grid = _File.open(path, options, findings).grid(reader, sheet, "--sheet")
    profile = extract_table(grid, reader, findings)
    _require_obeyed(given, [profile], options)
    return profile


def _require_obeyed(given: dict[str, str], tables: list[Table], options: ReadOptions) -> None:
    for header, role in given.items():
        if not _obeyed(tables[-1], header, role):
            names = [c.name for t in tables for c in (*t.columns.values(), *t.others)]
            flag = next(c for c in options.columns if key(c.partition("=")[2]) == header)
            raise InputError(
                f"--column {flag}: no such column, in a table that takes this role. The columns "
                f"are {listing(names, 30)}."
            )


def _given_roles(columns: tuple[str, ...]) -> dict[str, str]:
    roles = dict.fromkeys((*UNITS.roles, *PROFILE.roles, "ignore"))
    given = {}
    for text in columns:
        role, _, header = text.partition("=")
        if role.strip().lower() not in roles or not header.strip():
            raise InputError(
                f"--column {quoted(text)}: write ROLE=HEADER, where ROLE is one of "
                f"{', '.join(roles)}."
            )
        given[key(header)] = role.strip().lower()
    return given


def _header_reader(layout: Layout, given: dict[str, str]) -> HeaderReader:
    return HeaderReader(layout, {h: r for h, r in given.items() if r in (*layout.roles, "ignore")})


def _obeyed(table: Table, header: str, role: str) -> bool:
    columns = table.others if role == "ignore" else [table[role]] if role in table else []
    return any(header in column.heading.keys for column in columns)


@dataclass(frozen=True)
class _File:
    """Delimited text, a JSON export or a workbook, told apart by content and not by name."""

    source: str
    findings: Findings
    text: str = ""
    workbook: "Workbook | None" = None
    used_sheets: set[str] = field(default_factory=set)

    @classmethod
    def open(cls, path: Path, options: ReadOptions, findings: Findings) -> "_File":
        source, data = str(path), read_bytes(path, limit=MAX_BYTES)
        if data.startswith(b"PK\x03\x04"):
            from controller.files.cells.workbooks import Workbook

            return cls(source, findings, workbook=Workbook(data, source))
        if data.startswith(_OLD_OFFICE):
            raise InputError(
                f"{source}: an old or password-protected Excel file. Save it as xlsx or CSV."
            )
        text = decode(data, source, options.encoding)
        if stray := stray_lines(text):
            findings.note(
                f"{source}: line {stray[0][0]} is not UTF-8, so read it as Windows-1252. If names "
                "look wrong, add --encoding with the code page, such as cp1251."
            )
        return cls(source, findings, as_western(text))

    @property
    def _is_json(self) -> bool:
        return self.text.lstrip().startswith("{")

    def holds_profile(self, reader: HeaderReader) -> bool:
        return bool(self._sheets_for(self.workbook, reader)) if self.workbook else self._is_json

    def grid(self, reader: HeaderReader, sheet: str | None, flag: str) -> Grid:
        if self.workbook:
            name = self._choose_sheet(self.workbook, reader, sheet, flag)
            self.used_sheets.add(name)
            return self.workbook.grid(name)
        if sheet is not None:
            raise InputError(f"{self.source}: not a workbook, so it has no sheets. Remove {flag}.")
        if self._is_json:
            return split_json(self.text, self.source)[reader.layout.name]
        return split_text(self.text, self.source, reader.score)

    def _choose_sheet(
        self, workbook: "Workbook", reader: HeaderReader, sheet: str | None, flag: str
    ) -> str:
        if sheet is not None:
            for name in workbook.names:
                if name.strip().casefold() == sheet.strip().casefold():
                    return name
            names = listing(map(quoted, workbook.names), 30)
            raise InputError(f"{self.source}: no sheet {quoted(sheet)}. It has {names}.")
        if len(workbook.visible) == 1:
            return workbook.visible[0]
        fitting = self._sheets_for(workbook, reader)
        fitting = fitting or [
            name for name in workbook.visible if any(map(any, workbook.head(name)))
        ]
        if len(fitting) != 1:
            names = listing(map(quoted, fitting or workbook.names), 30)
            raise InputError(
                f"{self.source}: the {reader.layout.name} could be on any of the sheets {names}. "
                f"Choose one with {flag} NAME."
            )
        self.findings.note(
            f"{self.source}: took the {reader.layout.name} from the sheet {quoted(fitting[0])}."
        )
        return fitting[0]

    def _sheets_for(self, workbook: "Workbook", reader: HeaderReader) -> list[str]:
        """The sheet that is named for the table, or else those whose header suits it."""
        suited: list[str] = []
        likely: list[str] = []
        sure: list[str] = []
        for name in workbook.visible:
            if name in self.used_sheets:
                continue
            if key(name) == reader.layout.name:
                return [name]
            header = max(workbook.head(name), key=reader.score, default=[])
            roles = reader.roles(header)
            of_units = bool(HeaderReader(UNITS, {}).roles(header) & _ONLY_IN_UNITS)
            if not roles.intersection(TIME_ROLES):
                if roles.intersection(STATUS_ROLES) and reader.infers_time(header):
                    likely.append(name)
            elif reader.layout is UNITS:
                (sure if of_units else suited).append(name)
            elif roles & {"stress", "level"} and not of_units:
                sure.append(name)
        return sure or likely or suited
