"""Blocks as text for the terminal."""

from collections.abc import Iterable

import rich.table
from rich.text import Text

from controller.cli.output import console
from controller.report.blocks import Block, Caution, Listing, Table, Title
from controller.text import printable


def print_blocks(blocks: Iterable[Block]) -> None:
    """An empty string is a blank line."""
    out = console()
    for block in blocks:
        match block:
            case str():
                out.print(printable(block))
            case Title():
                out.print(printable(block.text), style="bold")
            case Caution():
                out.print(Text.assemble(("Warning: ", "yellow"), printable(block.text)))
            case Table():
                out.print(_table(block))
            case Listing():
                out.print("\n".join(map(printable, block.text.splitlines())), soft_wrap=True)


def _table(block: Table) -> rich.table.Table:
    table = rich.table.Table(box=None, pad_edge=False, show_header=bool(block.headings))
    for heading in block.headings or ("", ""):
        table.add_column(Text(printable(heading)), overflow="fold")
    for row in block.rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    return table
