"""Read dates and times of day, a whole column at once.

A cell's shape is its text with every digit made 0. A column has few shapes, so each is matched
once, and the digits of all its cells are then picked out by their place.
"""

import functools
import re
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from controller.arrays import Floats, Ints
from controller.files.values.numerals import plain_form

DAY = 86400
Digits = Callable[[re.Match[str], str | int], Floats]
"""The number that each cell has at a group of its shape's match; 0 for a group that is absent."""

_ZEROS = bytes.maketrans(b"123456789", b"0" * 9)
_MONTHS = re.compile(
    "(j[aä]n|ene|gen|янв)|(f[eé][bv]|фев)|(m[aä]r(?!r)|mrz|maa|mrt|мар)|(a[pvb]r|апр)|"
    "(ma[yigj]|mei|ма[йя])|(jun|juin|giu|июн)|(jul|juil|lug|июл)|(aug|ao[uû]|ago|авг)|"
    "(se[pt]|сен)|(o[cktu]t|окт)|(nov|ноя)|(d[eé][cz]|dic|дек)"
)
_AFTERNOON = r"p\.? ?m\.?|em|nachm\.|午後|下午|오후"
_HALF = rf"{_AFTERNOON}|a\.? ?m\.?|fm|vorm\.|午前|上午|오전"
_ZONE = r"(?P<utc>z|utc|gmt)? ?(?:(?P<sign>[-+])(?P<zh>00?)(?::?(?P<zm>00))?)?"
_CLOCK = re.compile(
    rf"(?:(?P<before>{_HALF}) ?)?(?P<h>00?)(?:(?P<mark>[-:.h時时]|(?<=[t_]00))(?P<m>00)"
    r"(?:(?:(?P=mark)|[m分])(?P<s>00)(?:[.,:](?P<f>0{1,9})0*)?)?[s分秒]?|(?= ?[ap])|(?<=t00))"
    rf" ?(?:(?P<after>{_HALF})|uhr)? ?(?:{_ZONE}|[a-z]{{1,2}}[sde]t|mes?z)"
)
_WORD = r"[^\W\d_]"
_WEEKDAY = rf"(?:{_WORD}{{2,12}}\.?,? )??"
_NAMED = rf"|(?={_MONTHS.pattern}){_WORD}{{3,12}}"
_A, _B, _C = (rf"(?P<{part}>0000|00?{_NAMED * (part != 'c')})(?:st|nd|rd|th|er)?" for part in "abc")
_BETWEEN = r"(?:[-/.,年月년월] ?|\.-| de | +)"
_DAY = rf"{_WEEKDAY}{_A}(?P<first>{_BETWEEN}){_B}(?P<second>{_BETWEEN}){_C}[日일.]?"
_DATES = [
    re.compile(rf"(?:[<>]=? ?)?{form} ?\+?")  # The marks of censored times may stand around it.
    for form in (
        rf"{_DAY}(?:(?: - |,? +|t|_)(?P<clock>.*[^+]))?",
        rf"{_WEEKDAY}{_A} +{_B} (?P<clock>00:\S+) {_C}",
        rf"(?P<clock>00?:.+?),? {_DAY}",
        r"(?P<a>0000)(?P<b>00)(?P<c>00)[ t_](?P<clock>.*[^+])",
    )
]
_PLACES = {"dmy": "cba", "mdy": "cab", "ymd": "abc"}
"""The groups that hold the year, the month and the day."""
_LONGEST = 70
_STEADY_ROWS = 20
_BLOCK = 50_000
"""Cells that are read together, which bounds the memory."""


def by_shape(cells: Sequence[str]) -> Iterator[tuple[str, Ints, Digits]]:
    """Each shape in lower case, with its rows and their digits. It may come several times."""
    for first in range(0, len(cells), _BLOCK):
        for shape, rows, digits in _shapes(cells[first : first + _BLOCK]):
            yield shape, first + rows, digits


