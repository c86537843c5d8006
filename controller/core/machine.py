"""The state machine that live runs, dry runs and recovery share: inputs in, effects out."""

import math
from collections.abc import Collection, Iterable

from controller.core.actuator import Actuator
from controller.core.effects import Desk, Effects
from controller.core.exposure import Exposure
from controller.core.facts import Sample
from controller.core.inputs import (
    Action,
    Anchor,
    Answer,
    Delivered,
    Heard,
    Input,
    Interrupt,
    LinkDown,
    LinkUp,
    Role,
)
from controller.core.intake import Intake
from controller.core.ledger import Ledger
from controller.core.questions import Question
from controller.core.records import take_record
from controller.core.rigclock import RigClock
from controller.core.rules import Rules
from controller.core.sequencer import Sequencer
from controller.core.watch import Hold, Watch
from controller.errors import InputError
from drivers.events import Heartbeat, Malformed, Memo, Notice, Reading, Report, Setpoint

ALLOWED = {
    "pause": ("running", "paused"),
    "resume": ("paused",),
    "abort": ("running", "paused"),
}
"""The states in which each of the operator's commands is taken."""

SELF_LIFTING = ("interrupted", "silence")
"""Pauses that end by themselves once the rig is heard again. All others wait for an operator."""

_CHAMBER_ALONE: tuple[Role, ...] = ("chamber",)


