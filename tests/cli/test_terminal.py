"""What a person sees in a terminal of 80 columns."""

import re
import sys

import pytest

from controller.cli.views.progress import Narrator
from controller.core.inputs import Interrupt
from controller.core.state.facts import Sample
from tests.core.bench import Bench
from tests.policies.cases import STEEP, file_of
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
    path = oven_file(tmp_path, simulation={"reading_interval": 10})
    logged = cli("simulate", path, "--db", "log.db", "--details").out.splitlines()
    events, folded = logged[: logged.index("")], screen("simulate", path, "--details")
    assert max(map(len, folded)) <= 80 < max(map(len, events))
    assert any(re.match(r" {13}\S", line) for line in folded)
    assert " ".join(" ".join(folded).split()).startswith(" ".join(" ".join(events).split()))
    headers = [
        line.split()[-1] for line in screen("show", "oven", "--details") if line.startswith("Step ")
    ]
    assert headers == ["Failures", "Why"]


def test_only_a_process_that_stays_promises_to_go_on(capsys):
    def narrated(facts):
        Narrator(stderr=False, every_failure=True).committed("oven", bench.ledger, facts)
        return capsys.readouterr().out

    bench = Bench().run_to(5)
    bench.disconnect()
    told = len(bench.facts)
    bench.send(Interrupt("Ctrl-C."))
    bench.connect()
    assert "goes on" not in narrated(bench.facts[told:])
    told = len(bench.facts)
    bench.restart(6)
    assert "goes on" in narrated(bench.facts[told:])


def test_the_bar_keeps_the_stress_when_an_event_comes(capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    bench = Bench().run_to(5)
    with Narrator(stderr=False, every_failure=True) as narrator:
        narrator.update(bench.ledger, 5, Sample(1, 5, 84.5, None, True))
        narrator.committed("oven", bench.ledger, [])
    assert "84.5 °C" in capsys.readouterr().out.rsplit("%", 1)[-1]


def test_steps_that_stay_at_a_level_share_one_line(cli, tmp_path):
    steps = [{"stress": stress, "duration": 20} for stress in (0.3, 0.3, 0.3, 0.5, 0.5, 1.0)]
    path = file_of(tmp_path, STEEP, policy={"kind": "schedule", "steps": steps})

    def steps_told(*flags):
        lines = [
            line for line in cli("simulate", path, *flags).out.splitlines() if " h  Step" in line
        ]
        return [line.split(" h  ")[1].split(". ")[0].rstrip(".") for line in lines]

    moves = ["Step 1: start at 0.3", "Step 4: up to 0.5", "Step 6: up to 1"]
    assert steps_told() == moves
    told = steps_told("--details")
    assert (told[::2], told[1::2]) == (
        moves,
        ["Steps 2 to 3 stayed at 0.3", "Step 5 stayed at 0.5"],
    )
