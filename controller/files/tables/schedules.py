"""Read a stress profile: steps, ramps, durations, or a logger's readings."""

import re
from dataclasses import dataclass, replace

import numpy as np

from controller.arrays import Bools, Floats, Ints
from controller.files.options import ReadOptions
from controller.files.tables.inference import adopt_stress
from controller.files.tables.stresses import read_stresses
from controller.files.tables.table import Table, quoted
from controller.files.values.measures import tidy
from controller.files.values.numerals import NumberReader
from controller.files.values.times import TimeReader, holds_dates, merge_date_column
from controller.stats.history import Profile

LOG_ROWS = 20
"""A table of times and stresses with this many rows is a log of readings."""
SILENCE = 5
"""A log has a gap where readings are this many times further apart than usual."""

_OFF = ("off", "paused", "pause")
_ROUNDING = 1e-3


@dataclass(frozen=True)
class Course:
    """The stress that one group of units saw, as a profile of that one group."""

    profile: Profile
    origin: float | None = None
    """The POSIX seconds of time 0."""
    reach: float = 0.0
    """How far beyond its end a unit may last, the last stress being held."""


def rounding(time: float) -> float:
    """Half a unit in the last place that `time` is written to, and no more than a thousandth."""
    decimals = len(np.format_float_positional(time, trim="-").partition(".")[2])
    return min(_ROUNDING * abs(time), max(0.5 * 10.0**-decimals, 1e-9 * abs(time)))


def settle_roles(table: Table) -> None:
    if "start" in table or "end" in table:
        if "time" in table and not {"start", "end"} <= table.columns.keys():
            raise table.error(
                f"{table['time'].name} may be a step's length or one of its ends. Add "
                f"{table['time'].flag('duration')}, or give it the role start or end."
            )
        table.ignore("time")
    elif "duration" not in table:
        merge_date_column(table, "time")
    elif "time" in table:
        table.rename("time", "start")
    table.ignore("date")
    if "start" in table and "end" in table:
        table.ignore("duration")
    for role in ("stress2", "stress_end", "at_most", "profile"):
        if role in table and not any(table[role].cells):
            table.ignore(role)
    adopt_stress(table, any_numbers=True)
    if "stress" not in table:
        raise table.error("no stress column. Name it stress, or add --column stress=HEADER.")


