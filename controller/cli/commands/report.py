"""`stepstress report`."""

from pathlib import Path
from typing import Annotated

import typer

from controller.cli import model_options as model
from controller.cli import refit_options as refit
from controller.cli.options import DEFAULT_DB, Db, Json, Name
from controller.cli.output import print_json
from controller.text import file_stem


def command(
    name: Name,
    out: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="By default NAME.html.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an existing file.")] = False,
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
    """Write a test's report: one HTML file that opens offline and prints on A4."""
    from controller.api import comparing
    from controller.cli.fit_request import parse_use
    from controller.files.writing import check_writable, write_file
    from controller.report.recorded_report import report_html
    from controller.store.reading import load_test
    from controller.text import printable

    test = load_test(db, name)
    out = out or Path(f"{file_stem(name)}.html")
    check_writable(out, force=force)
    changes = comparing.Changes(
        life, relation, parse_use(use), shape, sigma, exposure, tuple(without or ())
    )
    write_file(out, report_html(test, comparing.refit(test, changes)), force=force)
    if as_json:
        print_json({"name": name, "file": str(out)})
    else:
        print(printable(f"Wrote {out}"))
