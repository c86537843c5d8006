import math

import pytest

from controller.core.inputs import Anchor, Heard
from controller.core.rig import intake
from controller.errors import InputError
from drivers.events import Malformed, Reading
from tests.core.bench import Bench, stamp


@pytest.fixture
def bench():
    return Bench(safety={"frozen_after": 600}).run_to(100)


def exit_of(bench, unit):
    exit = bench.ledger.exits[unit]
    return exit.since, exit.time


def with_clock(bench, error):
    """Readings stamped by a clock that is `error` minutes ahead."""
    bench.sensor = lambda: Reading(85, time=stamp(bench.now + error))


def test_a_repeat_is_answered_alike_and_stored_once_even_after_a_restart(bench):
    first = [bench.report("1", id="a"), bench.report("99", id="b")]
    bench.restart(at=101)
    assert [bench.report("1", id="a"), bench.report("99", id="b")] == first
    assert [ack.accepted for ack in first] == [True, False]
    assert (len(bench.kinds("failed")), len(bench.kinds("rejected"))) == (1, 1)


def test_an_id_that_a_rebooted_rig_or_another_test_used_is_no_repeat(bench):
    assert not bench.report("1", id="a", test="older").accepted
    assert bench.report("1", id="a").accepted
    assert bench.report("2", id="a").accepted
    assert bench.ledger.failures == 2


@pytest.mark.parametrize(
    ("report", "reason"),
    [
        ({"unit": "2", "test": "older"}, "belongs to test older"),
        ({"unit": "99"}, "not in this test"),
        ({"unit": None}, "names no unit"),
        ({"unit": "1"}, "already failed"),
        ({"unit": "1", "kind": "withdrawn"}, "already failed"),
    ],
)
def test_impossible_reports_are_journaled_as_rejected(bench, report, reason):
    bench.report("1", at=50)
    ack = bench.report(**report)
    assert not ack.accepted and reason in ack.reason
    assert bench.kinds("rejected")[-1]["reason"] == ack.reason
    assert (list(bench.ledger.exits), exit_of(bench, "1")) == (["1"], (None, 50))
    assert bench.ledger.state == "running"


def test_a_failure_before_a_withdrawal_replaces_it_and_one_after_does_not(bench):
    bench.report("1", at=60, kind="withdrawn")
    assert not bench.report("1", at=70).accepted
    assert bench.report("1", at=50).accepted
    assert bench.ledger.exits["1"].status == "failed"


def test_after_the_end_only_earlier_failures_count():
    bench = Bench().run_to(600.1)
    assert not bench.machine.done
    assert bench.report("1", at=599).accepted
    assert not bench.report("2", at=600.05).accepted
    assert bench.ledger.current_fit["failures"] == 1


def test_a_malformed_message_is_journaled_and_its_id_stays_usable(bench):
    bench.send(Heard("chamber", Malformed("not JSON", "x" * 5000, id="a")))
    assert not bench.acks[-1].accepted
    assert len(bench.kinds("rejected")[0]["payload"]) == 1000
    assert bench.report("1", id="a").accepted


def test_a_flood_of_rubbish_is_capped_and_good_reports_still_pass(bench, monkeypatch):
    monkeypatch.setattr(intake, "MOST_REJECTIONS_PER_HOUR", 3)
    for number in range(10):
        bench.send(Heard("chamber", Malformed("rubbish", id=str(number))))
    assert len(bench.kinds("rejected")) == len(bench.acks) == 3
    assert bench.report("1").accepted


def test_a_sequence_gap_is_reported(bench):
    bench.report("1", at=10, seq=1)
    bench.report("99", seq=2)
    bench.report("2", at=20, seq=3)
    assert not bench.kinds("warning")
    bench.report("3", at=30, seq=6)
    assert "4 to 5" in bench.kinds("warning")[0]["text"]


def test_since_makes_an_interval(bench):
    bench.report("1", at=90, since=stamp(80))
    bench.report("2", at=90, since=-math.inf)
    assert [exit_of(bench, unit) for unit in "12"] == [(80, 90), (0, 90)]
    assert bench.ledger.history().time_from[0] == 80


