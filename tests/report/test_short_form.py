"""Every kind of result is short, and has nothing in it that a reader would stumble on.

STEPSTRESS_SWEEP sets the number of seeded cases.
"""

import html
import os
import re
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from rich.console import Console, ConsoleDimensions

from controller.cli.views.fit import print_fit
from controller.report.blocks import Caution, Title, Verdict, short_form, unfolded
from controller.report.pages.layout import render
from controller.report.text.answer import result_blocks
from controller.stats.concerns import Concern, one_for_each_subject
from controller.stats.phrases import in_brief, stated
from controller.store.reading import load_test
from controller.web.dashboard.details import details_of
from tests.report import sweep
from tests.shortcuts import few_refits
from tests.support import ROOT

CASES = int(os.environ.get("STEPSTRESS_SWEEP", "13"))
NUMBER = r"(?<![\w.])\d[\d,]*(?:\.\d+)?(?:e[+-]\d+)?(?![\w.]\w)"
UNIT = r"(?: [a-zA-Z]+)?"
LIMITS = (
    # As in "1,300 h (820 to 2,400)", and in a row of estimates.
    rf"({NUMBER}){UNIT} \((?:{NUMBER}|open){UNIT} to ({NUMBER})",
    rf"  ({NUMBER}){UNIT}  +(?:{NUMBER}{UNIT} to|at most) ({NUMBER})",
)
NOT_FOR_PEOPLE = (
    r"\b(nan|inf|NaN|null|undefined)\b"
    # A sentence may begin with the English word.
    r"|(?<=\w )None|None(?![.:]| [a-z]{2})"
    r"|\[/?(bold|red|yellow|dim)|</?\w+>|&\w+;|\*\*|[{}]"
)
FISH = ("fit", ROOT / "examples/fish/units.csv", "--profile", ROOT / "examples/fish/profile.csv")


@pytest.fixture
def screen(capsys, monkeypatch):
    """Give what a function prints in a terminal of 100 columns."""
    monkeypatch.setattr(Console, "size", ConsoleDimensions(100, 50))
    monkeypatch.setenv("TERM", "dumb")
    monkeypatch.setattr("controller.report.charts.base.plotly_script", lambda: "")

    def run(function, *arguments, **options):
        monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
        outcome = function(*arguments, **options)
        text = outcome.out if outcome else capsys.readouterr().out
        return re.sub(r"\x1b\[[\d;?]*\w", "", text)

    return run


def faults_in(text, warnings):
    def value(words):
        return float(words.replace(",", ""))

    yield from (match[0] for match in re.finditer(NOT_FOR_PEOPLE, text))
    # This catches a vast figure that has no estimate beside it.
    yield from (words for words in re.findall(NUMBER, text) if value(words) > 1e18)
    for pattern in LIMITS:
        for estimate, upper in re.findall(pattern, text):
            if value(upper) > 1e9 * value(estimate) > 0:
                yield f"{upper} beside {estimate}"
    yield from (warning for warning, count in Counter(warnings).items() if count > 1)


def faults_on_screen(text):
    paragraphs = re.findall(r"^Warning: (.*(?: \n.*)*)", text, re.M)
    return list(faults_in(text, [" ".join(each.split()) for each in paragraphs]))


def faults_on_page(page):
    body = re.sub(r"<(script|style|pre)\b.*?</\1>", "", page, flags=re.S)
    warnings = re.findall(r"<b>Warning:</b>(.*?)</p>", body)
    return list(faults_in(html.unescape(re.sub("<[^>]*>", "  ", body)), warnings))


def faults_on_dashboard(test):
    def flattened(views):
        for view in views:
            yield from flattened(view["blocks"]) if view["kind"] == "details" else [view]

    views = list(flattened(details_of(test, None)["answer"]))
    lines = [view["text"] for view in views if "text" in view]
    lines += ["  ".join(row) for view in views for row in view.get("rows", ())]
    warnings = [view["text"] for view in views if view["kind"] in ("caution", "failed-check")]
    return list(faults_in("\n".join(lines), warnings))


