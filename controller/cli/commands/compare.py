"""`stepstress compare`."""

from typing import Annotated, Any

import typer

from controller.cli.options.common import DEFAULT_DB, Db, Json, ShowDetails
from controller.cli.options.model import flag
from controller.cli.options.refit import with_refit_options
from controller.cli.output import print_json


@with_refit_options
def command(
    names: Annotated[list[str], typer.Argument(metavar="NAME...", help="One or more tests.")],
    pool: Annotated[
        bool, flag("--pool", None, "Fit them as one, and test whether they agree.")
    ] = False,
    continued: Annotated[
        bool | None,
        flag(
            "--continued/--separate",
            None,
            "With --pool: each test goes on with survivors of the one before, or none does. By "
            "default the units' names decide.",
        ),
    ] = None,
    db: Db = DEFAULT_DB,
    details: ShowDetails = False,
    as_json: Json = False,
    *,
    changes: Any,
) -> None:
    """Set tests side by side, pool them, or refit one under another model."""
    from controller.api.comparing import compare
    from controller.cli.views.blocks import print_blocks
    from controller.report.text.compare import compare_blocks
    from controller.store.reading import load_test

    tests = [load_test(db, name) for name in dict.fromkeys(names)]
    document = compare(tests, changes, pool=pool, continued=continued)
    if as_json:
        print_json(document)
    else:
        print_blocks(compare_blocks(document), details=details)
