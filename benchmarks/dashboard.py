"""Open a test's page with 100,000 readings and with 10 million, and find a lone peak in each.

The readings, one a second, are written in bulk, with segments as long as the core makes them at a
steady stress. `python benchmarks/dashboard.py 1000000` uses a smaller large test.
"""

import asyncio
import json
import shutil
import sqlite3
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from itertools import pairwise
from pathlib import Path

import numpy as np
from playwright.sync_api import Browser, sync_playwright

from controller.config.validation import parse_spec
from controller.core.effects import Recorder
from controller.core.state.facts import Commanded, Decided, Failed, Segment, Started, StepBegun
from controller.core.state.ledger import Ledger
from controller.daemon.station import Station
from controller.store.database import Database
from controller.store.journal import Journal
from controller.web.dashboard.routes import Pages

TEXT = """
name = "long"
units = 100
time_unit = "s"
duration = 2e7
stress = { unit = "degC", relation = "arrhenius", use = 40, levels = [85, 105] }
"""
SMALL, LARGE = 100_000, 10_000_000
SEGMENT, UNSEALED = 7200, 3600
PEAK = 117.25
ROUNDS = 5
CHARTS_DRAWN = "document.querySelector('#stress .scatterlayer .trace') !== null"
HIGHEST = "Math.max(...document.getElementById('stress').data.flatMap(trace => trace.y))"


def record(db: Path, count: int) -> None:
    """A test under way, with two steps, 50 failures and one reading at `PEAK`."""
    spec, half = parse_spec(TEXT), count // 2
    stresses = np.random.default_rng(0).normal(np.where(np.arange(count) < half, 85, 105), 0.1)
    stresses[count // 3] = PEAK
    cuts = [*range(0, half, SEGMENT), *range(half, count - UNSEALED, SEGMENT), count - UNSEALED]
    failures = [*range(half // 20, half, half // 10), *range(half + 9, count, half // 40)]
    recorder = Recorder(Ledger(spec))
    recorder.record(Started(epoch=time.time() - count, resolution=recorder.rules.resolution))
    for start, end in pairwise(cuts):
        if start in (0, half):
            begin_step(recorder, 105.0 if start else 85.0)
        recorder.now, part = float(end), stresses[start:end]
        for at in (at for at in failures if start <= at < end):
            recorder.record(Failed(unit=next(iter(recorder.ledger.running)), at=float(at)))
        levels = {"stress": part.mean().item(), "low": part.min().item(), "high": part.max().item()}
        span = {"start": float(start), "end": recorder.now, "last_reading": recorder.now - 1}
        recorder.record(Segment(**span, **levels, assumed=False, readings=part.size))
    with Database(db, create=True) as database:
        Journal.create(
            database, "long", "simulated", recorder.effects.facts, wall=0, test_file=TEXT
        )
    rows = zip(range(1, count + 1), range(count), map(float, stresses), strict=True)
    with closing(sqlite3.connect(db)) as raw, raw:
        raw.executemany("INSERT INTO readings VALUES (1, ?, ?, ?, NULL, 1)", rows)


def begin_step(recorder: Recorder, stress: float) -> None:
    step = {"step": len(recorder.ledger.steps) + 1, "stress": stress, "duration": 1e7, "reason": ""}
    recorder.record(Decided(**step, action="step", candidates=[], forecast={}, warnings=[]))
    recorder.record(StepBegun(**step, withdraw=0))
    recorder.record(Commanded(seq=step["step"], stress=stress, output=True))


@contextmanager
def fresh_server(db: Path) -> Iterator[str]:
    command = [sys.executable, "-m", "stepstress", "serve", "--read-only", "--json", "--port", "0"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([*command, "--db", db], text=True, **pipes) as server:
        try:
            yield json.loads("".join(iter(server.stdout.readline, "}\n")) + "}")["url"]
        finally:
            server.terminate()


def open_page(browser: Browser, db: Path) -> float:
    """From the request to the drawn chart, with nothing cached on either side."""
    with fresh_server(db) as url, browser.new_context() as context:
        page = context.new_page()
        began = time.perf_counter()
        page.goto(f"{url}/?test=long")
        page.wait_for_function(f"() => {CHARTS_DRAWN}", timeout=120_000)
        seconds = time.perf_counter() - began
        assert page.evaluate(HIGHEST) == PEAK, "the peak was thinned away"
        return seconds


async def build_document(db: Path) -> float:
    began = time.perf_counter()
    Pages(Station(db, "read-only")).test("long", "", 50)
    return time.perf_counter() - began


def compare(
    what: str, seconds: Callable[[Path], float], databases: list[Path], target: str
) -> None:
    rounds = [[seconds(db) for db in databases] for _ in range(ROUNDS)]
    small, large = map(statistics.median, zip(*rounds, strict=True))
    print(f"{what}: {small * 1e3:.0f} and {large * 1e3:.0f} ms, ratio {large / small:.2f} {target}")


def main(large: int = LARGE) -> None:
    with tempfile.TemporaryDirectory() as folder:
        databases = [Path(folder, f"{count}.db") for count in (SMALL, large)]
        for db in databases:
            record(db, int(db.stem))
        print(f"{SMALL:,} and {large:,} readings, median of {ROUNDS}")
        compare("the server's part", lambda db: asyncio.run(build_document(db)), databases, "")
        with sync_playwright() as playwright:
            quiet = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
            browser = playwright.chromium.launch(
                executable_path=shutil.which("chromium"), args=quiet
            )
            compare(
                "the page in Chromium", lambda db: open_page(browser, db), databases, "(target 2)"
            )
        print(f"the one reading of {PEAK} °C is drawn in both (target: peaks kept)")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
