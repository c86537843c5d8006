"""With a slow chamber, a fit on setpoints is biased and one on measured stress is not.

Each seed is a whole dry run. The control is the same units in an ideal chamber, which shows the
estimator's own small-sample bias.
"""

import math
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from controller.config.scenario import scenario_of
from controller.runtime.dryrun import DryRun
from controller.stats.fit import fit
from controller.stats.history import History, Profile
from controller.store.reading import load_test
from controller.store.recorded import RecordedTest

IDEAL = """
name = "bias"
units = 200
time_unit = "min"
duration = 720
stress = { unit = "degC", relation = "arrhenius", use = 40, levels = [85, 125] }
[policy]
kind = "schedule"
steps = [{ stress = 85, duration = 600 }, { stress = 125, duration = 120 }]
[simulation]
truth = [{ stress = 85, life = 1000 }, { stress = 125, life = 40 }]
reading_interval = 5
"""
SLOW = IDEAL + "ramp_rate = 0.7\nnoise = 0.2\n"


def dry_run(text: str, db: Path, seed: int) -> RecordedTest:
    return load_test(db, DryRun(text, "bias", db, seed).run())


def on_setpoints(test: RecordedTest) -> History:
    start, end, stress = zip(
        *((s.start, s.end, s.stress) for s in test.ledger.past_steps()), strict=True
    )
    return replace(test.history, profile=Profile.build(start, end, stress), resolution=0.0)


def error(test: RecordedTest, history: History) -> float:
    """In ln life at use."""
    intercept, slope = fit(history, test.model).coefficients
    truth = scenario_of(test.spec, 0).truth.scale(test.use)
    return intercept + slope * test.spec.relation.transform(test.use) - math.log(truth)


def main(runs: int = 100) -> None:
    errors = []
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(runs):
            ideal, slow = (dry_run(text, Path(folder, "t.db"), seed) for text in (IDEAL, SLOW))
            histories = (ideal.history, slow.history, on_setpoints(slow))
            errors.append([error(slow, history) for history in histories])
    print(f"Bias of ln life at use over {runs} tests (target: measured as small as ideal)")
    labels = ("ideal chamber", "slow chamber, measured stress", "slow chamber, setpoints")
    for label, column in zip(labels, np.transpose(errors), strict=True):
        print(f"{label:32}{column.mean():+.3f} ± {column.std(ddof=1) / math.sqrt(runs):.3f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
