"""`stepstress import`."""

from pathlib import Path
from typing import Annotated, Any

from controller.cli.account import login
from controller.cli.options import model
from controller.cli.options.common import DEFAULT_DB, Db, Json
from controller.cli.options.files import ReadOptions, TimeUnit, with_file_options
from controller.cli.options.operator import By
from controller.cli.output import console, print_json


@with_file_options
@model.with_model_options
def command(
    units: model.UnitsFile,
    profile: model.ProfileFile = None,
    name: Annotated[
        str | None,
        model.flag(
            "--name",
            "NAME",
            "The name to store it under. By default the file's, or for units.csv the folder's.",
        ),
    ] = None,
    time_unit: TimeUnit = None,
    by: By = None,
    db: Db = DEFAULT_DB,
    as_json: Json = False,
    *,
    setup: Any,
    read_options: ReadOptions,
) -> None:
    """Store recorded data and its model in the database, beside the live tests."""
    from dataclasses import replace

    from controller.cli.views.summary import print_test
    from controller.stats.fit import fit
    from controller.store.imports import store_import
    from controller.store.reading import load_test
    from controller.text import printable

    recorded, chosen, use = setup.read(units, profile, replace(read_options, time_unit=time_unit))
    # A stored test cannot be changed, so a model that does not suit the data is refused first.
    fit(recorded.history, chosen, use=use).to_json()
    name = _default_name(units) if name is None else name
    store_import(
        db,
        name,
        recorded.history,
        chosen,
        use=use[0] if isinstance(use, tuple) and len(use) == 1 else use,
        time_unit=recorded.time_unit,
        by=login() if by is None else printable(by),
        source=printable(", ".join(str(path) for path in (units, profile) if path)),
        notes=tuple(map(printable, recorded.notes)),
    )
    test = load_test(db, name).summary()
    if as_json:
        print_json(test)
    else:
        console().print(printable(f"Imported {name} into {db}."), end="\n\n")
        print_test(test, steps=False)


def _default_name(units: Path) -> str:
    """A file that is just called units or measurements is named by its folder."""
    folder = units.resolve().parent.name
    return folder if units.stem.lower() in ("units", "measurements") and folder else units.stem
