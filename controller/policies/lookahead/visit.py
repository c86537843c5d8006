"""A short visit to the highest level, with which a test may open.

It shows early what life is there, and of what units fail, and it brings an estimate as soon as a
unit fails lower down. A plan that is priced beforehand cannot see that, so it gets a credit.
"""

import numpy as np

from controller.arrays import Floats
from controller.policies.ladder import Ladder
from controller.policies.lookahead.routes import Plans
from controller.policies.settings import PolicySettings
from controller.policies.state import State

CREDIT = 0.15
"""The visit is made where it costs less than this share of the variance."""
_UNITS_PER_FAILURE, _MOST_FAILURES = 15, 6
_LONGEST = 0.1
"""Of the duration."""


def failures_wanted(ladder: Ladder, settings: PolicySettings, state: State) -> Floats:
    """How many more the visit would wait for in each run. 0 where it is over or not allowed."""
    problem = ladder.problem
    # Units would die unseen at the top, or while the way down waits for someone's approval.
    allowed = settings.step_down and problem.watched and not settings.approval
    wanted = np.clip(problem.units // _UNITS_PER_FAILURE, 1, _MOST_FAILURES) - state.failures
    under_way = (state.moves == 0) & (state.stress == ladder.levels[-1])
    in_time = state.held < _LONGEST * problem.duration
    return wanted.clip(0) * (allowed & ((state.steps == 0) | under_way) & in_time)


def with_visit(ladder: Ladder, state: State, plans: Plans, failures: Floats) -> Plans:
    """Each plan after a visit for so many failures."""
    share = np.clip(failures, 1, None) / (state.running + 1)
    return plans.after(ladder.top, -np.log1p(-np.minimum(share, 0.5)))
