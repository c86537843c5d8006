"""Make the manual's pictures from the product and its examples, in the system's Chromium.

Usage: python -m docs.tools.pictures [NAME ...]. With no name it makes all, in about three minutes.
"""

import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import chdir, contextmanager
from pathlib import Path
from typing import Any

from playwright.sync_api import Page, sync_playwright

import stepstress

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "examples"
IMAGES = ROOT / "docs/images"

_COMMAND = [sys.executable, "-m", "stepstress"]
_PAGE_WIDTH = 1200
_PLOT_SIZE = {"width": 760, "height": 400}
_PIXELS_PER_POINT = 1.5
# By then the demo has an estimate, and still has steps to take.
_SHARE_OF_DEMO = 0.75


def _command(*arguments: str | Path) -> None:
    subprocess.run([*_COMMAND, *arguments], check=True, stdout=subprocess.DEVNULL)


@contextmanager
def _served(page: Page, *arguments: str) -> Iterator[str]:
    """Run a command that serves pages, and give the address that it prints."""
    command = [*_COMMAND, *arguments, "--port", "0"]
    log = Path("served.log")
    with (
        log.open("w") as output,
        subprocess.Popen(command, stdout=output, stderr=output) as process,
    ):
        try:
            while not (address := re.search(r"http://[\d.]+:\d+", log.read_text("utf-8"))):
                if process.poll() is not None:
                    sys.exit(log.read_text("utf-8"))
                time.sleep(0.2)
            yield address[0]
        finally:
            page.goto("about:blank")
            process.terminate()


def _window(page: Page, height: int) -> bytes:
    page.set_viewport_size({"width": _PAGE_WIDTH, "height": height})
    # The charts redraw themselves for the new size.
    page.wait_for_timeout(2000)
    return page.screenshot()


def _plot(page: Page, figure: Any) -> bytes:
    figure.update_layout(_PLOT_SIZE, paper_bgcolor="white", font_size=13)
    figure.write_html("plot.html", config={"staticPlot": True})
    page.goto(Path("plot.html").resolve().as_uri())
    return page.locator(".main-svg").first.screenshot()


def dashboard(page: Page) -> bytes:
    with _served(page, "demo", "--web") as address:
        while True:
            test = stepstress.load("demo").to_json()
            if test["state"] != "running" or test["time"] > _SHARE_OF_DEMO * (test["end"] or 0):
                break
            time.sleep(1)
        page.goto(f"{address}/?test=demo")
        page.locator(".js-plotly-plot").first.wait_for()
        _window(page, 1155)
        page.locator("#tiles", has_text="Until").wait_for()
        return page.screenshot()


def steps(page: Page) -> bytes:
    return _plot(page, stepstress.simulate(EXAMPLES / "tutorial/lot-7.toml").plot("stress"))


def life_stress(page: Page) -> bytes:
    return _plot(page, stepstress.simulate(EXAMPLES / "tutorial/lot-7.toml").plot("life-stress"))


def probability(page: Page) -> bytes:
    lives = EXAMPLES / "capacitors/lives.csv"
    fit = stepstress.fit(lives, life="weibull", relation="arrhenius", use=55)
    return _plot(page, fit.plot("probability"))


def drift(page: Page) -> bytes:
    measurements = EXAMPLES / "resistors/drift.csv"
    fit = stepstress.fit(measurements, threshold="2%", relation="arrhenius", use=70)
    return _plot(page, fit.plot("paths"))


def two_stresses(page: Page) -> bytes:
    test = stepstress.simulate(EXAMPLES / "two-stresses/damp-heat.toml")
    return _plot(page, test.plot("life-stress"))


def fit_page(page: Page) -> bytes:
    with _served(page, "serve") as address:
        page.goto(f"{address}/fit")
        page.get_by_label("Choose or drop a file").set_input_files(
            EXAMPLES / "capacitors/lives.csv"
        )
        page.get_by_label("Use stress (°C)").fill("55")
        page.get_by_label("Figures wanted").fill("B10")
        page.get_by_role("button", name="Fit", exact=True).click()
        page.locator("#charts .js-plotly-plot").first.wait_for()
        page.set_viewport_size({"width": _PAGE_WIDTH, "height": 1300})
        page.locator("#columns-step").evaluate("step => step.scrollIntoView()")
        return _window(page, 1300)


def new_test(page: Page) -> bytes:
    with _served(page, "serve") as address:
        page.goto(f"{address}/new")
        page.locator("#form").wait_for()
        page.locator("#opened-file").set_input_files(EXAMPLES / "planning/capacitors.toml")
        page.locator("#plan .js-plotly-plot").wait_for()
        page.locator("#plan-progress").get_by_role("button").wait_for(state="hidden")
        return _window(page, 900)


def chambers(page: Page) -> bytes:
    _command("simulate", EXAMPLES / "chambers/three-ovens.toml")
    with _served(page, "serve", "--read-only") as address:
        page.goto(f"{address}/?test=three-ovens")
        page.locator(".js-plotly-plot").first.wait_for()
        return _window(page, 1210)


def report(page: Page) -> bytes:
    _command("simulate", EXAMPLES / "reporting/lot-8.toml")
    _command("report", "lot-8")
    page.set_viewport_size({"width": 820, "height": 1100})
    page.goto(Path("lot-8.html").resolve().as_uri())
    page.locator(".sheet .js-plotly-plot").wait_for()
    height = page.locator(".sheet").evaluate("sheet => sheet.getBoundingClientRect().bottom + 16")
    return page.screenshot(full_page=True, clip={"x": 0, "y": 0, "width": 820, "height": height})


PICTURES: dict[str, Callable[[Page], bytes]] = {
    "dashboard": dashboard,
    "steps": steps,
    "life-stress": life_stress,
    "probability": probability,
    "drift": drift,
    "two-stresses": two_stresses,
    "fit-page": fit_page,
    "new-test": new_test,
    "chambers": chambers,
    "report": report,
}


def main(names: list[str]) -> None:
    if unknown := set(names) - set(PICTURES):
        sys.exit(f"There is no picture {min(unknown)}. Choose from {', '.join(PICTURES)}.")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for name in names or PICTURES:
            page = browser.new_page(device_scale_factor=_PIXELS_PER_POINT, locale="en-GB")
            page.set_default_timeout(300_000)
            with tempfile.TemporaryDirectory() as folder, chdir(folder):
                picture = PICTURES[name](page)
            page.close()
            (IMAGES / f"{name}.png").write_bytes(picture)
            print(f"Wrote docs/images/{name}.png")


if __name__ == "__main__":
    main(sys.argv[1:])
