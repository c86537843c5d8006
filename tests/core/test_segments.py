"""Where segments and gaps begin and end, and what is assumed in between."""

import hashlib
import math
import struct

import pytest

from controller.core.inputs import Heard, LinkDown, LinkUp
from controller.core.rig.exposure import seal
from controller.core.rig.gaps import disagreement, within
from controller.core.state.facts import Sample
from drivers.events import Reading
from tests.core.bench import Bench

SECOND = 1 / 60


def bench_with(**safety):
    return Bench(safety={"tolerance": 2, **safety})


def read_at(bench, times, stress=85, output=None):
    for bench.now in times:
        bench.send(Heard("chamber", Reading(stress, output=output)))
    return bench


def segments(bench, *keys):
    found = (each for each in bench.kinds("segment") if each["end"] > each["start"])
    return [tuple(each.get(key) for key in keys) for each in found]


def closed(stresses, *keys):
    """The segments of one reading a minute."""
    bench = bench_with(excursion_time=500)
    for minute, stress in enumerate(stresses, 1):
        read_at(bench, [minute], stress)
    bench.act("pause")
    return segments(bench, *keys)


def gaps(bench):
    """Apart from the wait for the first reading."""
    return [(gap["start"], gap["end"]) for gap in bench.kinds("gap") if gap["end"] > 0]


def test_the_seal_keeps_its_format_since_stored_tests_are_checked_against_it():
    samples = [Sample(1, -0.0, -0.0, -0.0, None), Sample(2, 1.5, 85.0, None, True)]
    packed = struct.pack("<qdddbqdddb", 1, 0, 0, 0, -1, 2, 1.5, 85, math.inf, 1)
    assert seal(samples) == hashlib.sha256(packed).hexdigest()
    assert seal([Sample(1, 2.0, 3.0, 4.0, False)]) == (
        hashlib.sha256(struct.pack("<qdddb", 1, 2, 3, 4, 0)).hexdigest()
    )


def test_a_segment_ends_midway_to_a_reading_more_than_half_a_tolerance_away():
    assert closed([85, 85, 86.01, 86.01], "end", "stress") == [(2.5, 85), (4, 86.01)]
    assert closed([85, 85, 83.99, 83.99], "end", "stress") == [(2.5, 85), (4, 83.99)]
    assert closed([85, 85, 86, 86], "stress", "low", "high", "readings", "last_reading") == [
        ((2.5 * 85 + 1.5 * 86) / 4, 85, 86, 4, 4)
    ]


def test_noise_widens_a_segment_but_a_ramp_or_a_jump_does_not():
    noise = [84.5, 85.5] * 10 + [83.5, 86.5] * 20
    assert closed(noise, "end") == [(60,)]
    ramp = [25 + 1.25 * minute for minute in range(40)]
    assert len(closed(ramp, "end")) == 40
    assert closed([25, 25, *[85] * 20, 86.1, 86.1], "end") == [(2.5,), (22.5,), (24,)]


def test_a_steady_stress_is_stored_exactly_and_in_segments_of_limited_size(monkeypatch):
    monkeypatch.setattr("controller.core.rig.exposure._MOST_READINGS", 3)
    assert closed([85.1] * 7, "stress", "readings") == [(85.1, 3), (85.1, 3), (85.1, 1)]


@pytest.mark.parametrize(
    ("seconds", "is_gap"),
    [
        ([4, 8, 12, 16, 35.9], False),
        ([4, 8, 12, 16, 36.1], True),
        ([4, 8, 12, 200], False),
        ([4, 8, 12, 311], False),
        ([4, 8, 12, 312], True),
        ([0.1, 0.2, 0.3, 0.4, 2.3], False),
        ([0.1, 0.2, 0.3, 0.4, 2.5], True),
        ([4, 4, 4, 4, 200], False),
        ([30, *range(31, 62), 100], False),
        ([30, *range(31, 63), 100], True),
        ([4, 8, 12, 16, 400, 430], True),
    ],
)
def test_a_gap_is_five_usual_intervals_of_silence_or_the_timeout(seconds, is_gap):
    times = [second * SECOND for second in seconds]
    assert (tuple(times[-2:]) in gaps(read_at(bench_with(), times))) is is_gap


def test_an_outage_is_a_gap_however_short_and_says_nothing_of_the_usual_interval():
    bench = read_at(bench_with(), [0.125, 0.25, 0.375, 0.5])
    for back in (0.51, 3):
        bench.disconnect()
        bench.now = back
        bench.connect()
    assert gaps(read_at(bench, [4])) == [(0.5, 0.51), (0.51, 3), (3, 4)]