def _shapes(cells: Sequence[str]) -> Iterator[tuple[str, Ints, Digits]]:
    text = "\n".join(cells)
    if text.count("\n") >= len(cells):
        text = "\n".join(cell.replace("\n", " ") for cell in cells)
    text = plain_form(text).lower()
    codes = np.frombuffer(text.encode("ascii", "replace"), np.uint8)
    starts = np.append(0, np.flatnonzero(codes == 10) + 1)
    shapes = text.encode(errors="replace").translate(_ZEROS).split(b"\n")[: len(cells)]
    numbers = {shape: number for number, shape in enumerate(dict.fromkeys(shapes))}
    of_row = np.fromiter(map(numbers.__getitem__, shapes), np.int64, len(cells))
    groups = np.split(np.argsort(of_row, kind="stable"), np.bincount(of_row).cumsum()[:-1])
    for shape, rows in zip(numbers, groups, strict=False):
        yield shape.decode(), rows, functools.partial(_digits, codes, starts[rows])


def _digits(
    codes: NDArray[np.uint8], starts: Ints, match: re.Match[str], group: str | int
) -> Floats:
    value = np.zeros(starts.size)
    for place in range(*match.span(group)):
        value *= 10
        value += codes[place:][starts] - 48
    return value


def _shape(cell: str) -> str:
    return plain_form(cell[:_LONGEST]).lower().encode(errors="replace").translate(_ZEROS).decode()


def is_date(cell: str) -> bool:
    return len(cell) >= len("1.1.25") and _match(_shape(cell)) is not None


def is_time_of_day(cell: str) -> bool:
    match = _CLOCK.fullmatch(_shape(cell))
    # 18.30 is a number.
    if match is None or (match["mark"] in (".", "-") and not match["s"]):
        return False
    return int(re.findall(r"\d+", cell)[0]) < 24


def has_time_of_day(cell: str) -> bool:
    match = _match(_shape(cell))
    return bool(match and match[1]) and not cell.endswith(" 00:00:00")


@functools.lru_cache(maxsize=4096)
def _match(shape: str) -> tuple[re.Match[str], re.Match[str] | None, dict[str, str]] | None:
    """The day, the time of day, and the places of the year, month and day in each order."""
    for day in filter(None, (form.fullmatch(shape) for form in _DATES if len(shape) < _LONGEST)):
        clock = _CLOCK.fullmatch(shape, *day.span("clock")) if day["clock"] else None
        places = {
            order: groups
            for order, groups in _PLACES.items()
            if day[groups[0]] in ("00", "0000") and day[groups[2]] in ("0", "00")
            if day[groups[1]] != "0000"
        }
        marks = {day.groupdict().get(name, "-").strip() for name in ("first", "second")}
        named = day["a"].isalpha() or day["b"].isalpha() or not shape[: day.end("c")].isascii()
        if marks == {"."} and "dmy" in places:
            places.pop("mdy", None)
        if places and (clock or not day["clock"]) and (named or marks in ({"-"}, {"/"}, {"."})):
            # Where a cell has one order only, it reads alike whatever the column's order is.
            only = next(iter(places.values()))
            return day, clock, dict.fromkeys(_PLACES, only) if len(places) == 1 else places
    return None


def _time_of_day(clock: re.Match[str], digits: Digits) -> Floats:
    hour, minute, second = (digits(clock, part) for part in "hms")
    if half := clock["before"] or clock["after"]:
        hour = np.where(hour > 12, hour, hour % 12 + 12 * bool(re.fullmatch(_AFTERNOON, half)))
    seconds = hour * 3600 + minute * 60 + second
    seconds[(minute > 59) | (second > 60) | (seconds > DAY)] = np.nan
    if clock["sign"]:
        seconds -= float(clock["sign"] + "60") * (digits(clock, "zh") * 60 + digits(clock, "zm"))
    return seconds + digits(clock, "f") / 10 ** len(clock["f"] or "")


