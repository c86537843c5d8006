"""Load and resume a test of 200 units × 5,000 measurements: python benchmarks/long_history.py

Each size is measured in a fresh process, in CPU time, against a tenth of it. The last line is the
pace at which the state machine takes measurements.
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parent.parent))

from controller.core.inputs import Heard
from controller.core.machine import Machine
from controller.core.state.facts import Fact, Measured
from controller.store.database import Database
from controller.store.journal import Journal
from controller.store.reading import load_test
from drivers.events import Measurement
from tests.core.bench import Bench
from tests.specs import oven_text

UNITS, SWEEPS = 200, 5000
TEST = {"units": UNITS, "degradation": {"threshold": 10}}


def add_history(db: Path, name: str, sweeps: int) -> None:
    """Spread sweeps of the first 200 units over the time that the test has run."""
    test, rng = load_test(db, name), np.random.default_rng(0)
    profile, last = test.history.profile, test.facts[-1]
    speed = np.nan_to_num(np.exp(8000 * (1 / 398.15 - 1 / (profile.stress + 273.15))))
    ages = np.cumsum([0, *(speed * (profile.end - profile.start))])
    lives = 10 * ages[-1] * rng.lognormal(0, 0.4, UNITS)
    facts = []
    for seq, at in enumerate(np.linspace(0, last.time, sweeps), last.seq + 1):
        age = np.interp(at, [0, *profile.end], ages)
        values = (100 + 10 * np.sqrt(age / lives) + rng.normal(0, 0.05, UNITS)).round(6)
        rows = [(str(unit), at, value, None, None) for unit, value in enumerate(values, 1)]
        facts.append(Fact.of(seq, last.time, Measured(rows=rows)))
        if len(facts) == 100:
            with Database(db, write=True) as database:
                Journal.reopen(database, name).append(facts, (), time.time())
            facts.clear()


def resume(db: Path) -> tuple[float, float]:
    """CPU seconds, and the megabytes that it adds to the peak."""
    peak, began = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.process_time()
    test = load_test(db, "oven")
    Machine(test.fold(), test.unsealed)
    seconds = time.process_time() - began
    return seconds, (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - peak) / 1024


def sweeps_a_second() -> tuple[float, float]:
    """Measurements for each CPU second, and the longest that one input held the loop."""
    bench, longest, began = Bench(**TEST | {"duration": 60_000}), 0.0, time.process_time()
    machine, sweeps = bench.machine, 1000
    for sweep in range(sweeps):
        bench.now = sweep / 3
        before = time.process_time()
        bench.read()
        for unit in bench.spec.units:
            machine.handle(bench.now, Heard("chamber", Measurement(unit, 100 + sweep % 7 / 100)))
            now = time.process_time()
            longest, before = max(longest, now - before), now
    return sweeps * UNITS / (time.process_time() - began), longest


def main() -> int:
    bench, found = Bench(**TEST).run_to(500), []
    for sweeps in (SWEEPS // 10, SWEEPS):
        with tempfile.TemporaryDirectory() as folder:
            db, text = Path(folder) / "long.db", oven_text(**TEST)
            with Database(db, create=True) as database:
                Journal.create(
                    database, "oven", "live", bench.facts, bench.samples, wall=0, test_file=text
                )
            add_history(db, "oven", sweeps)
            with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
                seconds, megabytes = pool.submit(resume, db).result()
            found.append(seconds)
            size = db.stat().st_size / (UNITS * sweeps)
            print(f"{UNITS} × {sweeps:,}: {seconds:.2f} s, {megabytes:.0f} MB, {size:.0f} B each")
    print(f"ten times the measurements take {found[1] / found[0]:.1f} times as long (target: 12)")
    rate, longest = sweeps_a_second()
    print(f"{rate:,.0f} measurements a CPU second; the longest input took {longest * 1e3:.1f} ms")
    return int(found[1] > 12 * found[0])


if __name__ == "__main__":
    sys.exit(main())
