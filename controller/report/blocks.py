"""The parts of a result, which the terminal and the HTML report each lay out in their own way.

All text is plain, and may be a user's. A bare string is a paragraph.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Title:
    text: str


@dataclass(frozen=True)
class Caution:
    text: str


@dataclass(frozen=True)
class Table:
    """Without headings, the first cell of each row labels the rest."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Listing:
    """Text whose lines and spaces matter, such as a command or a test file."""

    text: str


@dataclass(frozen=True)
class Chart:
    """The terminal leaves it out."""

    figure: dict[str, Any]
    caption: str


Block = str | Title | Caution | Table | Listing | Chart
