"""Write a recorded test as CSV files, a workbook or JSON."""

import contextlib
import json
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from controller.api.data_tables import Exporting, flag_numbers
from controller.core.amending import analysis_keys
from controller.core.state.facts import Amended, Fact, Steered
from controller.errors import InputError
from controller.files.cells.grids import EQUIVALENT_PROFILE
from controller.files.writing.layouts import (
    Columns,
    profile_table,
    rows_of,
    use_profile_table,
)
from controller.files.writing.output import Content, csv_pieces, write_files
from controller.model.specification import ShapeTrend, UseProfile
from controller.narration import describe, late_changes
from controller.policies.decision import stress_fields
from controller.schema import SECONDS
from controller.store.audit import audit
from controller.store.document_types import EntryDocument
from controller.store.entries import entries_of, entry_warnings
from controller.store.programme import RecordedProgramme
from controller.store.reading import read_samples
from controller.store.recorded import RecordedTest
from controller.text import file_stem, jsonable
from drivers.shell import command_line

Format = Literal["csv", "xlsx", "json"]

_FORMATS: dict[str, Format] = {".csv": "csv", ".xlsx": "xlsx", ".json": "json"}
_ENTRY_COLUMNS = ("id", "time", "kind", "content", "by", "why", "forced", "retracted")
_SECOND_STRESS_COLUMNS = ("stress2", "measured_stress2")
_CHANGE_COLUMNS = ("time", "kind", "key", "old", "new", "by", "why", "after_failures")


@dataclass(frozen=True)
class Export:
    """`export` prints this."""

    name: str
    """The test's name."""
    format: Format
    """The format written."""
    files: list[str]
    """The paths of the files."""
    fit_command: str
    """The command that gives the stored fit again, from those files."""
    notes: list[str]
    """Remarks on the data."""


def export(
    test: RecordedTest, out: Path | None, kind: Format | None, *, readings: bool, force: bool
) -> Export:
    """`out` is a folder for CSV. If it ends in .csv, it holds the data and the rest lie beside."""
    out, kind = _destination(test.name, out, kind)
    if readings and (kind != "csv" or test.spec is None):
        raise InputError("--readings needs the CSV format and a test that was run or simulated.")
    tables, notes = _tables(test)
    name = "use_profile.csv"
    mix = _part(out, name) if kind == "csv" else out.with_name(f"{out.stem}-{name}")
    equivalent = EQUIVALENT_PROFILE if EQUIVALENT_PROFILE in tables else None
    if kind == "csv":
        data = _part(out, f"{next(iter(tables))}.csv")
        profile = _part(out, f"{equivalent or 'profile'}.csv")
        command = _fit_command(test, data, {"--profile": profile}, mix)
    else:
        command = _fit_command(test, out, {"--profile-sheet": equivalent}, mix)
    about = _about(test, command, notes)
    contents: dict[Path, Content]
    if kind == "json":
        records = {
            name: [dict(zip(columns, row, strict=True)) for row in rows_of(columns)]
            for name, columns in tables.items()
        }
        contents = {out: json.dumps(jsonable(about | records), indent=1) + "\n"}
    elif kind == "xlsx":
        from controller.files.writing.spreadsheets import workbook_bytes

        contents = {out: workbook_bytes(tables | {"about": _as_table(about)})}
    else:
        contents = _csv_files(test, out, tables | {"about": _as_table(about)}, readings)
    if isinstance(test.use, UseProfile):
        columns = use_profile_table(test.use)
        contents[mix] = csv_pieces(list(columns), rows_of(columns))
    _write(contents, out if kind == "csv" and not _is_one_name(out) else None, force)
    return Export(test.name, kind, [str(path) for path in contents], command, notes)


def _destination(name: str, out: Path | None, kind: Format | None) -> tuple[Path, Format]:
    stem = file_stem(name)
    named = _FORMATS.get(out.suffix.lower()) if out else None
    if kind and named and kind != named:
        raise InputError(f"{out}: its ending is not that of --format {kind}. Change one of them.")
    kind = kind or named or "csv"
    if kind == "csv":
        return out or Path(f"{stem}-export"), kind
    if out is None or os.path.isdir(out):  # noqa: PTH112 (Path.is_dir raises on too long a name)
        return (out or Path()) / f"{stem}.{kind}", kind
    return out, kind


def _is_one_name(out: Path) -> bool:
    return out.suffix.lower() == ".csv"


def _part(out: Path, name: str) -> Path:
    if not _is_one_name(out):
        return out / name
    return out if name in ("units.csv", "measurements.csv") else out.with_name(f"{out.stem}-{name}")


