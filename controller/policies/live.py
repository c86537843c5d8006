"""One decision for one test: a batch of a single run, put into words."""

import math
from dataclasses import replace

import numpy as np

from controller.design.problem import Problem
from controller.model.specification import Model
from controller.policies.batch import Choice, Rule
from controller.policies.decision import Candidate, Decision, Situation
from controller.policies.estimates import reported_for
from controller.policies.observe import observe
from controller.policies.reasons import Wording
from controller.policies.rules import Rules
from controller.policies.settings import PolicySettings
from controller.policies.stopping import precision_of
from controller.stats.mle.estimate import estimate

_FITTED = (Rule.CRITERION, Rule.SHORT_STEP, Rule.WRONG_SLOPE)


def decide(problem: Problem, settings: PolicySettings, situation: Situation) -> Decision:
    """The next step, or the end of the test. The same arguments give the same decision."""
    state = observe(problem, situation)
    choice = Rules(problem, settings).choose(state)
    if choice.rule[0] == Rule.PRECISION and not _truly_precise(problem, situation):
        choice = Rules(replace(problem, stop_precision=None), settings).choose(state)
    if choice.rule[0] in _FITTED and not _has_slope(problem, situation):
        choice = Choice.of(
            np.array([Rule.NO_ESTIMATE]),
            stress=state.stress,
            duration=state.left,
            until_failures=1,
            withdraw=choice.withdraw,
        )
    words, rule = Wording(problem, settings, state, choice), Rule(choice.rule[0]).name.lower()
    if choice.stops[0]:
        return Decision("stop", words.reason(), rule)
    until_failures = choice.until_failures[0]
    return Decision(
        "step",
        words.reason(),
        rule,
        stress=float(choice.stress[0]),
        duration=float(choice.duration[0]),
        until_failures=None if math.isnan(until_failures) else int(until_failures),
        withdraw=int(choice.withdraw[0]),
        candidates=tuple(
            Candidate(stress, duration, value if math.isfinite(value) else None)
            for stress, duration, value in choice.candidates[0].tolist()
            if not math.isnan(stress)
        ),
        forecast=_forecast(choice),
        warnings=words.warnings(),
    )


def _has_slope(problem: Problem, situation: Situation) -> bool:
    """A batch takes a failure between two inspections for an exact one. The report does not."""
    history = situation.history
    if np.isnan(history.time_from).all():
        return True
    return not isinstance(estimate(history, Model(relations=problem.model.relations)), str)


def _truly_precise(problem: Problem, situation: Situation) -> bool:
    """Likewise, the interval that counts is the one that will be reported."""
    _, lower, upper = reported_for(problem, situation.history)
    return upper - lower <= math.log(problem.stop_precision or 1.0)


def _forecast(choice: Choice) -> dict[str, float | None]:
    error = float(choice.error[0])
    if math.isnan(error):
        return {}
    values = {
        "standard_error": error,
        "precision": precision_of(error),
        "failures": float(choice.final_failures[0]),
        "no_estimate": float(choice.risk[0]),
    }
    return {name: value if math.isfinite(value) else None for name, value in values.items()}
