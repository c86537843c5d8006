"""A database from every release opens whole. The dumps in released/ are never edited."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from controller.store.database import FORMATS

RELEASED = Path(__file__).parent / "released"


@pytest.fixture(params=FORMATS)
def released(request, tmp_path):
    with closing(sqlite3.connect(tmp_path / "stepstress.db")) as connection:
        connection.executescript((RELEASED / f"{request.param}.sql").read_text(encoding="utf-8"))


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
