"""The MLE and its default interval for many runs at once, as `fit` gives them for one."""

import numpy as np

from controller.policies.likelihood import Likelihood
from controller.stats.history import Bools


def coefficients_exist(likelihood: Likelihood) -> Bools:
    """Whether the failures pin the coefficients down.

    They do not if some curve of the relation can be zero at every failure and positive at every
    other stress that units saw: adding it to ln scale would raise the likelihood for ever. Such a
    curve spends one root on a failure at an end of the range, and two on one inside it.
    """
    stress, resolution = likelihood.evidence.stress, likelihood.evidence.resolution
    failing = likelihood.failures > 0
    seen = failing | (likelihood.time_on_test > 0)
    lowest, highest = np.where(seen, stress, np.inf).min(1), np.where(seen, stress, -np.inf).max(1)
    roots, level = np.zeros(len(stress), int), np.full(len(stress), -np.inf)
    for _ in range(likelihood.size):
        level = np.where(failing & (stress > (level + resolution)[:, None]), stress, np.inf).min(1)
        inside = (level > lowest + resolution) & (level < highest - resolution)
        roots += np.isfinite(level) * (1 + inside)
    return roots >= likelihood.size
