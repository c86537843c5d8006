"""Cut a study into batches, and turn one batch into rows of results."""

from dataclasses import dataclass, replace

import numpy as np

from controller.arrays import Floats
from controller.policies.aim import estimator_of
from controller.policies.rules import ConstrainedPolicy
from controller.studies.cases import Case
from controller.studies.drift import DriftRun
from controller.studies.engine import BatchRun

MOST_RUNS = 1_000_000
COLUMNS = ("log_life_use", "lower", "upper", "duration", "failures", "moves")
_MOST_UNITS_IN_BATCH = 100_000
_DRIFT_BATCH = 5


@dataclass(frozen=True)
class Job:
    case: Case
    seeds: range


def seeds_of(seed: int, runs: int) -> range:
    """Run r, counted from 1, has the units of `simulate --seed` seed·1,000,000 + r."""
    return range(seed * MOST_RUNS + 1, seed * MOST_RUNS + 1 + runs)


def batch_size(case: Case) -> int:
    """It depends on the case alone, so that no result depends on the number of workers."""
    if case.world.drift:
        return _DRIFT_BATCH
    size = 1000 if case.problem.model.coefficients == 2 else 250
    return max(1, min(size, _MOST_UNITS_IN_BATCH // case.problem.units))


def work(job: Job) -> Floats:
    """One row of `COLUMNS` for each seed."""
    # Once glibc has seen a block this large freed, it keeps the memory of numpy's temporaries.
    # Otherwise it hands them back after each step, and page faults take a third of the time.
    np.empty(30_000_000, np.uint8)
    case, problem = job.case, job.case.problem
    if case.world.drift:
        return np.array([DriftRun(case, seed).row() for seed in job.seeds])
    end = BatchRun(problem, case.world, job.seeds).run(ConstrainedPolicy(problem, case.settings))
    estimates = estimator_of(replace(problem, target=case.target)).intervals(end.history)
    return np.column_stack([estimates, problem.duration - end.left, end.failures, end.moves])
