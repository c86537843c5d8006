"""A degradation test as people read it: in the terminal, the report and the dashboard."""

import json
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

from controller.files.starters import starter_text
from controller.report.pages.fit import fit_html
from controller.responses.drift.charts import DriftCharts
from controller.runtime.dryrun import DryRun
from tests.browser import PHONE, browser, overflows, page  # noqa: F401
from tests.degradation.drifts import drawn, fitted
from tests.shortcuts import few_refits
from tests.web.harness import Site

MARKUP = "<img src=x onerror=alert(1)>"


def traces(chart):
    return {trace["name"]: trace for trace in chart.figure["data"]}


def test_the_demo_ends_with_a_life_and_no_failure(cli):
    text = cli("demo", "--degradation", "--details").out
    assert "24 survived" in text
    assert "Life to a rise of 5%" in text
    assert "Shortest-lived units" in text
    assert "units failed" not in text
    times = [float(t.replace(",", "")) for t in re.findall(r"^ +([\d,.]+) h  ", text, re.MULTILINE)]
    assert len(times) > 5
    assert times == sorted(times)
    life = json.loads(cli("show", "demo", "--json").out)["fit"]["use"]["b50"]
    kelvin = 1 / (np.array([50, 85, 125]) + 273.15)
    assert life["lower"] < 25_000 * 10 ** (np.diff(kelvin)[0] / np.diff(kelvin)[1]) < life["upper"]


def test_many_units_are_thinned_without_hiding_the_one_that_stands_out():
    def one_weak(share):
        share[777] *= 3
        return share

    result = fitted(drawn(units=1200, readings=100, bend=one_weak, reversible=0.1))
    chart = DriftCharts(result, "h").paths()
    shown = traces(chart)
    assert "Unit 778" in shown["Latest"]["text"]
    assert len(shown["Measured"]["x"]) < 26_000
    assert max(filter(None, shown["Measured"]["y"])) == pytest.approx(
        result.paths.change.max(), rel=0.02
    )
    assert shown["Threshold"]["y"] == [10, 10]
    assert [note["text"] for note in chart.figure["layout"]["annotations"]] == ["85 °C", "125 °C"]


@pytest.mark.parametrize(
    ("made", "known"),
    [
        ({"process": "gamma", "sigma": 0.05, "noise": 0}, {"model": "gamma"}),
        ({"median": 1e16}, {}),
        ({"threshold": -10}, {}),
        ({"steps": [(125, 1000)]}, {}),
        ({}, {"use": None}),
        ({"readings": 1}, {}),
    ],
    ids=["a process", "no drift", "wrong side", "one level", "no use", "two measurements"],
)
def test_every_outcome_has_a_report_with_its_paths(made, known):
    result = fitted(drawn(units=5, **made), **known)
    html = fit_html(result.to_json(), result.history, result, sources=[Path("drift.csv")])
    assert "change from its baseline" in html
    assert ("Equivalent time at use" in html) == bool(result.to_json(checks=False)["use"])
    assert "units failed" not in html


def test_a_report_keeps_names_as_text_and_fits_a_phone(page, tmp_path):  # noqa: F811
    history = drawn(units=60, readings=20)
    history = replace(history, names=tuple(f"{MARKUP}{row}" for row in range(60)))
    history.measurements.value[5] = 500
    result, file = fitted(history), tmp_path / "report.html"
    file.write_text(fit_html(result.to_json(), history, result, sources=[file]), encoding="utf-8")
    page.set_viewport_size(PHONE)
    page.goto(file.as_uri())
    page.wait_for_selector("body[data-drawn]")
    assert page.locator(".chart:has(.trace)").count() == 4
    assert "Left out" in page.locator(".legend").first.text_content()
    assert not overflows(page)
    assert page.locator("main img").count() == 0


@few_refits
def test_the_dashboard_draws_the_paths(page, tmp_path):  # noqa: F811
    text = starter_text("drift", "degradation").replace('"5 h"', '"50 h"')
    with ThreadPoolExecutor(1) as thread:  # Playwright holds this thread's event loop.
        thread.submit(DryRun(text, "test file", tmp_path / "drift.db", 1).run).result()
    with Site(tmp_path / "drift.db", read_only=True) as site:
        page.goto(site.url)
        expect(page.locator(".card")).to_contain_text("% of the way", timeout=60_000)
        page.get_by_role("link", name="drift").click()
        for chart in ("#paths", "#extrapolation"):
            expect(page.locator(chart)).to_contain_text("Threshold", timeout=60_000)
        page.goto("about:blank")
