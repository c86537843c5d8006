"""Polled monitors in a degradation test, on emulators of drifting units."""

import asyncio
import math
import tomllib
from dataclasses import replace
from pathlib import Path
from time import time

import pytest
import tomli_w

from controller.config.scenario import scenario_of
from controller.config.validation import parse_spec
from drivers.events import Measurement, Report
from drivers.monitors.manual import Manual
from drivers.monitors.scpi_scanner import ScpiScanner
from drivers.monitors.sweeps import SweepQueue, measurements_of
from drivers.registry import driver_class
from sim_rig.emulators.bench import Bench
from sim_rig.emulators.kinds import build_device
from stepstress.drivers import verify_monitor
from tests.drivers.rigs import served
from tests.drivers.test_monitors import fail, of, sweeps, switch
from tests.drivers.test_whole_tests import EXAMPLES, rig_for

KINDS = ["scpi-scanner", "modbus"]
MEASURING = {"measure_every": 1.0}
SUDDEN = [{"name": "open", "truth": [{"stress": 85, "life": 2e15}, {"stress": 125, "life": 1e15}]}]


def example(**simulation):
    test = tomllib.loads((EXAMPLES / "degradation.toml").read_text())
    test["units"], test["monitor"]["channels"] = 6, "101:106"
    test["simulation"] |= {"measurement_noise": 0, "reversible": 0, **simulation}
    return test


def drifted(kind, **simulation):
    """Units that have drifted some way, each by its own amount, and now hold still."""
    scenario = scenario_of(parse_spec(tomli_w.dumps(example(**simulation))), 1)
    bench = Bench(replace(scenario, seconds=1e15))
    bench.rig.command(125, True)
    bench.rig.advance(30e15)
    bench.rig.now = 0.0
    return served(build_device(kind, bench))


async def started(rig, context=(), **keys):
    switch(rig, True)
    return await rig.connected("monitor", context=MEASURING | dict(context), **keys)


def values(events, unit):
    return [event.value for event in of(Measurement, events) if event.unit == unit]


@pytest.mark.parametrize("kind", KINDS)
async def test_each_sweep_gives_each_running_unit_its_own_value(kind):
    async with drifted(kind) as rig:
        driver, began = await started(rig), time()
        rig.running.remove("2")
        events = await sweeps(driver, 4)
        truth = rig.bench.rig.measure()
    assert len(set(truth.values())) == 6 and not values(events, "2")
    for unit in rig.running:
        assert len(values(events, unit)) >= 3
        assert all(value == pytest.approx(truth[unit], rel=1e-6) for value in values(events, unit))
    assert all(began < each.time < time() and each.host_clock for each in of(Measurement, events))


@pytest.mark.parametrize("kind", KINDS)
async def test_overloads_and_glitches_are_passed_on(kind):
    async with drifted(kind) as rig:
        driver = await started(rig)
        rig.inject("overload", "glitch")
        events = await sweeps(driver, 7)
        truth = rig.bench.rig.measure()
    assert values(events, "1")[0] == pytest.approx(truth["1"] + 20)
    assert sum(map(math.isnan, values(events, "6")[:4])) == 2
    assert not of(Report, events)


def test_a_scaled_overload_is_no_value():
    assert math.isnan(measurements_of({"a": 9.9e37 * 0.001}, 0)[0].value)


@pytest.mark.parametrize("kind", KINDS)
async def test_a_sudden_failure_is_reported_beside_the_drift(kind):
    async with drifted(kind, causes=SUDDEN) as rig:
        events = await sweeps(await started(rig), 8, {2: lambda: fail(rig, "3")})
    assert [(report.kind, report.unit) for report in of(Report, events)] == [("failed", "3")]
    assert len(values(events, "4")) >= 6


