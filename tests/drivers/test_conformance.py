import asyncio
import runpy
from dataclasses import replace

from drivers.chambers.f4t import F4T
from drivers.registry import driver_class
from sim_rig.emulators.device import TextDevice
from stepstress.drivers import DriverError, Report, verify_chamber, verify_monitor
from tests.drivers.rigs import emulated, lasting_bench, served
from tests.support import ROOT

EXAMPLE = ROOT / "examples/instruments/acme_oven.py"
AcmeOven = runpy.run_path(str(EXAMPLE))["AcmeOven"]
BELOW_ZERO = (-40.0, 85.0)
CHAMBER_CASES = {
    "f4t": ("f4t", {}, {"humidity": 85}),
    "f4t espec build": ("f4t", {"build": "espec"}, {}),
    "f4t cascade": ("f4t", {"build": "cascade"}, {}),
    "f4 behind a device server": ("f4", {}, {"humidity": 85, "humidity_event": 2}),
    "f4 with no power event": ("f4", {"build": "always-on"}, {"idle": 90}),
    "f4 serial": ("f4", {"serial": True}, {}),
    "espec": ("espec", {}, {"humidity": 85}),
    "espec serial, dry": ("espec", {"serial": True, "build": "dry"}, {"station": 1}),
    "simserv": ("simserv", {}, {"humidity": 85, "humidity_channel": 2}),
    "supply": ("scpi-supply", {}, {"channel": 1, "current_limit": 0.5}),
    "supply serial": ("scpi-supply", {"serial": True}, {"channel": 1, "channel_style": "select"}),
    "modbus": ("modbus", {}, {}),
}
MONITOR_CASES = {
    "scanner": ("scpi-scanner", {}),
    "scanner by drift": (
        "scpi-scanner",
        {"measure": "resistance", "below": None, "drift_percent": 20},
    ),
    "modbus registers": ("modbus", {}),
    "modbus bits": ("modbus", {"table": "discrete", "scale": 1, "below": 1}),
}
TIMEOUT = {"timeout_s": 3.0, "poll_s": 0.1}


class Acme(TextDevice):
    def power_up(self):
        pass

    def tables(self, url):
        return {"chamber": {"driver": "acme", "url": url}}

    def reply(self, line):
        bench = self.bench
        match line.split():
            case ["SET", value]:
                return "OK" if bench.accept_setpoint(float(value), 0, 200) else "NO"
            case ["RUN", value]:
                return bench.accept_switch(value == "1") or "OK"
        state = {"ID?": "ACME 3000", "MAX?": 200, "DOOR?": 0, "RUN?": int(bench.output)}
        return str((state | {"TEMP?": bench.measured(), "SET?": bench.setpoint})[line])


async def verify(rig, driver_type, levels=None, patience_s=60, **changes):
    return await verify_chamber(
        driver_type,
        rig.table("chamber", **TIMEOUT | changes),
        stress_unit=rig.bench.unit,
        levels=levels or rig.levels,
        writes=lambda: rig.bench.writes,
        patience_s=patience_s,
    )


async def verify_units(rig, driver_type, **changes):
    bench = rig.bench
    bench.command(output=True)
    return await verify_monitor(
        driver_type,
        rig.table("monitor", **TIMEOUT | changes),
        units=bench.rig.scenario.units,
        fail=lambda unit: bench.rig.failures.setdefault(unit, bench.rig.now),
        patience_s=60,
    )


async def chamber_case(kind, options, changes):
    levels = None if kind == "scpi-supply" else BELOW_ZERO
    async with emulated(kind, levels=levels or (), **options) as rig:
        return await verify(rig, driver_class(kind), levels, **changes)


async def monitor_case(kind, changes):
    async with emulated(kind) as rig:
        return await verify_units(rig, driver_class(rig.table("monitor")["driver"]), **changes)


async def example_case():
    async with served(Acme(lasting_bench())) as rig:
        return await verify(rig, AcmeOven)


async def side_by_side(cases):
    """The suite mostly waits, so running its cases together saves minutes."""
    return dict(
        zip(cases, await asyncio.gather(*cases.values(), return_exceptions=True), strict=True)
    )


async def test_every_shipped_driver_conforms():
    cases = {name: chamber_case(*case) for name, case in CHAMBER_CASES.items()}
    cases |= {name: monitor_case(*case) for name, case in MONITOR_CASES.items()}
    outcomes = await side_by_side(cases | {"the example": example_case()})
    counts = {name: len(kept) if type(kept) is list else kept for name, kept in outcomes.items()}
    # The five checks that spoil the link need TCP.
    expected = {name: 7 if "serial" in name else 12 for name in (*CHAMBER_CASES, "the example")}
    assert counts == expected | dict.fromkeys(MONITOR_CASES, 8)


def test_the_docs_show_the_whole_example_in_under_fifty_lines():
    source = EXAMPLE.read_text()
    assert len(source.splitlines()) < 50
    assert source in (ROOT / "docs/project/extending.md").read_text()


class WritesOnConnect(AcmeOven):
    async def identify(self):
        await self.switch(False)
        return await super().identify()


class TrustsAnyTest(AcmeOven):
    async def verify(self):
        self.found = await self.identify()
        return "anything"


class WritesAlways(AcmeOven):
    async def hold_second(self):
        await self.switch(True)


class StopsOnClose(AcmeOven):
    async def close(self):
        if self.started:
            self.started = False
            await self.switch(False)
        await super().close()


class InventsReadings(AcmeOven):
    async def read_status(self):
        try:
            self.last = await super().read_status()
        except DriverError:
            return replace(self.last, measured=0.0)
        return self.last


class LeaksErrors(AcmeOven):
    async def read_status(self):
        try:
            return await super().read_status()
        except DriverError as error:
            raise OSError from error


class PressesBlindly(F4T):
    async def stop(self):
        await self.link.write(6850, [1457])


class ForgetsWhenItLastLooked(driver_class("scpi-scanner")):
    async def events(self):
        async for event in super().events():
            yield replace(event, since=event.time) if isinstance(event, Report) else event


async def test_the_suite_catches_faulty_drivers():
    async def oven(driver_type, **options):
        async with served(Acme(lasting_bench())) as rig:
            try:
                return await verify(rig, driver_type, **options)
            finally:
                assert not rig.bench.output

    async def toggling():
        async with emulated("f4t", build="espec") as rig:
            return await verify(rig, PressesBlindly, patience_s=15)

    async def scanner():
        async with emulated("scpi-scanner") as rig:
            return await verify_units(rig, ForgetsWhenItLastLooked)

    outcomes = await side_by_side(
        {
            "It connects, reads and closes without a write.": oven(WritesOnConnect),
            "It raises SetupError for a range": oven(TrustsAnyTest),
            "It writes nothing that the instrument already has": oven(WritesAlways),
            "It writes nothing": oven(StopsOnClose),
            "It gives up on a silent instrument": oven(InventsReadings, patience_s=15),
            "It gives up": oven(LeaksErrors),
            "It ends in the state that was asked for": toggling(),
            "It reports a failed unit, with times that enclose": scanner(),
        }
    )
    for promise, outcome in outcomes.items():
        assert isinstance(outcome, AssertionError), promise
        assert str(outcome).startswith(promise)
