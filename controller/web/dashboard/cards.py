"""A test at a glance: its answer, what needs attention, and where it stands."""

import math
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from controller.core.state.facts import UNSAFE, Fact
from controller.core.state.ledger import Ledger
from controller.daemon.station import Station
from controller.narration import SAFE_OUTCOMES, describe
from controller.report.reporting import reporting_of
from controller.report.text import requirement
from controller.report.text.answer import answer_blocks
from controller.report.text.assumptions import failed_checks
from controller.report.text.summary import failed_of_all
from controller.stats.check import check_title
from controller.store.faults import pending_fault
from controller.store.locks import is_running
from controller.store.recorded import RecordedTest
from controller.text import number, quantity
from controller.web.dashboard.alarms import endings
from controller.web.dashboard.document_types import CardView, RequirementView, StandingView
from controller.web.dashboard.stresses import CommandedStresses
from controller.web.dashboard.tasks import inspection_in_words, tasks_of
from controller.web.reader import Head

_UNCONFIRMED = "The rig has not confirmed the safe state yet."
_DAY = 86_400.0
_OVERDUE_INTERVALS = 5
_STORING_SECONDS = 5.0
"""Readings are stored in batches, so the latest that the page can see may be this old."""


@dataclass(frozen=True)
class ProgressClock:
    """What turns the time of the latest reading into progress and dates."""

    duration: float
    paused: float
    """The length of the pauses that are over."""
    stopped_at: float | None
    seconds: float
    zero: float | None
    """The POSIX time of the start, for a live test."""
    reading_timeout: float

    def date(self, time: float) -> float | None:
        return None if self.zero is None else self.zero + time * self.seconds


@dataclass(frozen=True)
class Glance:
    """The part of a card that takes the journal and a fit to work out. It is small, to be kept."""

    standing: StandingView
    state: str
    time: float
    time_unit: str | None
    stress_units: list[str | None]
    may_be_on: bool
    timeline: ProgressClock | None
    problems: list[str]
    links_down: set[str]
    commanded: CommandedStresses | None
    groups: Mapping[str, "Glance | None"] = field(default_factory=dict)
    """A group that has not been started has none."""


def glance_at(test: RecordedTest) -> Glance:
    ended = test.state not in ("running", "paused")
    gauge, glance = reporting_of(test.model).gauge(test.fit), journal_glance(test)
    answer: StandingView = {
        "answer": answer_blocks(test.fit, test.requirement, test.time_unit, ended=ended).headline,
        "doubts": [check_title(check["name"]) for check in failed_checks(test.fit)],
        "requirement": _requirement(test),
        "gauge": gauge and {"label": gauge.label, "value": gauge.value, "note": gauge.note},
    }
    return replace(glance, standing=glance.standing | answer)


def journal_glance(test: RecordedTest) -> Glance:
    """Leave out what takes a fit, which a group has no use for."""
    ledger, overview = test.ledger, test.overview()
    timeline = _timeline(ledger, live=test.mode == "live") if ledger else None
    alarms = {fact.seq for fact in test.facts if fact.kind == "alarm"}
    standing: StandingView = {
        "time_zone": test.time_zone,
        "reason": ledger.reason if ledger and ledger.ended else None,
        "failed": failed_of_all(overview),
        "lately": _lately(ledger) if ledger and not ledger.ended else None,
        "steered": ledger is not None and ledger.control.steering is not None,
        "alarms": len(alarms),
        "alarms_over": len(alarms & endings(test.facts).keys()) if alarms else 0,
        "tasks": tasks_of(test, ledger, timeline.date) if ledger and timeline else [],
        "setpoint": _setpoint(ledger) if ledger else None,
    }
    return Glance(
        standing=standing,
        state=test.state,
        time=overview["time"],
        time_unit=test.time_unit,
        stress_units=test.stress_units,
        may_be_on=ledger is not None and ledger.safe != "confirmed",
        timeline=timeline,
        problems=list(_problems(test, ledger)) if ledger else [],
        links_down={fact.data["role"] for fact in _links_down(test)},
        commanded=CommandedStresses.of(ledger, test.facts) if ledger else None,
    )


def card(glance: Glance, head: Head, station: Station) -> CardView:
    """Add what changes with each reading, and what only this process knows."""
    timeline, state = glance.timeline, glance.state
    going = state in ("running", "paused")
    known = max(glance.time, head.time or 0.0) if going else glance.time
    shown: CardView = {
        **bare_card(head, state, *glance.problems),
        **glance.standing,
        "time": quantity(known, glance.time_unit),
        "commands": station.commands(head.name, head.mode),
    }
    if fault := station.faults.get(head.name):
        shown["problems"].insert(0, f"Stopped on a fault, and tried again by itself: {fault}")
        shown["trouble"] = "stopped on a fault"
    _note_drying(shown, glance, head, station)
    if timeline is None or not going:
        return shown
    now = known
    if timeline.zero is not None:
        # A live test's clock goes on, whether or not anything is stored.
        present = max(known, (time.time() - timeline.zero) / timeline.seconds)
        _note_trouble(shown, glance, timeline, head, station, present)
        now = present if shown["trouble"] or state == "paused" else known
    ran = (known if timeline.stopped_at is None else timeline.stopped_at) - timeline.paused
    in_doubt = state == "running" and bool(shown["trouble"])
    planned = f"{number(now)} of {quantity(now - ran + timeline.duration, glance.time_unit)}"
    steady = state == "running" and not in_doubt
    if commanded := glance.commanded:
        shown["stresses"] = commanded.views(head)
        shown["settling"] = None if shown["trouble"] else commanded.why_not_at_setpoint(head)
    return shown | {
        "progress": min(max(ran / timeline.duration, 0.0), 1.0),
        "time": quantity(now, glance.time_unit) if in_doubt else planned,
        "ends": timeline.date(timeline.duration + timeline.paused) if steady else None,
        "stress": "no reading" if head.time is None else _reading(head, glance),
    }


