"""Steering, approval, the change window and `finish`."""

import time
from datetime import UTC, datetime

import pytest

from controller.core.inputs import Answer, Heard
from controller.errors import InputError
from controller.narration import needs_attention
from controller.policies.decision import Decision
from controller.policies.window import ChangeWindow
from controller.runtime.local_hours import local_calendar
from drivers.events import Heartbeat, Reading
from tests.core.bench import Bench

HOUR = 3600


def climber(spec, question):
    """85 °C for 100 min and then 105 °C, or 125 °C once a unit has failed."""
    situation = question.situation
    stress = 125 if situation.history.failures else 105 if situation.now >= 100 else 85
    decision = Decision("step", "Up.", "up", stress, 100)
    return Answer(question.as_of, decision=decision if question.decide else None)


def climbing(policy=None, **changes):
    return Bench(think=climber, policy=policy or {}, **changes)


def steps(bench):
    return [(step.start, step.stress) for step in bench.ledger.steps]


def test_a_stress_is_held_by_hand_until_control_is_given_back():
    bench = climbing().run_to(30)
    bench.act("steer", stress=97, why="look")
    bench.run_to(200).restart(at=200)
    bench.run_to(250).amend(duration=900)
    bench.run_to(700).act("steer")
    assert steps(bench)[:2] == [(0, 85), (30, 97)] and steps(bench)[-1] == (700, 105)
    assert {stress for _, stress in steps(bench)[1:-1]} == {97}
    with pytest.raises(InputError, match="already in control"):
        bench.act("steer")


def test_a_timed_hold_waits_for_the_least_dwell_and_ends_by_itself():
    bench = climbing(safety={"min_dwell": 40}).run_to(30)
    bench.act("steer", stress=97, duration=80)
    assert steps(bench.run_to(130)) == [(0, 85), (40, 97), (120, 105)]


@pytest.mark.parametrize(
    ("order", "complaint"),
    [
        ({"stress": 126}, "runs from 85"),
        ({"stress": 84}, "runs from 85"),
        ({"stress": float("nan")}, "runs from 85"),
        ({"stress": 106}, "max_move"),
        ({"stress": 90, "duration": 5}, "min_dwell"),
        ({"stress": 90, "duration": 0}, "above zero"),
    ],
)
def test_steering_keeps_to_the_limits_of_a_policy(order, complaint):
    bench = climbing(safety={"max_move": 20, "min_dwell": 10}).run_to(30)
    with pytest.raises(InputError, match=complaint):
        bench.act("steer", **order)
    assert not bench.kinds("steered")


def test_an_amendment_that_forbids_the_held_stress_gives_control_back():
    bench = climbing().run_to(30)
    bench.act("steer", stress=125)
    bench.run_to(40).amend(stress={"levels": [85, 105]})
    assert steps(bench)[-2:] == [(40, 105), (40, 85)] and not bench.ledger.control.steering


def alerts(bench):
    return [f.data["stress"] for f in bench.facts if f.kind == "proposal" and needs_attention(f)]


def test_a_change_waits_for_approval_and_alerts_once():
    bench = climbing({"approval": True})
    with pytest.raises(InputError, match="No change"):
        bench.act("approve")
    bench.run_to(170).restart(at=170)
    assert steps(bench.run_to(200)) == [(0, 85)] and bench.on
    assert alerts(bench) == [105] and len(bench.kinds("proposal")) == 4
    bench.act("approve")
    assert steps(bench.run_to(310)) == [(0, 85), (200, 105), (300, 105)]


def test_a_proposal_that_has_gone_stale_is_made_again_and_needs_its_own_approval():
    bench = climbing({"approval": True}).run_to(110)
    bench.act("pause")
    bench.act("approve")
    bench.report("1")
    bench.run_to(112).act("resume")
    assert alerts(bench) == [105, 125] and steps(bench) == [(0, 85)]
    with pytest.raises(InputError, match="now to 125"):
        bench.act("approve", stress=105)
    bench.act("approve", stress=125)
    assert steps(bench)[-1] == (112, 125)


@pytest.mark.parametrize("approval", [False, True])
def test_a_change_waits_for_the_window_and_is_decided_afresh_there(approval):
    bench = climbing({"change_window": "Mon 08:00-09:00; Mon 12:00-13:00", "approval": approval})
    bench.run_to(150)
    if approval:
        bench.act("approve")
    assert steps(bench.run_to(260)) == [(0, 85), (240, 105)] and len(alerts(bench)) == approval
    assert bench.kinds("review")[1]["openings"] == [[240, 300]]
    bench.report("1")
    assert bench.run_to(700).ledger.ended_at == 600 and len(steps(bench)) == 2


