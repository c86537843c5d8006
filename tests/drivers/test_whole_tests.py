"""The example files, run through the command line against emulators. Only times are shortened."""

import asyncio
import json
import subprocess
import threading
import time
import tomllib
from contextlib import AsyncExitStack, ExitStack, contextmanager
from pathlib import Path
from queue import Queue

import pytest
import tomli_w

from controller.config.scenario import scenario_of
from controller.config.validation import parse_spec
from controller.store.reading import load_test
from sim_rig.emulators.bench import Bench
from sim_rig.emulators.faults import InjectedFault
from sim_rig.emulators.kinds import build_bias, build_device, build_scanner
from tests.drivers.rigs import CHAMBERS, served, through_visa
from tests.forking import forked
from tests.support import ROOT, STEPSTRESS, wait_for

EXAMPLES = ROOT / "examples/instruments"


def shortened(kind, duration):
    test = tomllib.loads((EXAMPLES / f"{kind}.toml").read_text())
    for point in test["simulation"]["truth"]:
        point["life"] *= duration / test["duration"]
    test["duration"] = duration
    # Sweeps are coarse beside so short a test, and would pass for bursts.
    test["safety"] = {"burst_failures": test["units"], "unit_lag": 0.02}
    test["chamber"] |= {"poll_s": 0.1, "pause_s": 0.0, "timeout_s": 10.0}
    test["monitor"] |= {"poll_s": 0.05, "settle_s": 0.1, "timeout_s": 10.0, "debounce": 2}
    return test


class BenchWithSurvivor(Bench):
    """Its last unit never fails, since a monitor takes the loss of all for a loose cable."""

    def sync(self):
        super().sync()
        self.rig.failures.pop(self.rig.scenario.units[-1], None)


@contextmanager
def rig_for(test, build=None, serial=False, visa=False, bench_type=Bench):
    """Serves the test's rig from a thread, points test.toml at it, and yields the bench."""
    kind = test["chamber"]["driver"]
    bench = bench_type(scenario_of(parse_spec(tomli_w.dumps(test)), seed=1))
    devices = [build_device(kind, bench, build, serial=serial)]
    devices += [] if kind == "modbus" else [build_scanner(bench)]
    bias = test["chamber"].get("bias")
    devices[1:1] = [build_bias(bench, "generic")] if bias else []
    urls, done = Queue(), threading.Event()

    async def serve():
        async with AsyncExitStack() as stack:
            urls.put([(await stack.enter_async_context(served(d))).url for d in devices])
            await asyncio.to_thread(done.wait)

    thread = threading.Thread(target=lambda: asyncio.run(serve()))
    thread.start()
    try:
        found = [through_visa(url) if visa else url for url in urls.get(timeout=60)]
        test["chamber"]["url"], test["monitor"]["url"] = found[0], found[-1]
        if bias:
            bias["url"] = found[1]
        Path("test.toml").write_text(tomli_w.dumps(test))
        yield bench
    finally:
        done.set()
        thread.join()


def failed_units(result):
    return {unit["unit"] for unit in result["units"] if unit["status"] == "failed"}


def test_each_chamber_has_an_example():
    assert {path.stem for path in EXAMPLES.glob("*.toml")} == {*CHAMBERS, "mqtt", "degradation"}


@pytest.mark.parametrize(
    ("kind", "build", "link"),
    [
        *((kind, None, "serial" if kind == "f4" else "tcp") for kind in CHAMBERS),
        ("f4t", "espec", "tcp"),
        ("scpi-supply", "aim-tti", "visa"),
    ],
)
def test_a_whole_adaptive_test(cli, kind, build, link):
    test = shortened(kind, duration=3 if link == "tcp" else 5)
    test["chamber"] |= {"confirm_s": 0.5} | ({"build": build} if build == "espec" else {})
    with rig_for(test, build, link == "serial", link == "visa", BenchWithSurvivor) as bench:
        assert cli("check", "test.toml", "--json").json["ok"]
        assert bench.writes == 0
        outcome = cli("run", "test.toml", "--json")
        assert (outcome.code, outcome.json["state"]) == (0, "finished"), outcome.err
        assert not bench.output
    steps, failed = outcome.json["steps"], failed_units(outcome.json)
    assert len({step["stress"] for step in steps}) > 1
    assert bench.setpoint in {step["stress"] for step in steps[1:]}
    # The true failures, in their order, but for those too late for the last sweeps.
    assert failed
    assert failed == set(list(bench.rig.failures)[: len(failed)])


