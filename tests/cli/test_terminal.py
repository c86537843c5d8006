"""What a person sees in a terminal of 80 columns."""

import re
import sys

import pytest

from tests.specs import oven_file


@pytest.fixture
def screen(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setenv("TERM", "dumb")

    def run(*arguments):
        monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
        return re.sub(r"\x1b\[[\d;?]*\w", "", cli(*arguments).out).splitlines()

    return run


def test_events_fold_beside_their_times_and_reasons_go_below_the_steps(screen, cli, tmp_path):
    path = oven_file(tmp_path)
    logged = cli("simulate", path, "--db", "log.db").out.splitlines()
    events, folded = logged[: logged.index("")], screen("simulate", path)
    assert max(map(len, folded)) <= 80 < max(map(len, events))
    assert any(re.match(r" {13}\S", line) for line in folded)
    assert " ".join(" ".join(folded).split()).startswith(" ".join(" ".join(events).split()))
    headers = [line.split()[-1] for line in screen("show", "oven") if line.startswith("Step ")]
    assert headers == ["Failures", "Why"]


def test_demo_suggests_commands_that_work_off_the_path(cli, monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr(sys, "argv", [".venv/bin/stepstress", "demo"])
    assert "  .venv/bin/stepstress show demo " in cli("demo").out
