import os
import sys
from contextlib import AsyncExitStack, suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple
from urllib.parse import urlsplit

import typer

from controller.cli.document_types import EmulatorDocument
from controller.cli.options.common import Json
from controller.cli.options.operator import Group
from controller.cli.output import print_json
from controller.errors import InputError, RigError
from controller.text import printable

if TYPE_CHECKING:
    from collections.abc import Collection, Coroutine

    from controller.config.spec import Spec
    from drivers.base import SecondStress
    from sim_rig.emulators.bench import Bench
    from sim_rig.emulators.device import Device
    from sim_rig.emulators.faults import InjectedFault
    from sim_rig.emulators.scpi_scanner import ScpiScannerEmulator
    from sim_rig.rig import Scenario

_Tables = dict[str, dict[str, Any]]

_PORTS = 65_536
_KIND_HELP = "f4t, f4, espec, simserv, scpi-supply, scpi-scanner, modbus or mqtt."
_BRISK = {"poll_s": 0.2, "settle_s": 0.2}
"""A monitor's defaults suit a test of weeks, and are too slow for one of seconds."""


def command(
    kind: Annotated[str, typer.Argument(metavar="KIND", help=_KIND_HELP)],
    test: Annotated[
        Path | None,
        typer.Argument(
            metavar="[TEST.toml]", help="The test file that gives the units and their true lives."
        ),
    ] = None,
    port: Annotated[
        int | None,
        typer.Option(
            min=0,
            max=65535,
            metavar="N",
            help="The port, on loopback. By default a free one. For mqtt it is the broker's.",
        ),
    ] = None,
    serial: Annotated[
        bool,
        typer.Option("--serial", help="Use a pseudo-terminal in place of a port. Not on Windows."),
    ] = False,
    scanner_port: Annotated[
        int | None,
        typer.Option(
            min=0,
            max=65535,
            metavar="N",
            help="Also play a scanner that watches the same units, on this port.",
        ),
    ] = None,
    bias_port: Annotated[
        int | None,
        typer.Option(
            min=0,
            max=65535,
            metavar="N",
            help="Also play a supply that powers the units, on this port.",
        ),
    ] = None,
    build: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="The variant of the instrument, such as espec for the f4t."
        ),
    ] = None,
    fault: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME[@START[:END]]",
            help="Inject a fault between these seconds since the start. Repeatable.",
        ),
    ] = None,
    seed: Annotated[
        int,
        typer.Option(
            min=0,
            metavar="N",
            help="The seed of the simulated units. The same seed gives the same units.",
        ),
    ] = 0,
    unit_lag: Annotated[
        float | None,
        typer.Option(
            min=0,
            max=86_400,
            metavar="SECONDS",
            help="The time constant with which the units follow the air. By default half of "
            "safety.unit_lag in a humid test, and else 0.",
        ),
    ] = None,
    url: Annotated[str | None, typer.Option(help="For mqtt: the broker's address.")] = None,
    rig_id: Annotated[str | None, typer.Option("--id", help="For mqtt: the rig's id.")] = None,
    group: Group = None,
    as_json: Json = False,
) -> None:
    """Play an instrument, with simulated units in it, until Ctrl-C."""
    import asyncio

    from controller.config.scenario import scenario_of
    from controller.files.testfile import load_spec
    from sim_rig.emulators.bench import default_scenario
    from sim_rig.emulators.kinds import KINDS

    if kind not in (*KINDS, "mqtt"):
        raise InputError(f"There is no emulator {kind!r}. Choose {_KIND_HELP}")
    wired = {"--serial": serial or None, "--build": build}
    beside = {"--scanner-port": scanner_port, "--bias-port": bias_port}
    foreign: dict[str, object] = {"--url": url, "--id": rig_id}
    if kind == "mqtt":
        foreign = {**wired, **beside}
    if given := [option for option, value in foreign.items() if value is not None]:
        raise InputError(f"{given[0]} does not apply to {kind}. Leave it out.")
    if serial and port is not None:
        raise InputError("Give --serial or --port, not both.")
    specs = _chambers(load_spec(test), kind, group) if test else [None]
    if group is not None and test is None:
        raise InputError("--group needs the test file that has the group.")
    voltage = kind == "scpi-supply"
    rigs = [
        _EmulatedRig(
            spec,
            scenario_of(spec, seed) if spec else default_scenario(seed, voltage=voltage),
            unit_lag,
        )
        for spec in specs
    ]
    if kind == "mqtt":
        play = _play_mqtt(rigs, fault or [], url, port, rig_id, as_json)
    else:
        ports = _Ports(port or 0, scanner_port, bias_port)
        play = _play(kind, rigs, _devices(kind, rigs, build, fault or [], serial, ports), as_json)
    asyncio.run(_until_stopped(play))


