"""The manual's pages hang together when they are read in the repository."""

import re

import pytest

from tests.manual.pages import DOCS, PAGES, WORKED_PAGES
from tests.support import ROOT


@pytest.mark.parametrize("page", PAGES, ids=lambda page: f"{page.parent.name}/{page.stem}")
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text(encoding="utf-8")):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            slugs = [re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles]
            assert anchor in slugs, link


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    paths = [page.relative_to(ROOT).as_posix() for page in DOCS.rglob("*.md")]
    assert [path for path in paths if f"({path})" not in readme] == []


def test_start_and_guides_stay_short():
    assert sum(len(page.read_text(encoding="utf-8").split()) for page in WORKED_PAGES) <= 14_000


def test_the_pictures_are_those_that_the_script_makes_and_the_pages_show():
    from docs.tools.pictures import PICTURES

    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    shown = set(re.findall(r"!\[[^]]+\]\([\w./]*images/([\w-]+)\.png\)", text))
    assert shown == set(PICTURES) == {path.stem for path in (DOCS / "images").iterdir()}
