"""`stepstress compare`."""

from typing import Annotated

import typer

from controller.cli import model_options as model
from controller.cli import refit_options as refit
from controller.cli.options import DEFAULT_DB, Db, Json
from controller.cli.output import print_json


def command(
    names: Annotated[list[str], typer.Argument(metavar="NAME...", help="One or more tests.")],
    pool: Annotated[
        bool, model.flag("--pool", None, "Fit them as one, and test whether they agree.")
    ] = False,
    life: refit.Life = None,
    relation: refit.Relations = None,
    use: model.UseStress = None,
    shape: model.Shape = None,
    sigma: model.Sigma = None,
    exposure: refit.Exposure = None,
    without: refit.Without = None,
    db: Db = DEFAULT_DB,
    as_json: Json = False,
) -> None:
    """Set tests side by side, pool them, or refit one under another model."""
    from controller.api.comparing import Changes, compare
    from controller.cli.block_view import print_blocks
    from controller.cli.fit_request import parse_use
    from controller.report.compare_text import compare_blocks
    from controller.store.reading import load_test

    changes = Changes(life, relation, parse_use(use), shape, sigma, exposure, tuple(without or ()))
    document = compare([load_test(db, name) for name in dict.fromkeys(names)], changes, pool=pool)
    if as_json:
        print_json(document)
    else:
        print_blocks(compare_blocks(document))
