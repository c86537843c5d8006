"""`stepstress next`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from controller.cli.options.common import DEFAULT_DB, Db, Json, SpecPath
from controller.cli.options.files import ReadOptions, with_file_options
from controller.cli.output import print_json
from controller.errors import InputError

if TYPE_CHECKING:
    from controller.config.spec import Spec
    from controller.stats.history import History


@with_file_options
def command(
    test: SpecPath,
    units: Annotated[
        Path | None,
        typer.Argument(
            metavar="[UNITS.csv]",
            help="The file of all units, in which `survived` means still running, or of their "
            "measurements. By default the database's test of this name.",
        ),
    ] = None,
    profile: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="The file of stress against time so far. Its end is taken as now."
        ),
    ] = None,
    db: Db = DEFAULT_DB,
    as_json: Json = False,
    *,
    read_options: ReadOptions,
) -> None:
    """Choose the next step for a rig that is run by hand."""
    from dataclasses import replace

    from controller.api.loading import Loading
    from controller.cli.views.blocks import print_blocks
    from controller.cli.views.next_step import next_blocks
    from controller.core.questions import fit_document
    from controller.files.testfile import load_spec
    from controller.policies.by_hand import situation_of
    from controller.policies.live import decide
    from controller.review.document_types import DecisionDocument, NextStepDocument
    from controller.text import jsonable

    spec = load_spec(test)
    if spec.groups:
        raise InputError(f"{test}: groups: `next` advises on one chamber. Use `run` for several.")
    options = replace(read_options, time_unit=spec.time_unit, stress_unit=spec.stress.unit)
    if spec.stress2:
        options = replace(options, stress2_unit=spec.stress2.unit)
    loading = spec.response.part(Loading)
    if units is None:
        history, assumed = _stored(spec, db, profile), []
        loading.require_data(history, spec.name)
    else:
        options = replace(options, relations=tuple(each.name for each in spec.relations))
        recorded = loading.from_files(units, profile, options, needs_stress=True)
        history, assumed = recorded.history, list(recorded.notes)
    situation, notes = situation_of(spec.problem, spec.policy, history)
    fit = fit_document(spec, situation.history)
    problem = replace(spec.problem, units=situation.history.units)
    decision: DecisionDocument = jsonable(decide(problem, spec.policy, situation))
    document: NextStepDocument = {
        **decision,
        "now": situation.now,
        "running": situation.running,
        "fit": fit,
        "notes": [*assumed, *notes],
    }
    if as_json:
        print_json(document)
    else:
        print_blocks(next_blocks(document, spec))


def _stored(spec: "Spec", db: Path, profile: Path | None) -> "History":
    from controller.store.reading import load_test

    if profile is not None or not db.exists():
        raise InputError(
            "Give the file of units after the test file, or a --db that holds the test."
        )
    test = load_test(db, spec.name)
    if test.mode == "live":
        raise InputError(f"{test.name} is a live test, which picks its own steps. See `show`.")
    for key, unit, stored in (
        ("time_unit", spec.time_unit, test.time_unit),
        ("stress.unit", spec.stress.unit, test.stress_unit),
    ):
        if unit and stored and unit != stored:
            raise InputError(f"{key}: {test.name} is stored in {stored}, not in {unit}. Change it.")
    return test.history
