"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

DEFAULT_DB = Path("stepstress.db")

Json = Annotated[bool, typer.Option("--json", help="Print one JSON document instead of text.")]
ShowDetails = Annotated[
    bool, typer.Option("--details", help="Also print all that the short form leaves out.")
]
Db = Annotated[Path, typer.Option("--db", metavar="FILE", help="The database.")]
SpecPath = Annotated[Path, typer.Argument(metavar="TEST.toml", help="The test file.")]
Name = Annotated[str, typer.Argument(metavar="NAME", help="The test's name, as `list` shows it.")]
Seed = Annotated[
    int,
    typer.Option(
        "--seed",
        metavar="N",
        help="The seed of the simulated units. The same seed gives the same units.",
    ),
]
