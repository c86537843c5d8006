"""Ramps, and seeing the safe state through."""

import pytest

from controller.core.inputs import Delivered, Fault, Heard, LinkUp
from controller.core.machine import Machine
from controller.core.state.ledger import Ledger
from drivers.events import Reading
from tests.core.bench import SECOND, Bench

RAMPED = {"ramp_rate": 4, "tolerance": 3}


def commands_since(bench, time):
    return [(at, command.stress) for at, command in bench.commands if at >= time]


def outcomes(bench, since=10):
    """Each with the seconds that it took."""
    facts = [fact for fact in bench.facts if fact.kind == "safe"]
    return [(fact.data["outcome"], round((fact.time - since) / SECOND, 3)) for fact in facts]


def paused(reading, *, delivered=True, every=1.0):
    """At 10 minutes, after which the chamber always reads the same."""
    bench = Bench()
    if reading and reading.output is None:
        bench.sensor = lambda: Reading(85)
    bench.run_to(10, every).connected = delivered
    bench.act("pause")
    bench.connected, bench.sensor = True, lambda: reading
    return bench


def resumed_from(stress, safety=None, **changes):
    """The setpoints of a ramp that begins at 1 minute with the chamber at `stress`."""
    bench = Bench(safety=RAMPED | (safety or {}), **changes)
    bench.act("pause")
    bench.sensor = lambda: Reading(stress, output=bench.on)
    bench.run_to(1).act("resume")
    return commands_since(bench.run_to(3), 1)


def test_a_ramp_goes_in_half_tolerances_at_its_rate_and_ends_on_the_target():
    assert resumed_from(81) == [(1, 81), (1.375, 82.5), (1.75, 84), (2, 85)]
    assert resumed_from(87) == [(1, 87), (1.375, 85.5), (1.5, 85)]


@pytest.mark.parametrize("found", [83.5, 84, 86.5])
def test_a_chamber_within_one_increment_needs_no_ramp(found):
    assert resumed_from(found) == [(1, 85)]


@pytest.mark.parametrize(
    ("found", "safety", "start"), [(132, {}, 125), (25, {"min": 60}, 60), (-999, {}, 0)]
)
def test_a_ramp_starts_within_the_limits_whatever_the_chamber_reads(found, safety, start):
    assert resumed_from(found, safety)[0] == (1, start)


def test_a_ramp_starts_from_the_last_command_where_the_chamber_has_not_been_read():
    bench = Bench(safety=RAMPED).run_to(3)
    bench.sensor = lambda: None
    bench.restart(at=4)
    assert commands_since(bench.run_to(7), 4)[:2] == [(6.5, 37), (6.875, 38.5)]


def test_commands_count_up_and_a_restart_skips_numbers_that_may_have_been_used():
    bench = Bench().run_to(1)
    bench.act("pause")
    bench.restart(at=2)
    bench.act("resume")
    assert [command.seq for _, command in bench.commands] == [1, 2, 13, 14]


def test_a_forced_safe_state_is_journaled_and_its_number_is_not_used_again():
    bench = Bench().run_to(1)
    machine = Machine(Ledger(bench.spec, bench.facts))
    machine.recover(Fault("The disk is full.", "unverified", 1.5, 40))
    assert (machine.ledger.output, machine.ledger.safe) == (False, "unverified")
    assert machine.safe_setpoint().seq == 41


def test_a_reading_confirms_nothing_until_the_safe_state_has_been_delivered():
    bench = paused(Reading(85, output=False), delivered=False)
    bench.read()
    bench.send(Delivered(bench.ledger.command.seq - 1))
    bench.read()
    assert bench.ledger.safe is None
    bench.send(Delivered(bench.ledger.command.seq))
    bench.read()
    bench.read()
    assert outcomes(bench) == [("confirmed", 0)]