class ProfileReader:
    """Reads the cells first. `courses` follows when the unit of time is settled."""

    def __init__(self, numbers: NumberReader, clock: TimeReader, options: ReadOptions) -> None:
        self.table = table = numbers.table
        self._clock = clock
        roles = [role for role in ("start", "end", "duration", "time") if role in table]
        self._times = {role: clock.read(numbers, role, self._open_end(role)) for role in roles}
        self._off = np.array([cell.lower() in _OFF for cell in table["stress"].cells], dtype=bool)
        self._is_log = "time" in table and len(table) >= LOG_ROWS
        self.stresses = read_stresses(numbers, options, off=self._off, gaps=self._is_log)
        flags = table.labels("assumed")
        self._assumed = np.array([flag.lower() in ("1", "true", "yes") for flag in flags], bool)
        if "at_most" in table:
            below = self.stresses.values["at_most"] < self.stresses.values["stress"]
            table.refuse_where(below, "at_most", ", below the row's stress. Correct one of them.")
        self.resolution = 0.0
        if "resolution" in table:
            values = numbers.column("resolution").values
            table.refuse_where(values < 0, "resolution", ". Give 0 or more.")
            zero, width = self.stresses.like_stress([0.0, np.nan_to_num(values).max(initial=0)])
            self.resolution = float(width - zero)
        self.setpoints = self._setpoints() if "setpoints" in table else ()
        for role in roles:
            missing = np.isnan(self._times[role].values)
            if role == "end" and "start" in table:
                missing &= np.array([bool(cell) for cell in self._open_end(role)], dtype=bool)
            table.refuse_where(missing, role, ". Give the time.")
        if "duration" in table and holds_dates(table["duration"]):
            raise table.error(f"{table['duration'].name} holds dates. Give lengths of time.")

    def courses(self, *, begins_at_zero: bool = True) -> dict[str, Course]:
        """By the profile's name, which is empty where the table has only one."""
        self._begins_at_zero = begins_at_zero
        groups: dict[str, list[int]] = {}
        for row, label in enumerate(self.table.labels("profile")):
            groups.setdefault(label, []).append(row)
        if len(groups) > 1:
            for row in groups.pop("", []):
                self.table.refuse(row, "profile", ". Name the profile in every row.")
        origins = {label: self._origin(rows) for label, rows in groups.items()}
        by_row = np.zeros(len(self.table))
        for label, rows in groups.items():
            by_row[rows] = origins[label] or 0.0
        times = {role: self._clock.elapsed(t, by_row) for role, t in self._times.items()}
        for role, values in times.items():
            if not self._times[role].dated:
                self.table.refuse_where(values < 0, role, ". Times count up from 0.")
        self.table.findings.stop_if_wrong()
        return {
            label: replace(self._course(np.array(rows), times), origin=origins[label])
            for label, rows in groups.items()
        }

    def _setpoints(self) -> tuple[float, ...]:
        levels: list[float] = []
        for row, cell in enumerate(self.table["setpoints"].cells):
            if re.fullmatch(r"(\s*-?\d{1,20}(\.\d+)?(e[-+]?\d\d?)?(?!\S))*+", cell):
                levels += map(float, cell.split())
            else:
                self.table.refuse(row, "setpoints", ". List the levels like 85 105.5 125.")
        return tuple(self.stresses.like_stress(list(dict.fromkeys(levels))))

    def _open_end(self, role: str) -> list[str]:
        endless = ("inf", "infinity", "∞", "end") if role == "end" else ()
        return ["" if cell.lower() in endless else cell for cell in self.table[role].cells]

    def _origin(self, rows: list[int]) -> float | None:
        first = self._times.get("start") or self._times.get("time")
        if self._clock.start is not None or not any(t.dated for t in self._times.values()):
            return self._clock.start
        if first is None or not first.dated:
            raise self.table.error("its steps end at dates. Add --start with the test's start.")
        origin = float(first.values[rows].min())
        self.table.note(self._clock.describe(origin))
        return origin

    def _segments(self, rows: Ints, start: Floats, end: Floats) -> Profile:
        stress = self.stresses.values["stress"][rows]
        final = self.stresses.values.get("stress_end", self.stresses.values["stress"])[rows]
        second = self.stresses.values.get("stress2")
        return Profile.build(
            start,
            end,
            stress,
            stress_end=np.where(np.isnan(final), stress, final),
            stress2=None if second is None else second[rows],
            assumed=self._assumed[rows],
            at_most=self.stresses.values["at_most"][rows] if "at_most" in self.table else np.nan,
        )

    def _course(self, rows: Ints, times: dict[str, Floats]) -> Course:
        if "time" in times:
            return self._from_points(rows, times["time"], "time")
        if "start" in times and len(times) == 1:
            return self._from_points(rows, times["start"], "start")
        if "start" in times:
            start = times["start"][rows]
            end = times["end"][rows] if "end" in times else tidy(start + times["duration"][rows])
        elif "end" in times:
            end = times["end"][rows]
            start = np.append(0.0, end[:-1])
        else:
            end = tidy(np.cumsum(times["duration"][rows]))
            start = np.append(0.0, end[:-1])
        return self._from_spans(rows, start, end)

    def _from_spans(self, rows: Ints, start: Floats, end: Floats) -> Course:
        table = self.table
        roles = list(self._times)
        start_role, end_role = roles[0], roles[-1]
        for row in rows[end < start]:
            table.refuse(row, end_role, ", before the step's start. Correct one of them.")
        order = np.lexsort((end, start))
        rows, start, end = rows[order], start[order], end[order]
        for row in rows[:-1][np.isnan(end[:-1])]:
            table.refuse(row, end_role, ". Only the last step may have no end.")
        table.findings.stop_if_wrong()
        endless = bool(np.isnan(end[-1]))
        end[-1] = start[-1] if endless else end[-1]
        for index in np.flatnonzero(start[1:] != end[:-1]) + 1:
            before, after = float(end[index - 1]), float(start[index])
            slack = max(rounding(before), rounding(after))
            if abs(after - before) <= slack and before <= end[index]:
                table.note("joined steps whose end and start differ only by rounding.")
                start[index] = before
                continue
            other = f"the step on line {table.lines[rows[index - 1]]}"
            table.refuse(
                rows[index],
                start_role,
                f", which leaves a gap after {other}. Join the steps, or add one whose stress is "
                "off."
                if after > before
                else f", which overlaps {other}. Correct it, or name each profile in a column "
                "profile.",
            )
        return self._finish(self._segments(rows, start, end), np.inf if endless else 0.0)

    def _from_points(self, rows: Ints, times: Floats, role: str) -> Course:
        """Each row's stress holds until the next row's time."""
        table = self.table
        rows = rows[::-1] if np.all(np.diff(times[rows]) < 0) else rows
        start = times[rows]
        for row in rows[1:][np.diff(start) < 0]:
            table.refuse(row, role, ", earlier than the row above. Correct it, or sort the rows.")
        table.findings.stop_if_wrong()
        steps = np.diff(np.unique(start))
        silence = SILENCE * float(np.median(steps)) if self._is_log and steps.size else np.inf
        if role == "time" and self._begins_at_zero and start[0] > (silence if self._is_log else 0):
            raise table.error(
                f"{table[role].name} begins at {quoted(table[role].cells[rows[0]])} and not at "
                f"time 0, so it may give each step's end or its length. Add "
                f"{table[role].flag('end')} or {table[role].flag('duration')}."
            )
        table.note("held each stress from its row's time until the next row's.")
        profile = self._segments(rows, start, np.append(start[1:], start[-1]))
        if not self._is_log:
            return self._finish(profile, np.inf)
        return self._finish(self._mend_log(profile, self._off[rows], silence), silence)

    def _mend_log(self, log: Profile, off: Bools, silence: float) -> Profile:
        """Hold the last reading through gaps, marked as assumed, and join equal readings."""
        read = off | ~np.isnan(log.stress + (0 if log.stress2 is None else log.stress2))
        if not read.any():
            raise self.table.error(f"{self.table['stress'].name} is empty. Give the readings.")
        latest = np.maximum.accumulate(np.where(read, np.arange(read.size), read.argmax()))
        assumed = log.assumed | ~read | (log.end - log.start > silence)
        log = replace(log.take(latest), start=log.start.copy(), end=log.end, assumed=assumed)
        if self._begins_at_zero:
            log.start[0] = min(log.start[0], 0.0)
        if assumed.any():
            lost = f"{np.sum((log.end - log.start)[assumed]):.4g} {self._clock.unit or ''}".strip()
            self.table.note(f"no readings for {lost} in all; held the last reading meanwhile.")
        if "resolution" not in self.table:
            self.resolution = max(self.resolution, _noise_band(log.stress))
        columns = [log.stress, log.stress_end, assumed, *[log.stress2] * (log.stress2 is not None)]
        columns.append(np.nan_to_num(log.at_most))
        changed = np.any(np.diff(np.array(columns, dtype=float)) != 0, axis=0)
        first = np.append(True, changed | (log.stress != log.stress_end)[1:])
        return replace(log.take(first), end=log.end[np.append(first[1:], True)])

    def _finish(self, profile: Profile, reach: float) -> Course:
        """Drop what lies before time 0 and steps of no length, keeping a last one that is held."""
        if profile.start[0] < 0:
            self.table.note("left out what lies before --start.")
        start, end = np.maximum(profile.start, 0), np.maximum(profile.end, 0)
        cut = np.flatnonzero((profile.start < 0) & (profile.end > 0))
        stress = profile.stress.copy()
        share = profile.start[cut] / (profile.start[cut] - profile.end[cut])
        stress[cut] += share * (profile.stress_end[cut] - stress[cut])
        kept = end > start
        kept[-1] |= (reach > 0 and profile.end[-1] >= 0) or not kept.any()
        return Course(replace(profile, start=start, end=end, stress=stress).take(kept), None, reach)


def _noise_band(readings: Floats) -> float:
    """The width of a log's noise: small changes that keep turning round. 0 where there is none."""
    readings = readings[~np.isnan(readings)]
    changes = np.diff(readings)
    changes = changes[changes != 0]
    turns = changes[1:] * changes[:-1] < 0
    if turns.sum() < LOG_ROWS / 4:
        return 0.0
    typical = float(np.median(np.minimum(np.abs(changes[1:]), np.abs(changes[:-1]))[turns]))
    # Large swings are a cycle, not noise. White noise has `typical` near 0.75 sd: this is ±3 sd.
    return float(f"{8 * typical:.2g}") if typical < 0.05 * np.abs(readings).max() else 0.0
