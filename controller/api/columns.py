"""A history from arrays in memory, named like the columns of the data files."""

import datetime
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from controller.arrays import Bools, Floats, Ints
from controller.errors import InputError
from controller.files.use_profile import use_profile_of
from controller.files.values.numerals import LARGEST
from controller.model.relations import STRESS_COLUMNS
from controller.model.specification import UseProfile
from controller.stats.history import History, Profile


class Columns(Protocol):
    """A dict of sequences or arrays, or a pandas DataFrame."""

    def keys(self) -> Iterable[Any]: ...

    def __getitem__(self, name: Any, /) -> Any: ...


_CALENDAR = (datetime.date, datetime.timedelta, np.datetime64, np.timedelta64)
_UNITS = "time status unit time_from entry count cause profile stress stress2 stress3 age lot"
PROFILE_COLUMNS = ["start", "end", "stress_end", *STRESS_COLUMNS, "profile"]


def history_from_columns(units: Columns, profile: Columns | None, factor: str = "lot") -> History:
    """With no profile and no stress, the history holds a stress of 0."""
    if "value" in list(units.keys()) and factor != "value":
        raise InputError("units holds measurements, in the column 'value'. Give a threshold too.")
    table = Arrays("units", units, [*_UNITS.split(), factor], "time")
    time, entry = table.numbers("time"), table.numbers("entry", 0.0)
    since, count = table.numbers("time_from", np.nan, gaps=True), table.numbers("count", 1.0)
    failed = table.failed()
    table.refuse(entry < 0, "entry", "is negative")
    table.refuse(time < entry, "time", "is before the unit went on test")
    table.refuse((since > time) | (since < entry), "time_from", "is not between entry and time")
    table.refuse((count < 1) | (count % 1 != 0) | (count > 1e12), "count", "is not a count")
    age = table.numbers("age", 0.0)
    table.refuse(age < 0, "age", "is negative")
    table.refuse(
        (age > time) | ((age == time) & (age > 0) & failed), "time", "is not after its age"
    )
    table.refuse((age > 0) & entry.any(), "age", "stands beside an entry. Give ages alone")
    if profile is None:
        steps, group = Profile.constant([table.numbers(name) for name in table.stresses], time)
    else:
        steps, group = matched_profile(
            table, Arrays("profile", profile, PROFILE_COLUMNS, "end"), entry, time
        )
    lots = tuple(map(label_of, table.cells(factor).tolist())) if factor in table else ()
    table.refuse(np.array([lot is None for lot in lots], dtype=bool), factor, "is missing")
    history = History.build(
        steps,
        time,
        failed,
        names=tuple(map(str, table.cells("unit"))) if "unit" in table else None,
        entry=entry,
        time_from=np.where(failed, since, np.nan),
        count=count,
        cause=tuple(map(label_of, table.cells("cause").tolist())) if "cause" in table else None,
        group=group,
        watched_from=age if age.any() else None,
        lot=tuple(map(str, lots)),
        factor=factor,
    )
    return replace(history, entry_may_be_age=profile is None and bool(entry.any()))


def use_profile_from_columns(columns: Columns) -> UseProfile:
    table = Arrays("use_profile", columns, [*STRESS_COLUMNS, "share", "time"], "stress")
    if ("share" in table) == ("time" in table):
        raise InputError("use_profile needs either the column 'share' or the column 'time'.")
    stresses = [table.numbers(name, gaps=True) for name in table.stresses]
    time = table.numbers("share" if "share" in table else "time")
    return use_profile_of(stresses, time, shares="share" in table)


