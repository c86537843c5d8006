from pathlib import Path
from typing import Annotated

import typer

from controller.cli.document_types import BackupDocument
from controller.cli.options.common import DEFAULT_DB, Db, Json
from controller.cli.output import console, print_json


def command(
    target: Annotated[
        Path | None,
        typer.Argument(
            metavar="[FILE]", help="The copy. By default, a dated one beside the database."
        ),
    ] = None,
    db: Db = DEFAULT_DB,
    as_json: Json = False,
) -> None:
    """Copy the database safely, also while tests run."""
    from controller.store.backup import back_up

    path = back_up(db, target)
    if as_json:
        print_json(BackupDocument(path=str(path), bytes=path.stat().st_size))
    else:
        console().print(f"Copied {db} to {path}.")