class Machine:
    """Call `handle` for each input, then `take_effects`, and send a `Tick` at `wake_at`."""

    def __init__(
        self,
        ledger: Ledger,
        rules: Rules,
        unsealed: Iterable[Sample] = (),
        roles: Collection[Role] = _CHAMBER_ALONE,
        *,
        heartbeats: bool = False,
    ) -> None:
        """`heartbeats` says whether the monitor polls, so that its silence is a fault."""
        self.ledger = ledger
        self.wake_at = math.inf
        self._desk = desk = Desk(ledger, rules)
        self._exposure = Exposure(desk, unsealed)
        desk.now = max(desk.now, self._exposure.last_time)
        self._watch = Watch(desk)
        self._rig_clock = RigClock(desk)
        self._actuator = Actuator(desk, self._exposure, self._watch)
        self._intake = Intake(desk, self._rig_clock, self._exposure)
        self._sequencer = Sequencer(desk, self._exposure, self._actuator)
        self._down: dict[Role, float] = dict.fromkeys(roles, desk.now)
        """The links that are down, and since when."""
        self._reported_down: set[Role] = set()
        self._expected: tuple[Role, ...] = ("chamber", "monitor") if heartbeats else ("chamber",)
        self._heard: dict[Role, float] = {}
        self._listening_since = math.inf
        self._caught_up_at = 0.0
        self._interrupted = self._burst_noted = False
        if ledger.steps:
            self._exposure.interrupt()

    @property
    def now(self) -> float:
        return self._desk.now

    @property
    def stress_applied(self) -> bool:
        return self._actuator.applied

    @property
    def done(self) -> bool:
        """Whether the process may leave. After the end it stays until the rig has been told."""
        if self._interrupted:
            return self.ledger.safe is not None
        told = self.ledger.safe not in (None, "undelivered")
        return self.ledger.ended and told and not self._sequencer.busy and self.wake_at == math.inf

    def start(self, epoch: float, **origin: object) -> None:
        """Record the first fact of a new test. `epoch` is the POSIX time of test time zero."""
        self._desk.record("started", epoch=epoch, resolution=self._desk.rules.resolution, **origin)

    def safe_setpoint(self) -> Setpoint:
        return self._actuator.safe_setpoint()

    def abandon(self, now: float, reason: str, sent: Setpoint, outcome: str) -> None:
        """Record that a failing process commanded the safe state by itself."""
        desk = self._desk
        desk.now = max(desk.now, now)
        if self.ledger.state == "running":
            desk.record("paused", cause="interrupted", reason=reason)
            self._exposure.cut()
        desk.record("command", seq=sent.seq, stress=sent.stress, output=False)
        desk.record("safe", outcome=outcome)

    def take_question(self) -> Question | None:
        question, self._desk.effects.question = self._desk.effects.question, None
        return question

    def take_effects(self) -> Effects:
        effects, self._desk.effects = self._desk.effects, Effects()
        return effects

    def handle(self, now: float, item: Input) -> None:
        """Raises InputError for an `Action` that is refused."""
        desk = self._desk
        desk.now = max(desk.now, now)
        self._listening_since = min(self._listening_since, desk.now)
        if self.ledger.state == "running" and self._in_touch:
            self._sequencer.finish_on_time()
        try:
            self._hold(self._dispatch(item))
        finally:
            self._advance()

    @property
    def _in_touch(self) -> bool:
        """Whether every event that the rig holds has had time to arrive."""
        return not self._down and self.now >= self._caught_up_at

    def _dispatch(self, item: Input) -> Hold | None:
        match item:
            case Heard():
                return self._hear(item)
            case Answer():
                return self._sequencer.take(item)
            case Delivered():
                self._actuator.confirm_delivery(item.seq)
            case LinkUp():
                self._link_up(item)
            case LinkDown():
                return self._link_down(item)
            case Anchor():
                self._desk.record("anchor", why=item.why, **item.clocks)
                if item.why == "host_clock_step":
                    self._rig_clock.doubt()
            case Action():
                self._act(item)
            case Interrupt():
                self._interrupt(item.reason)
        return None

    def _hear(self, item: Heard) -> Hold | None:
        event = item.event
        match event:
            case Reading():
                return self._read(event) if item.role == "chamber" else None
            case Report():
                before = self.ledger.changed
                hold = self._intake.take(item.role, event)
                if self.ledger.changed != before and self._corrects_fit(event.unit):
                    self._sequencer.refit_soon()
                return hold
            case Malformed():
                self._intake.take_malformed(item.role, event)
            case Heartbeat():
                self._heard["monitor"] = self.now
            case Notice():
                self._desk.warn(event.text)
            case Memo():
                self._desk.record("memo", values=event.values)
        return None

    def _corrects_fit(self, unit: str | None) -> bool:
        ledger = self.ledger
        return ledger.ended or ledger.exits[unit or ""].time <= ledger.steps[-1].start

    def _read(self, reading: Reading) -> Hold | None:
        self._heard["chamber"] = self.now
        time = self._rig_clock.reading_time(reading.time, self._exposure.last_time)
        if not self.ledger.ended:
            self._exposure.add(time, reading.stress, reading.stress2, reading.output)
        self._actuator.observe(reading)
        return self._watch.judge(reading.stress)

    def _link_up(self, item: LinkUp) -> None:
        desk, ledger = self._desk, self.ledger
        down_since = self._down.pop(item.role, self.now)
        self._reported_down.discard(item.role)
        desk.record("link", role=item.role, up=True, text=item.found)
        if not ledger.steps and ledger.state == "running":
            return
        self._caught_up_at = self.now + desk.rules.catch_up
        if item.role == "monitor":
            self._exposure.record_gap(down_since, self.now, "monitor")
        elif ledger.state != "running" or self.now >= ledger.end:
            self._actuator.make_safe()
        else:
            self._actuator.move_to(ledger.steps[-1].stress)

    def _link_down(self, item: LinkDown) -> Hold | None:
        if item.role not in self._reported_down:
            self._desk.record("link", role=item.role, up=False, text=item.reason)
        self._down.setdefault(item.role, self.now)
        self._reported_down.add(item.role)
        self._sequencer.cancel_decision()
        if item.role == "chamber":
            self._exposure.interrupt()
            self._actuator.release()
        return Hold("setup", item.reason) if item.misconfigured else None

    def _act(self, action: Action) -> None:
        ledger = self.ledger
        if action.kind not in ALLOWED:
            take_record(self._desk, action)
            if action.kind != "note":
                self._sequencer.refit_soon()
            return
        if ledger.state not in ALLOWED[action.kind]:
            raise InputError(f"Cannot {action.kind} {ledger.spec.name}: it is {ledger.state}.")
        author = {"by": action.by, "why": action.why}
        reason = f"{action.by}: {action.why}" if action.why else f"{action.by}."
        if action.kind == "abort":
            self._sequencer.end("aborted", f"Aborted by {reason}", None, **author)
        elif action.kind == "pause":
            self._pause(Hold("operator", f"Paused by {reason}"), **author)
        elif self._interrupted or self._down or self._silent():
            raise InputError(
                f"Cannot resume {ledger.spec.name}: its rig is not heard. Mend the link first."
            )
        else:
            self._resume(**author)

    def _interrupt(self, reason: str) -> None:
        if self._interrupted:
            return
        self._interrupted = True
        if self.ledger.state == "running":
            self._pause(Hold("interrupted", reason))
        elif self.ledger.safe != "confirmed":
            self._actuator.make_safe()

    def _hold(self, hold: Hold | None) -> None:
        ledger = self.ledger
        if hold is None or ledger.ended:
            return
        if self._desk.rules.attended:
            # The first reason that needs an operator stays in view, unless a limit is broken.
            graver = hold.cause == "limit" and ledger.hold != "limit"
            if ledger.hold is None or ledger.hold in SELF_LIFTING or graver:
                self._pause(hold)
        elif hold.cause == "burst":
            if not self._burst_noted:
                self._desk.warn(f"A live test would be held here. {hold.reason}")
            self._burst_noted = True
        else:
            self._sequencer.end("aborted", f"A live test would be held here. {hold.reason}")

    def _pause(self, hold: Hold, **author: str) -> None:
        was_running = self.ledger.state == "running"
        self._desk.record("paused", cause=hold.cause, reason=hold.reason, **author)
        self._sequencer.cancel_decision()
        if was_running or self.ledger.safe != "confirmed":
            self._actuator.make_safe()

    def _resume(self, **author: str) -> None:
        self._desk.record("resumed", **author)
        self._exposure.cut()
        if self.ledger.steps and self.now < self.ledger.end:
            self._actuator.move_to(self.ledger.steps[-1].stress)

    def _silence_deadlines(self) -> dict[Role, float]:
        timeout = self._desk.rules.reading_timeout
        since = {role: self._heard.get(role, self._listening_since) for role in self._expected}
        for role, time in self._down.items():
            since.setdefault(role, max(time, self._listening_since))
        return {role: time + timeout for role, time in since.items()}

    def _silent(self) -> Role | None:
        return next((r for r, due in self._silence_deadlines().items() if self.now >= due), None)

    def _advance(self) -> None:
        ledger, rules = self.ledger, self._desk.rules
        silent = None if ledger.ended else self._silent()
        if silent and ledger.state == "running":
            reason = (
                f"Nothing has come from the {silent} for {self._desk.span(rules.reading_timeout)} "
                "(safety.reading_timeout). The test goes on by itself once it is heard again."
            )
            self._hold(Hold("silence", reason))
        elif ledger.hold in SELF_LIFTING and self._in_touch and not (silent or self._interrupted):
            self._resume()
        if ledger.state == "running" and self._in_touch:
            self._hold(self._sequencer.advance())
        self._sequencer.ask_for_refit()
        due = [self._actuator.advance(), self._caught_up_at]
        if ledger.ended_at is not None:
            # Reports of failures just before the end may still be on their way.
            due.append(ledger.ended_at + rules.catch_up)
        elif ledger.state == "running":
            due.extend(self._silence_deadlines().values())
            due.append(self._sequencer.next_due())
        self.wake_at = min((time for time in due if time > self.now), default=math.inf)
