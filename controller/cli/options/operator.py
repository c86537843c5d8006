"""Options of the commands that serve tests, and of those that reach such a process."""

from typing import Annotated

import typer

DEFAULT_HOST, DEFAULT_PORT = "127.0.0.1", 8470

Host = Annotated[
    str,
    typer.Option(
        "--host",
        metavar="ADDRESS",
        help="The address to listen on. Any but loopback needs STEPSTRESS_TOKEN.",
    ),
]
ListenPort = Annotated[
    int,
    typer.Option(
        "--port", metavar="N", min=0, max=65535, help="The dashboard's port. 0 takes a free one."
    ),
]
Port = Annotated[
    int | None,
    typer.Option(
        "--port",
        metavar="N",
        min=1,
        max=65535,
        help="Reach the running process at this port of this machine, and not through --db.",
    ),
]
Url = Annotated[
    str | None,
    typer.Option(
        "--url", metavar="URL", help="Reach the running process at this address, on any machine."
    ),
]
Group = Annotated[
    str | None,
    typer.Option("--group", metavar="G", help="In a test with [[groups]], take this group alone."),
]
By = Annotated[
    str | None,
    typer.Option(
        "--by", metavar="WHO", help="Who you are, for the journal. By default your login."
    ),
]
Why = Annotated[str, typer.Option("--why", metavar="TEXT", help="The reason, for the journal.")]
DryRun = Annotated[
    bool, typer.Option("--dry-run", help="Show what it would do, and change nothing.")
]
