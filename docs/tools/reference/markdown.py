"""Write Markdown, and put it between a page's markers."""

import inspect
import json
import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

Parts = Mapping[str, Sequence[str]]
"""The blocks of Markdown that go between each pair of markers, by the markers' name."""

_WIDTH = 100
_PART = re.compile(r"<!-- begin (\w+) -->\n.*?<!-- end -->", re.DOTALL)
_FEWEST_ROWS_TO_LINK = 4
# Help is plain text. Unless it is marked as code, a site turns its hyphens and quotes into others.
_TO_TYPE = re.compile(
    r"""(?<!\S)(?:
        --[a-z][\w-]*                 # a flag
        | "[^"]+" | '[^']+'           # a value in quotes
        | \[\[?[a-z]\w*\]\]?          # a table of the test file
        | [a-z]+://\S*[^\s,.]         # an address
    )
    | (?P<sign>[*<])""",
    re.VERBOSE,
)


class UndescribedError(Exception):
    """The code does not say what a key, a flag, a route or a name means."""


class Entry(NamedTuple):
    """A row of a table."""

    name: str
    cells: tuple[str, ...]


class SaidOnce:
    """Make tables in which a link stands for the rows that an earlier table has given."""

    def __init__(self, columns: Sequence[str]) -> None:
        self._columns = columns
        self._listed: dict[str, list[Entry]] = {}
        self._shared: set[str] = set()

    def shared_table(self, title: str, entries: Sequence[Entry]) -> list[str]:
        """No later table repeats even one of these rows."""
        self._shared.add(title)
        return self.table(title, entries)

    def table(self, title: str, entries: Sequence[Entry]) -> list[str]:
        """`title` is that of the heading under which the table stands."""
        listed, linked = list(entries), {}
        for home, earlier in self._listed.items():
            repeated = [entry for entry in listed if entry in earlier]
            if repeated and (home in self._shared or _are_akin(repeated, earlier, entries)):
                linked[home] = repeated
                listed = [entry for entry in listed if entry not in repeated]
        self._listed[title] = listed
        blocks = [table(self._columns, (entry.cells for entry in listed))] if listed else []
        if linked:
            references = "; and ".join(self._references(linked, entries))
            blocks.append(paragraph(f"It {'also has' if listed else 'has'} {references}."))
        return blocks

    def _references(
        self, linked: Mapping[str, Sequence[Entry]], entries: Sequence[Entry]
    ) -> Iterator[str]:
        names = {entry.name for entry in entries}
        whole = [home for home in linked if {entry.name for entry in self._listed[home]} <= names]
        for home, repeated in linked.items():
            if home not in whole:
                yield f"{in_words(code(entry.name) for entry in repeated)}, as under {link(home)}"
        if whole:
            yield f"every {self._columns[0].lower()} under {in_words(map(link, whole))}"


def _are_akin(repeated: Sequence[Entry], *tables: Sequence[Entry]) -> bool:
    """Two long tables may share a few rows by chance, and a link would only hide those."""
    return len(repeated) >= max(_FEWEST_ROWS_TO_LINK, 2 / 3 * min(map(len, tables)))


def filled(page: str, parts: Parts) -> str:
    if sorted(_PART.findall(page)) != sorted(parts):
        raise ValueError(f"The page must have one pair of markers for each of {sorted(parts)}.")
    return _PART.sub(
        lambda part: "\n\n".join([f"<!-- begin {part[1]} -->", *parts[part[1]], "<!-- end -->"]),
        page,
    )


def described(subject: str, text: str | None) -> str:
    """Give a description as one line of Markdown, and refuse a subject that has none."""
    if not (text and text.strip()):
        raise UndescribedError(f"{subject} has no description. Give it one in the source.")
    # Every second piece is code, in which Markdown needs no escapes.
    pieces = " ".join(text.split()).split("`")
    pieces[::2] = [_TO_TYPE.sub(_marked, piece) for piece in pieces[::2]]
    return "`".join(pieces)


def _marked(match: re.Match[str]) -> str:
    return f"\\{match[0]}" if match["sign"] else code(match[0])


def paragraphs(subject: str, docstring: str | None) -> list[str]:
    texts = inspect.cleandoc(docstring or "").split("\n\n")
    return [paragraph(described(subject, text)) for text in texts]


def paragraph(text: str) -> str:
    """A line never ends inside a link or a piece of code."""
    glued = re.sub(r"`[^`]+`|\[[^]]+\]\(", lambda span: span[0].replace(" ", "\0"), text)
    lines = textwrap.fill(glued, _WIDTH, break_long_words=False, break_on_hyphens=False)
    return lines.replace("\0", " ")


def heading(level: int, title: str) -> str:
    return f"{'#' * level} {title}"


def table(columns: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(cells: Sequence[str]) -> str:
        escaped = (cell.replace("|", r"\|") for cell in cells)
        return "|" + "".join(f" {cell} |" if cell else " |" for cell in escaped)

    return "\n".join([line(columns), "|" + "---|" * len(columns), *map(line, rows)])


def link(title: str, text: str = "", page: str = "") -> str:
    """Link to a heading by the anchor that GitHub gives it."""
    anchor = re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-")
    return f"[{text or title}]({page}#{anchor})"


def code(text: str) -> str:
    return f"`{text}`"


def literal(value: object) -> str:
    """Write a value as TOML and JSON both do."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(literal, value))}]"
    if isinstance(value, float):
        return f"{value:.12g}"
    return json.dumps(value, ensure_ascii=False)


def in_words(items: Iterable[str], conjunction: str = "and") -> str:
    *others, last = dict.fromkeys(items)
    return f"{', '.join(others)} {conjunction} {last}" if others else last


def choices(values: Iterable[object]) -> str:
    return in_words((code(str(value)) for value in values), "or")
