"""What batches gain, and what one live decision costs: python benchmarks/study_speed.py"""

import sys
import time
import tracemalloc
import warnings
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent))

import numpy as np

from controller.policies.live import decide
from controller.studies.cases import Sweep, cases_of
from controller.studies.runs import COLUMNS, Job, seeds_of, work
from controller.studies.study import run_study
from tests.policies.cases import STEEP, situation, spec_of
from tests.stats.reference import start_stop_rows


def seconds(action, repeats=1):
    """The least processor time of some tries."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        action()
        times.append(time.process_time() - start)
    return min(times)


def batches(policy, runs=2000, singles=25):
    spec, sweep = spec_of(STEEP), Sweep([policy])
    (case,) = cases_of(spec, sweep)
    together = runs / seconds(lambda: run_study(spec, runs, sweep=sweep, workers=1))
    jobs = [Job(case, range(seed, seed + 1)) for seed in seeds_of(0, singles)]
    alone = singles / seconds(lambda: [work(job) for job in jobs])
    print(
        f"{policy}: {together:,.0f} runs a second in a study, {alone:.1f} one at a time: "
        f"{together / alone:.0f} times (target ≥ 50)"
    )


def memory():
    peaks = {}
    for runs in (500, 4000):
        tracemalloc.start()
        run_study(spec_of(STEEP), runs, workers=1)
        peaks[runs] = (tracemalloc.get_traced_memory()[1] - 8 * len(COLUMNS) * runs) / 1e6
        tracemalloc.stop()
    print(
        f"peak memory beyond the rows: {peaks[500]:.1f} MB at 500 runs, {peaks[4000]:.1f} MB at "
        "4,000 (target: no growth)"
    )


def live_decision():
    warnings.simplefilter("ignore")
    from surpyval import WeibullAFT

    spec = spec_of(STEEP, model={"life": "weibull", "shape": 1.5})
    scale, steps = np.exp(9 - 6 * np.array([0.3, 1.0])), [(1000.0, 0.3), (1005.0, 1.0)]
    lives = np.random.default_rng(0).weibull(1.5, 40)
    times = np.interp(lives, np.cumsum([0, *np.array([1000, 5]) / scale]), [0, 1000, 1005])
    known = situation(spec, steps, np.sort(times[times < 1005]))
    rows = start_stop_rows(known.history)
    ours = seconds(lambda: decide(spec.problem, spec.policy, known), 20)
    theirs = seconds(lambda: WeibullAFT.fit_tvc(*rows), 5)
    print(
        f"a live Weibull decision: {ours * 1e3:.1f} ms, a surpyval fit: {theirs * 1e3:.1f} ms: "
        f"{ours / theirs:.2f} of it (target < 1)"
    )


if __name__ == "__main__":
    batches("lookahead")
    batches("adaptive")
    memory()
    live_decision()
