"""Simulated demonstrations, with an operator who stops whenever that helps the lot.

Lives are drawn and aged here, with no formula of the product's.
"""

from dataclasses import dataclass
from itertools import islice

import numpy as np
from scipy import stats

from controller.model.relations import Relation
from controller.model.requirement import Requirement
from controller.model.specification import Model
from controller.stats.history import History, Profile
from controller.stats.requirement.standing import standing_of

USE, LOW, TOP, SLOPE = 0.0, 1.0, 2.0, -1.5
LIVES = {
    "exponential": (None, stats.expon()),
    "weibull": (2.5, stats.weibull_min(2.5)),
    "lognormal": (0.7, stats.lognorm(0.7)),
    "loglogistic": (1.5, stats.fisk(1.5)),
}


@dataclass(frozen=True)
class Trial:
    """R(100) = 0.9 is required of 12 units. The lot's life is `ratio` times the required one."""

    life: str = "weibull"
    allowed: int = 0
    confidence: float = 0.9
    slope_sd: float = 0.0
    meddling: bool = False
    """Whether the operator answers each failure by steering, withdrawing and adding units."""
    ratio: float = 1 - 1e-6

    def ever(self, verdict, random):
        """Whether the test would have had this verdict, had it been ended at the best moment."""
        after = verdict == "refuted"
        looks = islice(self.looks(random, self.allowed + (8 if after else 2)), after, None, 2)
        return any(self.standing(history).verdict == verdict for history in looks)

    def standing(self, history):
        relation = Relation().with_slope(SLOPE, self.slope_sd)
        model = Model(self.life, (relation,), LIVES[self.life][0])
        required = Requirement.parse("R(100)=0.9", "h", self.confidence, self.allowed)
        return standing_of(required, history, model, USE)

    def looks(self, random, failures):
        """The history just before and just after each failure."""
        unit, slope = LIVES[self.life][1], random.normal(SLOPE, self.slope_sd)
        scale = self.ratio * 100 / unit.ppf(0.1)
        left = scale * unit.rvs(12, random_state=random)
        entry, exit_, failed = np.zeros(12), np.full(12, np.inf), np.zeros(12, bool)
        ends, stresses, now, stress = [], [], 0.0, TOP

        def history():
            profile = Profile.build([0.0, *ends[:-1]], ends, stresses)
            return History.build(profile, np.minimum(exit_, now), failed, entry=entry)

        for _ in range(failures):
            running, rate = np.flatnonzero(np.isinf(exit_)), np.exp(-slope * stress)
            first = running[left[running].argmin()]
            now += left[first] / rate
            left[running] -= left[first]
            ends.append(now)
            stresses.append(stress)
            yield history()
            exit_[first], failed[first] = now, True
            yield history()
            if self.meddling:
                stress = LOW + TOP - stress
                exit_[running[running != first][:2]] = now
                left = np.append(left, scale * unit.rvs(3, random_state=random))
                entry, exit_ = np.append(entry, [now] * 3), np.append(exit_, [np.inf] * 3)
                failed = np.append(failed, [False] * 3)
