import shutil
import sys
from pathlib import Path
from typing import Annotated

import typer

from controller.cli.options.common import DEFAULT_DB, Db, Json, Seed, ShowDetails
from controller.cli.options.operator import ListenPort
from controller.cli.output import console
from controller.cli.rehearsal import rehearse
from controller.errors import InputError
from controller.files.starters import starter_text
from drivers.shell import command_line, quote


def command(
    seed: Seed = 0,
    db: Db = DEFAULT_DB,
    web: Annotated[
        bool, typer.Option("--web", help="Slow it down, and show it on the dashboard.")
    ] = False,
    degradation: Annotated[
        bool,
        typer.Option(
            "--degradation", help="Run a degradation test, in which units drift and none fails."
        ),
    ] = False,
    port: ListenPort = 0,
    details: ShowDetails = False,
    as_json: Json = False,
) -> None:
    """Run a whole adaptive test on a simulated rig."""
    text = starter_text("demo", "degradation" if degradation else "life")
    if web:
        name, code = _watch(text, db, seed, port, as_json=as_json, details=details)
    elif port:
        raise InputError("--port is the dashboard's. Add --web.")
    else:
        name, code = rehearse(text, "demo", db, seed, as_json=as_json, details=details)
    if not as_json:
        _suggest(name, db)
    raise typer.Exit(code)


def _suggest(name: str, db: Path) -> None:
    program = "stepstress"
    # After `make demo` the command is in .venv, and not on the PATH.
    if not shutil.which(program) and Path(sys.argv[0]).stem == program:
        program = command_line(sys.argv[0])
    where = "" if db == DEFAULT_DB else f" --db {quote(str(db))}"
    commands = {
        f"show {name}{where}": "read this test back",
        f"report {name}{where}": "write its report",
        "init": "start a test of your own",
    }
    width = max(map(len, commands))
    lines = [f"  {program} {words:<{width}}  # {job}" for words, job in commands.items()]
    console().print("\nNext:", *lines, sep="\n", soft_wrap=True)


def _watch(
    text: str, db: Path, seed: int, port: int, *, as_json: bool, details: bool
) -> tuple[str, int]:
    import asyncio

    from controller.cli.live import watch_demo
    from controller.cli.views.summary import print_outcome

    name = asyncio.run(watch_demo(text, db, seed, port, as_json=as_json))
    return name, print_outcome(db, name, as_json=as_json, details=details)