def test_a_safe_state_that_arrives_late_is_still_followed_up():
    bench = paused(None, delivered=False).run_to(10.5)
    bench.send(Delivered(bench.ledger.command.seq))
    assert outcomes(bench.run_to(12)) == [("undelivered", 10), ("unverified", 60)]


@pytest.mark.parametrize(
    ("stress", "expected"),
    [(80.75, [("unverified", 2)]), (80.7, [("unverified", 2), ("confirmed", 60)])],
)
def test_a_rig_that_does_not_report_its_output_must_fall_by_two_tolerances(stress, expected):
    assert outcomes(paused(Reading(stress)).run_to(12)) == expected


@pytest.mark.parametrize(("every", "wait"), [(1 / 16, 10), (3 / 8, 45), (1, 60)])
def test_the_wait_for_a_read_back_suits_the_pace_of_the_readings(every, wait):
    assert outcomes(paused(None, every=every).run_to(12)) == [("unverified", wait)]


def test_a_rig_that_stays_on_is_told_twice_before_it_counts_as_refusing():
    bench = paused(Reading(85, output=True)).run_to(14, every=0.25)
    assert [at for at, _ in commands_since(bench, 10)] == [10, 11]
    assert outcomes(bench) == [("refused", 120)]


def test_a_late_reading_that_shows_the_output_on_is_a_refusal():
    bench = paused(None).run_to(12)
    bench.send(Heard("chamber", Reading(85, output=True)))
    assert outcomes(bench) == [("unverified", 60), ("refused", 120)]


def test_the_stress_counts_as_applied_only_while_it_is_commanded_and_not_read_as_off():
    bench = Bench()
    for output, applied in [(True, True), (None, True), (False, False)]:
        bench.send(Heard("chamber", Reading(85, output=output)))
        assert bench.machine.stress_applied is applied
    bench.act("pause")
    bench.send(Heard("chamber", Reading(85, output=True)))
    assert not bench.machine.stress_applied


@pytest.mark.parametrize(("seconds", "waits"), [(1.9, False), (2.1, True)])
def test_a_command_that_was_slow_to_arrive_makes_the_next_step_wait_for_a_backlog(seconds, waits):
    planned = [{"stress": 85, "duration": 1}, {"stress": 105, "duration": 3 * SECOND}]
    bench = Bench(policy={"kind": "schedule", "steps": [*planned, {"stress": 125, "duration": 9}]})
    bench.run_to(0.9).connected = False
    bench.run_to(1 + seconds * SECOND).connected = True
    bench.send(Delivered(bench.ledger.command.seq))
    bench.run_to(2)
    assert bench.ledger.steps[2].start == pytest.approx(1 + (seconds + 10 if waits else 3) * SECOND)


def test_a_monitor_that_reconnects_changes_no_command():
    bench = Bench(roles=("chamber", "monitor")).run_to(2)
    bench.act("pause")
    bench.run_to(4).send(LinkUp("monitor", "back"))
    assert not commands_since(bench, 3)


def test_a_fall_confirms_nothing_where_the_stress_before_it_is_not_known():
    bench = Bench().run_to(2)
    bench.disconnect()
    bench.act("pause")
    bench.sensor = lambda: Reading(85)
    bench.restart(at=3)
    assert bench.run_to(5).ledger.safe == "unverified"


def test_a_new_step_ramps_on_from_the_setpoint_and_not_from_the_reading():
    planned = [{"stress": 85, "duration": 20}, {"stress": 125, "duration": 580}]
    bench = Bench(safety=RAMPED, policy={"kind": "schedule", "steps": planned}).run_to(19)
    bench.sensor = lambda: Reading(83, output=True)
    assert [stress for _, stress in commands_since(bench.run_to(20.5), 19)] == [86.5, 88]


def test_an_amendment_sends_no_command_to_a_chamber_that_is_within_its_limits():
    top = {"kind": "schedule", "steps": [{"stress": 125, "duration": 600}]}
    bench = Bench(policy=top).run_to(2)
    bench.amend(safety={"max": 130})
    assert not commands_since(bench, 2)
