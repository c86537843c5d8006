"""Tests of a scale of life by the count of failures, where slope and shape are known.

Failures come at the rate of the running units' hazard. On a clock that adds up that hazard and
divides it by n less the failures so far, they come as those of n units of hazard rate 1 do, however
the test was steered, paused or ended, and whichever units were withdrawn or added. With none of
that, the clock is one unit's cumulative hazard, and the test is the binomial one.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import logsumexp

from controller.arrays import Floats
from controller.stats.history import History
from controller.stats.requirement.ageing import Ageing

_MOST_LOG_SCALE = 256.0
_WORSE_LOTS = (np.arange(1000) + 0.5) / 1000
"""Each lot that misses a requirement has the required hazard divided by one of these."""


def root_of_rising(function: Callable[[float], float], near: float = 0.0) -> float:
    """Find the root of a function of a logarithm. It is infinite if beyond the range of floats."""
    step = -1.0 if function(near) > 0 else 1.0
    while (function(near + step) > 0) == (step < 0):
        near, step = near + step, 2 * step
        if abs(step) > _MOST_LOG_SCALE:
            return math.copysign(math.inf, step)
    from scipy.optimize import brentq  # It takes long to import, and few commands need it.

    return float(brentq(function, near, near + step, xtol=1e-12))


class FailureCount:
    """This counts the failures and the hazard of a test, in one chamber or in several."""

    def __init__(self, history: History, ageing: Ageing, *, against_the_lot: bool) -> None:
        """What is not known is taken against the lot, or else in its favour."""
        profile, self._ageing = history.profile, ageing
        stress, left = profile.stress, history.time
        if against_the_lot:
            left = np.fmin(left, np.maximum(history.time_from, history.entry))
        else:
            stress = np.fmax(stress, profile.at_most)
        rate = np.zeros((ageing.deviations.size, stress.size))
        rate[:, ~np.isnan(stress)] = ageing.acceleration(stress[~np.isnan(stress)])
        wear = rate * (profile.end - profile.start)

        def worn_by(when: Floats, chamber: float) -> Floats:
            its_own = profile.group == chamber
            worn = np.pad(wear[:, its_own].cumsum(axis=1), ((0, 0), (1, 0)))
            return np.array(
                [np.interp(when, np.append(0.0, profile.end[its_own]), w) for w in worn]
            )

        # The units of a cohort went into one chamber at one time.
        starts = np.stack([history.entry, history.group])
        (entries, chambers), cohort = np.unique(starts, axis=1, return_inverse=True)
        times, place = np.unique(left, return_inverse=True)
        self._ages = np.zeros((rate.shape[0], entries.size, times.size))
        """These are ages at use, by slope, by cohort and by each time at which a unit left."""
        for chamber in np.unique(chambers):
            inside = chambers == chamber
            at_times, at_entries = worn_by(times, chamber), worn_by(entries[inside], chamber)
            self._ages[:, inside] = np.maximum(at_times[:, None, :] - at_entries[:, :, None], 0.0)
        leaving = np.zeros((entries.size, times.size))
        np.add.at(leaving, (cohort.ravel(), place), history.count)
        self._running = leaving[:, ::-1].cumsum(axis=1)[:, ::-1]
        failing = np.bincount(place, history.count * history.failed, times.size)
        self._failed_before = failing.cumsum() - failing
        self._first_units = int(self._running[entries == entries[0], 0].sum())
        self._failures = history.failures

    def least_log_scale(self, allowed: int, confidence: float) -> float:
        """Give the largest ln scale at use that the test shows, if it allows so many failures.

        The bound for `allowed` failures counts only the time until one more, so it holds whenever
        the test is stopped. Later failures can only lower it.
        """
        counts = {allowed, max(allowed, self._failures)}
        return min(self._bound(count, confidence) for count in counts)

    def refutes(self, log_scale: float, confidence: float) -> bool:
        """Say whether there are too many failures for that scale, however often one has looked.

        The mean likelihood ratio of the worse lots is a martingale, so by Ville's inequality it
        ever reaches 1/p with a chance of at most p. Of a rough slope, the kindest counts that lies
        within three standard deviations.
        """
        likely = np.abs(self._ageing.deviations) <= 3
        expected = self._hazards(log_scale).sum(axis=1)[likely].max()
        ratios = -self._failures * np.log(_WORSE_LOTS) - (1 / _WORSE_LOTS - 1) * expected
        return bool(logsumexp(ratios, b=1 / ratios.size) >= -math.log1p(-confidence))

    def _hazards(self, log_scale: float) -> Floats:
        """Give, by slope and time, the hazard that the running units bore since the time before."""
        steps = np.diff(self._ageing.hazard(self._ages, log_scale), prepend=0.0)
        return np.asarray((self._running * steps).sum(axis=1))

    def _bound(self, failures: int, confidence: float) -> float:
        units = max(self._first_units, failures + 1)
        counted = self._failed_before <= failures
        pace = counted / np.maximum(units - self._failed_before, 1)

        def excess(log_scale: float) -> float:
            clock = self._hazards(log_scale) @ pace
            return self._ageing.chance_of_passing(failures, units, clock) - (1 - confidence)

        return root_of_rising(excess, math.log(self._ages.max() or 1.0))
