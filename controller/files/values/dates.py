"""Read dates and times of day."""

import functools
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime

from controller.files.values.numerals import CellError, plain_form

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DAY = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(\d{4}|\d\d?|[a-z]{3,9})(?:st|nd|rd|th)?([-/. 年]) ?(\d\d?|[a-z]{3,9})(?:st|nd|rd|th)?"
    r"(?:\2|, |\. |月) ?(\d{4}|\d\d?)日?(?:(?:,? +|t|_)(.+))?"
)
_TIME_OF_DAY = re.compile(
    r"(\d\d?)(?::(\d\d)(?::(\d\d)(?:[.,](\d+))?)?| ?(?=[ap]))"
    r" ?(?:([ap])\.?m\.?)? ?(?:utc|gmt)?(z|[-+]\d\d(?::?\d\d)?)?"
)


@dataclass(frozen=True, slots=True)
class Moment:
    """POSIX seconds. A date with no time zone is counted as if it were UTC."""

    seconds: float
    zoned: bool


def is_date(cell: str) -> bool:
    match = _match(cell)
    # 1.234.567 and 1 234 are numbers, which the lengths of the parts already rule out.
    return match is not None and (match[2] != " " or not "".join(match.group(1, 3)).isdigit())


def orders_shown(cells: Iterable[str]) -> set[str]:
    """The orders of day and month that some cell can only be read in."""
    orders = set()
    for day in {cell.partition(" ")[0] for cell in cells}:
        if match := re.match(r"(\d\d?)[-/](\d\d?)[-/]\d", day):
            orders.update(["dmy"] * (int(match[1]) > 12) + ["mdy"] * (int(match[2]) > 12))
    return orders


def parse_date(cell: str, order: str | None) -> Moment:
    """Raises `CellError`. `order` is dmy or mdy, for dates such as 01/02/2025."""
    try:
        moment = datetime.fromisoformat(cell if cell[4:5] == "-" else "")
    except ValueError:
        moment = _parse_spelled(cell, order)
    zoned = moment.tzinfo is not None
    return Moment((moment if zoned else moment.replace(tzinfo=UTC)).timestamp(), zoned)


def _match(cell: str) -> re.Match[str] | None:
    return _DAY.fullmatch(plain_form(cell).lower()) if len(cell) < 60 else None


def _parse_spelled(cell: str, order: str | None) -> datetime:
    match = _match(cell)
    clock = _iso_clock(match[5] or "0:00") if match else None
    if match is None or clock is None:
        raise CellError(", which is not a date. Write it like 2025-03-31 14:30.")
    try:
        day = _iso_day(match[1], match[2], match[3], match[4], order)
        return datetime.fromisoformat(f"{day}T{clock}")
    except ValueError:
        read_as = f" in the order {order}" if order else ""
        raise CellError(f", which is no real date{read_as}. Correct it.") from None


# A log repeats its days and its times of day.
@functools.lru_cache(maxsize=4096)
def _iso_clock(text: str) -> str | None:
    clock = _TIME_OF_DAY.fullmatch(text)
    if clock is None:
        return None
    hour = int(clock[1])
    if clock[5] and hour <= 12:
        hour = hour % 12 + 12 * (clock[5] == "p")
    zone = clock[6] or ("z" if text.endswith(("utc", "gmt")) else "")
    return f"{hour:02}:{clock[2] or '00'}:{clock[3] or '00'}.{clock[4] or 0}{zone.upper()}"


@functools.lru_cache(maxsize=4096)
def _iso_day(a: str, separator: str, b: str, c: str, order: str | None) -> str:
    if len(a) == 4 and a.isdigit():
        return f"{a}-{_month(b):02}-{int(c):02}"
    year = int(c) if len(c) == 4 else int(c) + (2000 if int(c) < 70 else 1900)
    if a.isalpha():
        order = "mdy"
    elif b.isalpha() or int(a) == int(b) or (separator == "." and order is None):
        order = "dmy"
    elif order is None:
        raise CellError(
            ", and the file does not show whether day or month comes first. Add --dates dmy or "
            "--dates mdy."
        )
    day, month = (a, b) if order == "dmy" else (b, a)
    return f"{year:04}-{_month(month):02}-{int(day):02}"


def _month(text: str) -> int:
    return int(text) if text.isdigit() else _MONTHS.index(text[:3]) + 1
