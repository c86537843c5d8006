"""Write output files whole or not at all, and never over a user's file unasked."""

import csv
import errno
import io
import itertools
import os
import re
import secrets
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from controller.errors import InputError, StepstressError, StorageError

# What a spreadsheet would run as a formula, behind any number of guarding apostrophes.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_DISK_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EIO, errno.EFBIG)

Content = str | bytes | Iterable[str]
"""A file's text, whole or in pieces, or its bytes."""


def check_writable(path: Path, *, force: bool = False) -> None:
    """Refuse a path that `write_file` would refuse. Call it before work that takes long."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Name a file.")
        if not path.parent.is_dir():
            raise InputError(f"{path}: there is no folder {path.parent}. Create it first.")
        if path.is_file() and not force:
            raise InputError(f"{path}: exists already. Choose another name, or add --force.")
        if path.is_file() and _is_database(path):
            raise InputError(f"{path}: a database is never overwritten. Choose another name.")
    except OSError as error:
        raise _explain(path, error) from None


def write_file(path: Path, content: str | bytes, *, force: bool = False) -> None:
    """Write one file, text as UTF-8. `force` allows replacing a file."""
    write_files({path: content}, force=force)


def write_files(contents: Mapping[Path, Content], *, force: bool = False) -> None:
    """Write files that belong together. None appears until all are on disk."""
    for path in contents:
        check_writable(path, force=force)
    drafts: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            pieces = [content] if isinstance(content, str | bytes) else content
            data = (p.encode(errors="replace") if isinstance(p, str) else p for p in pieces)
            if path.exists() and not path.is_file():
                # A pipe or a device, such as /dev/stdout, must not be replaced.
                path.write_bytes(b"".join(data))
                continue
            drafts[path] = path.resolve().with_name(f".{secrets.token_hex(6)}.part")
            with drafts[path].open("xb") as file:
                file.writelines(data)
                file.flush()
                os.fsync(file.fileno())
        for path, draft in drafts.items():
            draft.replace(path.resolve())
    except OSError as error:
        raise _explain(path, error) from None
    finally:
        for draft in filter(Path.exists, drafts.values()):
            draft.unlink()


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A CSV table with numbers at full precision. None and NaN become empty cells.

    Text that a spreadsheet would run as a formula gets a leading apostrophe.
    """
    return "".join(csv_pieces(header, rows))


def csv_pieces(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    """`csv_text`, for a table too long to hold in memory."""
    remaining = itertools.chain([header], rows)
    while batch := list(itertools.islice(remaining, 10_000)):
        buffer = io.StringIO()
        # With CRLF as the line end, a cell that holds either character is quoted.
        writer = csv.writer(buffer, lineterminator="\r\n")
        writer.writerows([_cell(value) for value in row] for row in batch)
        yield buffer.getvalue().replace("\r\n", "\n")


def unguard(text: str) -> str:
    """Undo the apostrophe of `csv_text`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def _cell(value: object) -> object:
    if isinstance(value, float):
        return "" if value != value else repr(float(value)).removesuffix(".0")
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def _is_database(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(16) == b"SQLite format 3\0"


def _explain(path: Path, error: OSError) -> StepstressError:
    kind = StorageError if error.errno in _DISK_FAULTS else InputError
    return kind(f"{path}: cannot be written: {error.strerror}. Choose another place.")
