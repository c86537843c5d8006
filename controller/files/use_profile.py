"""Read a use profile: a table of shares or times at each stress, or a log from the field."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from controller.arrays import Floats
from controller.errors import InputError
from controller.files.options import ReadOptions
from controller.files.tables import schedules
from controller.files.tables.sources import open_profile
from controller.files.tables.table import Findings, Table
from controller.files.values.numerals import NumberReader
from controller.files.values.times import TimeReader, holds_dates
from controller.files.writing.layouts import as_steps
from controller.model.specification import UseProfile

_SHARES = (
    *("share", "shares", "fraction", "proportion", "percent", "percentage", "%", "weight"),
    *("shareoftime", "timeshare", "percentoftime", "fractionoftime", "oftime"),
)
_BANDS = 1000
"""A log with more levels than this is gathered into as many bands, each at its mean."""


def read_use_profile(path: Path, options: ReadOptions) -> tuple[UseProfile, tuple[str, ...]]:
    """The profile in the stress units of `options`, and notes on how it was read."""
    findings = Findings()
    table = open_profile(path, options, findings, dict.fromkeys(_SHARES, "duration"))
    if not len(table):
        raise table.error("a header, but no rows. Add a row for each stress.")
    numbers = NumberReader(table, options.decimal)
    if "duration" in table and not ("start" in table or "end" in table):
        table.ignore("time")
    elif "time" in table and not _is_clock(numbers):
        table.rename("time", "duration")
    schedules.settle_roles(table)
    clock = TimeReader([table], options)
    reader = schedules.ProfileReader(numbers, clock, options)
    clock.settle_unit()
    findings.stop_if_wrong()
    steps = [as_steps(c.profile) for c in reader.courses(begins_at_zero=False).values()]
    findings.stop_if_wrong()
    columns = [np.array([step.end - step.start, step.stress, *step.further]) for step in steps]
    time, *stresses = np.hstack(columns)
    table.note_columns()
    try:
        return use_profile_of(stresses, time, shares=_holds_shares(table)), tuple(findings.notes)
    except InputError as error:
        raise table.error(str(error)) from None


def use_profile_of(stresses: Sequence[Floats], time: Floats, *, shares: bool) -> UseProfile:
    if time.size > _BANDS and (time >= 0).all():
        rows = np.array(stresses)[:, time > 0]
        time, least = time[time > 0], np.fmin.reduce(rows, axis=1, keepdims=True, initial=np.inf)
        width = np.fmax.reduce(rows - least, axis=1, keepdims=True, initial=1e-300) / _BANDS
        bands = np.nan_to_num((rows - least) // width, nan=-1)
        band = np.unique((_BANDS + 2.0) ** np.arange(len(rows)) @ bands, return_inverse=True)[1]
        stresses = [np.bincount(band, row * time) / np.bincount(band, time) for row in rows]
        time = np.bincount(band, time).astype(float)
    return UseProfile.of([row.tolist() for row in stresses], time.tolist(), shares=shares)


def _holds_shares(table: Table) -> bool:
    heading = table["duration"].heading if "duration" in table else None
    return bool(heading and "weight" not in heading.keys and set(heading.keys) & set(_SHARES))


def _is_clock(numbers: NumberReader) -> bool:
    """Whether a column of times gives moments, as in a log, and not the time at each stress."""
    table = numbers.table
    column = table["time"]
    if holds_dates(column) or "start" in table or "end" in table or "date" in table:
        return True
    if column.mostly(lambda cell: ":" in cell):
        return table.is_log
    times = numbers.column("time").values
    steps = np.diff(times)
    # Times in a histogram rise and fall, and those of a log rise, give or take a slip.
    rising = np.mean(steps > 0) > 0.9 if steps.size else False
    return bool(rising and (table.is_log or times[0] == 0))