class Arrays:
    """A table in memory, whose faults are named by column and index."""

    def __init__(self, name: str, columns: Columns, known: list[str], leading: str) -> None:
        self._name, self._columns, self._given = name, columns, list(columns.keys())
        if unknown := [str(key) for key in self._given if key not in known]:
            raise InputError(
                f"{name} has the unknown column {unknown[0]!r}. Its columns may be "
                f"{', '.join(dict.fromkeys(known))}."
            )
        self._size = np.size(self._column(leading))

    def __contains__(self, column: str) -> bool:
        return column in self._given

    @property
    def stresses(self) -> tuple[str, ...]:
        """The names of the stress columns, up to the last that is given."""
        given = [place for place, name in enumerate(STRESS_COLUMNS, start=1) if name in self]
        return STRESS_COLUMNS[: max(given, default=0)]

    def cells(self, column: str, kind: type = object) -> NDArray[Any]:
        """A column; one value stands for a whole column."""
        values = self._column(column)
        try:
            return np.broadcast_to(np.asarray(values, dtype=kind), self._size)
        except (TypeError, ValueError):
            what = "numbers" if kind is float else "values"
            raise InputError(f"{self._name}[{column!r}] must hold {self._size} {what}.") from None

    def numbers(self, column: str, default: float | None = None, *, gaps: bool = False) -> Floats:
        if default is not None and column not in self:
            return np.full(self._size, default)
        # numpy would count these in nanoseconds or the like, and dates from 1970.
        given = self._column(column)
        first = next(np.asarray(given, dtype=object).flat, None)
        stored = getattr(getattr(given, "dtype", None), "kind", None)
        if stored in ("m", "M") or isinstance(first, _CALENDAR):
            raise InputError(
                f"{self._name}[{column!r}] holds dates or durations. Give numbers, such as the "
                "hours since the test began."
            )
        values = self.cells(column, float).copy()
        self.refuse(np.isinf(values) if gaps else ~np.isfinite(values), column, "is not finite")
        return values

    def measured(self, column: Any) -> Floats:
        """With an instrument's overload markers made infinite."""
        values = self.cells(column, float)
        return np.where(np.abs(values) > LARGEST, np.inf, values)

    def failed(self, *, gaps: bool = False) -> Bools:
        """0 and 1 are refused, since many programs write 1 for a survivor."""
        if (flags := np.asarray(self._column("status"))).dtype == bool and flags.ndim < 2:
            return self.cells("status", bool)
        words = self.cells("status", str)
        if not np.isin(words, ("failed", "survived")).all():
            words = np.strings.lower(words)  # This is slow, and seldom needed.
        wrong = (words != "failed") & (words != "survived")
        if gaps:
            wrong &= ~np.isin(words, ("", "nan", "none", "<na>"))
        self.refuse(wrong, "status", "is not 'failed' (or True) or 'survived' (or False)")
        return words == "failed"

    def refuse(self, wrong: Bools, column: str, problem: str) -> None:
        if wrong.any():
            row = int(wrong.argmax())
            value = self.cells(column)[row] if column in self else 0
            raise InputError(f"{self._name}[{column!r}][{row}], {value}, {problem}.")

    def _column(self, column: str) -> Any:
        if column not in self:
            raise InputError(f"{self._name} needs the column {column!r}.")
        return self._columns[column]


def matched_profile(
    table: Arrays, steps: Arrays, entry: Floats, time: Floats
) -> tuple[Profile, Ints]:
    """The profile, and the group of each unit."""
    if table.stresses:
        raise InputError("Give the stress either in the profile or with the units, not in both.")
    if ("profile" in table) != ("profile" in steps):
        raise InputError("To name several profiles, give the column 'profile' in both tables.")
    stress = steps.numbers("stress", gaps=True)
    ramp = steps.numbers("stress_end", np.nan, gaps=True)
    second, third, *_ = (*(steps.numbers(n, gaps=True) for n in steps.stresses[1:]), None, None)
    ramp = np.where(np.isnan(ramp), stress, ramp)
    start, end = steps.numbers("start"), steps.numbers("end")
    steps.refuse(end <= start, "end", "is not after its start")
    if not end.size:
        raise InputError("The profile has no rows. Give the stress from the start of the test.")
    profile = Profile.build(start, end, stress, stress_end=ramp, stress2=second, stress3=third)
    group = np.zeros(time.size, dtype=np.int64)
    if "profile" in steps:
        names, owner = np.unique(steps.cells("profile", str), return_inverse=True)
        wanted = table.cells("profile", str)
        table.refuse(~np.isin(wanted, names), "profile", "is not in the profile")
        profile, group = replace(profile, group=owner), names.searchsorted(wanted)
    order = np.lexsort((start, profile.group))
    profile = profile.take(order)
    apart = np.zeros(end.size, dtype=bool)
    apart[order[1:]] = (np.diff(profile.group) == 0) & ~np.isclose(
        profile.start[1:], profile.end[:-1], rtol=1e-12, atol=0
    )
    steps.refuse(apart, "start", "is not the end of the segment before")
    first, after = (profile.group.searchsorted(group, side=side) for side in ("left", "right"))
    table.refuse(entry < profile.start[first], "entry", "is before the profile starts")
    table.refuse(time > profile.end[after - 1] * (1 + 1e-12), "time", "is after the profile ends")
    return profile, group


def label_of(cause: object) -> str | None:
    """pandas holds a column of numbers with gaps as floats, and its gaps as NaN or NA."""
    if isinstance(cause, float):
        return None if np.isnan(cause) else f"{cause:.12g}"
    return None if cause is None or str(cause) in ("", "<NA>") else str(cause)
