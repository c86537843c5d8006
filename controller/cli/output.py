"""What every command prints through. Users' text is never read as markup or escape codes."""

import codecs
import io
import json
import os
import sys
import unicodedata
from typing import TYPE_CHECKING, Any

from controller.cli.document_types import FailureDocument
from controller.errors import InputError, StepstressError
from controller.text import jsonable, printable

if TYPE_CHECKING:
    from rich.console import Console

_LOOKALIKES = {
    "−": "-", "–": "-", "·": "*", "×": "x", "÷": "/", "±": "+/-", "≤": "<=", "≥": ">=", "≈": "~",
    "°": "deg", "µ": "u", "²": "^2", "³": "^3", "…": "...", "‘": "'", "’": "'", "“": '"', "”": '"',
}  # fmt: skip


def prepare_streams() -> None:
    """No character can then stop a command, in whatever code page its output is redirected."""
    codecs.register_error("stepstress", _spell_out)
    for name in ("stdout", "stderr"):
        # pythonw.exe has no streams.
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "w"))  # noqa: PTH123, SIM115
        if isinstance(stream := getattr(sys, name), io.TextIOWrapper):
            stream.reconfigure(errors="stepstress")


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_in_ascii, error.object[error.start : error.end])), error.end


def _in_ascii(char: str) -> str:
    """Such as "-" for a minus sign and "gamma" for γ. An escape loses nothing of the rest."""
    match unicodedata.name(char, "").split():
        case ["GREEK", "SMALL", "LETTER", letter]:
            return letter.lower()
        case ["GREEK", "CAPITAL", "LETTER", letter]:
            return letter.title()
    return _LOOKALIKES.get(char) or char.encode("ascii", "backslashreplace").decode()


def console(*, stderr: bool = False) -> "Console":
    from rich.console import Console

    stream = sys.stderr if stderr else sys.stdout
    # A file or a pipe has no width to wrap at.
    width = None if stream.isatty() else 200
    return Console(file=stream, width=width, markup=False, emoji=False, highlight=False)


def print_json(document: Any) -> None:
    print(json.dumps(jsonable(document), indent=2, allow_nan=False), flush=True)


def failure_document(error: StepstressError) -> FailureDocument:
    problems = error.problems if isinstance(error, InputError) else (str(error),)
    return {"error": str(error), "problems": problems}


def print_failure(error: StepstressError, *, as_json: bool) -> None:
    for line in str(error).splitlines():
        print(printable(line), file=sys.stderr)
    if as_json:
        print_json(failure_document(error))
