"""The degradation table of docs/methods/studies.md.

python benchmarks/degradation_study.py [RUNS [ROW ...]]

The first row gets RUNS runs, the second a quarter of them, and each other a tenth. All of them take
about 15 minutes of one core.
"""

import sys
import time
from pathlib import Path

ROOT = Path(__file__).parent.parent
sys.path.insert(0, str(ROOT))

from controller.files.testfile import load_spec  # noqa: E402
from controller.studies.cases import Sweep  # noqa: E402
from controller.studies.study import run_study  # noqa: E402
from tests.degradation.steering import drift_spec, lives  # noqa: E402

SEED = 1
ROWS = {
    "drift": drift_spec(),
    "gamma-as-path": drift_spec(simulation={"degradation": "gamma"}),
    "guess-long": drift_spec(model={"guess": lives(6e6, 5e5)}),
    "guess-short": drift_spec(model={"guess": lives(600, 50)}),
    "noisy": drift_spec(simulation={"measurement_noise": 0.5}),
    "few-units": drift_spec(units=6),
    "limited-moves": drift_spec(
        policy={"step_down": False}, safety={"max_move": 10, "min_dwell": 48, "ramp_rate": 2}
    ),
    "precision": drift_spec(stop={"precision": 1.8}),
    "wiener": drift_spec(degradation={"model": "wiener"}, simulation={"measurement_noise": 0}),
    "gamma": drift_spec(degradation={"model": "gamma"}, simulation={"measurement_noise": 0}),
    "fading": load_spec(ROOT / "examples/scenarios/fading.toml"),
}


def measured(name, runs):
    start = time.process_time()
    study = run_study(ROWS[name], runs, SEED, Sweep(policies=["lookahead"]), workers=1)
    (result,) = study.to_json()["results"]
    figures = [
        f"{key} {result[key]['value']:.3f} ± {result[key]['error'] or 0:.3f}"
        for key in ("rmse", "bias", "median_error", "coverage", "no_estimate", "precision")
    ]
    figures += [f"{key} {result[key]['value']:.4g}" for key in ("moves", "time")]
    best, cost = result["best_variance"] ** 0.5, (time.process_time() - start) / runs
    print(f"{name}: {runs} runs of {cost:.2f} s, best {best:.3f},", ", ".join(figures), flush=True)
    return result


def main(runs="2000", *names):
    met = True
    for name in names or ROWS:
        result = measured(name, max(int(runs) // {"drift": 1, "gamma-as-path": 4}.get(name, 10), 2))
        if name == "drift":
            met = result["rmse"]["value"] <= 0.125 and 0.93 <= result["coverage"]["value"] <= 0.97
            print(f"{'met' if met else 'MISSED'}: RMS error ≤ 0.125, coverage from 93% to 97%")
    return int(not met)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
