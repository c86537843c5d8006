from dataclasses import replace

import pytest

from controller.errors import InputError
from controller.narration import describe
from tests.core.bench import Bench


@pytest.fixture
def bench():
    return Bench().run_to(100)


def correct(bench, unit="4"):
    bench.act("correction", unit=unit, why="wrong unit")
    exit = bench.ledger.exits.get(unit)
    return exit and (exit.status, exit.time, exit.cause)


@pytest.mark.parametrize("entry", ["failure", "withdrawal"])
@pytest.mark.parametrize("when", [300, 700])
def test_a_correction_restores_the_failure_that_was_shut_out(bench, entry, when):
    bench.act(entry, unit="4")
    assert not bench.run_to(200).report("4", at=190, cause="open", id="real").accepted
    bench.run_to(250).restart(at=251)
    assert correct(bench.run_to(when)) == ("failed", 190, "open")
    told = [describe(fact, bench.spec) for fact in bench.facts if fact.kind == "failed"]
    assert "restored" in told[-1] and bench.ledger.fit.fit["failures"] == 1
    assert bench.report("4", at=190, id="real").accepted and bench.ledger.failures == 1


def test_a_restored_failure_can_be_corrected_in_turn(bench):
    bench.act("failure", unit="4")
    bench.run_to(200).report("4", at=150)
    bench.report("4", at=190)
    assert [correct(bench) for _ in range(3)] == [
        ("failed", 150, None),
        ("failed", 190, None),
        None,
    ]


def test_a_repeat_of_the_false_report_under_another_id_is_not_restored(bench):
    bench.report("4", at=90)
    bench.report("4", at=90)
    assert correct(bench) is None


def test_what_was_refused_for_another_reason_stays_refused(bench):
    bench.act("failure", unit="4")
    bench.report("4", test="another")
    bench.run_to(600).now = 600.1
    bench.report("4")
    assert correct(bench) is None


@pytest.mark.parametrize(
    ("at", "expected"), [(190, (None, 190)), (None, (100, 200)), (-50, (100, 200))]
)
def test_a_refusal_in_a_journal_of_the_first_release_is_restored_too(bench, at, expected):
    bench.act("failure", unit="4")
    bench.run_to(200).report("4", at=at)
    refusal = bench.facts.pop()
    kept = {key: value for key, value in refusal.data.items() if key not in ("at", "since")}
    bench.facts.append(replace(refusal, data=kept))
    bench.restart(at=201)
    correct(bench)
    exit = bench.ledger.exits["4"]
    assert (exit.since, exit.time) == pytest.approx(expected)


def test_an_operator_who_is_refused_is_told_of_the_correction(bench):
    bench.act("failure", unit="4")
    with pytest.raises(InputError, match="a correction first"):
        bench.act("failure", unit="4")


@pytest.mark.parametrize(("when", "warned"), [(300, False), (700, True)])
def test_a_unit_that_no_monitor_can_look_at_again_is_to_be_checked_by_hand(when, warned):
    bench = Bench(monitor={"driver": "scpi-scanner"}).run_to(100)
    bench.act("failure", unit="4")
    correct(bench.run_to(when))
    assert any("Unit 4 now counts" in each["text"] for each in bench.kinds("warning")) is warned


def test_a_withdrawal_that_was_shut_out_is_restored_as_a_withdrawal(bench):
    bench.act("failure", unit="4")
    bench.run_to(110).report("4", at=105, kind="withdrawn")
    assert correct(bench) == ("withdrawn", 105, None)
