"""Turn a user's file into text, however it was saved."""

import codecs
import re
from pathlib import Path

from controller.errors import InputError

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_STRAY = re.compile("[\udc80-\udcff]")
_AS_WESTERN = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}
_BINARY = re.compile("[\x01-\x08\x0e-\x19]")


def read_text(path: Path, *, limit: int) -> str:
    """The file's text with Unix line ends. Refuses a file of more than `limit` bytes."""
    return as_western(decode(read_bytes(path, limit=limit), str(path)))


def read_bytes(path: Path, *, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path.") from None
    if len(data) > limit:
        raise InputError(f"{path}: larger than the limit of {limit:,} bytes.")
    return data


def decode(data: bytes, source: str, encoding: str | None = None) -> str:
    """Text with Unix line ends. `encoding` applies only to a file that is not Unicode.

    Without it, bytes that are not UTF-8 stay in the text, for `stray_lines` and `as_western`.
    """
    wide = _wide_encoding(data)
    try:
        if wide:
            text = data.decode(wide)
        else:
            text = data.decode("utf-8", "surrogateescape")
            if encoding and _STRAY.search(text):
                text = data.decode(encoding)
    except LookupError:
        raise InputError(
            f"{source}: {encoding!r} is not an encoding. Name one such as cp1251, gbk or cp932."
        ) from None
    except UnicodeError:
        raise InputError(
            f"{source}: not valid {wide or encoding} text. Save it as UTF-8."
        ) from None
    if len(_BINARY.findall(text[:4000])) > len(text[:4000]) / 50:
        raise InputError(f"{source}: not a text file. Check the path, or save it as plain text.")
    # Joined files hold further byte-order marks, and old programs pad with NUL or Ctrl-Z.
    text = text.replace("\ufeff", "").replace("\0", "").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def stray_lines(text: str) -> list[tuple[int, str]]:
    """The number and text of each line that holds bytes of an unknown code page."""
    if text.isascii() or not _STRAY.search(text):
        return []
    return [(n, line) for n, line in enumerate(text.split("\n"), 1) if _STRAY.search(line)]


def as_western(text: str) -> str:
    """Read bytes of an unknown code page as Windows-1252."""
    return text if text.isascii() else _STRAY.sub(lambda byte: _AS_WESTERN[ord(byte[0])], text)


def _wide_encoding(data: bytes) -> str | None:
    for mark, name in _MARKS.items():
        if data.startswith(mark):
            return name
    head = data[:400]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
