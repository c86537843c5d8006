"""`stepstress next`."""

from pathlib import Path
from typing import Annotated

import typer

from controller.cli.options.common import Json, SpecPath
from controller.cli.options.files import ReadOptions, with_file_options
from controller.cli.output import print_json


@with_file_options
def command(
    test: SpecPath,
    units: Annotated[
        Path, typer.Argument(metavar="UNITS.csv", help="Every unit; `survived` is still running.")
    ],
    profile: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The stress so far. Now is its end.")
    ] = None,
    as_json: Json = False,
    *,
    read_options: ReadOptions,
) -> None:
    """Choose the next step for a rig that is run by hand."""
    from dataclasses import replace

    from controller.cli.views.blocks import print_blocks
    from controller.cli.views.next_step import next_blocks
    from controller.core.questions import fit_document
    from controller.files.tables.histories import read_history
    from controller.files.testfile import load_spec
    from controller.policies.by_hand import situation_of
    from controller.policies.live import decide
    from controller.text import jsonable

    spec = load_spec(test)
    options = replace(read_options, time_unit=spec.time_unit, stress_unit=spec.stress.unit)
    recorded = read_history(units, profile, replace(options, relations=(spec.stress.relation,)))
    situation, notes = situation_of(spec.problem, spec.policy, recorded.history)
    fit = fit_document(spec, situation.history)
    problem = replace(spec.problem, units=situation.history.units)
    document = {
        **jsonable(decide(problem, spec.policy, situation)),
        "now": situation.now,
        "running": situation.running,
        "fit": fit,
        "notes": [*recorded.notes, *notes],
    }
    if as_json:
        print_json(document)
    else:
        print_blocks(next_blocks(document, spec))
