"""What every command prints through. Users' text is never read as markup or escape codes."""

import json
import sys
from typing import TYPE_CHECKING, Any

from controller.errors import InputError, StepstressError
from controller.text import jsonable, printable

if TYPE_CHECKING:
    from rich.console import Console


def console(*, stderr: bool = False) -> "Console":
    from rich.console import Console

    stream = sys.stderr if stderr else sys.stdout
    # A file or a pipe has no width to wrap at.
    width = None if stream.isatty() else 200
    return Console(file=stream, width=width, markup=False, emoji=False, highlight=False)


def print_json(document: Any) -> None:
    print(json.dumps(jsonable(document), indent=2, allow_nan=False), flush=True)


def failure_document(error: StepstressError) -> dict[str, Any]:
    problems = error.problems if isinstance(error, InputError) else (str(error),)
    return {"error": str(error), "problems": problems}


def print_failure(error: StepstressError, *, as_json: bool) -> None:
    for line in str(error).splitlines():
        print(printable(line), file=sys.stderr)
    if as_json:
        print_json(failure_document(error))
