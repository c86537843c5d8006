from typing import Annotated

import typer

from controller.cli.options.common import DEFAULT_DB, Db, Json, Name
from controller.cli.options.operator import By, DryRun, Group, Port, Url, Why


def command(
    name: Name,
    stress: Annotated[float | None, typer.Option(metavar="S", help="The stress to keep.")] = None,
    stress2: Annotated[
        float | None,
        typer.Option(
            metavar="S",
            help="The second stress to keep. A stress that you leave out stays as it is.",
        ),
    ] = None,
    duration: Annotated[
        str | None,
        typer.Option(
            "--for",
            metavar="TIME",
            help='How long to keep it: in the test\'s time unit, or such as "2 h". By default '
            "until "
            "--auto.",
        ),
    ] = None,
    auto: Annotated[bool, typer.Option("--auto", help="Give control back to the policy.")] = False,
    why: Why = "",
    dry_run: DryRun = False,
    group: Group = None,
    by: By = None,
    db: Db = DEFAULT_DB,
    port: Port = None,
    url: Url = None,
    as_json: Json = False,
) -> None:
    """Manual override: keep the stress that you choose, or give control back.

    Example: stepstress steer lot-7 --stress 105 --for "12 h" --why "audit"
    """
    from controller.cli import client
    from controller.web.orders import Steering

    order = client.order_of(
        Steering,
        by,
        why=why,
        group=group,
        stress=stress,
        stress2=stress2,
        duration=duration,
        auto=auto,
        dry_run=dry_run,
    )
    client.command("steer", name, order, client.Destination(db, url, port), as_json=as_json)
