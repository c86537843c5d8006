"""Read a test file from disk."""

from pathlib import Path

from controller.core.spec import Spec
from controller.core.validation import MAX_CHARACTERS, parse_spec
from controller.files.decoding import read_text


def read_test_text(path: Path) -> str:
    return read_text(path, limit=MAX_CHARACTERS)


def load_spec(path: Path) -> Spec:
    """The test file at `path`, with its instruments' tables left unchecked."""
    return parse_spec(read_test_text(path), str(path))
