"""Run the steps: end one, ask for the next, start it, and end the test."""

import math
from typing import Literal

from controller.core.effects import Recorder
from controller.core.inputs import Answer
from controller.core.questions import Question
from controller.core.rig.actuator import Actuator
from controller.core.rig.exposure import ExposureTracker
from controller.core.rig.watch import Hold
from controller.core.state.facts import (
    Decided,
    Ended,
    Fitted,
    InspectionDue,
    Reviewed,
    StepBegun,
    Warned,
    Withdrawn,
)
from controller.policies.decision import Decision
from controller.text import jsonable

_PUNCTUAL_SECONDS = 1.0
"""A timer this late still ends the test at its planned time."""
_ROUNDING = 1e-12


class Sequencer:
    def __init__(self, recorder: Recorder, exposure: ExposureTracker, actuator: Actuator) -> None:
        self._recorder, self._exposure, self._actuator = recorder, exposure, actuator
        self._asked: Question | None = None
        self._wanted: int | None = None
        """The question whose decision is awaited. A pause cancels it."""
        self._refit = recorder.ledger.ended and recorder.ledger.current_fit is None

    @property
    def busy(self) -> bool:
        return self._asked is not None or self._refit

    def cancel_decision(self) -> None:
        self._wanted = None

    def refit_soon(self) -> None:
        self._refit = True

    def ask_for_refit(self) -> None:
        ended = self._recorder.ledger.ended
        # During a gap it waits for the reading that will say what the stress was.
        if self._refit and self._asked is None and (ended or not self._exposure.in_gap):
            if not ended:
                self._exposure.cut()
            self._ask(decide=False)

    def end(
        self,
        state: Literal["finished", "aborted"],
        reason: str,
        at: float | None = None,
        **author: str,
    ) -> None:
        self._exposure.cut()
        at = self._recorder.now if at is None else at
        self._recorder.record(Ended(state=state, reason=reason, at=at, **author))
        self._actuator.make_safe()
        self._wanted, self._refit = None, True

    def finish_on_time(self) -> None:
        recorder, end = self._recorder, self._recorder.ledger.end
        if recorder.now >= end and self._inspected_by(end):
            punctual = recorder.now - end <= _PUNCTUAL_SECONDS * recorder.limits.second
            exits = (exit.time for exit in recorder.ledger.exits.values())
            at = max(end, max(exits, default=end)) if punctual else recorder.now
            self.end("finished", "The planned duration is over.", at)

    def advance(self) -> Hold | None:
        """Do what is due in a running test whose rig is in touch."""
        recorder, ledger = self._recorder, self._recorder.ledger
        if recorder.now >= self._next_inspection():
            recorder.record(InspectionDue())
            if self._pauses_to_inspect:
                return Hold("inspection", "Inspect the units, `record` each failure, then resume.")
        if reason := self._reason_to_stop():
            if recorder.now >= self._burst_ruled_out():
                self.end("finished", reason)
        elif recorder.now >= ledger.end:
            self.finish_on_time()
        elif self._asked is None and recorder.now >= self._step_end():
            self._review()
        return None

    def next_due(self) -> float:
        if self._reason_to_stop():
            return self._burst_ruled_out()
        step_end = math.inf if self._asked else self._step_end()
        return min(step_end, self._recorder.ledger.end, self._next_inspection())

    def take(self, answer: Answer) -> Hold | None:
        recorder, wanted = self._recorder, answer.as_of == self._wanted
        self._asked = self._wanted = None
        if answer.fit is not None:
            recorder.record(Fitted(as_of=answer.as_of, fit=answer.fit))
        if wanted and answer.decision is None:
            return Hold("fault", f"The policy could not choose a step ({answer.error}).")
        if answer.error:
            recorder.warn(f"The model could not be refitted ({answer.error}). No data are lost.")
        if wanted and answer.decision is not None:
            self._follow(answer.decision, answer.as_of)
        return None

    def _reason_to_stop(self) -> str | None:
        ledger, planned = self._recorder.ledger, self._recorder.spec.stop.failures
        if not ledger.running:
            return "No unit is left on test."
        if planned and ledger.failures >= planned:
            return f"The planned {planned} failures have occurred."
        return None

    def _burst_ruled_out(self) -> float:
        """The end cannot be undone, so the first failures of a loose cable must not bring it."""
        limits = self._recorder.limits
        return self._recorder.ledger.last_sudden + limits.burst_window if limits.attended else 0.0

    def _step_end(self) -> float:
        ledger = self._recorder.ledger
        if not ledger.steps or (step := ledger.steps[-1]).over:
            return 0.0
        counted = step.until_failures is not None and step.failures >= step.until_failures
        end = ledger.step_time(self._recorder.limits.min_dwell if counted else step.duration)
        # A step that was meant to last to the end must not leave a sliver after it.
        return math.inf if end >= ledger.end * (1 - _ROUNDING) else end

    @property
    def _pauses_to_inspect(self) -> bool:
        inspection = self._recorder.spec.inspection
        return inspection is not None and inspection.pause and self._recorder.limits.attended

    def _inspected_by(self, time: float) -> bool:
        ledger = self._recorder.ledger
        inspected = ledger.inspected + ledger.paused_total
        return not self._pauses_to_inspect or inspected >= time * (1 - _ROUNDING)

    def _next_inspection(self) -> float:
        """A test that pauses to inspect also does so before each decision and before its end."""
        ledger, inspection = self._recorder.ledger, self._recorder.spec.inspection
        if inspection is None or not self._recorder.limits.attended:
            return math.inf
        done = math.floor(ledger.inspected / inspection.every + 1e-9)
        regular = (done + 1) * inspection.every + ledger.paused_total
        due = min(self._step_end(), ledger.end)
        return regular if self._inspected_by(due) else min(regular, due)

    def _review(self) -> None:
        recorder, ledger = self._recorder, self._recorder.ledger
        if ledger.steps and not ledger.steps[-1].over:
            chosen = [unit for unit in recorder.spec.withdrawal_order if unit in ledger.running]
            for unit in chosen[: ledger.steps[-1].withdraw]:
                recorder.record(Withdrawn(unit=unit, at=recorder.now, planned=True))
        if not ledger.running:
            self.end("finished", "No unit is left on test.")
            return
        self._exposure.cut()
        recorder.record(
            Reviewed(step=len(ledger.steps), running=len(ledger.running), end=ledger.end)
        )
        self._ask(decide=True)
        self._wanted = ledger.seq

    def _ask(self, *, decide: bool) -> None:
        ledger = self._recorder.ledger
        self._asked = self._recorder.effects.question = Question(
            ledger.seq, ledger.situation(), decide
        )
        self._refit = False

    def _follow(self, decision: Decision, as_of: int) -> None:
        recorder, ledger = self._recorder, self._recorder.ledger
        number = len(ledger.steps) + 1
        # A policy repeats its warning, with fresh numbers, for as long as it holds.
        if decision.warnings and not ledger.policy_warnings:
            recorder.record(Warned(text=" ".join(decision.warnings), from_policy=True))
        recorder.record(Decided(step=number, as_of=as_of, **jsonable(decision)))
        if decision.action == "stop":
            self.end("finished", decision.reason)
            return
        stress, duration = recorder.limits.restrain(decision, ledger.past_steps())
        if stress != decision.stress:
            recorder.warn(
                f"The policy's step breaks a safety limit, so it runs at {recorder.stress(stress)}."
            )
        recorder.record(
            StepBegun(
                step=number,
                stress=stress,
                duration=duration,
                until_failures=decision.until_failures,
                withdraw=decision.withdraw,
                reason=decision.reason,
            )
        )
        self._actuator.move_to(stress)
