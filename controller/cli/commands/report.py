"""`stepstress report`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from controller.cli.document_types import ReportDocument
from controller.cli.options.common import DEFAULT_DB, Db, Json, Name
from controller.cli.options.operator import Group
from controller.cli.options.refit import with_refit_options
from controller.cli.output import print_json
from controller.text import file_stem


@with_refit_options
def command(
    name: Name,
    out: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="The file to write. By default NAME.html."
        ),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an existing file.")] = False,
    group: Group = None,
    db: Db = DEFAULT_DB,
    as_json: Json = False,
    *,
    changes: Any,
) -> None:
    """Write a test's report: one HTML file that opens offline and prints on A4."""
    from controller.api import comparing
    from controller.files.writing.output import check_writable, write_file
    from controller.report.pages.recorded import report_html
    from controller.store.reading import load_test
    from controller.text import printable

    test = load_test(db, name, group)
    out = out or Path(f"{file_stem(test.name)}.html")
    check_writable(out, force=force)
    write_file(out, report_html(test, comparing.refit(test, changes)), force=force)
    if as_json:
        print_json(ReportDocument(name=name, file=str(out)))
    else:
        print(printable(f"Wrote {out}"))
