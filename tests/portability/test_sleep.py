"""A computer that sleeps during a live test, and the request that it should not."""

import asyncio
import threading
from contextlib import contextmanager
from types import SimpleNamespace

import pytest
from wakepy import keep

from controller.runtime import clocks
from controller.runtime.supervisor import Supervisor
from controller.runtime.virtual import VirtualHost, VirtualLoop
from controller.store.reading import load_test
from drivers.events import Reading
from tests.runtime.lab import DATE, Lab

MINUTE, HOUR = 60, 3600
STEPS = [{"stress": 85, "duration": 60}, {"stress": 125, "duration": 540}]


class Laptop(VirtualHost):
    can_sleep = True
    hidden = 0.0
    """The time that the loop's own clock has missed."""

    def uptime(self):
        return super().uptime() + self.hidden

    def wall(self):
        return self.date + self.uptime()

    def sleep(self, seconds, *, loop_counts):
        if loop_counts:
            self._loop._skipper.now += seconds
        else:
            self.hidden += seconds


def run_with_sleep(folder, monkeypatch, seconds, *, loop_counts=False, power_cut=False):
    """Sleeps 10 min into the first step. Returns the record, and the commands after the sleep."""

    async def scene():
        lab = Lab(folder, monkeypatch)
        host = lab.host = Laptop(DATE)
        text = lab.text(policy={"kind": "schedule", "steps": STEPS})
        world = lab.worlds["oven"]
        # The rig lives through the sleep, whatever the loop makes of it.
        world.rig._loop = SimpleNamespace(time=host.uptime)
        async with Supervisor(lab.db) as supervisor:
            await supervisor.start(text)
            await asyncio.sleep(10 * MINUTE + 5)
            sent = len(world.commands)
            # It was on its way when the computer fell asleep.
            world.listener.put_nowait(Reading(85.0, output=True))
            if power_cut:
                world.rig.command(85, False)
            host.sleep(seconds, loop_counts=loop_counts)
            await asyncio.sleep(MINUTE)
            return load_test(lab.db, "oven"), [setpoint for _, setpoint in world.commands[sent:]]

    with asyncio.Runner(loop_factory=VirtualLoop) as loop:
        return loop.run(scene())


def kinds(recorded, kind):
    return [fact for fact in recorded.facts if fact.kind == kind]


@pytest.mark.parametrize("loop_counts", [False, True], ids=["linux-and-macos", "windows"])
def test_a_rig_that_stayed_on_has_its_time_counted_as_a_gap(tmp_path, monkeypatch, loop_counts):
    recorded, commands = run_with_sleep(tmp_path, monkeypatch, 2 * HOUR, loop_counts=loop_counts)
    [gap] = kinds(recorded, "gap")
    assert (gap.data["start"], gap.data["end"]) == pytest.approx((10, 130), abs=0.5)
    [assumed] = [s for s in recorded.ledger.measured.stretches if s.assumed and s.start > 1]
    assert (assumed.end - assumed.start, assumed.stress) == pytest.approx((120, 85), abs=0.5)
    [warning] = kinds(recorded, "warning")
    assert "slept" in warning.data["text"] and "120 min" in warning.data["text"]
    assert [anchor.data["why"] for anchor in kinds(recorded, "anchor")] == ["process"]
    assert not kinds(recorded, "paused")
    assert commands and all(command.output for command in commands)
    # The step that ran out ends once the rig has been read, and has resent its events.
    second = kinds(recorded, "step")[1]
    assert second.seq > gap.seq and 130.2 < second.time < 130.6


def test_a_reading_from_before_the_sleep_does_not_vouch_for_it(tmp_path, monkeypatch):
    recorded, commands = run_with_sleep(tmp_path, monkeypatch, 2 * HOUR, power_cut=True)
    [longest] = [s for s in recorded.ledger.measured.stretches if s.end - s.start > 100]
    assert (longest.stress, longest.at_most) == (None, pytest.approx(85, abs=0.5))
    assert {(command.stress, command.output) for command in commands} == {(85, True)}


def test_a_moment_of_load_is_no_outage(tmp_path, monkeypatch):
    recorded, commands = run_with_sleep(tmp_path, monkeypatch, 5)
    assert not (commands or kinds(recorded, "gap") or kinds(recorded, "warning"))


@pytest.mark.parametrize(
    ("system", "counting"), [("linux", {"boottime"}), ("darwin", {"raw"}), ("win32", {"monotonic"})]
)
def test_the_tests_clock_counts_a_sleep(monkeypatch, system, counting):
    """`counting` are the clocks that go on in a sleep, by that system's manual."""
    slept = 0
    fake = SimpleNamespace(CLOCK_BOOTTIME="boottime", CLOCK_MONOTONIC_RAW="raw", time=lambda: slept)
    fake.clock_gettime = lambda clock: slept * (clock in counting)
    fake.monotonic = lambda: fake.clock_gettime("monotonic")
    monkeypatch.setattr(clocks, "time", fake)
    monkeypatch.setattr(clocks, "sys", SimpleNamespace(platform=system))
    clock = clocks.RunClock(clocks.HostClock(), HOUR)
    clock.start()
    slept = 8 * HOUR
    assert clock.now() == 8 and not clock.stepped()


@pytest.mark.parametrize("refused", [False, True])
def test_the_computer_is_asked_to_stay_awake_while_any_test_is_live(
    tmp_path, monkeypatch, caplog, refused
):
    asked, released, requests = threading.Event(), threading.Event(), []

    @contextmanager
    def running(on_fail):
        requests.append(threading.current_thread())
        asked.set()
        if refused:
            raise RuntimeError("no desktop")
        yield
        released.set()

    async def scene():
        lab = Lab(tmp_path, monkeypatch)
        async with Supervisor(lab.db) as supervisor:
            await supervisor.start(lab.text())
            await supervisor.start(lab.text("other"))
            await asyncio.sleep(MINUTE)
            assert asked.wait(30)
            supervisor.runners["other"].interrupt("Stopped.")
            await asyncio.sleep(MINUTE)
            assert lab.is_on() and not lab.is_on("other") and not released.wait(0.05)

    monkeypatch.setattr(keep, "running", running)
    monkeypatch.setattr("controller.runtime.awake.sys", SimpleNamespace(platform="win32"))
    with asyncio.Runner(loop_factory=VirtualLoop) as loop:
        loop.run(scene())
    [thread] = requests
    thread.join(30)
    assert released.is_set() != refused
    assert ("Turn its sleep off" in caplog.text) == refused
