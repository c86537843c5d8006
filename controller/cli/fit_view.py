"""A fit's JSON document as text for the terminal."""

from collections.abc import Sequence
from typing import Any

import rich.table

from controller.cli import block_view
from controller.report.blocks import Table
from controller.report.fit_text import fit_blocks


def print_fit(
    document: dict[str, Any], *, time_unit: str | None = None, stress_unit: str | None = None
) -> None:
    """Print a fit. The units stand in for any that the document does not name."""
    block_view.print_blocks(fit_blocks(document, time_unit=time_unit, stress_unit=stress_unit))


def _table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> rich.table.Table:
    return block_view._table(Table(headings, rows))
