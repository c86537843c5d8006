"""How often a degradation fit's limits on B10 hold, and how often its checks cry wolf.

Usage: degradation_coverage.py [RUNS]. The tests have fixed steps, and are drawn without sim_rig.
"""

import os

os.environ.setdefault("OMP_NUM_THREADS", "1")

import sys
from pathlib import Path

import numpy as np
from scipy import optimize, stats

sys.path.insert(0, str(Path(__file__).parent.parent))

from tests.degradation.drifts import ENERGY, MEDIAN, drawn, fitted

THREE = ((85, 400), (105, 300), (125, 300))
PROCESS = {"sigma": 0.1, "noise": 0}
CASES = {
    "20 units, 50 measurements each": ({"steps": THREE, "reversible": 0.02}, {}),
    "5 units": ({"units": 5, "reversible": 0.02}, {}),
    "5 measurements each": ({"readings": 4, "steps": ((85, 500), (125, 500))}, {}),
    "noise of a fifth of the last change": ({"noise": 1.0, "reversible": 0.02}, {}),
    "a Wiener process": ({"process": "wiener", "reversible": 0.02, **PROCESS}, {"model": "wiener"}),
    "a gamma process": ({"process": "gamma", "reversible": 0.02, **PROCESS}, {"model": "gamma"}),
    "a gamma process, fitted as a path": ({"process": "gamma", "reversible": 0.02, **PROCESS}, {}),
    "a drift that hides in the noise": ({"median": 5e7, "exponent": 1.0}, {"slope": ENERGY}),
}


def true_b10(median=MEDIAN, exponent=0.5, sigma=0.4, process=None, **_):
    if process is None:
        return median * np.exp(stats.norm.ppf(0.1) * sigma)
    spread = sigma**2
    if process == "wiener":
        return median * stats.invgauss.ppf(0.1, spread, scale=1 / spread) ** (1 / exponent)
    change = optimize.brentq(lambda m: stats.gamma.sf(1, m / spread, scale=spread) - 0.1, 0.01, 2)
    return median * change ** (1 / exponent)


def main(runs):
    print(f"{'':38}{'estimate':>9}{'covers':>8}{'too high':>9}{'a check fails':>15}")
    for name, (made, known) in CASES.items():
        truth, rows = true_b10(**made), []
        for seed in range(10_000, 10_000 + runs):
            result = fitted(drawn(seed, **made), **known)
            life = (result.bounds or {}).get("b10") if result.reason else result.at("B10")
            high = bool(life and life.lower and life.lower > truth)
            low = bool(life and life.upper and life.upper < truth)
            alarm = any(check.verdict == "failed" for check in result.checks)
            rows.append((not result.reason, not (high or low), high, alarm))
        shares = zip(np.mean(rows, axis=0), (9, 8, 9, 15), strict=True)
        print(f"{name:38}" + "".join(f"{share:{width}.1%}" for share, width in shares), flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1000)