class _EmulatedRig(NamedTuple):
    spec: "Spec | None"
    scenario: "Scenario"
    unit_lag: float | None

    @property
    def group(self) -> str | None:
        return self.spec.group if self.spec else None

    @property
    def second(self) -> "SecondStress | None":
        from controller.runtime.second_stress import second_stress_of

        return second_stress_of(self.spec) if self.spec else None

    @property
    def steps_humidity(self) -> bool:
        return self.second is not None and self.second.quantity == "humidity"

    @property
    def chamber(self) -> dict[str, Any]:
        return (self.spec.chamber if self.spec else None) or {}

    @property
    def bias_volts(self) -> float:
        from sim_rig.emulators.kinds import BIAS_VOLTS

        table = self.chamber.get("bias")
        volts = table.get("voltage") if isinstance(table, dict) else None
        return volts if isinstance(volts, int | float) and volts > 0 else BIAS_VOLTS

    def bench(self, scenario: "Scenario", faults: "list[InjectedFault]") -> "Bench":
        from controller.runtime.second_stress import dew_limits_of
        from sim_rig.emulators.bench import Bench

        spec, second, lag = self.spec, self.second, self.unit_lag
        humid = self.chamber.get("humidity") or self.steps_humidity
        if lag is None and humid and spec and (limits := dew_limits_of(spec)):
            lag = limits.unit_lag / 2
        levels = spec.stresses if spec else ()
        bench = Bench(scenario, faults, levels, second=second, unit_lag=lag or 0.0)
        if isinstance(kpa := self.chamber.get("max_pressure_kpa"), int | float):
            bench.moisture.max_pressure_kpa = kpa
        return bench


class _Ports(NamedTuple):
    """Each further group takes the next port after these, and all share the one scanner."""

    chamber: int
    scanner: int | None
    bias: int | None


class _Devices(NamedTuple):
    """Each device has its port. The chambers and their supplies are in the order of the rigs."""

    chambers: "list[tuple[Device, int]]"
    supplies: "list[tuple[Device, int]]"
    scanner: "tuple[ScpiScannerEmulator, int] | None"


def _chambers(whole: "Spec", kind: str, group: str | None) -> "list[Spec | None]":
    """Without --group: the groups whose chamber has this driver, or else all."""
    from controller.config.groups import group_named, members

    chambers = members(whole)
    if group is not None:
        return [each for each in chambers if each.group == group_named(whole, group).name]
    of_kind = [each for each in chambers if (each.chamber or {}).get("driver") == kind]
    return [*(of_kind or chambers)]


