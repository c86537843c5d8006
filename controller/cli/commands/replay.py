"""`stepstress replay`."""

from typing import Annotated

import typer

from controller.cli.options.common import DEFAULT_DB, Db, Json, Name
from controller.cli.options.model import flag
from controller.cli.options.operator import Group
from controller.cli.output import print_json
from controller.policies.registry import Kind


def command(
    name: Name,
    at: Annotated[
        str | None,
        flag(
            "--at", "TIME", "Show what was known at this time, such as 120, '5 d' or an ISO date."
        ),
    ] = None,
    policy: Annotated[
        Kind | None,
        flag("--policy", None, "Show what this policy would have chosen at each step."),
    ] = None,
    digest: Annotated[
        str | None,
        flag(
            "--digest",
            "HEX",
            "Check the journal against the digest in a report that you kept. 16 digits are enough.",
        ),
    ] = None,
    group: Group = None,
    db: Db = DEFAULT_DB,
    as_json: Json = False,
) -> None:
    """Check a test's journal for edits, and recompute every fit and decision.

    The exit code is 3 if anything differs.
    """
    from controller.cli.views.replay import print_replay
    from controller.review.programme_replay import replay_whole
    from controller.store.reading import stored_name

    document = replay_whole(db, stored_name(db, name, group), at=at, policy=policy, digest=digest)
    if as_json:
        print_json(document)
    else:
        print_replay(document)
    if document["status"] != "same":
        raise typer.Exit(3)