@pytest.mark.parametrize("outcome", ["off", "unheard"])
async def test_a_loss_of_power_that_the_chamber_sees_late_is_no_drift(outcome):
    """The chamber is heard after each sweep, but not from the loss until it knows of it."""
    chamber = {"heard": time(), "unheard": False}
    context = {"applied_at": lambda: chamber["heard"], "unheard": lambda: chamber["unheard"]}

    def hear():
        chamber["heard"] = time()

    def notice():
        rig.applied, chamber["unheard"] = False, outcome == "unheard"

    def restore():
        chamber["unheard"] = False
        switch(rig, True)

    async with drifted("modbus") as rig:
        script = dict.fromkeys([*range(1, 5), *range(11, 16)], hear)
        script |= {5: lambda: rig.bench.command(output=False), 7: notice, 10: restore}
        events = await sweeps(await started(rig, context), 16, script)
    assert len(values(events, "1")) >= 5 and min(values(events, "1")) > 100


async def test_a_fixture_that_breaks_every_limit_gives_no_measurement():
    async with drifted("modbus") as rig:
        driver = await started(rig, below=50)
        events = await sweeps(driver, 8, {3: lambda: rig.bench.command(output=False)})
    assert len(values(events, "1")) == 3 and min(values(events, "1")) > 100


def test_sweeps_that_wait_long_are_thinned_and_not_lost():
    queue = SweepQueue()
    for end in range(1000):
        queue.add({"a": 1.0}, end)
    times = [measurement.time for measurement in queue.take(math.inf)]
    assert len(times) <= 64 and (times[0], times[-1]) == (0, 999)


class IgnoresTheTest(ScpiScanner):
    def __init__(self, settings, context):
        super().__init__(settings, replace(context, measure_every=1.0))


class Undeclared(ScpiScanner):
    sends_measurements = False


class InKilohms(ScpiScanner):
    async def sweep(self, channels):
        return {at: value / 1000 for at, value in (await super().sweep(channels)).items()}


async def test_the_conformance_suite_covers_measurements():
    async def verify(kind, driver_type, breaks=False):
        async with drifted(kind, causes=SUDDEN if breaks else []) as rig:
            switch(rig, True)
            return await verify_monitor(
                driver_type,
                rig.table("monitor", timeout_s=1.5),
                units=rig.bench.rig.scenario.units,
                fail=(lambda unit: fail(rig, unit)) if breaks else None,
                value_range=(100, 110),
            )

    modbus, scanner, *broken = await asyncio.gather(
        verify("modbus", driver_class("modbus-inputs")),
        verify("scpi-scanner", ScpiScanner, breaks=True),
        *(verify("scpi-scanner", kind) for kind in (IgnoresTheTest, Undeclared, InKilohms)),
        return_exceptions=True,
    )
    assert (len(modbus), len(scanner)) == (7, 10)
    for error, text in zip(broken, ["it sent one", "must set sends_", "outside 100"], strict=True):
        assert isinstance(error, AssertionError) and text in str(error)


def on_plc():
    test = example()
    tables = build_device("modbus", Bench(scenario_of(parse_spec(tomli_w.dumps(test)), 1)))
    return test | tables.tables("tcp://127.0.0.1:1")


def test_check_shows_the_values_and_changes_nothing(cli):
    with rig_for(on_plc()) as bench:
        assert "Every unit reads 0" in cli("check", "test.toml").out
        bench.command(output=True)
        monitor = cli("check", "test.toml", "--json").json["instruments"][1]
        assert "Values by unit: 1 = 100." in cli("check", "test.toml").out
        assert bench.writes == 0
    assert list(monitor["values"]) == list("123456")
    with rig_for(example()):
        assert "a check takes none" in cli("check", "test.toml").out


@pytest.mark.parametrize("command", [["check", "--offline"], ["run"]])
def test_a_monitor_that_gives_no_values_is_refused(cli, monkeypatch, command):
    monkeypatch.setattr(Manual, "sends_measurements", False)
    bits = {"driver": "modbus-inputs", "url": "tcp://127.0.0.1:1", "table": "discrete"}
    for monitor, complaint in [
        (bits | {"channels": "100:105", "below": 1}, "holds bits, and a degradation test needs"),
        ({"driver": "manual"}, "monitor.driver: manual sends no measurements"),
    ]:
        Path("test.toml").write_text(tomli_w.dumps(on_plc() | {"monitor": monitor}))
        outcome = cli(*command, "test.toml")
        assert outcome.code == 2 and complaint in " ".join(outcome.err.split())
