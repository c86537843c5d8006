"""The system's Chromium, for tests of pages. Import `browser` and `page` in a conftest."""

import shlex
import shutil

import pytest

from tests.support import missing

DESKTOP = {"width": 1280, "height": 900}
PHONE = {"width": 375, "height": 740}

_NAMES = ("chromium", "chromium-browser", "google-chrome")
_QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
# To vet each request in Python would cost a second a page, and turn the browser's cache off.
_OFFLINE = [
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
]
_LAUNCHER = """#!/bin/sh
for argument; do
  shift
  case $argument in --disable-features=*) argument=$argument,{features};; esac
  set -- "$@" "$argument"
done
exec {chromium} "$@"
"""
"""It adds to Playwright's list of disabled features, which a second such flag would replace."""
_UNSEEN_FEATURES = (
    "WebUIOmniboxPopup",
    "WebUIOmniboxAimPopup",
    "WebUIOmniboxFullPopup",
    "PreloadTopChromeWebUI",
    "SpareRendererForSitePerProcess",
)
"""Each window would render its address bar's menus in advance, at more cost than our pages."""
_LOCAL = ("file:", "data:", "blob:", "http://127.0.0.1:", "http://localhost:")


# Playwright holds this thread's event loop while it lives, so it must not outlast the module:
# asyncio tests could not run beside it.
@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    path = next(filter(None, map(shutil.which, _NAMES)), None)
    if path is None:
        missing("Chromium is not on the PATH")
    from playwright.sync_api import sync_playwright

    launcher = tmp_path_factory.mktemp("chromium") / "launch"
    features = ",".join(_UNSEEN_FEATURES)
    launcher.write_text(_LAUNCHER.format(features=features, chromium=shlex.quote(path)))
    launcher.chmod(0o700)
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=launcher, args=_QUIET + _OFFLINE)
        yield chromium
        chromium.close()


@pytest.fixture
def page(browser):
    """A page that fails its test on a console error, a dialog or a request to another machine.

    A test that expects such a thing checks `page.problems` and then clears it.
    """
    context = browser.new_context(viewport=DESKTOP, reduced_motion="reduce")
    context.set_default_timeout(60_000)
    page = context.new_page()
    page.problems = problems = []

    def note_if_foreign(request):
        if not request.url.startswith(_LOCAL):
            problems.append(f"request to {request.url}")

    def dismiss(dialog):
        problems.append(f"dialog: {dialog.message}")
        dialog.dismiss()

    context.on("request", note_if_foreign)
    page.on("console", lambda line: problems.append(line.text) if line.type == "error" else None)
    page.on("pageerror", lambda error: problems.append(str(error)))
    page.on("dialog", dismiss)
    yield page
    context.close()
    assert not problems, problems


def serious_findings(page):
    """What axe-core finds serious or critical on the page as it stands, one line for each."""
    from axe_playwright_python.sync_playwright import Axe

    return [
        f"{violation['id']} at {node['target']}: {node['failureSummary']}"
        for violation in Axe().run(page).response["violations"]
        if violation["impact"] in ("serious", "critical")
        for node in violation["nodes"]
    ]


def overflows(page):
    """Whether the page is wider than its window."""
    return page.evaluate("document.documentElement.scrollWidth > window.innerWidth")
