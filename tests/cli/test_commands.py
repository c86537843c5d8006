import subprocess
import sys
from pathlib import Path

import pytest

import stepstress
from tests.specs import oven_file
from tests.support import ROOT, free_port


def test_demo_runs_a_whole_test_that_show_and_list_read_back(cli):
    demo = cli("demo", "--json")
    assert demo.code == 0 and "Step 1: start at 125 °C" in demo.err
    test = demo.json
    assert (test["state"], len(test["units"]), test["fit"]["status"]) == ("finished", 40, "ok")
    assert [step["start"] for step in test["steps"]] == [0] + [s["end"] for s in test["steps"][:-1]]
    assert sum(step["failures"] for step in test["steps"]) == test["fit"]["failures"]
    assert cli("show", "demo", "--json").json == test
    again = oven_file(Path(), name="demo", simulation={"reading_interval": 20})
    assert cli("simulate", again, "--json").json["name"] == "demo-dry1"
    assert [row["name"] for row in cli("list", "--json").json] == ["demo", "demo-dry1"]
    assert all(word in cli("show", "demo", "--units").out for word in ("°C", "eV", "failed"))


def test_init_writes_a_file_that_checks_and_replaces_none(cli, tmp_path):
    assert cli("init", 'lot "8".toml').code == 0
    assert cli("check", 'lot "8".toml', "--json").json["name"] == 'lot "8"'
    assert cli("init", 'lot "8".toml').code == 2


@pytest.mark.parametrize("command", ["check", "simulate", "run"])
def test_a_bad_file_exits_2_and_creates_no_database(cli, tmp_path, command):
    outcome = cli(command, oven_file(tmp_path, duraton=5, units=-1), "--json")
    assert outcome.code == 2
    assert "Did you mean 'duration'" in outcome.err and "units: -1" in outcome.json["error"]
    assert not (tmp_path / "stepstress.db").exists()


@pytest.mark.parametrize("command", ["check", "run"])
def test_a_rig_that_does_not_answer_exits_3(cli, tmp_path, command):
    chamber = {"driver": "mqtt", "url": f"mqtt://127.0.0.1:{free_port()}", "id": "oven"}
    outcome = cli(command, oven_file(tmp_path, chamber=chamber))
    assert outcome.code == 3 and "cannot be used" in outcome.out + outcome.err


def test_a_missing_database_or_test_is_named(cli, tmp_path):
    assert cli("list").code == cli("show", "oven").code == 2
    assert not (tmp_path / "stepstress.db").exists()
    cli("simulate", oven_file(tmp_path))
    assert "Did you mean 'oven'" in cli("show", "ovn").err


def test_users_text_is_not_read_as_markup(cli, tmp_path):
    name, unit = "[bold]'; DROP TABLE tests--", "[/x]:smile:"
    assert cli("simulate", oven_file(tmp_path, name=name, units=[unit, "b"])).code == 0
    assert name in cli("list").out and unit in cli("show", name, "--units").out


def test_help_loads_no_heavy_library():
    arguments = [sys.executable, "-X", "importtime", "-m", "stepstress", "--help"]
    result = subprocess.run(arguments, capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}
    assert "simulate" in result.stdout and "typer" in loaded
    assert not loaded & {"numpy", "scipy", "pydantic", "sqlalchemy", "fastapi", "httpx"}


def test_every_public_name_loads_and_is_in_the_manual():
    manual = (ROOT / "docs/reference/python.md").read_text()
    assert all(getattr(stepstress, name) and f"`{name}" in manual for name in stepstress.__all__)


def test_a_usage_error_still_gives_one_json_document(cli):
    outcome = cli("show", "--json")
    assert outcome.code == 2 and outcome.json["error"] and "NAME" in outcome.err
