from pathlib import Path
from typing import Annotated

import typer

from controller.cli.document_types import InitDocument
from controller.cli.options.common import Json
from controller.cli.output import console, print_json
from controller.errors import InputError
from controller.files.starters import StarterKind, starter_text
from drivers.shell import quote


def command(
    test: Annotated[Path, typer.Argument(metavar="[TEST.toml]", help="The file to write.")] = Path(
        "test.toml"
    ),
    degradation: Annotated[
        bool,
        typer.Option("--degradation", help="Write a degradation test, in which no unit need fail."),
    ] = False,
    qualification: Annotated[
        bool,
        typer.Option("--qualification", help="Write a test that shows a requirement to be met."),
    ] = False,
    force: Annotated[bool, typer.Option("--force", help="Replace an existing file.")] = False,
    as_json: Json = False,
) -> None:
    """Write a commented test file to start from, by default of a life test."""
    from controller.config.consistency import check_name
    from controller.files.writing.output import write_file

    flags: dict[StarterKind, bool] = {"degradation": degradation, "qualification": qualification}
    chosen = [kind for kind, is_given in flags.items() if is_given]
    if len(chosen) > 1:
        raise InputError("Give --degradation or --qualification, not both.")
    kind: StarterKind = chosen[0] if chosen else "life"
    name = test.stem[:100]
    if not name or any(check_name(name)):
        name = "test"
    write_file(test, starter_text(name, kind), force=force)
    if as_json:
        print_json(InitDocument(path=str(test), name=name))
    else:
        path = quote(str(test))
        console().print(f"Wrote {path}. Edit it, then rehearse it: stepstress simulate {path}")
