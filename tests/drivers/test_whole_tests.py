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
from sim_rig.emulators.faults import Fault
from sim_rig.emulators.kinds import build_device, build_scanner
from tests.drivers.rigs import CHAMBERS, served
from tests.support import ROOT, STEPSTRESS, wait_for

EXAMPLES = ROOT / "examples/instruments"


def shortened(kind, duration):
    test = tomllib.loads((EXAMPLES / f"{kind}.toml").read_text())
    for point in test["simulation"]["truth"]:
        point["life"] *= duration / test["duration"]
    test["duration"] = duration
    # Sweeps are coarse beside so short a test, and would pass for bursts.
    test["safety"] = {"burst_failures": test["units"]}
    test["chamber"] |= {"poll_s": 0.1, "pause_s": 0.0, "timeout_s": 10.0}
    test["monitor"] |= {"poll_s": 0.05, "settle_s": 0.1, "timeout_s": 10.0, "debounce": 2}
    return test


@contextmanager
def rig_for(test, build=None, serial=False):
    """Serves the test's rig from a thread, points test.toml at it, and yields the bench."""
    kind = test["chamber"]["driver"]
    bench = Bench(scenario_of(parse_spec(tomli_w.dumps(test)), seed=1))
    devices = [build_device(kind, bench, build, serial=serial)]
    devices += [] if kind == "modbus" else [build_scanner(bench)]
    urls, done = Queue(), threading.Event()

    async def serve():
        async with AsyncExitStack() as stack:
            urls.put([(await stack.enter_async_context(served(d))).url for d in devices])
            await asyncio.to_thread(done.wait)

    thread = threading.Thread(target=lambda: asyncio.run(serve()))
    thread.start()
    try:
        found = urls.get(timeout=60)
        test["chamber"]["url"], test["monitor"]["url"] = found[0], found[-1]
        Path("test.toml").write_text(tomli_w.dumps(test))
        yield bench
    finally:
        done.set()
        thread.join()


def failed_units(result):
    return {unit["unit"] for unit in result["units"] if unit["status"] == "failed"}


def test_each_chamber_has_an_example():
    assert {path.stem for path in EXAMPLES.glob("*.toml")} == {*CHAMBERS, "mqtt"}


@pytest.mark.parametrize(
    ("kind", "build", "serial"),
    [*((kind, None, kind == "f4") for kind in CHAMBERS), ("f4t", "espec", False)],
)
def test_a_whole_adaptive_test(cli, kind, build, serial):
    test = shortened(kind, duration=5 if serial else 3)
    test["chamber"] |= {"confirm_s": 0.5} | ({"build": build} if build else {})
    with rig_for(test, build, serial) as bench:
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


def test_no_failure_is_lost_or_invented_through_sigkill_and_dropped_links(cli):
    test = shortened("f4t", duration=150)
    test["units"], test["monitor"]["channels"] = 12, "101:112"
    test["safety"]["burst_failures"] = 12
    # Units fail only when this test says so.
    test["simulation"]["truth"] = [{"stress": 85, "life": 2e9}, {"stress": 125, "life": 1e9}]
    test["stop"] = {"failures": 4}
    broke_at = {}

    def fail(unit):
        broke_at[unit] = time.time()
        bench.rig.failures[unit] = bench.rig.now

    def is_recorded(unit):
        time.sleep(0.3)  # `show` is too costly to run flat out
        return unit in failed_units(cli("show", test["name"], "--json").json)

    def start():
        command = [*STEPSTRESS, "run", "test.toml", "--json"]
        process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        stack.enter_context(process)
        stack.callback(process.kill)
        return process

    with rig_for(test) as bench, ExitStack() as stack:
        process = start()
        wait_for(lambda: bench.output, "the chamber to start")
        fail("1")
        wait_for(lambda: is_recorded("1"), "the first failure")

        bench.faults = [Fault("drop-link"), Fault("scanner-drop-link")]
        dropped_at = bench.rig.now
        fail("2")
        wait_for(lambda: bench.rig.now > dropped_at + 1, "the outage to last")
        assert not is_recorded("2")
        bench.faults = []
        wait_for(lambda: is_recorded("2"), "the failure in the outage")

        process.kill()
        process.wait()
        assert bench.output
        fail("3")
        process = start()
        wait_for(lambda: is_recorded("3"), "the failure while the controller was dead")
        fail("4")
        result = json.loads(process.communicate(timeout=60)[0])
        assert not bench.output

    assert (result["state"], failed_units(result)) == ("finished", set(broke_at))
    facts = load_test(Path("stepstress.db"), test["name"]).facts
    failures = {fact.data["unit"]: fact.data for fact in facts if fact.kind == "failed"}
    for unit, failure in failures.items():
        true_time = failure["at"] - (failure["stamp"] - broke_at[unit])
        assert failure["since"] - 0.1 <= true_time <= failure["at"] + 0.1
    assert failures["2"]["at"] - failures["2"]["since"] > 0.9
    # The last good time survived the kill. Without it the interval would start at 0.
    assert failures["3"]["since"] > 0