def _devices(
    kind: str,
    rigs: list[_EmulatedRig],
    build: str | None,
    faults: list[str],
    serial: bool,
    ports: _Ports,
) -> _Devices:
    from sim_rig.emulators.kinds import build_bias, build_device, build_scanner, fault_names

    if (second := rigs[0].second) and kind != "scpi-scanner":
        _require_second_stress(kind, second)
        if second.is_electrical and ports.bias is None:
            ports = ports._replace(bias=0)
    scanner, bias = ports.scanner is not None, ports.bias is not None
    if bias and kind.startswith("scpi-"):
        raise InputError("--bias-port puts a supply beside a thermal chamber. Leave it out.")
    if scanner and kind == "scpi-scanner":
        raise InputError("--scanner-port puts a scanner beside a chamber. Use --port here.")
    if serial and not hasattr(os, "openpty"):
        raise InputError("--serial: this system has no pseudo-terminals. Use --port.")
    known = fault_names(kind, scanner=scanner, bias=bias)
    benches = [rig.bench(rig.scenario, _faults(faults, known, rig.scenario)) for rig in rigs]
    try:
        chambers = [build_device(kind, bench, build, serial=serial) for bench in benches]
        pairs = zip(benches, rigs, strict=True) if bias else ()
        supplies = [build_bias(bench, volts=rig.bias_volts) for bench, rig in pairs]
        return _Devices(
            _in_a_row(chambers, ports.chamber),
            _in_a_row(supplies, ports.bias or 0),
            None if ports.scanner is None else (build_scanner(*benches), ports.scanner),
        )
    except ValueError as error:
        raise InputError(f"Cannot emulate {kind}: {error}") from None


def _require_second_stress(kind: str, second: "SecondStress") -> None:
    from controller.runtime.second_stress import quantity_mistakes
    from drivers.base import Chamber
    from drivers.registry import driver_class

    driver = driver_class(kind)
    assert issubclass(driver, Chamber)
    for key, sentence in quantity_mistakes(kind, driver, second):
        raise InputError(f"Cannot emulate {kind}: {key}: {sentence}")


def _in_a_row(devices: "list[Device]", first: int) -> "list[tuple[Device, int]]":
    if first + len(devices) > _PORTS:
        raise InputError(f"{len(devices)} groups need as many ports from {first} on. Lower it.")
    return [(device, first + place if first else 0) for place, device in enumerate(devices)]


def _faults(
    texts: list[str], known: "Collection[str]", scenario: "Scenario"
) -> "list[InjectedFault]":
    from sim_rig.emulators.faults import InjectedFault
    from sim_rig.emulators.meter import METER_FAULTS

    faults = []
    for text in texts:
        try:
            faults.append(InjectedFault.parse(text, known))
        except ValueError as error:
            raise InputError(f"--fault {text}: {error}") from None
        if faults[-1].name.endswith(tuple(METER_FAULTS)) and not scenario.drift:
            raise InputError(f"--fault {text}: it needs a test file with a [degradation] table.")
    return faults


async def _play(kind: str, rigs: list[_EmulatedRig], wiring: _Devices, as_json: bool) -> None:
    import asyncio

    async with AsyncExitStack() as stack:
        tables = [each.tables(await _serve(stack, each, port)) for each, port in wiring.chambers]
        benches = [chamber.bench for chamber, _ in wiring.chambers]
        if wiring.scanner:
            scanner, url = wiring.scanner[0], await _serve(stack, *wiring.scanner)
            for of_rig, bench in zip(tables, benches, strict=True):
                of_rig |= scanner.tables_for(bench, url)
        for rig, of_rig, supply in zip(rigs, tables, wiring.supplies, strict=False):
            stepped = rig.second and rig.second.quantity == "voltage"
            volts = {} if stepped else {"voltage": rig.bias_volts}
            of_rig["chamber"]["bias"] = {"url": await _serve(stack, *supply), **volts}
        for of_rig in tables:
            if "monitor" in of_rig and rigs[0].scenario.seconds == 1:
                of_rig["monitor"] |= _BRISK
        _announce(kind, rigs, tables, as_json)
        told, spells_told = [0] * len(benches), [0] * len(benches)
        while True:
            await asyncio.sleep(0.1)
            for place, bench in enumerate(benches):
                for unit, time in islice(bench.rig.failures.items(), told[place], None):
                    _say(f"{time:.2f} s: unit {unit} failed", as_json)
                told[place] = len(bench.rig.failures)
                for spell in bench.moisture.condensation[spells_told[place] :]:
                    _say(f"{spell.start:.2f} s: {spell.in_words}", as_json)
                spells_told[place] = len(bench.moisture.condensation)


