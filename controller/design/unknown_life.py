"""Planning under the doubt about the life, which is priced as one more parameter.

Lives differ in how ln hazard bends as the units are used up. A plan that sees one level only among
the early failures and another only among the late ones confounds that bend with the slope. The
parameter is that of Burr's family, as docs/methods/planning.md describes.
"""

import math

import numpy as np

from controller.arrays import Floats
from controller.design.problem import Problem
from controller.model.information import expected
from controller.stats.batch.history import BatchHistory

_CENTRE, _PRIOR_SD = 0.5, 1.0
"""The prior on the bend has this mean and this sd."""
_HAZARD_FOR_MEAN = 2.0
"""A mean moves with the upper tail, so it is held as the life with this cumulative hazard."""
_NODES = 4


class LifeDoubt:
    """It adds the bend to an information as a last parameter, and then allows for it."""

    def __init__(self, problem: Problem) -> None:
        self._coding, target = problem.coding, problem.target
        # A reliability that is worth asking for lies far down in the lower tail.
        self._target_hazard = _HAZARD_FOR_MEAN if target.kind == "mean" else 0.0
        if target.kind == "quantile":
            self._target_hazard = -math.log1p(-target.value)

    @classmethod
    def of(cls, problem: Problem) -> "LifeDoubt | None":
        """Return None where the life is named."""
        return cls(problem) if len(problem.model.candidates) > 1 else None

    def __call__(self, hazard: Floats) -> Floats:
        """Return the derivative of ln hazard rate in the bend, with the target life held."""
        return (np.exp(-_CENTRE * hazard) - math.exp(-_CENTRE * self._target_hazard / 2)) / _CENTRE

    def information(self, history: BatchHistory, point: Floats) -> Floats:
        """Return what one group's failures have told of the parameters and, last, of the bend."""
        coding, stresses = self._coding, history.stresses
        steps = (
            coding.regressors(*stresses),
            coding.log_scale(point[:, None], *stresses),
            history.duration,
        )
        spread = coding.spread(point)[:, None]
        each = expected(coding.model, *steps, spread, nodes=_NODES, extra=self)
        units = history.failed.sum(1) / np.maximum(each.failures.sum(1), 1e-12)
        return each.information * units[:, None, None]

    @staticmethod
    def allowed_for(information: Floats) -> Floats:
        """Take the Schur complement, which is what is left once the bend is estimated too."""
        cross = information[..., :-1, -1]
        share = cross / (information[..., -1:, -1] + _PRIOR_SD**-2)
        return information[..., :-1, :-1] - share[..., None] * cross[..., None, :]
