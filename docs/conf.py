"""Sphinx settings. The site is made of the README, the changelog and the pages in docs/."""

import re
from importlib import metadata

from sphinx.application import Sphinx

project = "stepstress"
release = metadata.version(project)

extensions = ["myst_parser"]
root_doc = "README"
include_patterns = ["README.md", "CHANGELOG.md", "docs/**.md"]
exclude_patterns = [".*", "build"]
myst_heading_anchors = 4
# Flags begin with two hyphens, which must not become a dash.
smartquotes = False

html_theme = "furo"
html_title = f"{project} {release}"
html_show_copyright = False
html_copy_source = False

_SECTIONS = ("start", "guides", "reference", "methods", "project")


def _add_navigation(app: Sphinx, page: str, source: list[str]) -> None:
    """Build the sidebar from the README's list of pages, so that there is only one list."""
    if page != root_doc:
        return
    _, manual = source[0].split("\n## Manual\n")
    for section in _SECTIONS:
        pages = re.findall(rf"\((docs/{section}/[\w-]+)\.md\)", manual)
        if section == "project":
            pages.append("CHANGELOG")
        lines = ["```{toctree}", ":hidden:", f":caption: {section.title()}", "", *pages, "```"]
        source[0] += "\n" + "\n".join(lines) + "\n"


def _add_index(app: Sphinx, error: Exception | None) -> None:
    """Web servers look for index.html."""
    if error is None:
        (app.outdir / "index.html").write_bytes((app.outdir / f"{root_doc}.html").read_bytes())


def setup(app: Sphinx) -> None:
    app.connect("source-read", _add_navigation)
    app.connect("build-finished", _add_index)