def _midnight(day: re.Match[str], places: str, digits: Digits) -> Floats:
    year, date = digits(day, places[0]), digits(day, places[2])
    name = _MONTHS.match(day[places[1]])
    month = np.full(year.size, name.lastindex) if name else digits(day, places[1])
    if day[places[0]] == "00":
        year += np.where(year < 70, 2000, 1900)
    # A log has few months, so only those are looked up in the calendar.
    months = ((year - 1970) * 12 + month - 1).astype(int)
    firsts = np.arange(months.min(), months.max() + 2).astype("M8[M]").astype("M8[D]").astype(float)
    months -= months.min()
    days = firsts[months] + date - 1
    real = (month >= 1) & (month <= 12) & (date >= 1) & (days < firsts[months + 1]) & (year > 1)
    return np.where(real, days * DAY, np.nan)


class Dates:
    """A column as POSIX seconds, in each order that it may have. No time zone counts as UTC."""

    def __init__(self, cells: Sequence[str]) -> None:
        self.readings = {order: np.full(len(cells), np.nan) for order in _PLACES}
        self.zoned: dict[bool, int] = {}
        """A row that has a time zone, and a row that has none."""
        for shape, rows, digits in by_shape(cells):
            if match := _match(shape):
                day, clock, places = match
                time = _time_of_day(clock, digits) if clock else 0
                for each in set(places.values()):
                    seconds = _midnight(day, each, digits) + time
                    for order in (order for order in places if places[order] == each):
                        self.readings[order][rows] = seconds
                self.zoned.setdefault(bool(clock and (clock["utc"] or clock["sign"])), rows[0])
        self.inferred = False
        """Whether the order was chosen for the lengths of time that it gives."""

    @property
    def order(self) -> str:
        return next(iter(self.readings))

    @property
    def settled(self) -> bool:
        first, *others = self.readings.values()
        return all(np.array_equal(first, other, equal_nan=True) for other in others)

    def keep(self, orders: Sequence[str], *, inferred: bool = False) -> None:
        """Rule out the other orders, unless none would be left."""
        kept = {order: values for order, values in self.readings.items() if order in orders}
        self.inferred |= inferred and 0 < len(kept) < len(self.readings) and not self.settled
        self.readings = kept or self.readings


def settle_orders(columns: list[Dates], logs: list[Dates], given: str | None) -> None:
    """Rule out the orders that give no real dates, or jumps of months and years."""
    for dates in columns:
        wrong = {order: np.isnan(values).sum() for order, values in dates.readings.items()}
        real = [order for order in wrong if wrong[order] == min(wrong.values())]
        dates.keep([*real, given or ""])
        if dates in logs and not dates.settled:
            # The user's order may be meant for the other file, but only years overrule it.
            dates.keep(_steady(dates, real, (300 if given else 27) * DAY), inferred=True)
        dates.keep([given or ""])
        dates.keep(real)
    common = [order for order in _PLACES if all(order in dates.readings for dates in columns)]
    for dates in columns:
        dates.keep(common)
    for dates in (dates for dates in columns if not dates.settled):
        spans = {order: _span(columns, order) for order in dates.readings}
        if spans.get("ymd", 0) >= min(span for order, span in spans.items() if order != "ymd"):
            dates.keep(["dmy", "mdy"])
        longest = max(364 * DAY, 10 * min(spans.values()))
        dates.keep([order for order in spans if spans[order] <= longest], inferred=True)


def _steady(dates: Dates, orders: list[str], jump: float) -> list[str]:
    """The orders in which a log of several readings a day makes no needless jump."""
    steps = {o: np.abs(np.diff(v[~np.isnan(v)])) for o, v in dates.readings.items()}
    best = min((steps[order] for order in orders), key=lambda step: step.max(initial=0))
    if best.size < _STEADY_ROWS - 1 or np.median(best) >= DAY:
        return []
    return [order for order in steps if steps[order].max(initial=0) < max(jump, 5 * best.max())]


def _span(columns: list[Dates], order: str) -> float:
    seconds = np.concatenate([d.readings.get(order, d.readings[d.order]) for d in columns])
    return float(np.fmax.reduce(seconds) - np.fmin.reduce(seconds))
