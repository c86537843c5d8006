"""`schedule`, `failure_step`, withdrawals, the stops that all kinds share, and [policy] itself."""

from dataclasses import replace

import pytest

from controller.errors import InputError
from controller.policies.live import decide
from tests.policies.cases import PAPER, decision, situation, spec_of

SCHEDULE = {
    "kind": "schedule",
    "steps": [
        {"stress": 0.3, "duration": 1.0, "withdraw": 2},
        {"stress": 0.3, "duration": 0.5},
        {"stress": 0.8, "duration": 0.5},
    ],
}
BY_FAILURES = {
    "kind": "failure_step",
    "steps": [{"stress": 0.3, "failures": 3, "duration": 2.0}, {"stress": 0.8}],
}


def asked_by_hand(spec, steps, failures=()):
    return decide(
        spec.problem, spec.policy, replace(situation(spec, steps, failures), by_hand=True)
    )


def test_a_schedule_gives_its_steps_in_turn_and_then_stops():
    spec, steps, seen = spec_of(PAPER, policy=SCHEDULE), [], []
    while (chosen := decision(spec, steps)).action == "step":
        seen.append((chosen.stress, chosen.duration, chosen.withdraw))
        # As after a pause, each step has taken longer than planned.
        steps.append((sum(step[1] + 0.25 for step in seen), chosen.stress))
    assert seen == [(0.3, 1.0, 2), (0.3, 0.5, 0), (0.8, 0.5, 0)]
    assert chosen.rule == "plan_done"


@pytest.mark.parametrize(
    ("steps", "expected"),
    [
        ([(0.4, 0.3)], (0.3, 0.6, 2)),
        ([(1.0, 0.3)], (0.3, 0.5, 0)),
        ([(1.2, 0.3)], (0.3, 0.3, 0)),
        ([(1.7, 0.3)], (0.8, 0.5, 0)),
        ([(1.7, 0.3), (1.8, 0.8)], (0.8, 0.4, 0)),
    ],
)
def test_by_hand_a_schedule_finishes_the_step_that_is_under_way(steps, expected):
    chosen = asked_by_hand(spec_of(PAPER, policy=SCHEDULE), steps)
    assert (chosen.stress, chosen.duration, chosen.withdraw) == pytest.approx(expected)


def test_a_failure_step_waits_for_its_count_and_the_last_runs_to_the_end():
    spec = spec_of(PAPER, policy=BY_FAILURES)
    first, last = decision(spec), decision(spec, [(0.5, 0.3)], [0.1, 0.2, 0.5])
    assert (first.stress, first.duration, first.until_failures) == (0.3, 2.0, 3)
    assert (last.stress, last.duration, last.until_failures) == (0.8, 2.5, None)


def test_by_hand_a_failure_step_counts_the_failures_so_far():
    spec = spec_of(PAPER, policy=BY_FAILURES)
    assert asked_by_hand(spec, [(0.5, 0.3)], [0.1]).until_failures == 2
    assert asked_by_hand(spec, [(0.5, 0.3)], [0.1, 0.2, 0.2, 0.2]).stress == 0.8
    assert asked_by_hand(spec, [(2.0, 0.3)], [0.1]).stress == 0.8


def test_by_hand_no_move_is_advised_within_the_least_dwell():
    chosen = asked_by_hand(spec_of(PAPER, safety={"min_dwell": 0.5}), [(0.25, 0.3)], [0.25])
    assert (chosen.rule, chosen.stress, chosen.duration) == ("dwell", 0.3, 0.5)


def test_withdrawals_go_by_the_number_of_the_step():
    spec = spec_of(PAPER, policy={"withdraw": [0, 3]})
    steps, failures = [(0.25, 0.3), (0.4, 0.4)], [0.25, 0.4]
    assert [decision(spec, steps[:n], failures[:n]).withdraw for n in range(3)] == [0, 3, 0]


@pytest.mark.parametrize("kind", [{}, {"kind": "lookahead"}, SCHEDULE, BY_FAILURES])
@pytest.mark.parametrize(
    ("changes", "end", "rule"),
    [
        ({}, 3.0, "out_of_time"),
        ({"units": 5}, 0.5, "out_of_units"),
        ({"stop": {"failures": 4}}, 0.5, "failure_count"),
    ],
)
def test_every_kind_stops(kind, changes, end, rule):
    chosen = decision(spec_of(PAPER, policy=kind, **changes), [(end, 0.3)], [0.1] * 5)
    assert (chosen.action, chosen.rule, chosen.stress) == ("stop", rule, None)


def planned(kind, *steps, **keys):
    return {"policy": {"kind": kind, "steps": list(steps), **keys}}


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"policy": {"start": 0.35}}, "policy.start: 0.35 is not one of"),
        ({"policy": {"withdraw": [10, 10]}}, "policy.withdraw: takes all"),
        ({"policy": {"step_down": False}}, "policy.step_down: the adaptive rule may"),
        ({"policy": {"middle_share": 0.2}, "stress": {"levels": [0.3, 1]}}, "policy.middle_share"),
        (planned("schedule"), "policy.steps: schedule needs them"),
        (planned("schedule", {"stress": 0.3}, {"stress": 1}), r"steps\[1\].duration: missing"),
        (planned("schedule", {"stress": 0.3, "failures": 2}), r"steps\[1\].failures: a schedule"),
        (planned("schedule", {"stress": 0.3}, withdraw=[1]), "policy.withdraw: give it for each"),
        (planned("failure_step", {"stress": 0.3}, {"stress": 1}), r"\[1\].failures: missing"),
        (planned("failure_step", {"stress": 0.3, "failures": 21}), "use up 21 units"),
        (planned("failure_step", *[{"stress": 0.3, "failures": 2}] * 2), "Join the two steps"),
        ({"policy": SCHEDULE, "safety": {"min_dwell": 0.6}}, r"\[2\].duration: shorter than"),
        ({"policy": SCHEDULE, "safety": {"max_move": 0.2}}, r"\[3\].stress: a move of 0.5"),
    ],
)
def test_a_policy_that_contradicts_its_file_is_refused(changes, complaint):
    with pytest.raises(InputError, match=complaint):
        spec_of(PAPER, **changes)
