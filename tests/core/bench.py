"""Drives the state machine by hand, with an obedient chamber. Times are in minutes."""

import itertools
import math

from controller.core.gate import rehearsal_calendar
from controller.core.inputs import Action, Delivered, Heard, LinkDown, LinkUp, NewSettings, Tick
from controller.core.machine import Machine
from controller.core.questions import answer
from controller.core.state.ledger import Ledger
from drivers.events import Reading, Report
from tests.specs import oven_spec, oven_text

EPOCH = 1.8e9
AMBIENT = 25.0
SECOND = 1 / 60


def stamp(minutes):
    return EPOCH + 60 * minutes


class Bench:
    def __init__(
        self,
        *,
        think=answer,
        roles=("chamber",),
        heartbeats=False,
        calendar=rehearsal_calendar,
        **changes,
    ):
        self.spec, self._changes = oven_spec(**changes), changes
        self.facts, self.samples, self.acks, self.commands = [], [], [], []
        self.now, self.connected, self.think = 0.0, True, think
        self.sensor = self.obedient
        self._ids = itertools.count(1)
        self._wiring = {"roles": roles, "heartbeats": heartbeats, "calendar": calendar}
        self.machine = Machine(Ledger(self.spec), **self._wiring)
        self.machine.start(EPOCH, "bench")
        self.read()
        for role in roles:
            self.send(LinkUp(role, "bench"))

    @property
    def ledger(self):
        return self.machine.ledger

    @property
    def on(self):
        return bool(self.commands) and self.commands[-1][1].output

    def obedient(self):
        if not self.on:
            return Reading(AMBIENT, output=False, stress2=0.0 if self.spec.stress2 else None)
        command = self.commands[-1][1]
        return Reading(command.stress, output=True, stress2=command.stress2)

    def kinds(self, kind):
        return [fact.data for fact in self.facts if fact.kind == kind]

    def segments(self, *keys):
        found = (each for each in self.kinds("segment") if each["end"] > each["start"])
        return [tuple(each.get(key) for key in keys) for each in found]

    def send(self, item):
        try:
            self.machine.handle(self.now, item)
        finally:
            self._perform(self.machine.take_effects())

    def read(self):
        if self.connected and (reading := self.sensor()):
            self.send(Heard("chamber", reading))

    def read_at(self, times, stress=85, output=None):
        for self.now in times:
            self.send(Heard("chamber", Reading(stress, output=output)))
        return self

    def run_to(self, end, every=1.0):
        """Readings fall on the multiples of `every`. Ticks come when asked for, and at the end."""
        while self.now < end and not self.machine.done:
            reading_due = (math.floor(self.now / every + 1e-9) + 1) * every
            self.now = min(end, reading_due, self.machine.wake_at)
            if self.now in (end, self.machine.wake_at):
                self.send(Tick())
            if self.now == reading_due:
                self.read()
        return self

    def report(self, unit, at="now", kind="failed", **details):
        """Returns the acknowledgement."""
        at = self.now if at == "now" else at
        details = {"id": f"e{next(self._ids)}", "test": "oven", **details}
        time = None if at is None else stamp(at)
        self.send(Heard("chamber", Report(kind=kind, unit=unit, time=time, **details)))
        return self.acks[-1]

    def act(self, kind, **details):
        self.send(Action(kind, by="tester", **details))

    def amend(self, **changes):
        """The changes are to the file that the test started with."""
        text = oven_text(**self._changes | changes)
        self.act("amend", why="as agreed", settings=NewSettings(text, "oven.toml"))

    def disconnect(self):
        self.connected = False
        self.send(LinkDown("chamber", "unplugged"))

    def connect(self):
        self.connected = True
        self.read()
        self.send(LinkUp("chamber", "bench"))

    def restart(self, at):
        """As after SIGKILL: only the journal is left."""
        ledger = Ledger(self.spec, self.facts)
        unsealed = self.samples[ledger.measured.readings :]
        self.machine = Machine(ledger, unsealed, **self._wiring)
        self.now = at
        self.connect()

    def _perform(self, effects):
        self.facts += effects.facts
        self.samples += effects.samples
        self.acks += effects.acks
        if effects.setpoint and self.connected:
            self.commands.append((self.now, effects.setpoint))
            self.send(Delivered(effects.setpoint.seq))
        if effects.question and (result := self.think(self.spec, effects.question)):
            self.send(result)
