"""Which of a rig's timestamps are believed."""

import pytest

from controller.core.effects import Recorder
from controller.core.rig.clock import RigClock
from drivers.events import Reading
from tests.core.bench import Bench, stamp


class Clock:
    """Its tolerance is two minutes."""

    def __init__(self):
        self.recorder = Recorder(Bench(safety={"clock_tolerance": 2}).ledger)
        self.rig = RigClock(self.recorder)
        self.recorder.now = 100

    def read(self, errors, every=1):
        for error in errors:
            previous, self.recorder.now = self.recorder.now, self.recorder.now + every
            self.rig.reading_time(stamp(self.recorder.now + error), previous)
        return self

    def event(self, minutes, host_clock=False):
        return self.rig.event_time(stamp(minutes), host_clock=host_clock)

    def offsets(self):
        return [fact.data for fact in self.recorder.effects.facts]


@pytest.mark.parametrize(
    ("stamped", "placed"), [(0, None), (0.5, 0.5), (100, 100), (102, 100), (102.5, None)]
)
def test_an_event_may_be_late_but_not_from_the_future_or_before_the_start(stamped, placed):
    assert Clock().event(stamped) == placed


@pytest.mark.parametrize(
    ("stamped", "placed", "trusted"),
    [(98, 100, True), (102, 100, True), (95, 95, True), (90, 100, False), (103, 100, False)],
)
def test_a_reading_keeps_its_time_only_where_it_continues_a_backlog(stamped, placed, trusted):
    clock = Clock()
    assert clock.rig.reading_time(stamp(stamped), previous=90) == placed
    assert clock.event(50) == (50 if trusted else None)


def test_a_clock_in_doubt_is_believed_for_prompt_events_and_again_once_it_is_right():
    clock = Clock().read([30])
    assert (clock.event(100), clock.event(50), clock.event(50, host_clock=True)) == (100, None, 50)
    assert clock.rig.reading_time(stamp(95), previous=90) == 101
    assert clock.read([0]).event(50) == 50


@pytest.mark.parametrize(("error", "trusted"), [(2, True), (-2.5, False), (2.5, False)])
def test_a_change_of_the_hosts_clock_puts_the_rigs_in_doubt(error, trusted):
    clock = Clock()
    clock.rig.compare_host(stamp(100 + error))
    assert (clock.event(50) == 50) is trusted


@pytest.mark.parametrize(
    ("errors", "every", "learnt"),
    [
        ([30] * 9, 1, []),
        ([30] * 10, 1, [1800]),
        ([30] * 12, 0.5, []),
        ([30] * 13, 0.5, [1800]),
        ([30, 32, *[30] * 8], 1, [1920]),
        ([30, 32.5, *[30] * 8], 1, []),
        ([*[30] * 5, 0, *[30] * 5], 1, []),
    ],
)
def test_an_offset_is_learnt_from_ten_readings_that_agree_for_long_enough(errors, every, learnt):
    assert [offset["offset_s"] for offset in Clock().read(errors, every).offsets()] == learnt


def test_an_offset_applies_from_when_it_began_and_can_change_and_go_again():
    clock = Clock().read([-30] * 10)
    clock.rig.compare_host(stamp(110))
    assert (clock.event(71), clock.event(70.5), clock.event(50, True)) == (101, None, 50)
    clock.read([20] * 10).read([2] * 10)
    assert [(each["offset_s"], each["since"], each["text"][16:33]) for each in clock.offsets()] == [
        (-1800, 101, "is 1,800 s behind"),
        (1200, 111, "is 1,200 s ahead."),
        (0, 121, "is right again."),
    ]


def test_a_clock_that_was_wrong_from_the_first_is_corrected_back_to_the_start():
    bench = Bench()
    bench.sensor = lambda: Reading(85, time=stamp(bench.now + 30))
    assert bench.run_to(11).kinds("rig_clock")[0]["since"] == 0
