"""What the searches for a time-step plan minimise, and the constraints on it."""

from collections.abc import Sequence

import numpy as np

from controller.arrays import Floats
from controller.design.evaluation.scoring import Scorer
from controller.design.problem import Problem
from controller.design.schedule import Demands, Schedule

HOPELESS = 700.0
"""The score of a schedule that gives no estimate. It is finite, so that a search can go on."""
TOLERANCE = 1e-7
"""How far below zero a margin may lie."""


class Objective:
    """ln of the criterion; or, given rival guesses, ln of its mean ratio to their best."""

    def __init__(
        self, problem: Problem, demands: Demands, rivals: Sequence[tuple[Problem, float]] = ()
    ) -> None:
        self.problem, self.demands = problem, demands
        self.scorer = Scorer(problem, raw=demands.raw)
        self._rivals = [(Scorer(rival, raw=demands.raw), best) for rival, best in rivals]

    def __call__(
        self, stresses: Floats, durations: Floats, withdraw: Floats
    ) -> tuple[Floats, Floats]:
        """The scores (...) and the margins (..., constraints), which must not be negative."""
        outcome = self.scorer.outcome(stresses, durations, withdraw)
        if self._rivals:
            logs = [
                np.log(rival.loss(rival.outcome(stresses, durations, withdraw).information))
                - np.log(best)
                for rival, best in self._rivals
            ]
            score = np.logaddexp.reduce(np.minimum(logs, HOPELESS)) - np.log(len(logs))
        else:
            score = np.log(self.scorer.loss(outcome.information))
        return np.minimum(score, HOPELESS), self._margins(outcome.failures)

    @property
    def constrained(self) -> bool:
        return self.demands.min_share > 0 or self.demands.max_risk < 1

    def schedule(self, stresses: tuple[float, ...], durations: Floats) -> Schedule:
        return Schedule(stresses, tuple(durations.tolist()), self.demands.withdrawals(stresses))

    def withdrawals(self, stresses: tuple[float, ...]) -> Floats:
        return np.array(self.demands.withdrawals(stresses), dtype=float)

    def _margins(self, failures: Floats) -> Floats:
        demands, margins = self.demands, [failures[..., :0]]
        if demands.min_share:
            some = np.maximum(failures, 1e-200)
            margins.append(np.log(some / some.sum(axis=-1, keepdims=True) / demands.min_share))
        if demands.max_risk < 1:
            risk = np.maximum(self.scorer.risk(failures), demands.max_risk / 1000)
            margins.append(np.log(demands.max_risk / risk)[..., None])
        return np.concatenate(margins, axis=-1)


def shortfall(margins: Floats) -> Floats:
    """By how much the constraints are missed, in all."""
    return np.maximum(-margins - TOLERANCE, 0.0).sum(axis=-1)
