"""Read a units file and its profile into a history."""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from controller.errors import InputError
from controller.files.decoding import read_text
from controller.files.options import ReadOptions
from controller.stats.history import History, Profile


@dataclass(frozen=True)
class Recorded:
    """A history and what its files said about it."""

    history: History
    time_unit: str | None = None
    stress_unit: str | None = None
    stress2_unit: str | None = None
    notes: tuple[str, ...] = ()


def _columns(path: Path) -> dict[str, list[str]]:
    header, *rows = csv.reader(read_text(path, limit=100_000_000).splitlines())
    return {name: [row[i] for row in rows] for i, name in enumerate(header)}


def _floats(table: dict[str, list[str]], name: str) -> list[float] | None:
    return [float(cell or "nan") for cell in table[name]] if name in table else None


def read_history(
    units_path: Path, profile_path: Path | None = None, options: ReadOptions | None = None
) -> Recorded:
    """Read the contract's layout."""
    options = options or ReadOptions()
    units = _columns(units_path)
    time = np.array(_floats(units, "time"))
    if profile_path:
        table = _columns(profile_path)
        labels = list(dict.fromkeys(table.get("profile", [])))
        profile = Profile.build(
            np.array(_floats(table, "start")),
            np.array(_floats(table, "end")),
            np.array(_floats(table, "stress")),
            stress_end=_floats(table, "stress_end"),
            stress2=_floats(table, "stress2"),
            group=[labels.index(label) for label in table.get("profile", [])] or 0,
        )
        group = np.array([labels.index(label) for label in units.get("profile", [])] or 0)
    elif "stress" in units:
        both = np.array([_floats(units, n) for n in ("stress", "stress2") if n in units]).T
        levels, group = np.unique(both, axis=0, return_inverse=True)
        profile = Profile.build(
            0,
            [time[group == g].max() for g in range(len(levels))],
            levels[:, 0],
            stress2=levels[:, 1] if "stress2" in units else None,
            group=np.arange(len(levels)),
        )
    else:
        raise InputError(f"{units_path}: no stress column. Give --profile.")
    history = History.build(
        profile,
        time,
        [status == "failed" for status in units["status"]],
        names=tuple(units.get("unit", ())),
        time_from=_floats(units, "time_from") or np.nan,
        count=_floats(units, "count") or 1,
        cause=tuple(cause or None for cause in units.get("cause", ())),
        group=group,
    )
    return Recorded(history, options.time_unit, options.stress_unit, options.stress2_unit)
