"""Planning for several causes of failure at once.

Each run stands in the batch once for each cause that it has seen, and each copy is fitted to the
failures of its own cause. Copies share their units, and so their stages and their price.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from controller.arrays import Bools, Floats
from controller.design.problem import Problem
from controller.model.information import sum_before
from controller.model.targets import log_ratio, use_log_scale
from controller.policies.ladder import nearest
from controller.policies.state import State
from controller.stats.batch.history import BatchHistory
from controller.stats.batch.runs import take
from controller.stats.fit import MEDIAN

_TINY = 1e-300


@dataclass(frozen=True)
class Causes:
    """The layout of the copies: all the runs for their first cause, then for their second."""

    count: int = 1

    def total(self, values: Floats, axis: int = -1) -> Floats:
        """The sum over the copies of a run, for each of them."""
        if self.count == 1:
            return values
        return np.concatenate([sum(np.split(values, self.count, axis))] * self.count, axis)

    def time_to_hazard(self, times: Floats) -> Floats:
        """From the time that each cause takes alone. Exact where hazards are constant."""
        return times if self.count == 1 else 1 / self.total(1 / (times + _TINY))

    def spared(self, hazards: Floats) -> Floats:
        """The share of a cause's failures that the others leave it, (..., runs, stretches)."""
        own = hazards + _TINY
        whole = self.total(own, axis=-2)
        return np.exp(-sum_before(whole - own)) * own / np.expm1(-own) * np.expm1(-whole) / whole

    def shares(self, problem: Problem, point: Floats) -> Floats:
        """The derivative of ln target life at use in that of each cause alone."""
        if self.count == 1:
            return np.ones(len(point))
        life, spread = problem.model.distribution, problem.coding.spread(point)
        target = MEDIAN if problem.target.kind == "mean" else problem.target
        # Hazards are compared at the target life of the cause that would strike first by itself.
        at_use = use_log_scale(problem.coding, problem.use_profile, point)[0]
        alone = at_use + log_ratio(life, target, spread, at_use)[0]
        log_time = np.tile(alone.reshape(self.count, -1).min(0), self.count)
        z = ((log_time - at_use) / spread).clip(-30, 30)
        hazard = np.exp(life.log_density(z)[0] - life.log_survival(z)[0]) / spread + _TINY
        return hazard / self.total(hazard)


def copies_by_cause(
    problem: Problem, state: State
) -> Iterator[tuple[Bools, Causes, State, BatchHistory]]:
    """Group the runs by how many causes they have seen.

    For each group come its runs, and their copies with the history of each copy's own cause.
    """
    struck = state.history.failures_by_cause() > 0 if problem.model.by_cause else None
    if struck is None or (counts := struck.sum(1).clip(1)).max() == 1:
        yield np.ones(len(state.left), bool), Causes(), state, state.history
        return
    for count in np.unique(counts).tolist():
        rows = counts == count
        copies = take(state, np.tile(np.flatnonzero(rows), count))
        own = np.argsort(~struck[rows], axis=1, kind="stable")[:, :count].T.ravel()
        history = copies.history.for_cause(own)
        first = _first_failures(problem, history)
        yield rows, Causes(count), replace(copies, first_failure=first), history


def _first_failures(problem: Problem, history: BatchHistory) -> Floats:
    """As `State.first_failure`, to the start of the segment."""
    level = nearest(np.array(problem.levels), history.plateau)
    start = np.where(history.by_segment(history.failed) > 0, sum_before(history.duration), np.inf)
    at_level = level[..., None] == np.arange(len(problem.levels))
    return np.where(at_level, start[..., None], np.inf).min(1)
