"""`stepstress export`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from controller.cli.options.common import DEFAULT_DB, Db, Json, Name
from controller.cli.options.operator import Group
from controller.cli.output import print_json


def command(
    name: Name,
    out: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="PATH",
            help="Where to write: a folder, or a .csv, .xlsx or .json file. By default "
            "NAME-export.",
        ),
    ] = None,
    kind: Annotated[
        Literal["csv", "xlsx", "json"] | None,
        typer.Option(
            "--format", help="The format. By default that of the ending of --output, or else csv."
        ),
    ] = None,
    readings: Annotated[
        bool, typer.Option("--readings", help="Add every raw reading (CSV only).")
    ] = False,
    force: Annotated[bool, typer.Option("--force", help="Replace an existing file.")] = False,
    group: Group = None,
    db: Db = DEFAULT_DB,
    as_json: Json = False,
) -> None:
    """Write a test's data as CSV, xlsx or JSON, for `fit` and for other tools."""
    from controller.api.exporting import export
    from controller.store.reading import load_test
    from controller.text import printable

    done = export(load_test(db, name, group), out, kind, readings=readings, force=force)
    if as_json:
        print_json(done)
        return
    lines = [f"Wrote {path}" for path in done.files] + [f"Note: {note}" for note in done.notes]
    # Not through the console, which would wrap the command.
    for line in (*lines, "", "This gives the stored fit again:", f"  {done.fit_command}"):
        print(printable(line))
