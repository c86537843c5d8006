"""A test at a glance: its answer, what needs attention, and where it stands."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from controller.core.state.facts import UNSAFE
from controller.core.state.ledger import Ledger
from controller.daemon.station import Station
from controller.narration import SAFE_OUTCOMES, describe
from controller.report.blocks import Title
from controller.report.text.conclusion import conclusion
from controller.store.locks import is_running
from controller.store.recorded import RecordedTest
from controller.text import number, quantity
from controller.web.reader import Head

Json = dict[str, Any]

_DAY = 86_400.0


@dataclass(frozen=True)
class Clock:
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

    fixed: Json
    time: float
    time_unit: str | None
    stress_unit: str | None
    may_be_on: bool
    clock: Clock | None
    problems: list[str]


def glance_at(test: RecordedTest) -> Glance:
    ledger, overview = test.ledger, test.overview()
    headline = next(b.text for b in conclusion(test.fit, test.time_unit) if isinstance(b, Title))
    if test.fit["status"] != "ok" and ledger and not ledger.ended:
        headline = "No estimate of life yet."
    fixed = {
        "state": test.state,
        "reason": ledger.reason if ledger and ledger.ended else None,
        "answer": headline,
        "failed": f"{overview['failures']:,} of {overview['unit_count']:,}",
        "lately": _lately(ledger) if ledger and not ledger.ended else None,
        "alarms": sum(fact.kind == "alarm" for fact in test.facts),
        "setpoint": _setpoint(ledger) if ledger else None,
    }
    return Glance(
        fixed,
        overview["time"],
        test.time_unit,
        test.stress_unit,
        ledger is not None and ledger.safe != "confirmed",
        _clock(ledger, live=test.mode == "live") if ledger else None,
        list(_problems(test, ledger)) if ledger else [],
    )


def card(glance: Glance, head: Head, station: Station) -> Json:
    """Adds what changes with each reading, and what only this process knows."""
    clock, state = glance.clock, glance.fixed["state"]
    going = state in ("running", "paused")
    now = max(glance.time, head.time or 0.0) if going else glance.time
    shown = bare_card(head, state) | glance.fixed
    shown |= {"time": quantity(now, glance.time_unit), "problems": list(glance.problems)}
    shown["commands"] = station.commands(head.name, head.mode)
    if fault := station.faults.get(head.name):
        shown["problems"].insert(0, f"Stopped on a fault, and tried again by itself: {fault}")
    if clock is None or not going:
        return shown
    ran = (now if clock.stopped_at is None else clock.stopped_at) - clock.paused
    read_at = None if head.time is None else clock.date(head.time)
    age = None if read_at is None else max(time.time() - read_at, 0.0)
    if head.mode == "live" and not fault:
        here = head.name in station.runners
        elsewhere = not here and is_running(station.db, head.name)
        shown["commands"] &= not elsewhere
        shown["problems"][:0] = _neglect(glance, clock, age, attended=here or elsewhere)
    return shown | {
        "progress": min(max(ran / clock.duration, 0.0), 1.0),
        "time": f"{number(now)} of {quantity(now - ran + clock.duration, glance.time_unit)}",
        "ends": clock.date(clock.duration + clock.paused) if state == "running" else None,
        "stress": "no reading" if head.time is None else quantity(head.stress, glance.stress_unit),
        "age": age,
    }


def bare_card(head: Head, state: str, *problems: str) -> Json:
    """All that can be said of a test that is damaged, or has not been read yet."""
    return {"name": head.name, "mode": head.mode, "state": state, "problems": list(problems)}


def _clock(ledger: Ledger, *, live: bool) -> Clock:
    spec = ledger.spec
    return Clock(
        spec.duration,
        ledger.paused_total,
        ledger.pauses[-1][0] if ledger.state == "paused" else None,
        spec.seconds,
        ledger.start_date if live else None,
        ledger.limits.reading_timeout * spec.seconds,
    )


def _setpoint(ledger: Ledger) -> str:
    if ledger.command and ledger.output:
        return f"Set to {quantity(ledger.command.stress, ledger.spec.stress.unit, 6)}"
    return "Confirmed off" if ledger.safe == "confirmed" else "Commanded off"


def _lately(ledger: Ledger) -> str | None:
    since = ledger.covered - _DAY / ledger.spec.seconds
    count = sum(each.status == "failed" and each.time > since for each in ledger.exits.values())
    return f"{count or 'None'} in the last 24 hours" if since > 0 else None


def _problems(test: RecordedTest, ledger: Ledger) -> Iterator[str]:
    if ledger.safe in UNSAFE or (ledger.safe == "unverified" and not ledger.ended):
        yield SAFE_OUTCOMES[str(ledger.safe)]
    if ledger.ended:
        if ledger.safe is None and test.mode == "live":
            yield "The rig has not confirmed the safe state yet."
        return
    if ledger.state == "paused" and ledger.reason:
        yield ledger.reason
    links = {fact.data["role"]: fact for fact in test.facts if fact.kind == "link"}
    yield from (describe(f, ledger.spec) or "" for f in links.values() if not f.data["up"])


def _neglect(glance: Glance, clock: Clock, age: float | None, *, attended: bool) -> Iterator[str]:
    if not attended:
        danger = ", and its rig may still be under stress" if glance.may_be_on else ""
        yield f"No process is running this test{danger}. Resume it with `run` or `serve`."
    elif age and age > clock.reading_timeout and glance.fixed["state"] == "running":
        yield f"No reading has been stored for {quantity(age / 60, 'min', 2)}."
