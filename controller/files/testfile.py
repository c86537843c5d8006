"""Read a test file from disk."""

import locale
import logging
import re
import unicodedata
from pathlib import Path

from controller.config.spec import Spec
from controller.config.validation import MAX_CHARACTERS, parse_spec
from controller.errors import InputError
from controller.files.cells.decoding import as_western, decode, read_bytes, stray_lines
from controller.files.embedding import with_use_profile

_DECLARED = re.compile(rb"^[ \t]*#.{0,20}coding[:=][ \t]*([-\w]{1,30})", re.MULTILINE)
# Western words have an accent here and there. Other scripts fill whole words with high bytes.
_OTHER_SCRIPT = re.compile("[\udc80-\udcff]{3}|[\udc80-\udcff]{2}(?![A-Za-z])")


def read_test_text(path: Path, use_profile: Path | None = None) -> str:
    """With the rows of the use profile that it names, or of `use_profile`."""
    text = decode_test_text(read_bytes(path, limit=MAX_CHARACTERS), str(path))
    return with_use_profile(text, path, use_profile)


def load_spec(path: Path) -> Spec:
    """The test file at `path`, with its instruments' tables left unchecked."""
    return parse_spec(read_test_text(path), str(path))


def decode_test_text(data: bytes, source: str) -> str:
    """Read Unicode, or else the declared code page, the system's own, or Windows-1252."""
    declared = _DECLARED.search(data[:400])
    text = decode(data, source, declared[1].decode() if declared else _system_code_page())
    for number, line in stray_lines(text):
        if line.lstrip().startswith("#") or _only_in_comment(line):
            continue
        cure = "Save the file as UTF-8, or begin it with a line such as: # coding: cp1251"
        if _OTHER_SCRIPT.search(line):
            raise InputError(f"{source}, line {number}: not UTF-8, in an unknown code page. {cure}")
        logging.getLogger(__name__).warning(
            "%s, line %d: not UTF-8, so read as Windows-1252. If that is wrong: %s",
            *(source, number, cure),
        )
    # Text pasted from a web page or typed on a Mac looks the same and is not.
    return unicodedata.normalize("NFC", as_western(text)).replace("\xa0", " ")


def _system_code_page() -> str | None:
    name = locale.getencoding().lower()
    return name if name.startswith("cp") and name != "cp65001" else None


def _only_in_comment(line: str) -> bool:
    code = re.match(r"""(?:[^#"']|"(?:[^"\\]|\\.)*+"|'[^']*+')*+(?=#)""", line)
    return code is not None and not stray_lines(code[0])