def _tables(test: RecordedTest) -> tuple[dict[str, Columns], list[str]]:
    """The first is the one that `fit` reads."""
    tables, notes = test.model.response.part(Exporting).data_tables(test)
    if (heating := test.model.self_heating) and _is_restated(test):
        tables[EQUIVALENT_PROFILE] = profile_table(test.history)
        notes.append(
            f"The units were not always {heating.test:g} K above the air. The table "
            f"{EQUIVALENT_PROFILE} has the air in which that rise would have left them as they "
            "were, so fit that one. All other tables have the chamber's own air."
        )
    more_tables, more_notes, alarms = (
        _journals_of_groups(test) if isinstance(test, RecordedProgramme) else _journal_tables(test)
    )
    if test.state in ("running", "paused"):
        alarms.append("The test has not ended. Units that are still on test count as survivors.")
    return tables | more_tables, [*alarms, *notes, *more_notes]


def _is_restated(test: RecordedTest) -> bool:
    fitted, air = test.history.profile, test.air_history.profile
    read = air.take(air.locate(fitted.group, fitted.end))
    columns = zip((fitted.stress, fitted.at_most), (read.stress, read.at_most), strict=True)
    return not all(
        np.array_equal(one, other, equal_nan=True)
        for one, other in (*columns, *zip(fitted.further, read.further, strict=True))
    )


class _JournalTables(NamedTuple):
    tables: dict[str, Columns]
    notes: list[str]
    alarms: list[str]
    """These notes come before all others."""


def _journals_of_groups(test: RecordedProgramme) -> _JournalTables:
    """Each table has the rows of all groups, each on its group's clock, after a column `group`."""
    rows, notes, alarms = dict[str, list[dict[str, Any]]](), list[str](), list[str]()
    for group, member in test.members.items():
        journal = _journal_tables(member)
        units = {"unit": member.history.names}
        for name, columns in ({"groups": units} | journal.tables).items():
            records = (dict(zip(columns, row, strict=True)) for row in rows_of(columns))
            rows.setdefault(name, []).extend({"group": group} | record for record in records)
        notes += [f"Group {group}: {note}" for note in journal.notes]
        alarms += [f"Group {group}: {alarm}" for alarm in journal.alarms]
    tables: dict[str, Columns] = {}
    for name, table in rows.items():
        keys = dict.fromkeys(key for row in table for key in row)
        tables[name] = {key: [row.get(key) for row in table] for key in keys}
    return _JournalTables(tables, notes, alarms)


def _journal_tables(test: RecordedTest) -> _JournalTables:
    tables, notes, alarms = dict[str, Columns](), list[str](), list[str]()
    if test.first_spec is not None:
        summary = test.summary()
        steps = summary["steps"]
        keys = ("start", "end", "stress", "failures", "reason", "measured_stress")
        tables["steps"] = {key: [step.get(key) for step in steps] for key in keys}
        tables["steps"] = {**tables["steps"], **_measured_ranges(steps, "")}
        if test.first_spec.stress2:
            second = {key: [step.get(key) for step in steps] for key in _SECOND_STRESS_COLUMNS}
            tables["steps"] = {**tables["steps"], **second, **_measured_ranges(steps, "2")}
        if unseen := summary["unseen"]:
            notes.append(unseen["message"])
        fewest, most = ([step["failures_range"][end] for step in steps] for end in (0, 1))
        if fewest != most:
            tables["steps"] = {**tables["steps"], "fewest_failures": fewest, "most_failures": most}
            notes.append(
                "Some failures lie in intervals that span several steps. In the table of steps, "
                "failures counts each where it was found, and two more columns give the range."
            )
        told = [(fact, text) for fact in test.facts if (text := describe(fact, test.first_spec))]
        tables["events"] = {
            "seq": [fact.seq for fact, _ in told],
            "time": [fact.time for fact, _ in told],
            "kind": [fact.kind for fact, _ in told],
            "text": [text for _, text in told],
        }
        if changes := list(_changes(test.facts)):
            tables["changes"] = dict(zip(_CHANGE_COLUMNS, zip(*changes, strict=True), strict=True))
        notes += late_changes(test.facts, test.time_unit)
    if test.ledger and (entries := entries_of(test.ledger)):
        tables["entries"] = _entries_table(entries)
        notes += entry_warnings(test.ledger, test.facts)
    # Unlike a report, an export is still written: it may be the way to rescue the data.
    if damage := audit(test.db, test.name, readings=False).damage:
        alarms.append(f"The journal was altered, so do not trust these data. {damage}")
    return _JournalTables(tables, notes, alarms)


def _measured_ranges(steps: Sequence[Mapping[str, Any]], suffix: str) -> Columns:
    """A stress has these columns only if some step differed from its setpoint."""
    ranges = [step[f"measured_range{suffix}"] for step in steps]
    if not any(ranges):
        return {}
    least, greatest = zip(*(ends or (None, None) for ends in ranges), strict=True)
    return {f"measured_low{suffix}": least, f"measured_high{suffix}": greatest}


def _entries_table(entries: Sequence[EntryDocument]) -> Columns:
    columns = {key: [entry.get(key) for entry in entries] for key in _ENTRY_COLUMNS}
    retractions = [entry["retraction"] for entry in entries]
    for key in ("time", "by", "why"):
        columns[f"retraction_{key}"] = [each.get(key) if each else None for each in retractions]
    return columns


