import ast
import json
import socket
import subprocess
from pathlib import Path

import pytest
import tomli_w

from drivers.errors import DriverError
from drivers.registry import driver_names
from sim_rig.emulators.bench import Bench, default_scenario
from sim_rig.emulators.faults import InjectedFault
from sim_rig.emulators.kinds import KINDS, fault_names
from tests.drivers.rigs import emulated, on, reading
from tests.support import ROOT, STEPSTRESS

EXAMPLE = ROOT / "examples/instruments/f4t.toml"


def test_it_announces_tables_that_work_and_stops_cleanly(cli):
    command = [*STEPSTRESS, "emulate", "f4t", "--port", "0", "--scanner-port", "0", "--json"]
    command += ["--bias-port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            found = json.loads(b"".join(iter(process.stdout.readline, b"}\n")) + b"}")
            assert found["url"] == f"tcp://127.0.0.1:{found['port']}"
            test = {"name": "t", "units": 40, "duration": 1}
            test["stress"] = {"unit": "degC", "use": 40, "levels": [85, 125]}
            test |= {role: found[role] for role in ("chamber", "monitor")}
            Path("test.toml").write_text(tomli_w.dumps(test))
            checked = cli("check", "test.toml", "--json").json
            assert checked["ok"]
            assert "Bias: " in checked["instruments"][0]["found"]
        finally:
            process.terminate()
        assert (process.communicate(timeout=60), process.returncode) == ((b"", b""), 0)


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        (["oven"], "Choose f4t, f4"),
        (["f4t", "--fault", "farenheit"], "Did you mean fahrenheit?"),
        (["espec", "--fault", "swapped-words"], "It has alarm, broken-sensor"),
        (["f4t", "--fault", "alarm@soon"], "NAME@START:END"),
        (["f4t", "--fault", "alarm@5:2"], "must end after it starts"),
        (["f4t", "--build", "acme"], "Give testequity or espec or cascade"),
        (["f4", "--serial", "--port", "0"], "not both"),
        (["f4", "--id", "oven1"], "--id does not apply to f4"),
        (["mqtt", "--fault", "alarm"], "no such fault. It has glitch, loose-contact, overload"),
        (["modbus", "--fault", "glitch"], "needs a test file with a [degradation] table"),
        (["mqtt", "--port", "0"], "cannot be 0"),
        (["scpi-scanner", "--scanner-port", "0"], "Use --port"),
        (["scpi-supply", "--bias-port", "0"], "beside a thermal chamber"),
        (["scpi-supply", EXAMPLE], "stress.unit must be V"),
    ],
)
def test_bad_options(cli, arguments, text):
    outcome = cli("emulate", *arguments)
    assert outcome.code == 2
    assert text in outcome.err


def test_a_port_that_is_taken(cli):
    with socket.create_server(("127.0.0.1", 0)) as holder:
        outcome = cli("emulate", "espec", "--port", holder.getsockname()[1])
    assert outcome.code == 3
    assert "already in use" in outcome.err


def test_a_fault_keeps_to_its_times():
    bench = Bench(default_scenario(0), [InjectedFault.parse("alarm@2:3.5", ["alarm"])])
    active = []
    for now in (1.9, 2, 3.4, 3.5):
        bench.rig.advance(now)
        active.append(bench.has("alarm"))
    assert active == [False, True, True, False]


async def test_garbage_split_frames_silence_and_a_frozen_sensor():
    async with emulated("espec", "split-frames") as rig:
        driver = await rig.connected()
        await driver.apply(on(85))
        assert (await reading(driver)).stress == 85
        rig.inject("frozen-sensor")
        await driver.apply(on(125))
        assert (await reading(driver)).stress == 85
        rig.inject("garbage")
        with pytest.raises(DriverError, match="cannot use the reply"):
            await reading(driver)
        rig.inject("no-reply")
        with pytest.raises(DriverError, match="no reply"):
            await rig.connected(timeout_s=1.0)


def test_the_wire_emulators_import_nothing_from_the_drivers():
    paths = [p for p in (ROOT / "sim_rig/emulators").glob("*.py") if p.stem != "mqtt"]
    nodes = [node for path in paths for node in ast.walk(ast.parse(path.read_text()))]
    modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    modules |= {name.name for node in nodes if isinstance(node, ast.Import) for name in node.names}
    assert not {module.split(".")[0] for module in modules} & {"drivers", "pymodbus"}


def test_the_docs_list_every_driver_build_and_fault():
    page = (ROOT / "docs/reference/instruments.md").read_text() + (
        ROOT / "docs/reference/emulators.md"
    ).read_text()
    names = {name for kind in KINDS for name in (*fault_names(kind), *KINDS[kind].builds)}
    assert not {name for name in (*names, *driver_names()) if f"`{name}`" not in page}


@pytest.mark.parametrize("path", sorted(EXAMPLE.parent.glob("*.toml")), ids=lambda path: path.stem)
def test_each_instruments_example_is_valid(cli, path):
    assert cli("check", path, "--offline", "--json").json["name"] == f"{path.stem}-rehearsal"
