"""The column of lots or suppliers: the one that the user names, or one that may be such."""

import re

from controller.files.tables.table import Column, Table, is_missing, looks_numeric
from controller.model.specification import MOST_LOTS

_LOT_WORDS = re.compile(
    r"\b(lots?|batch|supplier|vendor|manufacturer|maker|wafer|fab|plant|site|charge|lote?|los|"
    r"date ?code|factor)\d*\b"
)


def read_lots(table: Table) -> tuple[str, list[str]] | None:
    """The column's header and labels. One that the user did not name is only tested, not fitted."""
    if "factor" in table:
        labels = table.labels("factor")
        for row, label in enumerate(labels):
            if is_missing(label):
                table.refuse(row, "factor", ". Give it for every unit.")
        return table["factor"].heading.text, labels
    named = [column for column in table.others if _LOT_WORDS.search(column.heading.name)]
    worded = [c for c in table.others if c.heading.role in (None, "profile") and _is_text(c)]
    column = next(filter(_could_be_lots, (*named, *worded)), None)
    return (column.heading.text, list(column.cells)) if column else None


def _is_text(column: Column) -> bool:
    return not column.mostly(looks_numeric)


def _could_be_lots(column: Column) -> bool:
    labels = set(column.cells)
    few = 1 < len(labels) <= min(MOST_LOTS, len(column.cells) / 2)
    return few and not column.heading.given and not any(map(is_missing, labels))