class LiveTest:
    """A test in a process of its own, whose units fail only when they are told to."""

    def __init__(self, units, stop_after):
        self.test = test = shortened("f4t", duration=150)
        test["units"], test["monitor"]["channels"] = units, f"101:{100 + units}"
        test["safety"]["burst_failures"] = units + 1
        test["simulation"]["truth"] = [{"stress": 85, "life": 2e9}, {"stress": 125, "life": 1e9}]
        test["stop"] = {"failures": stop_after}
        self.broke_at = {}

    def __enter__(self):
        with ExitStack() as self.stack:
            self.bench = self.stack.enter_context(rig_for(self.test))
            self.start()
            wait_for(lambda: self.bench.changes[-1].applied, "the chamber to start")
            self.stack = self.stack.pop_all()
        return self

    def __exit__(self, *_):
        self.stack.close()

    def start(self):
        command = [*STEPSTRESS, "run", "test.toml", "--json"]
        self.process = forked(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        self.stack.enter_context(self.process)
        self.stack.callback(self.process.kill)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def fail(self, unit):
        self.broke_at[unit] = time.time()
        self.bench.rig.failures[unit] = self.bench.rig.now

    def facts(self, kind):
        facts = load_test(Path("stepstress.db"), self.test["name"]).facts
        return [fact.data for fact in facts if fact.kind == kind]

    @property
    def failures(self):
        return {failure["unit"]: failure for failure in self.facts("failed")}

    def await_failure(self, unit):
        wait_for(lambda: unit in self.failures, f"the failure of unit {unit}")

    def await_sweeps(self):
        memos = len(self.facts("memo"))
        wait_for(lambda: len(self.facts("memo")) > memos, "the monitor to judge")

    def width(self, unit):
        """Of the recorded interval, which must hold the true time."""
        failure = self.failures[unit]
        true_time = failure["at"] - (failure["stamp"] - self.broke_at[unit])
        assert failure["since"] - 0.1 <= true_time <= failure["at"] + 0.1
        return failure["at"] - failure["since"]

    def finish(self):
        result = json.loads(self.process.communicate(timeout=60)[0])
        assert not self.bench.output
        assert (result["state"], failed_units(result)) == ("finished", set(self.broke_at))


def test_no_failure_is_lost_or_invented_through_sigkill_and_dropped_links(cli):
    with LiveTest(units=12, stop_after=4) as live:
        bench = live.bench
        live.fail("1")
        live.await_failure("1")

        bench.faults = [InjectedFault("drop-link"), InjectedFault("scanner-drop-link")]
        dropped_at = bench.rig.now
        live.fail("2")
        wait_for(lambda: bench.rig.now > dropped_at + 1, "the outage to last")
        assert "2" not in live.failures
        bench.faults = []
        live.await_failure("2")

        live.kill()
        assert bench.output
        live.fail("3")
        live.start()
        live.await_failure("3")
        live.fail("4")
        live.finish()
    widths = {unit: live.width(unit) for unit in live.broke_at}
    assert widths["2"] > 0.9
    # The last good time survived the kill. Without it the interval would start at 0.
    assert live.failures["3"]["since"] > 0


def test_a_bias_trip_holds_the_test_and_fails_no_unit(cli):
    live = LiveTest(units=4, stop_after=4)
    live.test["chamber"] |= {"poll_s": 1.0, "bias": {"url": "tcp://127.0.0.1", "voltage": 5.0}}
    with live:
        live.await_sweeps()
        live.bench.faults = [InjectedFault("bias-trip")]
        wait_for(lambda: live.facts("safe"), "the safe state")
        assert "Bias: The voltage is gone" in live.facts("paused")[0]["reason"]
        assert (live.failures, live.bench.output) == ({}, False)


def test_failures_keep_their_times_while_the_chamber_alone_is_out_of_reach(cli):
    with LiveTest(units=2, stop_after=2) as live:
        live.await_sweeps()
        live.bench.faults = [InjectedFault("drop-link")]
        wait_for(lambda: not live.facts("link")[-1]["up"], "the link to drop")
        live.fail("1")
        live.await_failure("1")
        live.fail("2")
        wait_for(
            lambda: any("2" in m["values"].get("monitor.verdicts", ()) for m in live.facts("memo")),
            "the verdict to be kept",
        )
        judged_by = time.time()
        assert "2" not in live.failures
        live.kill()
        live.bench.faults = []
        live.start()
        live.await_failure("2")
    assert max(live.width("1"), live.width("2")) < 2
    assert live.failures["2"]["stamp"] < judged_by
