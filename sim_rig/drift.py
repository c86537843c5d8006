"""Simulated units whose measured value drifts. Like `units`, it shares no code with the estimator.

Exposure is time in multiples of the median life, which is the median time to the threshold.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from sim_rig.heating import PowerState
from sim_rig.paths import TruePath
from sim_rig.units import DRAWS, Floats, Truth

_MOST_CHANGE = 1e12
"""This many thresholds keep the values finite under any exponent and stress."""


@dataclass(frozen=True)
class LooseContact:
    """For a time, some units read one value whatever their drift. They go on ageing."""

    start: float
    end: float
    """Both are in the unit of the truth's lives."""
    units: tuple[int, ...]
    """These are their places in the lot."""
    value: float = 0.0


@dataclass(frozen=True)
class Drift:
    """The units really drift like this."""

    truth: Truth
    """Its scale is the median life. Its life and shape are the scatter between units' paths. A
    process takes the shape for about the standard deviation of ln life."""
    threshold: float
    """A unit has failed at this change, in the value's unit. It is negative for a fall."""
    model: str = "path"
    """It is "path", or one of the processes "wiener" and "gamma"."""
    exponent: float = 1.0
    baseline: float = 0.0
    noise: float = 0.0
    """It is the standard deviation of a measurement, or of ln of its change if `proportional`."""
    proportional: bool = False
    reversible: float = 0.0
    """The value moves so far with each unit of stress, from the stress of the first sweep."""
    loose_contacts: tuple[LooseContact, ...] = ()
    path: TruePath = field(default_factory=TruePath)
    readout_error: float = 0.0
    """Each sweep adds one error to all units, with this standard deviation."""
    wander: float = 0.0
    """The meter's zero is a random walk, with this standard deviation after one unit of time."""
    references: tuple[int, ...] = ()
    """The units in these places are measured, but are not under the stress."""

    def quantile(self, share: float) -> float:
        """Return the exposure by which this share of the units has reached the threshold."""
        if self.model == "path":
            return float(self.endurances(np.array(share)))
        return float((self._passage_quantile(share) / self.rate) ** (1 / self.exponent))

    def reliability(self, exposure: float) -> float:
        """Return the share of the units that has not reached the threshold by this exposure."""
        from scipy.special import expit

        if self.model != "path":
            return 1 - self._passed(float(self.mean_change(exposure))) if exposure else 1.0
        return float(expit(-_root(lambda logit: self.quantile(expit(logit)) - exposure, 36.0)))

    def mean(self) -> float:
        """Return the mean exposure at the threshold. It is infinite under a heavy tail."""
        from scipy.integrate import quad

        # A quantile that doubles whenever the share beyond it halves has no finite integral.
        if self.quantile(1 - 2**-41) > 1.9999 * self.quantile(1 - 2**-40):
            return math.inf
        return float(quad(self.quantile, 0, 1, limit=200, full_output=True)[0])

    def endurances(self, uniform: Floats) -> Floats:
        """Turn uniform draws into the exposures at which paths reach the threshold."""
        draw, shape = DRAWS[self.truth.life], self.truth.shape
        return draw(uniform, shape) / draw(np.array(0.5), shape)

    def mean_change(self, exposure: ArrayLike) -> Floats:
        """Return the mean change of a process, in thresholds."""
        with np.errstate(over="ignore"):
            return np.minimum(self.rate * np.power(exposure, self.exponent), _MOST_CHANGE)

    @property
    def variance(self) -> float:
        """A process's change has this variance for each unit of its mean, in thresholds."""
        return (self.exponent * self.truth.shape) ** 2

    @cached_property
    def rate(self) -> float:
        """A process has this mean change at the median life, in thresholds."""
        return self._passage_quantile(0.5)

    def _passage_quantile(self, share: float) -> float:
        return math.exp(_root(lambda log: self._passed(math.exp(log)) - share, 50.0))

    def _passed(self, mean_change: float) -> float:
        """Return the chance that a process has touched the threshold by this mean change.

        A gamma process never falls, so for it this is the chance of being beyond the threshold.
        For a Wiener process it is the inverse Gaussian distribution function, whose second term
        counts the paths that have touched the threshold and returned.
        """
        from scipy.special import gammaincc, log_ndtr, ndtr

        variance = self.variance
        if self.model == "gamma":
            return float(gammaincc(mean_change / variance, 1 / variance))
        deviation = math.sqrt(variance * mean_change)
        returned = math.exp(2 / variance + log_ndtr(-(mean_change + 1) / deviation))
        return float(ndtr((mean_change - 1) / deviation) + returned)


