"""The defaults of the safety limits, and what becomes of a step that breaks a limit."""

import math

import pytest

from controller.core.limits import SafetyLimits
from controller.policies.decision import Decision, PastStep
from tests.specs import oven_spec


def limits(**changes):
    return SafetyLimits.of(oven_spec(**{"policy": {}} | changes))


def restrained(stress, duration=50, after=(), **safety):
    steps = [PastStep(0, 1, previous) for previous in after]
    wish = Decision("step", "", "test", stress, duration)
    (granted,), length = limits(safety=safety).restrain(wish, steps)
    return granted, length


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, {"tolerance": 2.125, "resolution": 2.125, "least_stress": 80.75}),
        ({}, {"lowest": 85, "highest": 125, "min": -math.inf, "max": 133.5}),
        ({"safety": {"tolerance": 7}}, {"max": 139, "least_stress": 71}),
        ({"stress": {"levels": [85, 88, 125]}}, {"resolution": 1.5}),
        ({"stress": {"use": 95}}, {"tolerance": 1}),
        ({"units": 10}, {"burst_failures": 5}),
        ({"units": 45}, {"burst_failures": 14}),
    ],
)
def test_default_limits_follow_from_the_levels_and_the_units(changes, expected):
    found = limits(**changes)
    assert {key: getattr(found, key) for key in expected} == pytest.approx(expected)


@pytest.mark.parametrize(("unit", "seconds"), [("s", 1), ("min", 60), ("h", 3600)])
def test_default_times_are_the_same_in_every_unit(unit, seconds):
    found = limits(time_unit=unit, duration=36_000 / seconds)
    expected = {
        "settle_time": 10_800, "excursion_time": 600, "reading_timeout": 300, "frozen_after": 3600,
        "burst_window": 5, "clock_tolerance": 5, "shortest_gap": 2, "catch_up": 10,
        "resend_time": 300,
    }  # fmt: skip
    assert {key: getattr(found, key) * seconds for key in expected} == pytest.approx(expected)


@pytest.mark.parametrize(
    ("minutes", "expected"),
    [(0.25, [0.015, 1, 0.5, 2]), (4, [0.24, 1, 4.8, 19.2]), (75, [4.5, 4.5, 10, 45])],
)
def test_a_short_test_has_shorter_waits(minutes, expected):
    found = limits(duration=minutes)
    waits = [found.burst_window, found.clock_tolerance, found.catch_up, found.resend_time]
    assert [60 * wait for wait in waits] == pytest.approx(expected)


def test_each_limit_that_the_file_gives_replaces_its_default():
    given = {
        "min": 0, "max": 140, "tolerance": 1, "settle_time": 7, "excursion_time": 0,
        "reading_timeout": 2, "frozen_after": 9, "burst_failures": 3, "burst_window": 4,
        "clock_tolerance": 6,
    }  # fmt: skip
    found = limits(safety=given)
    assert {key: getattr(found, key) for key in given} == given


@pytest.mark.parametrize(("interval", "timeout", "gap"), [(0.5, 5, 1.5), (7, 21, 21)])
def test_a_dry_run_allows_for_its_sparse_readings(interval, timeout, gap):
    found = SafetyLimits.for_dry_run(oven_spec(simulation={"reading_interval": interval}))
    assert (found.reading_timeout, found.shortest_gap, found.attended) == (timeout, gap, False)


@pytest.mark.parametrize(("wish", "granted"), [(400, 125), (125.5, 125), (99, 99), (-40, 85)])
def test_a_step_stays_within_the_levels(wish, granted):
    assert restrained(wish) == restrained(wish, after=[105]) == (granted, 50)


@pytest.mark.parametrize("wish", [None, math.nan, math.inf])
def test_a_step_with_no_stress_stays_where_it_is_or_starts_at_the_bottom(wish):
    assert (restrained(wish), restrained(wish, after=[125, 85, 105])) == ((85, 50), (105, 50))


@pytest.mark.parametrize(
    ("after", "wish", "granted"),
    [([], 125, 125), ([85], 125, 110), ([125], 85, 100), ([90], 115.01, 115), ([90], 114, 114)],
)
def test_a_step_moves_no_further_than_allowed(after, wish, granted):
    assert restrained(wish, after=after, max_move=25)[0] == granted


def test_rounding_does_not_make_the_largest_move_too_far():
    assert 105.2 - 85.1 > 20.1 and not limits(safety={"max_move": 20.1}).is_too_far(85.1, 105.2)


@pytest.mark.parametrize(
    ("wish", "steps", "least_dwell", "granted"),
    [
        (None, 0, 0, 600),
        (9000, 0, 0, 600),
        (5, 0, 30, 30),
        (0.01, 299, 0, 0.01),
        (0.01, 300, 0, 1.2),
        (0.01, 301, 0, 1.2),
        (0, 0, 0, 1.2),
        (-5, 0, 0, 1.2),
        (math.nan, 0, 30, 30),
    ],
)
def test_a_step_is_neither_too_short_nor_too_long(wish, steps, least_dwell, granted):
    length = restrained(85, wish, after=[85] * steps, min_dwell=least_dwell)[1]
    assert length == pytest.approx(granted)


def test_the_steps_of_a_schedule_are_never_taken_for_chatter():
    planned = [{"stress": stress, "duration": 150} for stress in (85, 105, 115, 125)]
    assert limits(policy={"kind": "schedule", "steps": planned}).free_steps == 304
