"""`stepstress study`."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from controller.cli.options.common import Json, Seed, ShowDetails, SpecPath
from controller.cli.output import print_json
from controller.errors import InputError
from controller.policies.registry import POLICIES

if TYPE_CHECKING:
    from controller.studies.document_types import StudyDocument
    from controller.studies.study import Study

Item = TypeVar("Item")


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


def command(
    test: SpecPath,
    runs: Annotated[int, typer.Option(metavar="N", help="The dry runs of each case.")] = 1000,
    seed: Seed = 0,
    policy: Annotated[
        str | None,
        _option(
            "A,B",
            f"The policies to compare: {', '.join(POLICIES)}, staircase (an equal time at each "
            "level), fixed (the best fixed plan), or all. By default the file's own.",
        ),
    ] = None,
    units: Annotated[str | None, _option("N,N", "Repeat for these counts of units.")] = None,
    duration: Annotated[str | None, _option("T,T", "Repeat for these durations.")] = None,
    guess_factor: Annotated[
        str | None,
        _option(
            "F,F",
            "Repeat with the guess multiplied by each of these. 3:0.5 multiplies it by 3 at the "
            "lowest level and by 0.5 at the highest.",
        ),
    ] = None,
    runs_csv: Annotated[
        Path | None,
        _option(
            "FILE",
            "Write a row for each run: its case, then log_life_use, lower and upper, all three as "
            "natural logarithms. They are empty with no estimate, and inf or -inf where open. It "
            "replaces an earlier study's file without --force.",
        ),
    ] = None,
    report: Annotated[Path | None, _option("FILE", "Write the study as an HTML page.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an existing file.")] = False,
    workers: Annotated[
        int | None, _option("N", "The count of processes. By default one for each core.")
    ] = None,
    scheduler: Annotated[
        str | None,
        _option(
            "ADDRESS",
            "Run on this Dask cluster. It needs stepstress[dask] here and on the workers.",
        ),
    ] = None,
    details: ShowDetails = False,
    as_json: Json = False,
) -> None:
    """Compare policies and sizes of test over many dry runs.

    Every case meets the same simulated units.
    """
    from controller.cli.views.blocks import print_blocks
    from controller.cli.views.study_progress import progress_bar
    from controller.config.validation import parse_spec
    from controller.files.testfile import read_test_text
    from controller.files.writing.output import check_writable, csv_pieces, write_files
    from controller.report.text.study import study_blocks
    from controller.studies.cases import Sweep
    from controller.studies.study import CSV_HEADER, run_study

    sweep = Sweep(
        policies=_listed(policy, str.lower, "--policy", "lookahead,adaptive"),
        units=_listed(units, int, "--units", "20,40,80"),
        durations=_listed(duration, float, "--duration", "1000,1500"),
        guesses=_listed(guess_factor, _factors, "--guess-factor", "0.1,1,10 or 3:0.5"),
    )
    text = read_test_text(test)
    spec, written = parse_spec(text, str(test)), [path for path in (runs_csv, report) if path]
    if len({path.resolve() for path in (test, *written)}) <= len(written):
        raise InputError("The test file, --runs-csv and --report need a name each. Change one.")
    for path in written:
        remade = path == runs_csv and _is_empty_or_starts(path, ",".join(CSV_HEADER))
        check_writable(path, force=force or remade)
    with progress_bar() as progress:
        study = run_study(
            spec, runs, seed, sweep, workers=workers, scheduler=scheduler, progress=progress
        )
    if runs_csv:
        write_files({runs_csv: csv_pieces(*study.table())}, force=True)
    document = study.to_json()
    if report:
        write_files({report: _page(study, document, text)}, force=True)
    if as_json:
        print_json(document)
        return
    print_blocks(study_blocks(document), details=details)
    print_blocks(f"Wrote {path}." for path in written)


def _page(study: "Study", document: "StudyDocument", test_file: str) -> str:
    from controller.report.pages.study import study_html
    from controller.report.text.study import case_names, study_blocks

    runs = dict(zip(case_names(document), study.rows[..., :3], strict=True))
    blocks, truth = study_blocks(document), study.cases[0].log_life
    return study_html(study.spec, test_file, blocks, runs, truth=truth, seed=study.seed)


def _listed(text: str | None, read: Callable[[str], Item], flag: str, example: str) -> list[Item]:
    try:
        parts = [] if text is None else text.split(",")
        return list(dict.fromkeys(read(part.strip()) for part in parts))
    except ValueError:
        raise InputError(f"{flag}: cannot read {text!r}. Write a list such as {example}.") from None


def _factors(text: str) -> tuple[float, float]:
    lowest, colon, highest = text.partition(":")
    return float(lowest), float(highest if colon else lowest)


def _is_empty_or_starts(path: Path, header: str) -> bool:
    """An earlier study's rows can be made again, so replacing them needs no --force."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(len(header)) in (b"", header.encode())
    except OSError:
        return False
