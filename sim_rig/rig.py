"""Units in a chamber: the physics under every dry run and every emulator. Times are in seconds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from sim_rig.chamber import Dynamics, SimChamber
from sim_rig.units import Lot, Truth

_SLICES_PER_RAMP = 200
"""A ramp is aged in slices of constant stress, this many across the range of the truth."""


@dataclass(frozen=True)
class Scenario:
    """Everything that makes one simulated rig. The same scenario gives the same lives."""

    units: Sequence[str]
    truth: Truth
    dynamics: Dynamics
    seconds: float = 3600.0
    """Seconds in the time unit of the truth's lives."""
    seed: int = 0
    levels: Sequence[float] = ()
    """Where given, only a move between two of these is a shock, not each increment of a ramp."""


class Rig:
    """Call `advance` with the present time before anything else. Time starts at 0."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.chamber = SimChamber(scenario.dynamics)
        self.now = 0.0
        self.failures: dict[str, float] = {}
        """The time of each failure so far, by unit, in order."""
        truth = scenario.truth
        self._lot = Lot(scenario.units, truth, scenario.seed)
        self._noise = np.random.default_rng([scenario.seed, 1])
        self._scale = lru_cache(256)(lambda stress: float(truth.scale(stress)) * scenario.seconds)
        stresses = [stress for stress, _ in truth.points]
        span = max(stresses) - min(stresses)
        self._slice = span / _SLICES_PER_RAMP / scenario.dynamics.ramp_rate
        self._loaded = False
        self._level: float | None = None

    def command(self, stress: float, output: bool) -> None:
        """Change the setpoint. Units start to age when the output first goes on."""
        if output and stress in (self.scenario.levels or [stress]):
            if self._level not in (None, stress):
                self._lot.exposure += self.scenario.truth.shock
            self._level = stress
        self._loaded |= output
        self.chamber.command(self.now, stress, output)

    def read(self) -> float:
        """The stress as a sensor reports it."""
        noise = self.scenario.dynamics.noise
        return self.chamber.stress(self.now) + (self._noise.normal(0, noise) if noise else 0.0)

    def advance(self, now: float) -> list[tuple[str, float]]:
        """Age the units up to `now`, and return the new failures as (unit, time)."""
        failed = []
        while True:
            end, scale = self._stretch(now)
            due = self._failure_time(scale)
            if due <= end:
                self.now = due
                failed.append((self._lot.fail_next(), due))
                continue
            self._lot.exposure += (end - self.now) / scale
            self.now = end
            if end >= now:
                self.failures.update(failed)
                return failed

    def next_change(self) -> float:
        """A time before which no unit fails, unless a command comes."""
        end, scale = self._stretch(math.inf)
        # Always later than now, or rounding could keep a caller waiting at one instant for ever.
        return max(min(end, self._failure_time(scale)), math.nextafter(self.now, math.inf))

    def _failure_time(self, scale: float) -> float:
        if math.isinf(scale):
            return math.inf
        return self.now + self._lot.exposure_to_next_failure * scale

    def _stretch(self, limit: float) -> tuple[float, float]:
        """The end of the next stretch of near-constant stress, and the scale of life in it."""
        corner = self.chamber.next_corner(self.now)
        if math.isinf(corner):
            end, middle = max(limit, self.now), self.now
        else:
            slice_end = max(self.now + self._slice, math.nextafter(self.now, math.inf))
            end = max(self.now, min(limit, corner, slice_end))
            middle = (self.now + end) / 2
        return end, self._scale(self.chamber.stress(middle)) if self._loaded else math.inf