def _changes(facts: Sequence[Fact]) -> Iterator[tuple[Any, ...]]:
    """A row for each key that was amended, and for each steering. The values are in JSON."""
    for fact in facts:
        if isinstance(body := fact.body, Amended):
            flagged = analysis_keys(body.changes) if body.after_failures else []
            for change in body.changes:
                values = (json.dumps(value) for value in (change["old"], change["new"]))
                late = change["key"] in flagged
                yield fact.time, "amend", change["key"], *values, body.by, body.why, late
        elif isinstance(body, Steered):
            override = stress_fields(body.condition) | {"duration": body.duration}
            new = json.dumps("auto" if body.stress is None else override)
            yield fact.time, "steer", "steering", None, new, body.by, body.why, False


def _about(test: RecordedTest, command: str, notes: list[str]) -> dict[str, Any]:
    fields = ("name", "mode", "state", "created", "version", "seed", "time_unit", "stress_unit")
    return {field: getattr(test, field) for field in fields} | {
        **dict(zip(["stress2_unit"], test.stress_units[1:], strict=False)),
        "fit_command": command,
        "notes": notes,
        "fit": test.fit,
        "test_file": test.test_file,
    }


def _as_table(about: dict[str, Any]) -> Columns:
    """Nested values as rows with keys such as fit.use.mean.estimate."""

    def flat(prefix: str, value: Any) -> list[tuple[str, Any]]:
        if not isinstance(value, dict | list):
            return [] if value is None else [(prefix, value)]
        items = value.items() if isinstance(value, dict) else enumerate(value)
        return [row for key, item in items for row in flat(f"{prefix}.{key}".lstrip("."), item)]

    keys, values = zip(*flat("", about), strict=True)
    return {"key": keys, "value": values}


def _csv_files(
    test: RecordedTest, out: Path, tables: dict[str, Columns], readings: bool
) -> dict[Path, Content]:
    contents: dict[Path, Content] = {
        _part(out, f"{name}.csv"): csv_pieces(list(columns), rows_of(columns))
        for name, columns in tables.items()
    }
    if readings:
        contents[_part(out, "readings.csv")] = _readings_csv(test)
    return contents


def _readings_csv(test: RecordedTest) -> Content:
    headings = ("time", "stress", "stress2", "output")
    if not isinstance(test, RecordedProgramme):
        return csv_pieces(headings, (sample[1:] for sample in read_samples(test.db, test.name)))
    rows = (
        (group, *sample[1:])
        for group, member in test.members.items()
        for sample in read_samples(test.db, member.name)
    )
    return csv_pieces(("group", *headings), rows)


def _write(contents: dict[Path, Content], folder: Path | None, force: bool) -> None:
    with contextlib.ExitStack() as undo:
        if folder is not None and not os.path.isdir(folder):  # noqa: PTH112
            try:
                folder.mkdir()
            except OSError as error:
                raise InputError(
                    f"{folder}: cannot make this folder: {error.strerror}. Choose another --output."
                ) from None
            undo.callback(folder.rmdir)
        write_files(contents, force=force)
        undo.pop_all()


def _fit_command(
    test: RecordedTest, units: Path, profile_flag: Mapping[str, object], mix: Path
) -> str:
    model = test.model
    # The exported headers do not tell self-heating which stress is a humidity, so its unit must.
    labels = ["%RH" if each.role == "humidity" else each.unit or "" for each in model.relations]
    trend, shape_name = model.shape_trend, model.distribution.shape_name
    flags: dict[str, object] = {
        **profile_flag,
        "--life": model.life,
        "--relation": ",".join(relation.name for relation in model.relations),
        "--stress-unit": ",".join(label.replace(",", " ") for label in labels).rstrip(",") or None,
        "--time-unit": test.time_unit if test.time_unit in (*SECONDS, "years", "cycles") else None,
        "--use": None if isinstance(test.use, UseProfile) else flag_numbers(test.use),
        "--use-profile": mix if isinstance(test.use, UseProfile) else None,
        "--slope": ",".join(flag_numbers(slope) or "" for slope in model.slopes).rstrip(","),
        "--slope-sd": any(model.slope_sd) and flag_numbers(model.slope_sd),
        "--self-heating": model.self_heating and flag_numbers(model.self_heating[:2]),
        "--population": model.has_weak_units and model.population,
        "--factor": model.lots and "lot",
        f"--{shape_name}": shape_name and flag_numbers(model.fixed_shape),
        "--exposure": None if model.exposure == "cumulative" else model.exposure,
        "--shape-trend": flag_numbers(trend.gamma) if isinstance(trend, ShapeTrend) else trend,
        "--target": test.spec.policy.target if test.spec else None,
    }
    flags |= model.response.part(Exporting).fit_flags(model)
    words = ["stepstress", "fit", f"./{units}" if str(units).startswith("-") else str(units)]
    for flag, value in flags.items():
        if value:
            words += [flag] if value is True else [flag, str(value)]
    if model.by_cause:
        words.append("--by-cause")
    if model.interaction:
        words.append("--interaction")
    return command_line(*words)