def test_safety_and_an_operator_wait_for_neither():
    bench = climbing({"change_window": "Mon 08:00-09:00", "approval": True}).run_to(150)
    bench.act("steer", stress=95)
    assert steps(bench)[-1] == (150, 95)
    bench.sensor = lambda: Reading(140)
    assert not bench.run_to(151).on


def test_a_test_with_a_waiting_change_is_still_inspected_before_its_end():
    bench = climbing({"approval": True}, inspection={"every": 1000})
    for _ in range(2):
        bench.run_to(bench.now + 550).act("resume")
    assert bench.run_to(bench.now + 1).ledger.ended and len(bench.ledger.inspections) == 2


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("Mon-Fri 08:00-17:00", [(24 * day + 8, 24 * day + 17) for day in range(5)]),
        ("tue, Thursday 9 – 10:30", [(33, 34.5), (81, 82.5)]),
        ("Sun 22:00-06:00", [(-2, 6), (166, 174)]),
        ("Fri-Mon", [(-72, 24), (96, 192)]),
        ("Mon 8-12, Mon 10-24; Sat 10-11", [(8, 24), (130, 131)]),
    ],
)
def test_a_window_is_read_as_people_write_it(text, hours):
    spans = ChangeWindow.parse(text).between(0, 167 * HOUR)
    assert [(start / HOUR, end / HOUR) for start, end in spans] == hours


@pytest.mark.parametrize(
    "text", ["", "Mom 8-9", "Mon 8-8", "Mon 8-25", "Mon 8:60-9", "8", "x" * 600]
)
def test_a_window_that_is_not_understood_is_refused_by_key(text):
    with pytest.raises(InputError, match=r"policy\.change_window"):
        climbing({"change_window": text})


def test_a_window_follows_daylight_saving(monkeypatch):
    friday = datetime(2027, 3, 26, tzinfo=UTC).timestamp()
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        spans = local_calendar(ChangeWindow.parse("Mon-Fri 08:00-17:00"), 0, 90 * HOUR, friday)
    time.tzset()
    assert spans == [(7 * HOUR, 16 * HOUR), (78 * HOUR, 87 * HOUR)]


def test_finish_waits_for_a_whole_sweep_that_leaves_no_doubt():
    bench = Bench(roles=("chamber", "monitor"), heartbeats=True).run_to(2)
    bench.act("finish", why="enough")
    for undecided in (False, True):
        bench.send(Heard("monitor", Heartbeat(undecided)))
    assert bench.on and bench.run_to(3).report("1").accepted
    bench.send(Heard("monitor", Heartbeat()))
    ledger = bench.ledger
    assert (ledger.state, ledger.reason, bench.on) == (
        "finished",
        "Finished by tester: enough",
        False,
    )


def test_finish_does_not_wait_for_ever_nor_switch_a_paused_test_on():
    bench = Bench(roles=("chamber", "monitor"), heartbeats=True).run_to(2)
    bench.act("finish")
    assert bench.run_to(8).ledger.state == "finished"
    bench = Bench().run_to(10)
    bench.act("pause")
    bench.act("finish")
    assert bench.ledger.state == "finished" and not any(c.output for _, c in bench.commands[1:])


@pytest.mark.parametrize("last_word", ["resume", "finish"])
def test_finish_holds_a_last_inspection(last_word):
    bench = Bench(inspection={"every": 100}).run_to(100)
    bench.act("resume")
    bench.run_to(150).act("finish")
    sent = len(bench.run_to(160).commands)
    bench.act("failure", unit=("1", "2"))
    bench.act(last_word)
    assert bench.ledger.state == "finished" and not any(c.output for _, c in bench.commands[sent:])
    bench.act("failure", unit="3", at_inspection=True)
    assert {(e.since, e.time) for e in bench.ledger.exits.values()} == {(100, 150)}


def test_several_units_are_recorded_together_or_not_at_all():
    bench = Bench().run_to(10)
    with pytest.raises(InputError, match=r"(?s)77 is not.*None of the units"):
        bench.act("failure", unit=("1", "77"))
    with pytest.raises(InputError, match="no inspection yet"):
        bench.act("failure", unit="1", at_inspection=True)
    assert not bench.ledger.exits
    bench.act("withdrawal", unit=("1", "2", "1"))
    bench.act("correction", unit=("1", "2"))
    assert len(bench.kinds("retracted")) == 2 and not bench.ledger.exits
