"""Time and memory to read 200 units with 5,000 measurements each, long and wide.

Each file is read in a process of its own, beside a tenth of it and the csv module's bare pass.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

READER = """
import csv, json, resource, sys, time
from controller.files.measurements.reading import read_measurements
began = time.process_time()
count = len(read_measurements(sys.argv[1]).history.measurements)
spent = time.process_time() - began
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
began = time.process_time()
rows = list(csv.reader(open(sys.argv[1])))
print(json.dumps([count, spent, peak, time.process_time() - began]))
"""
UNITS = 200


def lines(layout, sweeps):
    """With dates and a logged temperature, which cost the most."""
    random = np.random.default_rng(0)
    dates = (np.datetime64("2025-03-01T00:00:00") + 720 * np.arange(sweeps)).astype(str)
    names = [f"R{unit}" for unit in range(UNITS)]
    yield f"Time,{','.join(names) if layout == 'wide' else 'Serial,Resistance (Ohm)'},Temp (C)\n"
    for date, stress in zip(dates, random.normal(85, 0.2, sweeps), strict=True):
        values = [f"{value:.5f}" for value in random.normal(100, 1, UNITS)]
        cells = [values] if layout == "wide" else zip(names, values, strict=True)
        yield from (f"{date},{','.join(each)},{stress:.2f}\n" for each in cells)


def measure(path, layout, sweeps):
    with path.open("w") as file:
        file.writelines(lines(layout, sweeps))
    count, *figures = json.loads(subprocess.check_output([sys.executable, "-c", READER, path]))
    if count != UNITS * sweeps:
        sys.exit(f"{layout}: read {count} measurements")
    return figures


def main():
    with tempfile.TemporaryDirectory() as folder:
        for layout in ("long", "wide"):
            tenth, _, _ = measure(Path(folder, "m.csv"), layout, 500)
            spent, peak, bare = measure(Path(folder, "m.csv"), layout, 5000)
            print(
                f"{layout}: {spent:.2f} s, {spent / tenth:.1f} times a tenth (target 12), "
                f"{spent / bare:.1f} times the csv module; {peak:.0f} MB (target 300)"
            )


if __name__ == "__main__":
    main()
