"""The speed of studies and of a live decision: python benchmarks/study_speed.py RELEASE [RUNS]

RELEASE is a checkout of version 0.1.0 (commit 1917780). Each study is the whole command on one
core, timed in processor time.
"""

import csv
import os
import subprocess
import sys
import tempfile
import time
import timeit
import tracemalloc
import warnings
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT))

import numpy as np  # noqa: E402

from controller.core.questions import fit_document  # noqa: E402
from controller.policies.live import decide  # noqa: E402
from controller.studies.runs import COLUMNS  # noqa: E402
from controller.studies.study import run_study  # noqa: E402
from tests.policies.cases import STEEP, file_of, situation, spec_of  # noqa: E402
from tests.stats.reference import start_stop_rows  # noqa: E402

WEIBULL = {"life": "weibull", "shape": 1.5}


def study(checkout, test, policy, runs):
    """Runs a second, and each run's estimate and limits."""
    output, before = test.with_suffix(".csv"), os.times()
    flags = ["--policy", policy, "--runs", str(runs), "--workers", "1", "--runs-csv", output]
    subprocess.run(
        [sys.executable, "-m", "stepstress", "study", test, *flags],
        cwd=checkout,
        env=os.environ | {"PYTHONPATH": str(checkout)},
        capture_output=True,
        check=True,
    )
    seconds = sum(os.times()[2:4]) - sum(before[2:4])
    _, *rows = csv.reader(output.read_text().splitlines())
    return runs / seconds, np.array([[float(cell or "nan") for cell in row[2:]] for row in rows])


def against_release(release, policy, runs, target=""):
    with tempfile.TemporaryDirectory() as folder:
        test = file_of(Path(folder), STEEP, model=WEIBULL)
        (before, old), (now, new) = (study(c, test, policy, runs) for c in (release, ROOT))
    same = np.isclose(old, new, rtol=0, atol=1e-3, equal_nan=True).all(1).sum()
    print(
        f"Weibull, {policy}: {now:,.0f} runs a second against {before:,.0f}: {now / before:.1f} "
        f"times{target}. {same:,} of {runs:,} runs have the same estimate and limits.",
        flush=True,
    )


def unknown_life(release, runs):
    """An auto study now, against a Weibull one of the release, on the same units."""
    speeds = []
    for checkout, life in ((release, "weibull"), (ROOT, "auto")):
        with tempfile.TemporaryDirectory() as folder:
            test = file_of(Path(folder), STEEP, model=WEIBULL | {"life": life})
            speeds.append(study(checkout, test, "lookahead", runs)[0])
    before, now = speeds
    print(
        f"auto, lookahead: {now:,.0f} runs a second against {before:,.0f} of the release's "
        f"Weibull: {now / before:.1f} times (target ≥ 1)",
        flush=True,
    )


def memory():
    peaks = {}
    for runs in (1000, 4000):
        tracemalloc.start()
        run_study(spec_of(STEEP), runs, workers=1)
        peaks[runs] = (tracemalloc.get_traced_memory()[1] - 8 * len(COLUMNS) * runs) / 1e6
        tracemalloc.stop()
    print(
        f"peak memory beyond the rows: {peaks[1000]:.1f} MB at 1,000 runs, {peaks[4000]:.1f} MB at "
        "4,000 (target: no growth)"
    )


def live_decision():
    warnings.simplefilter("ignore")
    from surpyval import WeibullAFT

    spec = spec_of(STEEP, model=WEIBULL)
    scale, steps = np.exp(9 - 6 * np.array([0.3, 1.0])), [(1000.0, 0.3), (1005.0, 1.0)]
    lives = np.random.default_rng(0).weibull(1.5, 40)
    times = np.interp(lives, np.cumsum([0, *np.array([1000, 5]) / scale]), [0, 1000, 1005])
    known = situation(spec, steps, np.sort(times[times < 1005]))
    rows = start_stop_rows(known.history)
    ours, theirs = (
        min(timeit.repeat(job, timer=time.process_time, repeat=10, number=1))
        for job in (
            lambda: (decide(spec.problem, spec.policy, known), fit_document(spec, known.history)),
            lambda: WeibullAFT.fit_tvc(*rows),
        )
    )
    print(
        f"a live Weibull decision with its refit and intervals: {ours * 1e3:.1f} ms, a surpyval "
        f"fit: {theirs * 1e3:.1f} ms: {ours / theirs:.2f} of it (target < 1)"
    )


def main(release, runs="2000"):
    release, runs = Path(release).resolve(), int(runs)
    against_release(release, "lookahead", runs, " (target ≥ 3)")
    unknown_life(release, runs)
    against_release(release, "adaptive", runs)
    against_release(release, "staircase", 5 * runs)
    memory()
    live_decision()


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if sys.argv[1:] else __doc__)
