"""The measured stress of one test, assembled from its segments."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from controller.model.relations import Relation
from controller.stats.history import Profile


class MeasuredProfile:
    """Neighbours at practically one stress are joined, so a steady week is one segment."""

    def __init__(self) -> None:
        self.resolution = 0.0
        self.end = 0.0
        self.readings = 0
        """How many readings the segments account for."""
        self.last_reading = 0.0
        self._starts: list[float] = []
        self._stresses: list[float] = []
        self._assumed: list[bool] = []

    def add(self, segment: Mapping[str, Any]) -> None:
        start, end, assumed = segment["start"], segment["end"], segment["assumed"]
        stress = segment.get("stress", math.nan)
        self.readings += segment["readings"]
        self.last_reading = segment.get("last_reading", self.last_reading)
        if end <= start:
            return
        self.end = end
        change = stress - self._stresses[-1] if self._stresses else math.inf
        if self._stresses and math.isnan(stress) and math.isnan(self._stresses[-1]):
            return
        if abs(change) <= self.resolution / 4 and assumed == self._assumed[-1]:
            self._stresses[-1] += change * (end - start) / (end - self._starts[-1])
        else:
            self._starts.append(start)
            self._stresses.append(stress)
            self._assumed.append(assumed)

    def profile(self, until: float, relation: Relation) -> Profile:
        """Where the relation has no value, as at 0 V under a power law, units do not age."""
        count = int(np.searchsorted(self._starts, until))
        starts, stress = self._starts[:count], np.array(self._stresses[:count], dtype=float)
        stress[~relation.defined(stress)] = np.nan
        ends = [*starts[1:], until][:count]
        return Profile.build(starts, ends, stress, assumed=self._assumed[:count])

    def resolution_beyond(self, setpoints: Collection[float]) -> float:
        """Zero where the stress was always exactly a setpoint, so that there is no noise."""
        return 0.0 if set(self._stresses) <= set(setpoints) else self.resolution
