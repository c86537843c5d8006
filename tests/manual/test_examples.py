"""The worked examples of the manual run as printed."""

import doctest
import re
import shlex
from pathlib import Path

import pytest
import typer.main

from controller.cli.main import build_app
from tests.manual.pages import (
    DOCS,
    PAGES,
    WORKED_PAGES,
    Block,
    Terminal,
    blocks,
    command_lines,
    line_not_printed,
)
from tests.support import ROOT

EXAMPLE_FILES = sorted(ROOT.glob("examples/*/*.toml"))


def finished_live_test(terminal, name):
    test = terminal.cli("show", name, "--json").json
    assert (test["mode"], test["state"], test["safe"]) == ("live", "finished", "confirmed")
    return test


def after_the_quickstart(terminal):
    test = finished_live_test(terminal, "rehearsal")
    assert len(test["steps"]) > 2 and test["fit"]["failures"] > 5
    assert Path("rehearsal.html").exists() and Path("rehearsal.xlsx").exists()


def after_the_qualification(terminal):
    test = finished_live_test(terminal, "htol")
    assert (test["failures"], test["requirement"]["verdict"]) == (0, "shown")
    page = Path("htol.html").read_text(encoding="utf-8")
    assert 0 < page.index("Requirement shown") < page.index("Life at use")
    assert terminal.cli("replay", "htol").code == 0


def after_several_chambers(terminal):
    [emulator] = terminal.background
    emulator.terminate()
    truly_failed = set(re.findall(r"unit (\d+) failed", emulator.stdout.read()))
    test = finished_live_test(terminal, "three-ovens")
    cool, hot, _ = test["groups"]
    assert hot["failures"] > cool["failures"]
    assert {unit["unit"] for unit in test["units"] if unit["status"] == "failed"} <= truly_failed
    names = [row["name"] for row in terminal.cli("list", "--json").json]
    assert names == ["three-ovens-dry1", "three-ovens"]


def after_two_stresses(terminal):
    steps = terminal.cli("plan", "fixed.toml", "--score", "--json").json["steps"]
    assert [(step["stress"], step["stress2"]) for step in steps] == [(65, 70), (65, 85), (85, 85)]
    groups = terminal.cli("plan", "chambers.toml", "--score", "--json").json["groups"]
    assert [(each["stress2"], each["units"]) for each in groups] == [(70, 37), (85, 4), (85, 19)]


def after_running(terminal):
    test = finished_live_test(terminal, "relays")
    assert [unit["unit"] for unit in test["units"] if unit["status"] == "failed"] == ["21"]
    assert [entry["retracted"] for entry in test["entries"]] == [True, False]
    assert terminal.cli("replay", "relays").code == 0


# What a page cannot show, but must be true at its end.
AFTERWARDS = {
    "quickstart": after_the_quickstart,
    "qualification": after_the_qualification,
    "running": after_running,
    "several-chambers": after_several_chambers,
    "two-stresses": after_two_stresses,
}


@pytest.mark.parametrize(
    "page", [page for page in WORKED_PAGES if blocks(page, "sh")], ids=lambda page: page.stem
)
def test_a_page_runs_as_printed(cli, tmp_path, page):
    with Terminal(cli, tmp_path) as terminal:
        terminal.follow(page)
        if page.stem in AFTERWARDS:
            AFTERWARDS[page.stem](terminal)


@pytest.mark.parametrize("page", WORKED_PAGES, ids=lambda page: page.stem)
def test_a_page_quotes_its_example_files(page):
    files = [path.read_text(encoding="utf-8") for path in EXAMPLE_FILES]
    for block in blocks(page, "toml"):
        assert block.mark == "not run" or any(block.text in text for text in files), block.text


def test_every_command_and_flag_in_the_manual_exists():
    commands = typer.main.get_command(build_app()).commands
    lines = [line for page in PAGES for sh in blocks(page, "sh") for line in command_lines(sh)]
    for line in filter(lambda line: line.startswith("stepstress "), lines):
        _, name, *arguments = shlex.split(line, comments=True)
        known = {flag for each in commands[name].params for flag in each.opts + each.secondary_opts}
        used = {word.split("=")[0] for word in arguments if word.startswith("--")}
        assert used <= known | {"--help"}, line


@pytest.mark.parametrize(
    ("shown", "mark", "missing"),
    [
        ("B10:   1,205 h\nsound", None, None),
        ("B10:\n1,200 h", None, None),
        ("B10: 1,300 h", None, "B10: 1,300 h"),
        ("B10: 1,300 h", "varies", None),
        ("B50 life: 1,200 h", "varies", "B50 life: 1,200 h"),
        ("sound\nB10: 1,200 h", None, "B10: 1,200 h"),
    ],
)
def test_an_excerpt_must_be_in_the_output(shown, mark, missing):
    excerpt = Block("text", shown, mark, follows_a_block=True)
    assert line_not_printed(excerpt, "B10: 1,200 h\n30 units\nsound\n") == missing


def test_the_python_page_prints_what_it_says(monkeypatch):
    monkeypatch.chdir(ROOT)
    source = "\n".join(block.text for block in blocks(DOCS / "reference/python.md", "pycon"))
    example = doctest.DocTestParser().get_doctest(source, {}, "python.md", None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert failed == 0 and attempted > 5


@pytest.mark.parametrize("path", EXAMPLE_FILES, ids=lambda path: path.stem)
def test_every_example_is_valid(cli, path):
    assert cli("check", path, "--offline").code == 0


def test_the_mqtt_example_runs_on_the_simulated_rig(cli):
    assert cli("simulate", ROOT / "examples/instruments/mqtt.toml").code == 0


def test_the_sample_test_file_is_valid(cli, tmp_path):
    sample = blocks(DOCS / "reference/test-file.md", "toml")[0]
    (tmp_path / "sample.toml").write_text(sample.text, encoding="utf-8")
    assert cli("check", "sample.toml", "--offline").code == 0
