"""Studies from Python."""

import os
from collections.abc import Iterable
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from controller.api.presenting import blocks_of
from controller.errors import InputError
from controller.files.testfile import load_spec
from controller.presented import Presented
from controller.report.blocks import Block
from controller.report.text.study import study_blocks
from controller.studies.cases import Sweep
from controller.studies.document_types import StudyDocument
from controller.studies.study import Study, run_study
from controller.text import jsonable


class StudyResult(Presented):
    """The result of `study`."""

    def __init__(self, finished: Study) -> None:
        self._study, self._document = finished, finished.to_json()

    def __repr__(self) -> str:
        return f"StudyResult(name={self._document['name']!r}, runs={self._document['runs']})"

    @property
    def results(self) -> list[dict[str, Any]]:
        """A flat row of scores for each case. `rmse_error` is the Monte Carlo error of `rmse`."""
        return [dict(_flattened(dict(case))) for case in self._document["results"]]

    @property
    def runs(self) -> list[dict[str, Any]]:
        """A row for each dry run, as `--runs-csv` writes it."""
        header, rows = self._study.table()
        return [dict(zip(header, row, strict=True)) for row in rows]

    def to_json(self) -> StudyDocument:
        """Give the document that `stepstress study --json` prints."""
        return jsonable(self._document)


@blocks_of.register
def _study_blocks(result: StudyResult) -> Iterable[Block]:
    return study_blocks(result.to_json())


def study(
    test: str | os.PathLike[str],
    *,
    runs: int = 1000,
    seed: int = 0,
    policy: str | Iterable[str] = (),
    units: int | Iterable[int] = (),
    duration: float | Iterable[float] = (),
    guess_factor: float | Iterable[float | tuple[float, float]] = (),
    workers: int | None = 1,
    scheduler: str | None = None,
) -> StudyResult:
    """Run the test file at `test` many times. The keywords are the flags of `stepstress study`.

    `policy`, `units`, `duration` and `guess_factor` take one value or a list. In a list of factors,
    a pair is for the lowest and the highest level. A script that asks for more `workers`, or for
    all cores with None, needs the guard `if __name__ == "__main__":`.
    """
    policies = policy.split(",") if isinstance(policy, str) else _each(policy)
    sweep = Sweep(
        policies=list(dict.fromkeys(str(name).strip().lower() for name in policies)),
        units=list(dict.fromkeys(_whole("units", count) for count in _each(units))),
        durations=list(dict.fromkeys(_number("duration", time) for time in _each(duration))),
        guesses=list(dict.fromkeys(map(_factors, _each(guess_factor)))),
    )
    finished = run_study(
        load_spec(Path(test)),
        _whole("runs", runs),
        _whole("seed", seed),
        sweep,
        workers=None if workers is None else _whole("workers", workers),
        scheduler=scheduler,
    )
    return StudyResult(finished)


def _flattened(case: dict[str, Any]) -> Iterable[tuple[str, Any]]:
    for key, cell in case.items():
        if not isinstance(cell, dict):
            yield key, cell
        elif "value" in cell:
            yield from ((key, cell["value"]), (f"{key}_error", cell["error"]))
        else:
            yield from ((f"{key}_{inner}", figure) for inner, figure in _flattened(cell))


def _each(given: object) -> list[object]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _whole(keyword: str, given: object) -> int:
    if not isinstance(given, Integral):
        raise InputError(f"{keyword}: {given!r} is not a whole number.")
    return int(given)


def _number(keyword: str, given: object) -> float:
    if not isinstance(given, Real):
        raise InputError(f"{keyword}: {given!r} is not a number.")
    return float(given)


def _factors(given: object) -> tuple[float, float]:
    factors = [_number("guess_factor", factor) for factor in _each(given)]
    if len(factors) not in (1, 2):
        raise InputError(f"guess_factor: {given!r} is neither a number nor a pair of numbers.")
    return factors[0], factors[-1]
