"""A database from every release opens whole. The dumps in released/ are never edited."""

import json
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import pytest
from filelock import FileLock

from controller.store.database import FORMATS
from tests.forking import forked
from tests.support import STEPSTRESS

RELEASED = Path(__file__).parent / "released"
SHOWN = [json.loads(line) for line in (RELEASED / "0001-paused.jsonl").read_bytes().splitlines()]
"""What the release's `show --json` gave for each test in 0001-paused.sql, with less of the fit."""
DRIFTING = [json.loads(line) for line in (RELEASED / "0002.jsonl").read_bytes().splitlines()]
"""The same in short, for 0002.sql."""
THIRD_FORMAT = [json.loads(line) for line in (RELEASED / "0003.jsonl").read_bytes().splitlines()]
"""The same for 0003.sql, which has groups, two stresses, retractions, specimens and weak units."""
PORT = "25871"
"""The paused test's stored file names it."""


def restore(dump, folder):
    with closing(sqlite3.connect(folder / "stepstress.db")) as connection:
        connection.executescript((RELEASED / f"{dump}.sql").read_text(encoding="utf-8"))


@pytest.fixture
def released(tmp_path):
    restore("0001", tmp_path)


@pytest.fixture
def paused(tmp_path):
    restore("0001-paused", tmp_path)


def assert_holds(found, expected, where="the document"):
    """Keys may have been added."""
    if isinstance(expected, dict):
        for key, value in expected.items():
            assert_holds(found[key], value, f"{where}.{key}")
    elif isinstance(expected, list):
        for index, pair in enumerate(zip(found, expected, strict=True)):
            assert_holds(*pair, f"{where}[{index}]")
    else:
        near = pytest.approx(expected, rel=1e-5) if isinstance(expected, float) else expected
        assert found == near, where


def test_a_live_test_reads_back_whole(released, cli):
    test = cli("show", "oven", "--json").json
    assert (test["state"], test["safe"], len(test["pauses"])) == ("finished", "confirmed", 1)
    statuses = ["failed", "survived", "failed", "withdrawn", "failed", "failed"]
    assert [unit["status"] for unit in test["units"]] == statuses
    assert test["units"][0]["time"] == pytest.approx(49.905447749)
    assert [(step["stress"], step["failures"]) for step in test["steps"]] == [(85, 2), (125, 2)]
    assert test["fit"]["coefficients"] == pytest.approx([-15.890001, 0.6344503])
    replay = cli("replay", "oven", "--json").json
    assert replay["status"] in ("same", "other_version") and replay["readings"] == 37
    assert cli("report", "oven").code == cli("export", "oven").code == 0


def test_it_still_takes_an_operators_note(released, cli):
    assert cli("record", "oven", "note", "--why", "months later", "--by", "tester").code == 0
    assert cli("replay", "oven", "--json").json["status"] in ("same", "other_version")


def test_an_imported_test_reads_back_whole(released, cli):
    fit = cli("show", "fish", "--json").json["fit"]
    assert fit["coefficients"] == pytest.approx([9.184586, -0.216240], abs=1e-6)


@pytest.mark.parametrize("shown", SHOWN, ids=lambda shown: shown["name"])
def test_a_paused_test_and_every_field_of_an_import_read_back(paused, cli, shown):
    name = shown["name"]
    assert_holds(cli("show", name, "--json").json, shown)
    assert cli("replay", name, "--json").json["status"] in ("same", "other_version")
    assert cli("report", name).code == cli("export", name).code == 0


def test_every_format_but_the_one_in_the_making_has_a_dump():
    assert all((RELEASED / f"{version}.sql").exists() for version in FORMATS[:-1])


@pytest.mark.parametrize(
    ("dump", "shown"),
    [
        pytest.param(dump, shown, id=f"{dump}-{shown['name']}")
        for dump, tests in (("0002", DRIFTING), ("0003", THIRD_FORMAT))
        for shown in tests
    ],
)
def test_a_test_of_a_later_format_reads_back_whole(tmp_path, cli, dump, shown):
    restore(dump, tmp_path)
    name = shown["name"]
    assert_holds(cli("show", name, "--json").json, shown)
    assert cli("replay", name, "--json").json["status"] in ("same", "other_version")
    assert cli("report", name).code == cli("export", name).code == 0


def write_paused_file():
    with closing(sqlite3.connect("stepstress.db")) as connection:
        [(text,)] = connection.execute("SELECT test_file FROM tests WHERE name = 'paused'")
    Path("paused.toml").write_text(text, encoding="utf-8")
    return text


@pytest.mark.parametrize("longer", [0, 2], ids=["as it was", "amended"])
def test_a_paused_test_resumes_and_finishes(paused, cli, longer):
    before, text = SHOWN[0], write_paused_file()
    if longer:
        text = text.replace("duration = 8", "duration = 10").replace("105, ", "")
        Path("paused.toml").write_text(text, encoding="utf-8")
        assert "stepstress amend" in cli("run", "paused.toml").err
        assert "duration: 8 → 10" in cli("amend", "paused.toml", "--why", "more time").out
    command = [*STEPSTRESS, "emulate", "modbus", "paused.toml", "--port", PORT, "--seed", "3"]
    with (
        FileLock(Path(tempfile.gettempdir()) / f"stepstress-port-{PORT}.lock"),
        forked(command, stdout=subprocess.PIPE) as emulator,
    ):
        try:
            assert emulator.stdout.readline(), f"port {PORT} is taken"
            outcome = cli("run", "paused.toml", "--json")
        finally:
            emulator.terminate()
    after = outcome.json
    assert (outcome.code, after["state"], after["safe"]) == (0, "finished", "confirmed")
    failed = [unit for unit in before["units"] if unit["status"] == "failed"]
    names = {unit["unit"] for unit in failed}
    assert_holds([unit for unit in after["units"] if unit["unit"] in names], failed)
    assert_holds(after["steps"][: len(before["steps"]) - 1], before["steps"][:-1])
    assert len(after["steps"]) > len(before["steps"])
    given_back = sum(pause["end"] - pause["start"] for pause in after["pauses"])
    assert after["steps"][-1]["end"] - given_back == pytest.approx(before["end"] + longer, abs=1)
    assert cli("replay", "paused", "--json").json["status"] in ("same", "other_version")


KILLED_AT_A_WRITE = """
import os, sys
from sqlalchemy import Engine, event
from controller.cli.main import main
from controller.runtime import offline

def die(*_):
    os.kill(os.getpid(), 9)

@event.listens_for(Engine, "after_cursor_execute")
def written(connection, cursor, statement, *_):
    if sys.argv[1] == "before the commit" and statement.startswith("INSERT INTO events"):
        die()

offline.clear_fault = die
main(["amend", "paused.toml", "--why", "a lower limit"])
"""


@pytest.mark.parametrize(("when", "applied"), [("before the commit", 0), ("after it", 1)])
def test_an_amendment_that_is_killed_is_whole_or_absent(paused, cli, when, applied):
    text = write_paused_file().replace("[85, 105, 125]", "[90, 100]")
    Path("paused.toml").write_text(text, encoding="utf-8")
    assert forked([sys.executable, "-c", KILLED_AT_A_WRITE, when]).wait() == -9
    test = cli("show", "paused", "--json").json
    assert len(test["amendments"]) == applied
    assert (test["steps"][-1]["stress"] in (90, 100)) == applied
    assert cli("replay", "paused", "--json").json["status"] in ("same", "other_version")
    assert cli("amend", "paused.toml", "--why", "again", "--json").json["applied"] != applied
