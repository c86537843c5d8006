"""The options of every command that reads data files."""

from typing import Annotated, Any, Literal

import typer

from controller.cli.options.groups import option_group
from controller.files.options import ReadOptions

__all__ = ["ReadOptions", "TimeUnit", "with_file_options"]

TimeUnit = Annotated[
    Literal["s", "min", "h", "d", "years", "cycles"] | None,
    typer.Option("--time-unit", help="The unit of time in results, and in columns that name none."),
]


def _option(kind: Any, flag: str, metavar: str, text: str) -> Any:
    return Annotated[kind | None, typer.Option(flag, metavar=metavar, help=text)]


# By field of ReadOptions.
_OPTIONS = {
    "columns": _option(
        list[str],
        "--column",
        "ROLE=HEADER",
        "Give a column its role, by header or by position: time=TTF or stress=3. Repeatable.",
    ),
    "failed": _option(list[str], "--failed", "CODE", "A status that means failed. Repeatable."),
    "decimal": _option(
        Literal["point", "comma"],
        "--decimal",
        "point|comma",
        "The decimal mark, where no number tells.",
    ),
    "dates": _option(
        Literal["dmy", "mdy", "ymd"],
        "--dates",
        "dmy|mdy|ymd",
        "The order of day, month and year, where no date tells.",
    ),
    "start": _option(str, "--start", "DATE", "The date and time at which the test began."),
    "sheet": _option(str, "--sheet", "NAME", "The workbook's sheet of units."),
    "profile_sheet": _option(
        str, "--profile-sheet", "NAME", "The workbook's sheet of stress against time."
    ),
    "encoding": _option(str, "--encoding", "NAME", "The code page of text files, such as cp1251."),
    "resolution": _option(
        float, "--resolution", "S", "Count stresses closer than this as one level."
    ),
}


with_file_options = option_group("read_options", _OPTIONS, ReadOptions)
