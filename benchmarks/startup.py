"""`stepstress --help` against importing scipy.optimize, each in a fresh process."""

import statistics
import subprocess
import sys
import time
from pathlib import Path

COMMANDS = {
    "stepstress --help": [str(Path(sys.executable).with_name("stepstress")), "--help"],
    "import scipy.optimize": [sys.executable, "-c", "import scipy.optimize"],
}


def seconds(command: list[str]) -> float:
    began = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - began


if __name__ == "__main__":
    rounds = [[seconds(command) for command in COMMANDS.values()] for _ in range(15)]
    ours, theirs = map(statistics.median, zip(*rounds, strict=True))
    for name, median in zip(COMMANDS, (ours, theirs), strict=True):
        print(f"{name:24}{median * 1000:6.0f} ms")
    print(f"ratio {ours / theirs:.2f} (target: under 1)")
