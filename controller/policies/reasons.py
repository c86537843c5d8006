"""Why a policy chose as it did, in the user's units."""

import math
from collections.abc import Callable

from controller.design.problem import Problem
from controller.policies.batch import Choice, Rule, State
from controller.policies.settings import PolicySettings
from controller.policies.stopping import error_for, precision_of
from controller.text import number, quantity

_WORRYING_RISK = 0.2


class Wording:
    """The sentences for the first run of a batch."""

    def __init__(
        self, problem: Problem, settings: PolicySettings, state: State, choice: Choice
    ) -> None:
        self._problem, self._settings, self._state, self._choice = problem, settings, state, choice
        self._rule = Rule(choice.rule[0])
        self._to, self._from = self._stress(choice.stress[0]), self._stress(state.stress[0])
        self._for = self._time(choice.duration[0])

    def reason(self) -> str:
        to, failures = self._to, int(self._state.failures[0])
        sentences: dict[Rule, Callable[[], str]] = {
            Rule.OUT_OF_TIME: lambda: "The planned duration is over",
            Rule.OUT_OF_UNITS: lambda: "No unit is left on test",
            Rule.FAILURE_COUNT: lambda: f"The test was to stop at {self._stop_count(failures)}",
            Rule.PRECISION: lambda: (
                "The upper 95% limit is now at most "
                f"{number(self._problem.stop_precision)} times the lower, as asked"
            ),
            Rule.PLAN_DONE: lambda: "The last planned step is over",
            Rule.PLANNED: self._planned,
            Rule.DWELL: lambda: f"Stay at {to}, where the least dwell is not over yet",
            Rule.FIRST_FAILURE: lambda: f"{self._go()} until the first failure, {self._at_most()}",
            Rule.NEXT_FAILURE: lambda: (
                f"{self._go()} until a unit fails there, {self._at_most()}, because the fit needs "
                "a failure at another level"
            ),
            Rule.START_AT_TOP: lambda: (
                f"{self._go()} until a unit fails there, {self._at_most()}, because the fit needs "
                "a failure at another level and no higher one is left"
            ),
            Rule.NO_FAILURE: lambda: (
                f"No unit failed in {self._time(self._state.held[0])} at {self._from}, so go up "
                f"to {to} until one fails, {self._at_most()}"
            ),
            Rule.NO_ESTIMATE: lambda: (
                f"The failures so far give no estimate of the slope, so hold {to} until one more"
            ),
            Rule.SETTLING: lambda: f"Stay at {to} for {self._for}, as the chamber is not there yet",
            Rule.CRITERION: self._scored,
            Rule.SHORT_STEP: lambda: (
                f"{self._scored()}; the rule's own step was too short and has been lengthened"
            ),
            Rule.WRONG_SLOPE: lambda: (
                f"{self._scored()}, although the fitted slope has the wrong sign"
            ),
            Rule.LOOKAHEAD: self._foreseen,
            Rule.PASSING: lambda: (
                f"{self._go()} for {self._for} on the way to "
                f"{self._stress(self._choice.then[0])}, which is more than one move away"
            ),
        }
        return f"{sentences[self._rule]()}."

    def warnings(self) -> tuple[str, ...]:
        if self._rule == Rule.WRONG_SLOPE:
            return (
                "The fit so far has life rising with stress. With few failures that is often "
                "chance; if it lasts, check the rig and the failure mode.",
            )
        error, risk = self._choice.error[0], self._choice.risk[0]
        goal = self._problem.stop_precision
        if risk > _WORRYING_RISK:
            return (
                f"Even the best plan has a chance of {risk:.0%} to end with failures at too few "
                "levels for an estimate. The test needs more time, more units or a higher level.",
            )
        if goal and error > error_for(goal):
            more = (error / error_for(goal)) ** 2
            return (
                f"The test is unlikely to reach stop.precision = {number(goal)} in time: the "
                f"forecast is {number(precision_of(error), 3)}. That precision would take about "
                f"{number(math.ceil(min(more * self._problem.units, 1e15)), 2)} units.",
            )
        return ()

    def _stress(self, stress: float) -> str:
        unit = self._problem.model.relations[0].unit
        return quantity(stress, unit, 6) if unit else f"stress {number(stress, 6)}"

    def _time(self, time: float) -> str:
        return quantity(time, self._problem.time_unit, 3)

    def _stop_count(self, failures: int) -> str:
        return f"{_count(self._problem.stop_failures or 0, 'failure')} and has had {failures}"

    def _at_most(self) -> str:
        return f"for at most {self._for}"

    def _go(self) -> str:
        before, after = self._state.stress[0], self._choice.stress[0]
        if math.isnan(before):
            return f"Start at {self._to}"
        if before == after:
            return f"Stay at {self._to}"
        return f"Go {'up' if after > before else 'down'} to {self._to}"

    def _planned(self) -> str:
        failures, withdraw = self._choice.until_failures[0], self._choice.withdraw[0]
        length = f"for {self._for}"
        if not math.isnan(failures):
            length = f"until {_count(failures, 'more failure')}, {self._at_most()}"
        after = f", then withdraw {_count(withdraw, 'unit')}" if withdraw else ""
        return f"{self._go()} {length}{after}, as planned"

    def _foreseen(self) -> str:
        choice, failures = self._choice, self._choice.until_failures[0]
        length = f"for {self._for}"
        if not math.isnan(failures):
            length += f" or {_count(failures, 'failure')}"
        plan = "stays there to the end"
        if choice.then[0] != choice.stress[0]:
            after = quantity(choice.then_after[0], self._problem.time_unit, 2)
            plan = f"moves to {self._stress(choice.then[0])} in about {after}"
        precision = precision_of(choice.error[0])
        forecast = f"should end with 95% limits a factor of {number(precision, 2)} apart"
        if precision > 1e6:
            forecast = "will say little of life at use"
        elif precision < 2:
            forecast = f"should end with 95% limits {precision - 1:.0%} apart"
        return f"{self._go()} {length}: the best plan {plan} and {forecast}"

    def _scored(self) -> str:
        values = sorted(v for v in self._choice.candidates[0, :, 2].tolist() if not math.isnan(v))
        others = " and ".join(number(value) for value in values[1:])
        return (
            f"{self._go()} for {self._for}, which has the smallest {self._problem.criterion} "
            f"criterion ({number(values[0])}{f' against {others}' if others else ''})"
        )


def _count(how_many: float, noun: str) -> str:
    return f"{how_many:,.0f} {noun}{'' if how_many == 1 else 's'}"
