"""One reading a second for 90 simulated days: memory, and the cost of resuming and showing.

It takes several minutes. `python benchmarks/long_test.py 2 20` compares 2 days with 20.
"""

import asyncio
import random
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from controller.config.validation import parse_spec
from controller.runtime.clocks import HostClock
from controller.runtime.recovery import earlier_run
from controller.runtime.runner import Launch, Runner
from controller.runtime.virtual import VirtualLoop
from controller.store.backup import back_up
from controller.store.database import Database
from controller.store.reading import load_test
from drivers.base import Chamber
from drivers.events import Reading, Report, Setpoint

TEXT = """
name = "long"
units = 100
time_unit = "d"
duration = 400
stress = { unit = "degC", relation = "arrhenius", use = 40, levels = [85, 105] }
[policy]
kind = "schedule"
steps = [{ stress = 105, duration = 1 }, { stress = 85, duration = 399 }]
"""
SPEC = parse_spec(TEXT)
DAY = 86400


def resident_megabytes() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * 4096 / 1e6


class Oven(Chamber, HostClock):
    """A noisy chamber in which a unit fails each day.

    It is the host's clock too, and adds a second for each reading, which saves a timer for each.
    """

    address, boot, can_sleep = "oven", "benchmark", False

    def __init__(self) -> None:
        self.seconds, self.setpoint = 0, Setpoint("long", 0, 25.0, False)

    def wall(self) -> float:
        return self.seconds

    uptime = wall

    async def connect(self) -> str:
        return "an oven"

    async def events(self):
        noise = random.Random(0)
        while True:
            setpoint = self.setpoint
            yield Reading(noise.gauss(setpoint.stress, 0.1), output=setpoint.output)
            if setpoint.seq == 0 or self.seconds % 50 == 0:
                await asyncio.sleep(0.001)
            self.seconds += setpoint.seq > 0
            if self.seconds % DAY == DAY // 2:
                unit = str(1 + self.seconds // DAY)
                yield Report(unit, "failed", unit, self.seconds)

    async def apply(self, setpoint: Setpoint) -> None:
        self.setpoint = setpoint

    async def close(self) -> None:
        pass


def launch() -> Launch:
    oven = Oven()
    return Launch(
        SPEC,
        TEXT,
        host=oven,
        drivers=lambda *_: {"chamber": oven},
        save_readings_every=DAY,
    )


async def record(folder: Path, days: list[int]) -> list[float]:
    """Copy the database at each of `days`, as a crash would leave it. Returns the memory then."""
    memory = []
    with Database(folder / "live.db", create=True) as database:
        runner = Runner(database, launch())
        await runner.start()
        running = asyncio.create_task(runner.run())
        for day in days:
            while runner.clock.now() < day and not running.done():
                await asyncio.sleep(0.001)
            assert runner.ledger.state == "running", runner.ledger.reason
            memory.append(resident_megabytes())
            back_up(database.path, folder / f"{day}.db")
        runner.interrupt("The benchmark is over.")
        await running
    return memory


async def resume(db: Path) -> None:
    """Everything up to the first commit of the new process."""
    with Database(db, write=True) as database:
        runner = Runner(database, launch(), earlier_run(db, "long", TEXT, "long"))
        await runner.start()
        await runner.close()


def virtually(work):
    with asyncio.Runner(loop_factory=VirtualLoop) as loop:
        return loop.run(work)


def compare(what: str, job: Callable[[Path], object], copies: list[Path]) -> None:
    def seconds(db: Path) -> float:
        began = time.perf_counter()
        job(db)
        return time.perf_counter() - began

    rounds = [[seconds(db) for db in copies] for _ in range(15)]
    short, long = map(statistics.median, zip(*rounds, strict=True))
    print(f"{what}: {short * 1e3:.0f} and {long * 1e3:.0f} ms, ratio {long / short:.2f} (target 2)")


def main(short: int = 9, long: int = 90) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        early, late = virtually(record(folder, [short, long]))
        print(f"memory at {short} and {long} days: {early:.0f} and {late:.0f} MB (target: flat)")
        copies = [folder / f"{days}.db" for days in (short, long)]
        compare("show", lambda db: load_test(db, "long").summary(), copies)
        compare("resume", lambda db: virtually(resume(db)), copies)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
