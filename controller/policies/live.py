"""One decision for one test: a batch of a single run, put into words."""

import math
from dataclasses import replace

from controller.design.problem import Problem
from controller.policies.aim import estimator_of, precision_of
from controller.policies.decision import Candidate, Decision, Situation
from controller.policies.observe import observe
from controller.policies.rules import ConstrainedPolicy
from controller.policies.settings import PolicySettings
from controller.policies.state import Choice
from controller.policies.wording import Wording


def decide(problem: Problem, settings: PolicySettings, situation: Situation) -> Decision:
    """The next step, or the end of the test. The same arguments give the same decision."""
    state = observe(problem, situation)
    constrained = ConstrainedPolicy(problem, settings, situation.history)
    choice = constrained.choose(state)
    if choice.rule[0] == "precision" and not problem.model.degradation:
        # The interval that counts is the reported one, which keeps the intervals of inspections.
        _, lower, upper = estimator_of(problem).interval(situation.history)
        if not upper - lower <= math.log(problem.stop_precision or 1.0):
            unstopped = replace(problem, stop_precision=None)
            choice = ConstrainedPolicy(unstopped, settings).choose(state)
    choice = constrained.policy.reconsider(state, choice, situation.history)
    words = Wording(problem, state, choice)
    if choice.stops[0]:
        return Decision("stop", constrained.reason(words), words.rule)
    until_failures = choice.until_failures[0]
    return Decision(
        "step",
        constrained.reason(words),
        words.rule,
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
        warnings=tuple(constrained.policy.warnings(words)),
    )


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
