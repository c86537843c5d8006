"""From an operator's order to the state machine's action."""

from datetime import datetime
from pathlib import Path

from controller.core.inputs import Action
from controller.core.state.ledger import Ledger
from controller.errors import InputError
from controller.store.reading import load_test
from controller.web.orders import Command, Order, Record

_NEED_A_REASON = ("abort", "correction", "note")
_DETAILS = ("time", "since", "cause")
_TAKES = {"failure": _DETAILS, "withdrawal": ("time", "since")}


def command_action(kind: Command, order: Order) -> Action:
    return _with_reason(Action(kind, order.by, order.why))


def record_action(entry: Record, db: Path, name: str) -> Action:
    """It reads the database to place a date."""
    given = [key for key in _DETAILS if getattr(entry, key) is not None]
    if extra := [key for key in given if key not in _TAKES.get(entry.kind, ())]:
        raise InputError(f"A {entry.kind} takes no {' or '.join(extra)}. Leave that out.")
    time, since = (
        _on_test_clock(moment, db, name) if isinstance(moment, datetime) else moment
        for moment in (entry.time, entry.since)
    )
    action = Action(entry.kind, entry.by, entry.why, entry.unit, time, since, entry.cause)
    return _with_reason(action)


def start_note(order: Order) -> Action:
    return Action("note", order.by, f"Started the test. {order.why}".strip())


def date_of_zero(ledger: Ledger) -> float:
    """The POSIX time of the test's start, by the host's clock as it was last set."""
    anchor = ledger.anchor
    return anchor.data["wall"] - anchor.data["elapsed"] if anchor else ledger.epoch


def _with_reason(action: Action) -> Action:
    if action.kind in _NEED_A_REASON and not action.why:
        raise InputError(f"Say why: the journal needs a few words for each {action.kind}.")
    return action


def _on_test_clock(date: datetime, db: Path, name: str) -> float:
    test = load_test(db, name)
    if test.mode != "live" or test.ledger is None:
        raise InputError(f"{name} is {test.mode}, so it has no dates. Give a time on its clock.")
    return (date.timestamp() - date_of_zero(test.ledger)) / test.ledger.spec.seconds
