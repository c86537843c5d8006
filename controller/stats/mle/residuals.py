"""How far each unit got through its life, by the fit."""

from dataclasses import dataclass

import numpy as np

from controller.arrays import Floats
from controller.stats.history import History
from controller.stats.mle.estimate import Estimate


@dataclass(frozen=True, eq=False)
class Residuals:
    """One value for each row of the history, at its time. A survivor's value is censored."""

    standardised: Floats
    """Z, which has the life's standard distribution if the model is right."""
    standardised_from: Floats
    """Z at the earlier end of a readout interval. NaN for other rows, -inf for a first readout."""
    cox_snell: Floats
    """The cumulative hazard, which has a constant hazard of 1 if the model is right.

    For a unit that was already aged, it counts from when watching began.
    """
    standardised_age: Floats | None = None
    """Z when watching began, where any unit was already aged."""


def residuals_of(estimate: Estimate, history: History) -> Residuals:
    likelihood, seen = estimate.likelihood, estimate.likelihood.seen
    at_time, at_from = np.full(history.time.size, -np.inf), np.full(history.time.size, np.nan)
    with np.errstate(all="ignore"):
        z = likelihood.standardised(estimate.parameters)
        ends = (seen.weight[: seen.later.stop] > 0).nonzero()[0]
        at_time[seen.row[ends]] = z[ends]
        at_from[seen.row[seen.early]] = -np.inf
        at_from[seen.row[seen.earlier]] = z[seen.earlier]
        hazard = 0.0 + likelihood.life.cumulative_hazard(at_time)
        if not seen.truncated:
            return Residuals(at_time, at_from, hazard)
        watched, aged = np.full(history.time.size, -np.inf), seen.weight < 0
        watched[seen.row[aged]] = z[aged]
        hazard -= likelihood.life.cumulative_hazard(watched)
        return Residuals(at_time, at_from, hazard, watched)