@pytest.mark.parametrize(("again", "unheard_since"), [(16.5, 10), (17, 17)])
def test_outages_in_quick_succession_count_as_one_silence(again, unheard_since):
    bench = Bench(roles=("chamber", "monitor"))
    for down, up in [(10, 12), (again, 18)]:
        bench.run_to(down).send(LinkDown("monitor", "unplugged"))
        bench.run_to(up).send(LinkUp("monitor", "back"))
    assert bench.ledger.gap == (unheard_since, 18)


@pytest.mark.parametrize(("seconds", "given_back"), [(1.9, False), (2.1, True)])
def test_an_output_gets_two_seconds_to_come_on(seconds, given_back):
    bench = bench_with().run_to(3)
    bench.act("pause")
    bench.run_to(5).act("resume")
    read_at(bench, [5 + seconds * SECOND], output=False).run_to(8)
    assert (bench.ledger.paused_total > 2) is given_back


@pytest.mark.parametrize(
    ("before", "minutes", "found", "expected"),
    [
        (83, 10, Reading(85, output=True), [(13, 84, None)]),
        (60, 10, Reading(62, output=True), [(13, 61, None)]),
        (60, 10, Reading(59), [(13, 59.5, None)]),
        (60, 10, Reading(83), [(9, 60, 83), (13, 83, None)]),
        (60, 4, Reading(87), [(7, 60, 87)]),
        (60, 10, Reading(87.5), [(13, 60, 87.5)]),
        (95, 10, Reading(87.5), [(13, 87.5, 95)]),
        (60, 5, Reading(82.5), [(8, 60, 82.5)]),
        (60, 5.5, Reading(82.5), [(8.5, None, 85)]),
        (60, 1, Reading(57, output=True), [(4, None, 85)]),
        (95, 1, Reading(70, output=True), [(4, None, 95)]),
        (82.5, 10, Reading(80.5), [(13, 81.5, None)]),
        (95, 10, Reading(130, output=False), [(13, None, 95)]),
    ],
)
def test_a_gap_gets_the_least_stress_that_fits_both_its_ends(before, minutes, found, expected):
    """The setpoint is 85, and the gap begins at 3 minutes."""
    bench = read_at(bench_with(settle_time=6), [1, 2, 3], before)
    bench.sensor = lambda: found
    bench.restart(at=3 + minutes)
    assert segments(bench, "end", "stress", "at_most")[1:] == expected


@pytest.mark.parametrize(("found", "at_most"), [(80.9, None), (81, 81), (100, 100)])
def test_a_paused_chamber_that_is_found_hot_may_have_been_so_throughout(found, at_most):
    bench = bench_with().run_to(3)
    bench.act("pause")
    bench.run_to(5).sensor = lambda: Reading(found)
    bench.restart(at=20)
    assert segments(bench, "start", "end", "stress", "at_most")[-1] == (5, 20, None, at_most)


def test_between_two_commands_with_no_reading_the_chamber_is_as_commanded_or_cooling():
    bench = read_at(bench_with(), [1], 86)
    for bench.now, action in [(1.25, "pause"), (1.5, "resume"), (1.75, "pause")]:
        bench.act(action)
    assert segments(bench, "end", "stress", "at_most", "assumed") == [
        (1.25, 86, None, False),
        (1.5, None, 86, True),
        (1.75, 85, None, True),
    ]


def test_a_log_is_cut_to_the_spans_that_it_fills():
    log = [(0, 10, 1), (10, 20, 2), (20, 30, 3), (40, 50, 4)]
    assert within(log, [(10, 20), (25, 45)]) == [(10, 20, 2), (25, 30, 3), (40, 45, 4)]


@pytest.mark.parametrize(
    ("log", "expected"),
    [
        ([(2, 12, 91)], None),
        ([(2, 12, 91.1)], (7, 85, 91.1)),
        ([(2, 12, 78.9)], (7, 85, 78.9)),
        ([(2, 12, None)], None),
        ([(2, 10, 85), (10, 12, 99)], None),
        ([(2, 9.5, 85), (9.5, 11.5, 98), (11.5, 12, 99)], (10.5, 85, 98)),
        ([(12, 30, 60)], None),
    ],
)
def test_a_log_must_agree_with_the_readings_under_stress_for_most_of_the_time(log, expected):
    bench = bench_with().run_to(12)
    bench.restart(at=20)
    bench.act("pause")
    bench.run_to(30).act("resume")
    assert disagreement(bench.ledger, log) == expected
