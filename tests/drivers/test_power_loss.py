"""A polled monitor beside a chamber that is polled at another pace, in virtual time."""

import asyncio
import json
import math
import random
from contextlib import asynccontextmanager
from functools import wraps

import pytest

from controller.runtime.virtual import VirtualLoop
from drivers.base import Context
from drivers.events import Memo, Notice, Report
from drivers.monitors.polled import MonitorSettings, PolledMonitor


def virtual(test):
    @wraps(test)
    def run(**arguments):
        with asyncio.Runner(loop_factory=VirtualLoop) as runner:
            runner.run(test(**arguments))

    return run


def now():
    return asyncio.get_running_loop().time()


async def until(time):
    await asyncio.sleep(time - now())


class Lab:
    """Units that read their 5 V bias, and what a controller would know of that bias."""

    def __init__(self, units=4, chamber_poll_s=1.0, lag_s=0.1, decay_s=1e-9, **keys):
        self.units = tuple(str(number) for number in range(1, units + 1))
        self.running = set(self.units)
        self.values = {}
        self.tripped_at, self.decay_s = math.inf, decay_s
        self.commanded = self.linked = self.read_on = True
        self.read_on_at = self.back_on_at = -math.inf
        self.chamber_poll_s, self.lag_s, self.channel_s = chamber_poll_s, lag_s, 0.01
        self.keys = {"below": 4.5, "poll_s": 1.0, "settle_s": 0.5} | keys
        self.memory, self.reports, self.notices = {}, [], []

    @property
    def failures(self):
        return [(r.unit, r.since, r.time) for r in self.reports if r.kind == "failed"]

    def power(self):
        return math.exp(-max(0.0, now() - self.tripped_at) / self.decay_s)

    def trip(self):
        self.tripped_at = now()

    def restore(self):
        self.tripped_at, self.commanded = math.inf, True

    def stop(self):
        self.commanded = False
        self.trip()

    async def read_chamber(self):
        while True:
            on, linked = self.power() > 0.95, self.linked
            await asyncio.sleep(self.lag_s)
            if linked and self.linked:
                self.back_on_at = now() if on and not self.read_on else self.back_on_at
                self.read_on, self.read_on_at = on, now() if on else self.read_on_at
                self.heard = True
            self.heard &= self.linked
            await asyncio.sleep(self.chamber_poll_s)

    async def listen(self, monitor):
        async for event in monitor.events():
            if isinstance(event, Memo):
                self.memory |= json.loads(json.dumps(event.values, allow_nan=False))
            elif isinstance(event, Notice):
                self.notices.append(event.text)
            elif isinstance(event, Report):
                self.reports.append(event)
                accepted = event.kind == "alarm" or event.unit in self.running
                self.running.discard(event.unit)
                await monitor.acknowledge(event.id, accepted, None)

    @asynccontextmanager
    async def process(self, monitor_late_s=0.0):
        self.heard, self.read_on_at, self.back_on_at = False, -math.inf, -math.inf
        context = Context(
            "t",
            self.units,
            "degC",
            (85, 125),
            running=lambda: self.running,
            applied=lambda: self.heard and self.linked and self.commanded and self.read_on,
            memory=self.memory,
            clock=now,
            unheard=lambda: self.read_on and not (self.heard and self.linked),
            applied_at=lambda: self.read_on_at,
            applied_since=lambda: self.back_on_at,
        )
        channels = list(range(1, len(self.units) + 1))
        monitor = Meter(MonitorSettings(url="tcp://x", channels=channels, **self.keys), context)
        monitor.lab = self
        tasks = [asyncio.create_task(self.read_chamber())]
        await asyncio.sleep(monitor_late_s)
        tasks.append(asyncio.create_task(self.listen(monitor)))
        yield
        assert not any(task.done() and task.result() for task in tasks)
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)


class Meter(PolledMonitor):
    link = identify = None

    async def sweep(self, channels):
        values = {}
        for channel in channels:
            await asyncio.sleep(self.lab.channel_s)
            values[channel] = self.lab.values.get(str(channel), 5.0) * self.lab.power()
        return values


def encloses(lab, unit, time, width):
    ((failed, since, at),) = lab.failures
    return failed == unit and since <= time <= at <= since + width


@pytest.mark.parametrize("seed", range(25))
@virtual
async def test_a_trip_fails_no_healthy_unit_and_hides_no_failure(seed):
    rng = random.Random(seed)
    lab = Lab(
        units=rng.choice([2, 3, 4, 8]),
        chamber_poll_s=rng.choice([0.1, 1, 12]),
        lag_s=rng.choice([0.01, 2, 15]),
        decay_s=rng.choice([1e-9, 0.3, 3]),
        debounce=rng.choice([1, 2, 5]),
        poll_s=rng.choice([0.2, 1, 7]),
        per_unit={"2": {"below": 1.0}},
    )
    async with lab.process():
        await until(rng.uniform(30, 40))
        lab.linked = rng.random() < 0.7
        lab.trip()
        await asyncio.sleep(rng.choice([0.5, 60, 60]))
        lab.linked = True
        if now() > 60:
            await asyncio.sleep(45)
        lab.restore()
        await until(220)
        assert not lab.reports
        lab.values["1"] = 0.0
        await until(320)
    assert encloses(lab, "1", 220, 7.5)


@virtual
async def test_sweeps_without_power_give_no_baseline():
    lab = Lab(chamber_poll_s=20, decay_s=30, below=None, drift_percent=50, settle_s=2.0)
    async with lab.process():
        await until(1)
        lab.trip()
        await until(30)
        lab.restore()
        await until(100)
    assert set(lab.memory["monitor.baselines"].values()) == {5.0}


