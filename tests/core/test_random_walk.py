"""Seeded walks over the machine's inputs, with the invariants that must hold after each one."""

import math
import random
from contextlib import suppress
from itertools import pairwise

import numpy as np
import pytest

from controller.core.inputs import Answer, Heard, Interrupt, LinkDown, LinkUp
from controller.core.limits import SafetyLimits
from controller.core.state.ledger import Ledger
from controller.errors import InputError
from controller.policies.decision import Decision
from drivers.events import Reading
from tests.core.bench import Bench

FILES = [
    {},
    {"safety": {"ramp_rate": 4, "min_dwell": 5}},
    {"stop": {"failures": 6}},
    {"inspection": {"every": 45}},
    {"roles": ("chamber", "monitor")},
]


class Walk(Bench):
    """Its policy picks at random, and answers only when the walk says so."""

    linked = True

    def __init__(self, seed, **changes):
        self.random, self.pending = random.Random(seed), []
        changes |= FILES[seed % len(FILES)]
        super().__init__(think=self._ponder, policy={}, duration=150, **changes)
        self.rules = SafetyLimits.of(self.spec)

    def _ponder(self, _spec, question):
        check_history(question.situation.history)
        stress, length = self.random.choice([85, 105, 125]), self.random.uniform(1, 40)
        decision = Decision("step", "", "random", stress, length) if question.decide else None
        self.pending.append(Answer(question.as_of, decision=decision))

    def send(self, item):
        super().send(item)
        ledger, wake_at = self.ledger, self.machine.wake_at
        assert wake_at > self.machine.now
        if self.on and self.connected and self.linked and not self.machine.stress_unheard:
            assert self.commands[-1][1].stress <= ledger.limits.highest
        if ledger.state == "running":
            assert math.isfinite(wake_at)
        else:
            assert not ledger.output and not (self.on and self.connected and self.linked)

    def connect(self):
        self.linked = False
        super().connect()
        self.linked = True

    def restart(self, at):
        self.pending.clear()
        super().restart(at)
        for role in self._wiring["roles"][1:]:
            self.send(LinkUp(role, "bench"))

    def answer(self):
        while self.pending:
            self.send(self.pending.pop())

    def wait(self):
        self.run_to(self.now + self.random.choice([0.01, 0.2, 1, 3, 8]))

    def fail(self):
        at = self.random.choice(["now", None, self.random.uniform(-5, self.now + 5)])
        kind = self.random.choice(["failed"] * 4 + ["withdrawn", "alarm"])
        if self.connected:
            self.report(self.random.choice(self.spec.units), at, kind)

    def operate(self):
        kinds = ["pause", "resume", "resume", "resume", "failure", "withdrawal", "correction"]
        with suppress(InputError):
            self.act(self.random.choice(kinds), unit=self.random.choice(self.spec.units))

    def intervene(self):
        levels = self.random.choice([[85, 105], [105, 125], [85, 105, 125]])
        policy = self.random.choice([{}, {"approval": True}, {"change_window": "00:00-00:50"}])
        units, duration = len(self.ledger.spec.units) + 1, self.random.uniform(100, 200)
        with suppress(InputError):
            match self.random.choice(["amend", "amend", "steer", "steer", "approve"]):
                case "amend":
                    self.amend(
                        stress={"levels": levels}, policy=policy, units=units, duration=duration
                    )
                case kind:
                    stress = self.random.choice([None, 85, 97, 125, 400])
                    self.act(kind, stress=stress, duration=self.random.choice([None, 7]))

    def toggle_link(self):
        self.disconnect() if self.connected else self.connect()

    def drop_monitor(self):
        for role in self._wiring["roles"][1:]:
            self.send(LinkDown(role, "unplugged"))
            self.wait()
            self.send(LinkUp(role, "bench"))

    def misread(self):
        if self.connected:
            self.send(Heard("chamber", Reading(self.random.uniform(20, 140))))

    def crash(self):
        if self.random.random() < 0.5:
            self.send(Interrupt("Ctrl-C"))
            self.wait()
        self.restart(self.now + self.random.choice([0, 0.1, 10]))

    def wander(self, moves):
        self.wait()
        rare = [self.toggle_link, self.drop_monitor, self.misread, self.crash, self.intervene]
        often = [self.wait, self.wait, self.answer, self.fail, self.operate]
        for _ in range(moves):
            self.random.choice(rare + 3 * often)()

    def settle(self):
        """With a healthy rig and a willing operator, every test ends."""
        self.connect()
        for _ in range(400):
            self.answer()
            if self.machine.done:
                return
            self.run_to(self.now + 1).read()
            if self.ledger.state == "paused":
                self.act("resume")


def check_history(history):
    profile, intervals = history.profile, ~np.isnan(history.time_from)
    assert (profile.start < profile.end).all()
    assert (profile.start[1:] == profile.end[:-1]).all()
    assert profile.start[:1].sum() == 0
    assert ((history.time >= 0) & (history.time <= profile.end.max(initial=0))).all()
    assert (history.time[history.failed] > 0).all()
    assert (history.time_from[intervals] < history.time[intervals]).all()


def state_of(ledger):
    return {**vars(ledger), "measured": repr(vars(ledger.measured))}


@pytest.mark.parametrize("seed", range(25))
def test_no_order_of_inputs_breaks_an_invariant(seed):
    walk = Walk(seed)
    walk.wander(200)
    walk.settle()
    ledger, rules = walk.ledger, walk.rules
    assert walk.machine.done and ledger.ended and not walk.on
    check_history(ledger.history())
    assert state_of(Ledger(walk.spec, walk.facts)) == state_of(ledger)
    assert all(a.time <= b.time and b.seq == a.seq + 1 for a, b in pairwise(walk.facts))
    assert all(command.stress <= rules.highest for _, command in walk.commands)
    assert [step["step"] for step in walk.kinds("step")] == list(range(1, len(ledger.steps) + 1))
    assert ledger.failures == sum(exit.status == "failed" for exit in ledger.exits.values())
    journaled = [f.data["id"] for f in walk.facts if "id" in f.data and "restores" not in f.data]
    assert journaled == [ack.id for ack in walk.acks]
