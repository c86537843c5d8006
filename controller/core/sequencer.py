"""Run the steps: end one, ask for the next, start it, and end the test."""

import math

from controller.core.actuator import Actuator
from controller.core.effects import Desk
from controller.core.exposure import Exposure
from controller.core.inputs import Answer
from controller.core.questions import Question
from controller.core.watch import Hold
from controller.policies.decision import Decision
from controller.text import jsonable

_PUNCTUAL_SECONDS = 1.0
"""A timer this late still ends the test at its planned time."""
_ROUNDING = 1e-12


class Sequencer:
    def __init__(self, desk: Desk, exposure: Exposure, actuator: Actuator) -> None:
        self._desk, self._exposure, self._actuator = desk, exposure, actuator
        self._asked: Question | None = None
        self._wanted: int | None = None
        """The question whose decision is awaited. A pause cancels it."""
        self._refit = desk.ledger.ended and desk.ledger.current_fit is None

    @property
    def busy(self) -> bool:
        return self._asked is not None or self._refit

    def cancel_decision(self) -> None:
        self._wanted = None

    def refit_soon(self) -> None:
        self._refit = True

    def ask_for_refit(self) -> None:
        ended = self._desk.ledger.ended
        # During a gap it waits for the reading that will say what the stress was.
        if self._refit and self._asked is None and (ended or not self._exposure.in_gap):
            if not ended:
                self._exposure.cut()
            self._ask(decide=False)

    def end(self, state: str, reason: str, at: float | None = None, **author: str) -> None:
        self._exposure.cut()
        at = self._desk.now if at is None else at
        self._desk.record("ended", state=state, reason=reason, at=at, **author)
        self._actuator.make_safe()
        self._wanted, self._refit = None, True

    def finish_on_time(self) -> None:
        desk, end = self._desk, self._desk.ledger.end
        if desk.now >= end and self._inspected_by(end):
            punctual = desk.now - end <= _PUNCTUAL_SECONDS * desk.rules.second
            exits = (exit.time for exit in desk.ledger.exits.values())
            at = max(end, max(exits, default=end)) if punctual else desk.now
            self.end("finished", "The planned duration is over.", at)

    def advance(self) -> Hold | None:
        """Do what is due in a running test whose rig is in touch."""
        desk, ledger = self._desk, self._desk.ledger
        if desk.now >= self._next_inspection():
            desk.record("inspection")
            if self._pauses_to_inspect:
                return Hold("inspection", "Inspect the units, `record` each failure, then resume.")
        if reason := self._reason_to_stop():
            if desk.now >= self._burst_ruled_out():
                self.end("finished", reason)
        elif desk.now >= ledger.end:
            self.finish_on_time()
        elif self._asked is None and desk.now >= self._step_end():
            self._review()
        return None

    def next_due(self) -> float:
        if self._reason_to_stop():
            return self._burst_ruled_out()
        step_end = math.inf if self._asked else self._step_end()
        return min(step_end, self._desk.ledger.end, self._next_inspection())

    def take(self, answer: Answer) -> Hold | None:
        desk, wanted = self._desk, answer.as_of == self._wanted
        self._asked = self._wanted = None
        if answer.fit is not None:
            desk.record("fit", as_of=answer.as_of, fit=answer.fit)
        if wanted and answer.decision is None:
            return Hold("fault", f"The policy could not choose a step ({answer.error}).")
        if answer.error:
            desk.warn(f"The model could not be refitted ({answer.error}). No data are lost.")
        if wanted and answer.decision is not None:
            self._follow(answer.decision, answer.as_of)
        return None

    def _reason_to_stop(self) -> str | None:
        ledger, planned = self._desk.ledger, self._desk.spec.stop.failures
        if not ledger.running:
            return "No unit is left on test."
        if planned and ledger.failures >= planned:
            return f"The planned {planned} failures have occurred."
        return None

    def _burst_ruled_out(self) -> float:
        """The end cannot be undone, so the first failures of a loose cable must not bring it."""
        rules = self._desk.rules
        return self._desk.ledger.last_sudden + rules.burst_window if rules.attended else 0.0

    def _step_end(self) -> float:
        ledger = self._desk.ledger
        if not ledger.steps or (step := ledger.steps[-1]).over:
            return 0.0
        counted = step.until_failures is not None and step.failures >= step.until_failures
        end = ledger.step_time(self._desk.rules.min_dwell if counted else step.duration)
        # A step that was meant to last to the end must not leave a sliver after it.
        return math.inf if end >= ledger.end * (1 - _ROUNDING) else end

    @property
    def _pauses_to_inspect(self) -> bool:
        inspection = self._desk.spec.inspection
        return inspection is not None and inspection.pause and self._desk.rules.attended

    def _inspected_by(self, time: float) -> bool:
        ledger = self._desk.ledger
        inspected = ledger.inspected + ledger.paused_total
        return not self._pauses_to_inspect or inspected >= time * (1 - _ROUNDING)

    def _next_inspection(self) -> float:
        """A test that pauses to inspect also does so before each decision and before its end."""
        ledger, inspection = self._desk.ledger, self._desk.spec.inspection
        if inspection is None or not self._desk.rules.attended:
            return math.inf
        done = math.floor(ledger.inspected / inspection.every + 1e-9)
        regular = (done + 1) * inspection.every + ledger.paused_total
        due = min(self._step_end(), ledger.end)
        return regular if self._inspected_by(due) else min(regular, due)

    def _review(self) -> None:
        desk, ledger = self._desk, self._desk.ledger
        if ledger.steps and not ledger.steps[-1].over:
            chosen = [unit for unit in desk.spec.withdrawal_order if unit in ledger.running]
            for unit in chosen[: ledger.steps[-1].withdraw]:
                desk.record("withdrawn", unit=unit, at=desk.now, planned=True)
        if not ledger.running:
            self.end("finished", "No unit is left on test.")
            return
        self._exposure.cut()
        desk.record("review", step=len(ledger.steps), running=len(ledger.running), end=ledger.end)
        self._ask(decide=True)
        self._wanted = ledger.seq

    def _ask(self, *, decide: bool) -> None:
        ledger = self._desk.ledger
        self._asked = self._desk.effects.question = Question(ledger.seq, ledger.situation(), decide)
        self._refit = False

    def _follow(self, decision: Decision, as_of: int) -> None:
        desk, ledger = self._desk, self._desk.ledger
        number = len(ledger.steps) + 1
        # A policy repeats its warning, with fresh numbers, for as long as it holds.
        if decision.warnings and not ledger.policy_warnings:
            desk.record("warning", text=" ".join(decision.warnings), from_policy=True)
        desk.record("decision", step=number, as_of=as_of, **jsonable(decision))
        if decision.action == "stop":
            self.end("finished", decision.reason)
            return
        stress, duration = desk.rules.restrain(decision, ledger.past_steps())
        if stress != decision.stress:
            desk.warn(
                f"The policy's step breaks a safety limit, so it runs at {desk.stress(stress)}."
            )
        desk.record(
            "step",
            step=number,
            stress=stress,
            duration=duration,
            until_failures=decision.until_failures,
            withdraw=decision.withdraw,
            reason=decision.reason,
        )
        self._actuator.move_to(stress)