@pytest.mark.parametrize("seed", range(CASES), ids=lambda s: f"{s}-{sweep.kind_of(s).__name__}")
@few_refits
def test_any_result_is_short_and_clean(cli, screen, seed):
    command = sweep.kind_of(seed)(np.random.default_rng(seed)).split()
    if command[0] == "simulate":
        assert not faults_on_screen(screen(cli, *command))
        assert not faults_on_screen(screen(cli, "show", "oven", "--details"))
        assert cli("report", "oven", "-o", "page.html").code == 0
        test = load_test(Path("stepstress.db"), "oven")
        assert not faults_on_dashboard(test)
        fit = test.fit | {"time_unit": test.time_unit}
    else:
        # Charts are slow, so only some fits get a whole report.
        outcome = cli(*command, "--json", *(("--report", "page.html") if seed % 7 == 0 else ()))
        assert outcome.code == 0, outcome.err
        fit = outcome.json
    if Path("page.html").exists():
        assert not faults_on_page(Path("page.html").read_text(encoding="utf-8"))
    blocks, short = result_blocks(fit), screen(print_fit, fit)
    assert not faults_on_page(render("Fit", "", {"Result": blocks}))
    assert not faults_on_screen(screen(print_fit, fit, details=True))
    failed = sum(check["verdict"] == "failed" for check in fit["checks"])
    assert len(short.splitlines()) <= (20 if "degradation" in fit else 15) + 3 * failed, short
    assert isinstance(blocks[0], Title)
    assert sum(isinstance(block, Verdict) for block in unfolded(blocks)) == 1
    warnings = " ".join(block.text for block in unfolded(blocks) if isinstance(block, Caution))
    assert all(concern["text"] in warnings for concern in fit["concerns"])
    assert len({concern["subject"] for concern in fit["concerns"]}) == len(fit["warnings"])


@pytest.mark.parametrize(
    "text",
    [
        "Mean life: 548,000 h (1,130 to 3.15e+15).",
        "Shape  0.5  0.1 to 6e+09",
        "at least 2e+32 h",
        "a ratio of nan",
        "[bold]Life[/bold]",
        "Warning: Far.\nWarning: Far.",
    ],
)
def test_the_sweep_would_notice(text):
    assert faults_on_screen(text)


@pytest.mark.parametrize(
    ("figure", "unit"),
    [((2.5e5, 1.25e17, None), "h"), ((0.999885, 1.0, 1.0), "%"), ((40.0, None, 1e-10), "FIT")],
)
def test_an_interval_that_is_far_better_than_its_estimate_is_not_stated(figure, unit):
    assert in_brief(stated(*figure, unit), unit) == "undetermined"


@pytest.mark.parametrize("flags", [(), ("--degradation",)])
def test_the_demo_fits_on_a_screen_and_its_hints_work_off_the_path(cli, screen, monkeypatch, flags):
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr(sys, "argv", [".venv/bin/stepstress", "demo"])
    text = screen(cli, "demo", *flags)
    assert "  .venv/bin/stepstress show demo " in text
    assert len(text.splitlines()) <= 45, text
    assert re.search(r"^B10 life at \d+ °C: [\d,]+ h \([\d.]+ years\)\n95% confidence", text, re.M)
    assert len(re.findall("B10", text.partition("Units: ")[2])) == 1
    assert "in about" not in text and not faults_on_screen(text)


@pytest.mark.parametrize(
    ("figures", "unit", "words"),
    [
        ((548e3, 1130, 3.15e32), "h", "548,000 h (1,130 to open)"),
        ((548e3, 1e-9, 2e6), "h", "548,000 h (open to 2,000,000)"),
        ((3e25, 1130, 1e60), "h", "at least 1,130 h"),
        ((3e25, None, None), "h", "undetermined"),
        ((1e-14, 1e-40, 250), "FIT", "at most 250 FIT"),
        ((20, 1e-9, 250), "FIT", "20 FIT (open to 250)"),
        ((0.9999, 1e-30, 1.0), "%", "99.99% (0% to 100%)"),
    ],
)
def test_the_limit_that_people_rely_on_outlasts_the_other_and_the_estimate(figures, unit, words):
    assert in_brief(stated(*figures, unit), unit) == words


def test_a_subject_has_one_warning_and_the_gravest_is_first():
    concerns = [
        Concern("gaps", "minor", "One."),
        Concern("far", "assumed", "Far."),
        Concern("gaps", "biased", "Two.", "Fill them."),
    ]
    assert [each.warning for each in one_for_each_subject(concerns)] == [
        "Two. One. Fill them.",
        "Far.",
    ]


@pytest.mark.parametrize(
    ("flags", "headline", "verdict"),
    [
        ("--use 10", "Mean life at a stress of 10: 1,120", "doubtful, since the model"),
        ("--use 10 --life weibull", "The data do not support", "do not use this fit"),
        ("--use 10 --target B1 --target B50", "B1 life at a stress of 10: 11.3", "doubtful"),
    ],
)
def test_the_first_target_leads_and_the_gravest_doubt_decides(cli, flags, headline, verdict):
    blocks = short_form(result_blocks(cli(*FISH, *flags.split(), "--json").json))
    assert blocks[0].text.startswith(headline)
    assert next(block for block in blocks if isinstance(block, Verdict)).text.startswith(verdict)


def test_a_fit_from_an_earlier_release_still_shows_its_warnings(cli):
    fit = cli(*FISH, "--use", "-30", "--json").json
    old = {key: value for key, value in fit.items() if key not in ("concerns", "target", "checks")}
    warnings = [block.text for block in unfolded(result_blocks(old)) if isinstance(block, Caution)]
    assert warnings == fit["warnings"] != []
