"""Time to read 10,000 units and 100,000 segments, against a bare parse with the csv module."""

import csv
import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from controller.files.tables.histories import read_history
from controller.files.writing.layouts import profile_table, units_table
from controller.files.writing.spreadsheets import workbook_bytes

UNITS, SEGMENTS = 10_000, 100_000
TARGET_SECONDS = 2


def cpu_seconds(job, *arguments):
    began = time.process_time()
    job(*arguments)
    return time.process_time() - began


def bare_parse(text):
    return [[float(cell) for cell in row] for row in csv.reader(text.splitlines()[1:])]


def main():
    rng = np.random.default_rng(0)
    lives, readings = rng.uniform(1, 999, UNITS), rng.normal(85, 0.1, SEGMENTS)
    steps = "start,end,stress\n" + "".join(
        f"{i / 100},{(i + 1) / 100},{stress:.2f}\n" for i, stress in enumerate(readings)
    )
    began = datetime(2025, 1, 1, tzinfo=UTC)
    log = "time,temp\n" + "".join(
        f"{began + timedelta(seconds=36 * i)},{stress:.2f}\n" for i, stress in enumerate(readings)
    )
    profiles = {"dated log": log, "decimal commas": steps.replace(",", ";").replace(".", ",")}
    bare = cpu_seconds(bare_parse, steps)
    with tempfile.TemporaryDirectory() as folder:
        units, profile = Path(folder, "units"), Path(folder, "profile")
        units.write_text("time (h),status\n" + "".join(f"{life},failed\n" for life in lives))
        for name, text in (*profiles.items(), ("plain CSV", steps)):
            profile.write_text(text)
            spent = cpu_seconds(read_history, units, profile)
            print(f"{name}: {spent:.2f} s (target {TARGET_SECONDS} s), {spent / bare:.1f} × bare")
        history = read_history(units, profile).history
        tables = {"units": units_table(history), "profile": profile_table(history)}
        units.write_bytes(workbook_bytes(tables))
        spent = cpu_seconds(read_history, units)
        print(f"xlsx: {spent:.2f} s (target {TARGET_SECONDS} s), {spent / bare:.1f} × bare")


if __name__ == "__main__":
    main()