@pytest.mark.parametrize("at", [None, 5000, -5000])
def test_a_failure_with_no_believable_time_lies_since_the_rig_was_last_heard(bench, at):
    bench.run_to(100.5).report("1", at=at)
    assert exit_of(bench, "1") == (99, 100.5)


def test_an_untimed_failure_after_an_outage_spans_the_outage(bench):
    bench.disconnect()
    bench.run_to(103).connect()
    bench.restart(at=104)
    bench.run_to(105).report("1", at=None)
    assert exit_of(bench, "1") == (100, 105)


@pytest.mark.parametrize("error", [-60, 60])
def test_a_clock_that_jumps_gives_intervals_until_its_offset_is_learnt(bench, error):
    with_clock(bench, 0)
    bench.run_to(110)
    with_clock(bench, error)
    bench.run_to(111).report("1", at=110.9 + error)
    bench.run_to(125).report("2", at=118 + error)
    assert exit_of(bench, "1") == (110, 111)
    assert exit_of(bench, "2") == (None, pytest.approx(118))
    assert "3,600 s" in bench.kinds("rig_clock")[0]["text"]


@pytest.mark.parametrize("why", ["host_clock_step", "process"])
def test_after_a_step_of_the_hosts_clock_old_stamps_are_doubted(bench, why):
    bench.send(Anchor(why, {"wall": stamp(40), "elapsed": 6000.0, "uptime": 6000.0}))
    bench.report("1", at=40)
    assert exit_of(bench, "1") == (99, 100)


def test_a_backlog_of_readings_fills_the_time_it_was_stamped_with(bench):
    bench.sensor = lambda: None
    bench.run_to(104)
    for minute in (101, 102, 103):
        bench.send(Heard("chamber", Reading(86.5, time=stamp(minute))))
    assert [sample.time for sample in bench.samples[-3:]] == [101, 102, 103]
    assert not bench.kinds("gap")


def test_an_operator_records_and_corrects_and_nothing_is_deleted(bench):
    bench.act("failure", unit="3", time=40, why="seen", cause="crack")
    bench.act("correction", unit="3", why="loose probe")
    assert (bench.ledger.failures, "3" in bench.ledger.running) == (0, True)
    assert bench.kinds("failed")[0]["by"] == bench.kinds("retracted")[0]["by"] == "tester"
    assert bench.report("3").accepted


@pytest.mark.parametrize(
    ("kind", "details", "message"),
    [
        ("failure", {"unit": "99"}, "not in this test"),
        ("failure", {"unit": "1", "time": 101}, "by 100 min"),
        ("failure", {"unit": "1", "time": math.nan}, "by 100 min"),
        ("failure", {"unit": "1", "time": 50, "since": 60}, "since"),
        ("withdrawal", {}, "name of a unit"),
        ("correction", {"unit": "1"}, "no failure or withdrawal"),
        ("note", {}, "some text"),
    ],
)
def test_an_impossible_record_is_refused(bench, kind, details, message):
    before = len(bench.facts)
    with pytest.raises(InputError, match=message):
        bench.act(kind, **details)
    assert len(bench.facts) == before


def test_an_outage_is_remembered_from_its_start_through_a_pause_and_a_restart(bench):
    bench.disconnect()
    bench.run_to(150).restart(at=200)
    bench.report("1", at=None)
    assert exit_of(bench, "1") == (100, 200)


def test_correcting_a_late_failure_restores_the_withdrawal_that_it_replaced(bench):
    bench.report("1", at=60, kind="withdrawn")
    bench.report("1", at=50)
    bench.act("correction", unit="1")
    assert (bench.ledger.exits["1"].status, exit_of(bench, "1")) == ("withdrawn", (None, 60))


def test_untimed_failures_resent_after_an_outage_are_no_burst():
    bench = Bench(duration=100, policy={}).run_to(10)
    bench.disconnect()
    bench.run_to(13).connect()
    for number in range(1, 9):
        bench.report(str(number), at=None)
    assert bench.ledger.state == "running"
