"""How many times as fast as a release a degradation study is.

Usage: degradation_study_speed.py RELEASE FILE [RUNS ...], where RELEASE is a checkout of version
0.2.0 (commit f391bd1). Each study is the whole command on one core, timed in processor time. This
version's is repeated for as long as the release's runs, so that both meet the same load.
"""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import mean

ROOT = Path(__file__).resolve().parent.parent
TIMED = (
    "import atexit, runpy, sys, time;"
    "atexit.register(lambda: print(time.process_time(), file=sys.stderr));"
    "runpy.run_module('stepstress', run_name='__main__')"
)


def seconds(checkout, file, runs):
    command = [sys.executable, "-c", TIMED, "study", file, "--runs", runs, "--workers", "1"]
    environment = os.environ | {"PYTHONPATH": str(checkout), "OMP_NUM_THREADS": "1"}
    done = subprocess.run(command, cwd=checkout, env=environment, capture_output=True, check=True)
    return float(done.stderr.split()[-1])


def main(release, file, *counts):
    release, file = Path(release).resolve(), Path(file).resolve()
    for runs in counts or ("100",):
        with ThreadPoolExecutor(1) as pool:
            before, now = pool.submit(seconds, release, file, runs), []
            while not (now and before.done()):
                now.append(seconds(ROOT, file, runs))
        then, today = before.result(), mean(now)
        print(f"{runs} runs: {then:.1f} s, now {today:.1f} s: {then / today:.2f} times", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