@virtual
async def test_sweeps_without_power_give_no_last_good_time():
    lab = Lab(chamber_poll_s=20, below=None, above=6.0)
    async with lab.process():
        await until(45)
        lab.trip()
        lab.values["1"] = 9.0
        await until(70)
        lab.restore()
        await until(150)
    assert encloses(lab, "1", 45, 65)


@pytest.mark.parametrize("keys", [{}, {"debounce": 1}, {"below": None, "above": 6.0}])
@virtual
async def test_a_failure_just_before_the_end_does_not_wait_for_a_slow_chamber(keys):
    lab = Lab(chamber_poll_s=60, **keys)
    async with lab.process():
        await until(70)
        lab.values["3"] = 9.0 if "above" in keys else 0.0
        await until(74)
        lab.stop()
        await until(74.3)
    assert encloses(lab, "3", 70, 1.2)


@virtual
async def test_a_verdict_that_nothing_can_confirm_is_told_and_judged_afresh():
    lab = Lab(units=1, chamber_poll_s=30)
    async with lab.process():
        await until(35)
        lab.values["1"] = 0.0
        await until(45)
        lab.stop()
        await until(70)
        assert not lab.reports
        assert ["unit 1 read as failed" in text for text in lab.notices] == [True]
        lab.restore()
        await until(200)
    assert encloses(lab, "1", 35, 60)


@virtual
async def test_a_failure_is_reported_while_the_chamber_is_out_of_reach():
    lab = Lab()
    async with lab.process():
        await until(10)
        lab.linked = False
        await until(50)
        lab.values["2"] = 0.0
        await until(55)
    assert encloses(lab, "2", 50, 1.2)


@pytest.mark.parametrize("paused", [False, True])
@pytest.mark.parametrize("monitor_late_s", [None, 0.0, 20.0])
@virtual
async def test_a_verdict_with_no_witness_is_kept_until_the_chamber_is_found_on(
    paused, monitor_late_s
):
    lab = Lab(units=1)

    async def find_it_on():
        lab.linked, lab.commanded = True, not paused
        while lab.read_on_at < 100:
            await asyncio.sleep(0.01)
        if paused:
            lab.stop()

    async with lab.process():
        await until(10)
        lab.linked = False
        await until(50)
        lab.values["1"] = 0.0
        await until(100)
        assert not lab.reports
        if monitor_late_s is None:
            await find_it_on()
            await until(130)
    if monitor_late_s is not None:
        await asyncio.gather(find_it_on(), restart(lab, monitor_late_s, 130))
    assert encloses(lab, "1", 50, 1.2)
    assert lab.memory["monitor.verdicts"] == {}


async def restart(lab, monitor_late_s, end):
    async with lab.process(monitor_late_s):
        await until(end)


@pytest.mark.parametrize("monitor_late_s", [0.0, 20.0])
@virtual
async def test_a_kept_verdict_falls_where_the_chamber_is_found_off(monitor_late_s):
    lab = Lab(units=2)
    async with lab.process():
        await until(10)
        lab.linked = False
        await until(50)
        lab.trip()
        await until(100)
    assert set(lab.memory["monitor.verdicts"]) == {"1", "2"}

    async def switch_on():
        await until(103)
        lab.restore()
        lab.values["1"] = 0.0

    lab.linked = True
    await asyncio.gather(switch_on(), restart(lab, monitor_late_s, 140))
    assert encloses(lab, "1", 103, 75)
    assert lab.failures[0][1] > 48


@virtual
async def test_a_loose_cable_while_the_chamber_is_out_of_reach_is_an_alarm():
    lab = Lab(units=6)
    async with lab.process():
        await until(10)
        lab.linked, lab.values = False, dict.fromkeys(lab.units, 0.0)
        await until(50)
        lab.linked = True
        await until(60)
    assert [report.kind for report in lab.reports] == ["alarm"]


@virtual
async def test_a_unit_off_test_is_reported_once_for_each_change_from_good_to_bad():
    lab = Lab()
    async with lab.process():
        await until(10)
        lab.running.discard("4")
        await until(20)
    async with lab.process():
        await until(30)
        lab.values["4"] = 0.0
        await until(700)
    await restart(lab, 0, 800)
    assert encloses(lab, "4", 30, 1.2)
    async with lab.process():
        lab.values["4"] = 5.0
        await until(820)
        lab.values["4"] = 0.0
        await until(840)
    assert [unit for unit, *_ in lab.failures] == ["4", "4"]


@virtual
async def test_a_unit_that_is_unplugged_and_withdrawn_has_not_failed():
    lab = Lab()
    async with lab.process():
        await until(10)
        lab.stop()
        lab.running -= {"3", "4"}
        lab.values = {"3": math.inf, "4": 0.0}
        await until(20)
        lab.restore()
        await until(100)
    assert not lab.reports


@virtual
async def test_units_off_test_take_no_part_in_the_common_fault():
    lab = Lab(units=6)
    async with lab.process():
        await until(10)
        lab.running.discard("6")
        lab.values = dict.fromkeys(lab.running, 0.0)
        await until(30)
    assert [report.kind for report in lab.reports] == ["alarm"]


@virtual
async def test_a_unit_that_comes_back_on_test_is_judged_at_once_from_its_last_good_time():
    lab = Lab(poll_s=20.0)
    async with lab.process():
        await until(10)
        lab.values["1"] = 0.0
        while not lab.reports:
            await asyncio.sleep(0.1)
        lab.running.add("1")
        await asyncio.sleep(30)
    first, second = lab.failures
    assert second[:2] == first[:2]
