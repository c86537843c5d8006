"""The state of a test: its facts, folded.

Folding takes no decision, so a later version that would decide otherwise restores the same past.
"""

import bisect
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

from controller.config.spec import Spec
from controller.core.limits import SafetyLimits
from controller.core.state.facts import Fact
from controller.core.state.measured import MeasuredProfile
from controller.policies.decision import PastStep, Situation
from controller.stats.history import History

State = Literal["running", "paused", "finished", "aborted"]
ReportKey = tuple[str | None, str, str | None, str | None]
"""Test, id, kind and unit. A rig that reboots may use an id again for another event."""


@dataclass(frozen=True)
class Exit:
    """How a unit left the test."""

    status: Literal["failed", "withdrawn"]
    time: float
    since: float | None = None
    cause: str | None = None
    replaces: "Exit | None" = None
    """A withdrawal that a late report of an earlier failure has overridden."""


@dataclass
class Step:
    start: float
    stress: float
    duration: float
    until_failures: int | None
    withdraw: int
    reason: str
    paused_before: float
    """The time that the test had spent paused when the step began."""
    failures: int = 0
    over: bool = False


class Ledger:
    def __init__(self, spec: Spec, facts: Iterable[Fact] = (), *, dry_run: bool = False) -> None:
        """`spec` holds the settings with which the test started."""
        self.spec = spec
        self.limits = SafetyLimits.for_dry_run(spec) if dry_run else SafetyLimits.of(spec)
        self.seq = 0
        self.time = 0.0
        self.state: State = "running"
        self.reason: str | None = None
        """Why the test is paused or has ended."""
        self.hold: str | None = None
        """The cause of the present pause."""
        self.pauses: list[list[float]] = []
        self.paused_total = 0.0
        self.ended_at: float | None = None
        self.steps: list[Step] = []
        self.running = dict.fromkeys(spec.units)
        self.exits: dict[str, Exit] = {}
        self.failures = 0
        self.unexamined: list[float] = []
        """The times of the failures that count towards a burst, in order."""
        self.last_sudden = -math.inf
        """When the latest of those was reported."""
        self.measured = MeasuredProfile()
        self.anchor: Fact | None = None
        self.epoch = 0.0
        self.command: Fact | None = None
        self.safe: str | None = None
        """The outcome of the last command, if that asked for the safe state."""
        self.fit: Fact | None = None
        self.policy_warnings: list[str] = []
        """Those of the latest decision."""
        self.changed = 0
        """The last fact that changed what a fit would see."""
        self.answers: dict[ReportKey, str | None] = {}
        """For each report that was seen, why it was refused, or None."""
        self.rig_seqs: set[int] = set()
        self.rig_offset = 0.0
        self.rig_clock_since = 0.0
        self.gap = (0.0, -math.inf)
        self.inspections: list[float] = []
        self.inspected = 0.0
        """The running time, pauses left out, of the last inspection."""
        self.inspecting = False
        """Whether the present pause began with an inspection."""
        self.memory: dict[str, Any] = {}
        for fact in facts:
            self.apply(fact)

    def apply(self, fact: Fact) -> None:
        self.seq, self.time = fact.seq, fact.time
        if fold := getattr(self, f"_fold_{fact.kind}", None):
            fold(fact)
        if "id" in fact.data and not fact.data.get("malformed"):
            self._remember_report(fact)

    @property
    def ended(self) -> bool:
        return self.ended_at is not None

    @property
    def end(self) -> float:
        """When time runs out, leaving aside a pause that is going on."""
        return self.spec.duration + self.paused_total

    @property
    def output(self) -> bool:
        return self.command is not None and bool(self.command.data["output"])

    @property
    def covered(self) -> float:
        """The time up to which the history is known."""
        return self.measured.end if self.ended_at is None else self.ended_at

    @property
    def current_fit(self) -> dict[str, Any] | None:
        """The last journaled fit, unless the history has changed since."""
        fit = self.fit
        return fit.data["fit"] if fit and fit.data["as_of"] >= self.changed else None

    def step_time(self, offset: float) -> float:
        """When the present step will have run for `offset`."""
        step = self.steps[-1]
        return step.start + offset + (self.paused_total - step.paused_before)

    def past_steps(self) -> tuple[PastStep, ...]:
        ends = [*(step.start for step in self.steps[1:]), self.covered]
        return tuple(
            PastStep(step.start, max(step.start, end), step.stress)
            for step, end in zip(self.steps, ends, strict=False)
        )

    def history(self) -> History:
        covered, names = self.covered, tuple(self.spec.units)
        survivor = Exit("withdrawn", covered)
        exits = [self.exits.get(name, survivor) for name in names]
        return History.build(
            self.measured.profile(covered, self.spec.relation),
            [min(exit.time, covered) for exit in exits],
            [exit.status == "failed" for exit in exits],
            names=names,
            time_from=[math.nan if exit.since is None else exit.since for exit in exits],
            cause=tuple(exit.cause for exit in exits),
            resolution=self.measured.resolution_beyond(self.spec.stresses),
            setpoints=tuple(sorted({step.stress for step in self.steps})),
        )

    def situation(self) -> Situation:
        return Situation(
            self.history(), self.past_steps(), len(self.running), self.covered, self.end
        )

    def _remember_report(self, fact: Fact) -> None:
        data = fact.data
        refused = fact.kind == "rejected"
        key = (data.get("test"), data["id"], data.get("report", fact.kind), data.get("unit"))
        self.answers[key] = data["reason"] if refused else None
        if "rig_seq" in data and data.get("test") in (None, self.spec.name):
            self.rig_seqs.add(data["rig_seq"])

    def _fold_started(self, fact: Fact) -> None:
        self.epoch = fact.data["epoch"]
        self.measured.resolution = fact.data["resolution"]

    def _fold_anchor(self, fact: Fact) -> None:
        self.anchor = fact

    def _fold_gap(self, fact: Fact) -> None:
        self.gap = (fact.data["unheard_since"], fact.data["end"])

    def _fold_rig_clock(self, fact: Fact) -> None:
        self.rig_offset, self.rig_clock_since = fact.data["offset_s"], fact.data["since"]

    def _fold_memo(self, fact: Fact) -> None:
        self.memory.update(fact.data["values"])

    def _fold_review(self, fact: Fact) -> None:
        if self.steps:
            self.steps[-1].over = True

    def _fold_fit(self, fact: Fact) -> None:
        self.fit = fact

    def _fold_decision(self, fact: Fact) -> None:
        self.policy_warnings = fact.data["warnings"]

    def _fold_step(self, fact: Fact) -> None:
        data = fact.data
        self.steps.append(
            Step(
                fact.time,
                data["stress"],
                data["duration"],
                data.get("until_failures"),
                data["withdraw"],
                data["reason"],
                self.paused_total,
            )
        )

    def _fold_command(self, fact: Fact) -> None:
        self.command, self.safe = fact, None

    def _fold_safe(self, fact: Fact) -> None:
        self.safe = fact.data["outcome"]

    def _fold_segment(self, fact: Fact) -> None:
        self.measured.add(fact.data)
        self.changed = fact.seq

    def _fold_failed(self, fact: Fact) -> None:
        data = fact.data
        self._leave(
            fact,
            Exit(
                "failed",
                data["at"],
                data.get("since"),
                data.get("cause"),
                self.exits.get(data["unit"]),
            ),
        )
        self._count_failure(data["at"], 1)
        if data.get("sudden"):
            bisect.insort(self.unexamined, data["at"])
            self.last_sudden = fact.time

    def _fold_withdrawn(self, fact: Fact) -> None:
        self._leave(fact, Exit("withdrawn", fact.data["at"]))

    def _fold_retracted(self, fact: Fact) -> None:
        exit = self.exits.pop(fact.data["unit"])
        if exit.replaces:
            self.exits[fact.data["unit"]] = exit.replaces
        else:
            self.running[fact.data["unit"]] = None
        self.changed = fact.seq
        if exit.status == "failed":
            self._count_failure(exit.time, -1)

    def _fold_inspection(self, fact: Fact) -> None:
        self.inspections.append(fact.time)
        self.inspected = fact.time - self.paused_total

    def _fold_paused(self, fact: Fact) -> None:
        if self.state == "running":
            self.pauses.append([fact.time, math.inf])
            self.inspecting = fact.data["cause"] == "inspection"
        self.state, self.hold, self.reason = "paused", fact.data["cause"], fact.data["reason"]

    def _fold_resumed(self, fact: Fact) -> None:
        if "by" in fact.data:
            self.unexamined.clear()
        self._close_pause(fact.time)
        self.state, self.reason = "running", None

    def _fold_ended(self, fact: Fact) -> None:
        self._close_pause(fact.time)
        self.state, self.reason = fact.data["state"], fact.data["reason"]
        self.ended_at, self.changed = fact.data["at"], fact.seq

    def _close_pause(self, time: float) -> None:
        if self.state == "paused":
            self.pauses[-1][1] = time
            self.paused_total += time - self.pauses[-1][0]
        self.hold, self.inspecting = None, False

    def _leave(self, fact: Fact, exit: Exit) -> None:
        self.running.pop(fact.data["unit"], None)
        self.exits[fact.data["unit"]] = exit
        self.changed = fact.seq

    def _count_failure(self, time: float, change: int) -> None:
        self.failures += change
        if self.steps:
            index = bisect.bisect_left(self.steps, time, key=lambda step: step.start)
            self.steps[max(index - 1, 0)].failures += change
