"""The options of every command that reads data files."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any, Literal

import typer

from controller.files.options import ReadOptions

__all__ = ["ReadOptions", "TimeUnit", "with_file_options"]

TimeUnit = Annotated[
    Literal["s", "min", "h", "d"] | None,
    typer.Option("--time-unit", help="The unit of time in results, and in columns that name none."),
]


def _option(kind: Any, flag: str, metavar: str, text: str) -> Any:
    return Annotated[kind | None, typer.Option(flag, metavar=metavar, help=text)]


# By field of ReadOptions.
_OPTIONS = {
    "columns": _option(
        list[str], "--column", "ROLE=HEADER", "Name a column's role, as in time=TTF. Repeatable."
    ),
    "failed": _option(list[str], "--failed", "CODE", "A status that means failed. Repeatable."),
    "decimal": _option(Literal["point", "comma"], "--decimal", "point|comma", "The decimal mark."),
    "dates": _option(Literal["dmy", "mdy"], "--dates", "dmy|mdy", "The order of day and month."),
    "start": _option(str, "--start", "DATE", "The date and time at which the test began."),
    "sheet": _option(str, "--sheet", "NAME", "The workbook's sheet of units."),
    "profile_sheet": _option(str, "--profile-sheet", "NAME", "The workbook's profile sheet."),
    "encoding": _option(str, "--encoding", "NAME", "The code page of text files, such as cp1251."),
    "resolution": _option(float, "--resolution", "S", "Stresses closer than this are one level."),
}


def with_file_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the flags above. It gets them as its keyword `read_options`."""

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        flags = {name: arguments.pop(name) for name in _OPTIONS}
        given: dict[str, Any] = {
            name: tuple(v) if isinstance(v, list) else v for name, v in flags.items()
        }
        options = ReadOptions(**{name: v for name, v in given.items() if v is not None})
        command(**arguments, read_options=options)

    signature = inspect.signature(command, eval_str=True)
    parameters = [p for p in signature.parameters.values() if p.name != "read_options"] + [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
        for name, kind in _OPTIONS.items()
    ]
    # Typer reads both.
    run.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
