"""One test on emulated instruments, over real sockets, through every kind of change."""

import asyncio
import signal
import threading
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
import tomli_w

from controller.store.reading import load_test
from controller.web.access import announced
from sim_rig.chamber import Dynamics
from sim_rig.emulators.bench import Bench
from sim_rig.emulators.kinds import build_device, build_scanner
from sim_rig.emulators.server import on_port
from sim_rig.rig import Rig, Scenario
from sim_rig.units import Truth
from tests.support import wait_for

PLACES = [f"U{number}" for number in range(1, 20)]
SPARE_CHANNEL = 120
TRUTH = Truth(((85, 300), (105, 70), (125, 20)), "arrhenius", "degC")
SCENARIO = Scenario([*PLACES, "spare"], TRUTH, Dynamics(ambient=25.0), 1.0, 1)


class RewiredBench(Bench):
    """The last channel is a second one on the unit in place `doubled`."""

    doubled = 0

    def is_working(self, index):
        return super().is_working(self.doubled if index == len(PLACES) else index)


@contextmanager
def emulating():
    """Yields a function that puts a device on a port, and returns its URL and its off switch."""
    loop, servers = asyncio.new_event_loop(), ExitStack()
    thread = threading.Thread(target=loop.run_forever)
    thread.start()

    def call(work):
        return asyncio.run_coroutine_threadsafe(work, loop).result(60)

    def serve(device):
        server, switch = on_port(device), servers.enter_context(ExitStack())
        switch.callback(lambda: call(server.__aexit__(None, None, None)))
        return call(server.__aenter__()), switch.close

    try:
        with servers:
            yield serve
    finally:
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


def by_lifetime():
    twin = Rig(SCENARIO)
    twin.command(125, True)
    return [unit for unit, _ in twin.advance(1e6) if unit in PLACES]


def test_a_test_goes_through_every_change_and_a_kill(lab, cli, db):
    # The emulator ages all its units from the start, so those that are added are its sturdiest.
    order = by_lifetime()
    first, added, pulled, rewired = sorted(order[:-2]), order[-2:], order[-4:-2], order[3]
    bench = RewiredBench(SCENARIO)
    bench.doubled = PLACES.index(rewired)
    oven, scanner = build_device("f4t", bench, None, serial=False), build_scanner(bench)

    def shown():
        return load_test(db, "lot").summary()

    def amend(code=0, **changes):
        for key, value in changes.items():
            file[key] = file.get(key, {}) | value if isinstance(value, dict) else value
        Path("test.toml").write_text(tomli_w.dumps(file), encoding="utf-8")
        outcome = cli("amend", "test.toml", "--why", "a trial")
        assert outcome.code == code, outcome.out + outcome.err
        return outcome.out

    def run():
        process = lab.run()
        wait_for(lambda: announced(db, "lot"), "run's address")
        return process

    def at(stress):
        wait_for(lambda: bench.output and bench.setpoint == stress, f"{stress} °C")

    def channels(units):
        return {unit: 101 + PLACES.index(unit) for unit in units}

    with emulating() as serve:
        (oven_url, unplug), (scanner_url, _) = serve(oven), serve(scanner)
        steps = [{"stress": 85, "duration": 1}, {"stress": 125, "duration": 149}]
        file = {
            "name": "lot",
            "units": first,
            "time_unit": "s",
            "duration": 150,
            "stress": {
                "unit": "degC",
                "relation": "arrhenius",
                "use": 40,
                "levels": [85, 105, 125],
            },
            "model": {"guess": [{"stress": 85, "life": 300}, {"stress": 125, "life": 20}]},
            "policy": {"kind": "schedule", "steps": steps, "approval": True},
            "safety": {"burst_failures": 19},
            "chamber": oven.tables(oven_url)["chamber"] | {"poll_s": 0.2},
            "monitor": scanner.tables(scanner_url)["monitor"]
            | {"channels": channels(first), "poll_s": 0.2, "settle_s": 0.2},
        }
        Path("test.toml").write_text(tomli_w.dumps(file), encoding="utf-8")
        process = run().once_it_says("To allow it: stepstress approve lot")
        assert bench.setpoint == 85
        assert cli("approve", "lot").code == 0
        at(125)
        wait_for(lambda: shown()["failures"], "a failure")

        # The window is closed and approval is needed, but a lower limit waits for neither.
        window = f"{datetime.now(UTC) + timedelta(days=3):%a} 08:00-17:00"
        file["policy"] = {"kind": "adaptive", "approval": True, "change_window": window}
        said = amend(
            duration=200,
            stress={"levels": [85, 105]},
            safety={"max": 112},
            model={"life": "weibull"},
            stop={"failures": 17},
        )
        assert "from 125 °C to 105 °C at once" in said
        at(105)
        assert cli("steer", "lot", "--stress", 95, "--why", "a visit").code == 0
        at(95)

        process.end(signal.SIGKILL)
        wiring = channels(first + added) | {rewired: SPARE_CHANNEL}
        assert "No process is running" in amend(units=first + added, monitor={"channels": wiring})
        process = run()
        assert (shown()["steering"]["stress"], bench.setpoint) == (95, 95)

        unplug()
        said = amend(3, chamber={"url": serve(oven)[0]}, inspection={"every": 2, "pause": False})
        assert "could not be confirmed safe" in said
        del file["policy"]["approval"], file["policy"]["change_window"]
        amend()
        assert cli("steer", "lot", "--auto").code == 0
        wait_for(lambda: bench.output and bench.setpoint != 95, "a step of the policy's")
        assert cli("record", "lot", "withdrawal", *pulled, "--at-inspection").code == 0
        finished = cli("finish", "lot", "--why", "enough")
        assert (finished.code, "reads back as safe" in finished.out) == (0, True), finished.out
        assert (process.end(), bench.output) == (0, False)

    test = shown()
    assert (test["state"], len(test["amendments"])) == ("finished", 4)
    assert_matches(test, bench)
    assert [unit["unit"] for unit in test["units"] if unit["entry"]] == added
    assert cli("replay", "lot", "--json").json["status"] == "same"
    assert cli("report", "lot").code == 0
    page = Path("lot.html").read_text(encoding="utf-8")
    assert "chamber: its settings changed" in page
    assert not any(secret in page for secret in ("127.0.0.1", "monitor.channels.U1:", "poll_s"))


def assert_matches(test, bench):
    lead, slack = test["start_date"] - bench.epoch, 1.5
    for unit in test["units"]:
        truth = bench.rig.failures.get(unit["unit"], float("inf")) - lead
        if unit["status"] == "failed":
            assert unit["time_from"] - 0.1 <= truth <= unit["time"] + 0.1, unit
        else:
            assert truth > unit["time"] - slack, unit
    held = dict.fromkeys((step["stress"] for step in test["steps"]), 0.0)
    for step in test["steps"]:
        held[step["stress"]] += step["end"] - step["start"]
    assert bench.time_under_stress() == pytest.approx(held, abs=slack)
    lowered = test["amendments"][0]["time"] + lead + slack
    assert all(change.stress <= 105 for change in bench.changes if change.time > lowered)
