"""The generated pages, and the text that each should have."""

from collections.abc import Callable
from pathlib import Path

from docs.tools.reference import commands, documents, file_keys, python_names, routes
from docs.tools.reference.markdown import Parts, filled

FOLDER = Path(__file__).parents[2] / "reference"
PAGES: dict[str, Callable[[], Parts]] = {
    "test-file.md": file_keys.parts,
    "commands.md": commands.parts,
    "json.md": documents.parts,
    "routes.md": routes.parts,
    "python.md": python_names.parts,
}


def current_text(name: str) -> str:
    """Give the page with its generated parts as the code has them now."""
    return filled((FOLDER / name).read_text(encoding="utf-8"), PAGES[name]())
