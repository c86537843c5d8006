from pathlib import Path
from typing import Annotated

import typer

from controller.cli.options.common import Json
from controller.cli.output import console, print_json
from controller.cli.rehearsal import starter_text
from drivers.shell import quote


def command(
    test: Annotated[Path, typer.Argument(metavar="[TEST.toml]")] = Path("test.toml"),
    force: Annotated[bool, typer.Option("--force", help="Replace an existing file.")] = False,
    as_json: Json = False,
) -> None:
    """Write a commented test file to start from."""
    from controller.config.consistency import check_name
    from controller.files.writing.output import write_file

    name = test.stem[:100]
    if not name or any(check_name(name)):
        name = "test"
    write_file(test, starter_text(name), force=force)
    if as_json:
        print_json({"path": str(test), "name": name})
    else:
        path = quote(str(test))
        console().print(f"Wrote {path}. Edit it, then rehearse it: stepstress simulate {path}")
