"""One decision for one test: a batch of a single run, put into words."""

import math

from controller.design.problem import Problem
from controller.policies.batch import Choice, Rule
from controller.policies.decision import Candidate, Decision, Situation
from controller.policies.observe import observe
from controller.policies.reasons import Wording
from controller.policies.rules import Rules
from controller.policies.settings import PolicySettings


def decide(problem: Problem, settings: PolicySettings, situation: Situation) -> Decision:
    """The next step, or the end of the test. The same arguments give the same decision."""
    state, rules = observe(problem, situation), Rules(problem, settings)
    stop = rules.stops(state)
    choice = Choice.of(stop) if stop[0] else rules.choose(state)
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
        warnings=words.warnings(),
    )
