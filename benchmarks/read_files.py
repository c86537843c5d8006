"""Time and memory to read logs of a million rows, against a checkout of commit 1917780.

Usage: python benchmarks/read_files.py PATH_OF_THAT_CHECKOUT [ROWS]
Each side reads the same files in a process of its own, and must give the same exposure.
"""

import json
import math
import os
import subprocess
import sys
import tempfile
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

TARGET = 3
READER = """
import json, resource, sys, time
try:
    from controller.files.tables.histories import read_history
except ImportError:
    from controller.files.histories import read_history
began = time.process_time()
log = read_history(*sys.argv[1:]).history.profile
spent = time.process_time() - began
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
print(json.dumps([spent, peak, float(log.stress @ (log.end - log.start))]))
"""
# The header, and a row with the number n, the date d, the seconds s and the reading c.
LAYOUTS = {
    "seconds": ("time (s),temp (C)", "{s},{c:.2f}"),
    "ISO dates": ("time,temp (C)", "{d:%Y-%m-%d %H:%M:%S},{c:.2f}"),
    "US dates, more columns": (
        "Scan,Time,Temp (C),Alarm",
        "{n},{d:%m/%d/%Y %I:%M:%S %p},{c:.3f},0",
    ),
    "date, clock, decimal commas": ("Datum;Zeit;Temperatur (C)", "{d:%d.%m.%Y;%H:%M:%S};{comma}"),
    "quoted cells": ('"time","temp (C)"', '"{d:%Y-%m-%dT%H:%M:%S}","{c:.2f}"'),
}


def write_log(path, header, row, rows):
    began = datetime(2025, 1, 1, tzinfo=UTC)
    noise = np.random.default_rng(0).normal(0, 0.1, rows)
    with path.open("w") as file:
        print(header, file=file)
        for n, c in enumerate(85 + 20 * (3 * np.arange(rows) // rows) + noise):
            d, comma = began + timedelta(seconds=5 * n), f"{c:.2f}".replace(".", ",")
            print(row.format(n=n + 1, d=d, s=5 * n, c=c, comma=comma), file=file)


def measure(checkout, *files):
    """CPU seconds, peak megabytes, and the integral of the stress over time."""
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    command = [sys.executable, "-c", READER, *files]
    return json.loads(subprocess.check_output(command, cwd=checkout, env=environment))


def main(release, rows=1_000_000):
    with tempfile.TemporaryDirectory() as folder:
        units, log = Path(folder, "units.csv"), Path(folder, "log.csv")
        units.write_text("time (h),status\n1,failed\n2,survived\n")
        for name, (header, row) in LAYOUTS.items():
            write_log(log, header, row, int(rows))
            before = measure(Path(release).resolve(), units, log)
            now = measure(Path(__file__).resolve().parents[1], units, log)
            if not math.isclose(before[2], now[2], rel_tol=1e-9):
                sys.exit(f"{name}: the exposure is {now[2]}, and was {before[2]}")
            print(
                f"{name}: {now[0]:.2f} s, {before[0] / now[0]:.1f} times as fast (target "
                f"{TARGET}); {now[1]:.0f} MB, {now[1] / before[1]:.2f} of the memory (target 1)"
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