def _note_drying(shown: CardView, glance: Glance, head: Head, station: Station) -> None:
    """Nobody may open a humid chamber before it is dry. With no process, nothing is drying it."""
    drying = glance.commanded and glance.commanded.drying
    if drying and (head.name in station.runners or is_running(station.db, head.name)):
        shown["problems"] = [drying, *(text for text in shown["problems"] if text != _UNCONFIRMED)]


def _reading(head: Head, glance: Glance) -> str:
    read = zip((head.stress, head.stress2), glance.stress_units, strict=False)
    return " and ".join(quantity(value, unit) for value, unit in read)


def _note_trouble(
    shown: CardView,
    glance: Glance,
    timeline: ProgressClock,
    head: Head,
    station: Station,
    present: float,
) -> None:
    """Note whatever keeps a live test from being watched, and how old its last reading is."""
    age = None if head.time is None else (present - head.time) * timeline.seconds
    usual = math.inf if head.interval is None else head.interval * timeline.seconds
    limit = min(_OVERDUE_INTERVALS * usual, timeline.reading_timeout) + _STORING_SECONDS
    overdue = age is not None and age > limit
    here = head.name in station.runners
    elsewhere = not here and not shown["trouble"] and is_running(station.db, head.name)
    shown["commands"] &= not elsewhere
    problems, may_be_on = [], glance.may_be_on
    if not (here or elsewhere) and (fault := pending_fault(station.db, head.name)):
        # The journal still has the stress on.
        if not shown["trouble"]:
            problems.append(fault.warning)
        problems.append(SAFE_OUTCOMES[fault.outcome])
        may_be_on = fault.outcome != "confirmed"
        shown["setpoint"] = "Commanded off" if may_be_on else "Confirmed off"
        shown["trouble"] = "stopped on a fault"
    if not (here or elsewhere or head.name in station.faults):
        danger = ", and its rig may still be under stress" if may_be_on else ""
        problems += [f"No process is running this test{danger}. Resume it with `run` or `serve`."]
        shown["trouble"] = shown["trouble"] or "no process"
    unattended = bool(shown["trouble"])
    if not unattended and glance.links_down:
        shown["trouble"] = "link down"
    elif not unattended and overdue and shown["state"] == "running":
        shown["trouble"] = "no readings"
        problems += ["The readings have stopped, so the stress is not known."]
    shown["problems"][:0] = problems
    stale = age is not None and (overdue or unattended or "chamber" in glance.links_down)
    shown |= {"age": age, "unread": [head.time, present] if stale else None}


def bare_card(head: Head, state: str, *problems: str) -> CardView:
    """Say all that can be said of a test that is damaged, or has not been read yet."""
    return CardView(
        name=head.name, mode=head.mode, state=state, trouble=None, problems=list(problems)
    )


def _timeline(ledger: Ledger, *, live: bool) -> ProgressClock:
    spec = ledger.spec
    return ProgressClock(
        spec.duration,
        ledger.paused_total,
        ledger.pauses[-1][0] if ledger.state == "paused" else None,
        spec.seconds,
        ledger.start_date if live else None,
        ledger.limits.reading_timeout * spec.seconds,
    )


def _setpoint(ledger: Ledger) -> str:
    if ledger.command and ledger.output:
        return f"Set to {ledger.spec.in_words(ledger.command.condition)}"
    return "Confirmed off" if ledger.safe == "confirmed" else "Commanded off"


def _requirement(test: RecordedTest) -> RequirementView | None:
    if (standing := test.requirement) is None:
        return None
    words = requirement.progress_in_words(standing)
    return {"value": words[0].upper() + words[1:], "progress": standing["progress"]}


def _lately(ledger: Ledger) -> str | None:
    since = ledger.covered - _DAY / ledger.spec.seconds
    count = sum(each.status == "failed" and each.time > since for each in ledger.exits.values())
    return f"{count or 'None'} in the last 24 hours" if since > 0 else None


def _problems(test: RecordedTest, ledger: Ledger) -> Iterator[str]:
    if ledger.safe in UNSAFE or (ledger.safe == "unverified" and not ledger.ended):
        yield SAFE_OUTCOMES[str(ledger.safe)]
    if ledger.ended:
        if ledger.safe is None and test.mode == "live":
            yield _UNCONFIRMED
        return
    if ledger.state == "paused" and ledger.pause_cause == "inspection":
        yield inspection_in_words(test, ledger)
    elif ledger.state == "paused" and ledger.reason:
        yield ledger.reason
    if (proposal := ledger.control.proposal) and proposal.approval and not ledger.control.approved:
        yield f"A change to {ledger.spec.in_words(proposal.condition)} waits for approval."
    yield from (describe(fact, ledger.spec) or "" for fact in _links_down(test))


def _links_down(test: RecordedTest) -> list[Fact]:
    links = {fact.data["role"]: fact for fact in test.facts if fact.kind == "link"}
    # An amendment may have done away with the monitor.
    gone = test.spec is not None and test.spec.monitor is None
    return [f for role, f in links.items() if not (f.data["up"] or (gone and role == "monitor"))]
