"""Time degradation fits against statsmodels and surpyval, and measure how they grow.

Usage: degradation_speed.py FOLDER, which holds resistors.csv and steps.csv. The peers start from
arrays, and end with their estimates. Ours starts from arrays too, or from the file, and ends with
the estimate, the likelihood-ratio interval of B10, or the whole document. The large fits are whole
commands, with every interval, check and rival model.
"""

import os

os.environ.setdefault("OMP_NUM_THREADS", "1")

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parent.parent))

import stepstress
from benchmarks.fit_speed import least_times
from tests.degradation.drifts import drawn

THERMAL = {"relation": "arrhenius", "stress_unit": "degC", "baseline": 0}


def mixed_model(unit, time, value, stress):
    from statsmodels.api import MixedLM

    design = np.column_stack((np.ones(unit.size), np.log(time), 11605 / (stress + 273.15)))
    return MixedLM(np.log(value), design, unit).fit(reml=False)


def gamma_process(unit, time, value, stress):
    from surpyval.degradation import GammaProcess

    return GammaProcess.fit(time, value, unit, threshold=10, Z=11605 / (stress[:, None] + 273.15))


def race(name, file, peer, target, **asked):
    table = np.genfromtxt(file, delimiter=",", names=True)
    columns = {key: table[key].copy() for key in table.dtype.names}

    def own(source=columns):
        return stepstress.fit(source, **asked, **THERMAL)

    jobs = (own, lambda: own(file), lambda: own().at("B10"), lambda: own().to_json())
    *ours, theirs = least_times(20, *((job, 2) for job in jobs), (lambda: peer(**columns), 2))
    ratios = "".join(f"{theirs / time:10.1f}" for time in ours)
    print(f"{name:34}{1e3 * theirs:9.0f}{ratios}{target:8}", flush=True)


def whole_command(folder, units, readings, *, hardest=False):
    """Its processor time, and its peak memory in MB.

    The hardest file has a shared error, wild runs and each unit's own times, and is fitted under
    --path auto.
    """
    read = drawn(units=units, readings=readings - 1, reversible=0.02).measurements
    time, value = read.time, read.value
    if hardest:
        time = np.maximum(time - 1e-4 * read.row, 0)
        value = value + np.tile(np.random.default_rng(1).normal(0, 0.1, readings), units)
        value[7000:7100] += 0.6
        value[-7000:-6950] = 0
    table = np.column_stack((read.row, time, value))
    np.savetxt(folder / "m.csv", table, "%.9g", ",", header="unit,time,value", comments="")
    (folder / "p.csv").write_text("start,end,stress\n0,600,85\n600,1000,125\n")
    flags = "--profile p.csv --threshold 10 --relation arrhenius --stress-unit degC --use 55 --json"
    flags += " --path auto" if hardest else ""
    command = [sys.executable, "-m", "stepstress", "fit", "m.csv", *flags.split()]
    # A child's peak starts from its parent's size, so a small process goes between.
    between = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, stdout=-3); "
        "used = resource.getrusage(resource.RUSAGE_CHILDREN); "
        "print(used.ru_utime + used.ru_stime, used.ru_maxrss / 1024)"
    )
    said = subprocess.check_output([sys.executable, "-c", between, *command], cwd=folder)
    return tuple(map(float, said.split()))


def main(data):
    headings = "  peer ms  estimate from file  with B10  document  target"
    print(f"{'Times as fast as the peer':34}{headings}")
    resistors = {"threshold": 5, "noise": "proportional", "use": 50}
    race("resistors, against MixedLM", data / "resistors.csv", mixed_model, 5, **resistors)
    steps = {"threshold": 10, "degradation": "gamma", "exponent": 1, "use": 55}
    race("steps, against surpyval's gamma", data / "steps.csv", gamma_process, 50, **steps)
    with tempfile.TemporaryDirectory() as folder:
        sizes = ((5, 10), (20, 5000), (200, 500), (200, 5000))
        (start, _), *tenths, (whole, peak) = (whole_command(Path(folder), *size) for size in sizes)
        hard, hard_peak = whole_command(Path(folder), *sizes[-1], hardest=True)
    print(f"200 units with 5,000 measurements: {whole:.1f} s, {peak:.0f} MB (target: under 500)")
    print(f"  under auto, with a shared error and wild runs: {hard:.1f} s, {hard_peak:.0f} MB")
    for (time, _), size in zip(tenths, sizes[1:], strict=False):
        ratio = (whole - start) / (time - start)
        print(f"  over {size[0]} with {size[1]:,}, less the start-up: {ratio:.1f} (target: 12)")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