async def _serve(stack: AsyncExitStack, device: "Device", port: int) -> str:
    from sim_rig.emulators.server import on_port, on_terminal

    try:
        server = on_terminal(device) if device.serial else on_port(device, port)
        return await stack.enter_async_context(server)
    except OSError as error:
        raise RigError(
            f"Cannot listen on port {port}: {os.strerror(error.errno or 0).lower()}. "
            "Choose another, or 0 for a free one."
        ) from None


async def _play_mqtt(
    rigs: list[_EmulatedRig],
    faults: list[str],
    url: str | None,
    port: int | None,
    rig_id: str | None,
    as_json: bool,
) -> None:
    import asyncio

    from drivers.errors import SetupError
    from sim_rig.emulators.device import HUMIDITY_FAULTS
    from sim_rig.emulators.meter import METER_FAULTS
    from sim_rig.emulators.mqtt import MqttEmulator, rig_settings

    if port == 0:
        raise InputError("For mqtt, --port is that of a running broker, so it cannot be 0.")
    if rig_id is not None and len(rigs) > 1:
        raise InputError("--id names one rig. Say which group it is for, with --group.")
    emulators, tables = list[MqttEmulator](), list[_Tables]()
    for place, rig in enumerate(rigs, 1):
        table = rig.chamber
        unnamed = len(rigs) > 1 and "id" not in table
        try:
            settings = rig_settings(
                table, url=url, port=port, id=f"oven{place}" if unnamed else rig_id
            )
        except ValueError as error:
            raise InputError(str(error)) from None
        known = METER_FAULTS | HUMIDITY_FAULTS if rig.steps_humidity else METER_FAULTS
        injected = _faults(faults, known, rig.scenario)
        say = partial(_say, as_json=as_json)
        emulators.append(MqttEmulator(rig.scenario, settings, say, injected, rig.bench))
        broker = settings.address.removesuffix(f"/{settings.id}")
        tables.append({"chamber": {"driver": "mqtt", "url": broker, "id": settings.id}})
    unready = set(emulators)

    def ready(emulator: MqttEmulator) -> None:
        unready.discard(emulator)
        if not unready:
            _announce("mqtt", rigs, tables, as_json)

    try:
        await asyncio.gather(*(each.run(partial(ready, each)) for each in emulators))
    except SetupError as error:
        raise RigError(str(error)) from None


async def _until_stopped(play: "Coroutine[None, None, None]") -> None:
    import asyncio

    from controller.runtime.signals import on_stop_signals

    task = asyncio.create_task(play)

    def stop(_reason: str) -> None:
        task.cancel()

    with on_stop_signals(stop), suppress(asyncio.CancelledError):
        await task


def _announce(kind: str, rigs: list[_EmulatedRig], tables: list[_Tables], as_json: bool) -> None:
    import tomli_w

    url = next(iter(tables[0].values()))["url"]
    groups = [{"name": rig.group, **each} for rig, each in zip(rigs, tables, strict=True)]
    in_groups = {"groups": groups} if rigs[0].group else {}
    if as_json:
        address = EmulatorDocument(kind=kind, url=url, port=urlsplit(url).port)
        print_json({**address, **tables[0], **in_groups})
        return
    print(f"Emulating {kind} at {url} until Ctrl-C. For a test file:\n")
    print(tomli_w.dumps(in_groups or tables[0]), flush=True)


def _say(line: str, as_json: bool) -> None:
    # A script may read the address and close the pipe.
    with suppress(BrokenPipeError):
        print(printable(line), file=sys.stderr if as_json else sys.stdout, flush=True)