def _root(rising: Callable[[float], float], limit: float) -> float:
    """Find where a function crosses zero, or the nearer of -limit and limit if it does not."""
    from scipy.optimize import brentq

    if rising(-limit) >= 0:
        return -limit
    return limit if rising(limit) <= 0 else float(brentq(rising, -limit, limit, xtol=1e-13))


class DriftingLot:
    """Its units drift together. Times are in the unit of the truth's lives.

    One seed gives the same paths however they are measured. A process is drawn from sweep to
    sweep, so it repeats only where the sweeps do.
    """

    def __init__(self, drift: Drift, units: int, seed: int) -> None:
        self.drift = drift
        self.state: PowerState = "test"
        self.exposure = 0.0
        """The units have had this much. Add to it for a shock, or for a stress that varies."""
        self._random = np.random.default_rng([seed, 3, 1])
        self._noise = np.random.default_rng([seed, 3, 2])
        self._endurances = drift.endurances(self._random.random(units))
        self._process, self._process_mean = np.zeros(units), 0.0
        self._first_stress: float | None = None
        self._meter = np.random.default_rng([seed, 3, 3])
        self._zero, self._time_unread = 0.0, 0.0
        self._is_aged = ~np.isin(np.arange(units), drift.references)
        self._scale = lru_cache(256)(drift.truth.scale)

    def advance(self, time: float, stress: float, stress2: float | None = None) -> None:
        self._time_unread += time
        self.exposure += time / float(self._scale(stress, stress2, state=self.state))

    def read(self, stress: float, stress2: float | None = None) -> Floats:
        """Return each unit's value now, measured at this stress."""
        values: Floats = self.sweeps([0.0], stress, stress2)[0]
        return values

    def sweeps(
        self, waits: ArrayLike, stress: ArrayLike, stress2: ArrayLike | None = None
    ) -> Floats:
        """Advance by each wait in turn, and return the values after each, (sweeps, units).

        Each stress is one for all, or one for each wait and the sweep that ends it.
        """
        drift = self.drift
        times, stresses = np.broadcast_arrays(np.asarray(waits, dtype=float), stress)
        if not times.size:
            return np.empty((0, len(self._endurances)))
        if self._first_stress is None:
            self._first_stress = float(stresses[0])
        exposures = self.exposure + np.cumsum(
            times / drift.truth.scale(stresses, stress2, state=self.state)
        )
        self.exposure = float(exposures[-1])
        shares = self._paths(exposures) if drift.model == "path" else self._walk(exposures)
        end_ratio = 1 + drift.threshold / drift.baseline if drift.baseline else math.nan
        change = drift.threshold * drift.path.change(shares, end_ratio) * self._is_aged
        errors = drift.noise * self._noise.standard_normal(change.shape)
        if drift.path.name == "exponential" and not drift.proportional:
            errors *= 1 + change / drift.baseline
        measured = change * np.exp(errors) if drift.proportional else change + errors
        reversible = drift.reversible * (stresses[:, None] - self._first_stress) * self._is_aged
        values: Floats = drift.baseline + measured + reversible + self._meter_errors(times)[:, None]
        return values

    def _meter_errors(self, waits: Floats) -> Floats:
        elapsed = waits.copy()
        elapsed[0] += self._time_unread
        steps, errors = self._meter.standard_normal((waits.size, 2)).T
        zeros = self._zero + np.cumsum(self.drift.wander * np.sqrt(elapsed) * steps)
        self._zero, self._time_unread = float(zeros[-1]), 0.0
        return np.asarray(zeros + self.drift.readout_error * errors)

    def _paths(self, exposures: Floats) -> Floats:
        with np.errstate(over="ignore"):
            shares = (exposures[:, None] / self._endurances) ** self.drift.exponent
        return np.minimum(shares, _MOST_CHANGE)

    def _walk(self, exposures: Floats) -> Floats:
        means, variance = self.drift.mean_change(exposures), self.drift.variance
        rises = np.maximum(np.diff(means, prepend=self._process_mean), 0.0)[:, None]
        size = (len(means), len(self._process))
        if self.drift.model == "gamma":
            increments = self._random.gamma(rises / variance, variance, size)
        else:
            increments = self._random.normal(rises, np.sqrt(variance * rises), size)
        shares: Floats = self._process + np.cumsum(increments, axis=0)
        self._process, self._process_mean = shares[-1], float(means[-1])
        return shares
