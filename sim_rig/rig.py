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
    competing: tuple[Truth, ...] = ()
    """Causes of failure beside `truth`. A unit fails of the first to strike."""

    @property
    def causes(self) -> tuple[Truth, ...]:
        return self.truth, *self.competing


class Rig:
    """Call `advance` with the present time before anything else. Time starts at 0."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.chamber = SimChamber(scenario.dynamics)
        self.now = 0.0
        self.failures: dict[str, float] = {}
        """The time of each failure so far, by unit, in order."""
        self.causes: dict[str, str | None] = {}
        """The cause of each, where the scenario names it."""
        causes = scenario.causes
        self._lot = Lot(scenario.units, causes, scenario.seed)
        self._noise = np.random.default_rng([scenario.seed, 1])
        self._scales = lru_cache(256)(
            lambda stress: [float(cause.scale(stress)) * scenario.seconds for cause in causes]
        )
        self._unloaded = [math.inf] * len(causes)
        stresses = [stress for cause in causes for stress, _ in cause.points]
        span = max(stresses) - min(stresses)
        self._slice = span / _SLICES_PER_RAMP / scenario.dynamics.ramp_rate
        self._loaded = False
        self._level: float | None = None

    def command(self, stress: float, output: bool) -> None:
        """Change the setpoint. Units start to age when the output first goes on."""
        if output and stress in (self.scenario.levels or [stress]):
            if self._level not in (None, stress):
                self._lot.expose(cause.shock for cause in self.scenario.causes)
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
            end, scales = self._stretch(now)
            wait, cause = self._lot.next_failure(scales)
            if self.now + wait <= end:
                self._lot.expose(wait / scale for scale in scales)
                self.now, unit = self.now + wait, self._lot.fail_next(cause)
                self.causes[unit] = self.scenario.causes[cause].cause
                failed.append((unit, self.now))
                continue
            self._lot.expose((end - self.now) / scale for scale in scales)
            self.now = end
            if end >= now:
                self.failures.update(failed)
                return failed

    def next_change(self) -> float:
        """A time before which no unit fails, unless a command comes."""
        end, scales = self._stretch(math.inf)
        due = self.now + self._lot.next_failure(scales)[0]
        # Always later than now, or rounding could keep a caller waiting at one instant for ever.
        return max(min(end, due), math.nextafter(self.now, math.inf))

    def _stretch(self, limit: float) -> tuple[float, list[float]]:
        """The end of the next stretch of near-constant stress, and each cause's scale in it."""
        corner = self.chamber.next_corner(self.now)
        if math.isinf(corner):
            end, middle = max(limit, self.now), self.now
        else:
            slice_end = max(self.now + self._slice, math.nextafter(self.now, math.inf))
            end = max(self.now, min(limit, corner, slice_end))
            middle = (self.now + end) / 2
        return end, self._scales(self.chamber.stress(middle)) if self._loaded else self._unloaded
