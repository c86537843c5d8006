"""From an operator's order to the state machine's action."""

from datetime import datetime
from itertools import pairwise
from pathlib import Path

from controller.core.inputs import Action
from controller.errors import InputError
from controller.store.reading import load_test
from controller.web.orders import ChamberLog, Command, Order, Record

_NEED_A_REASON = ("abort", "correction", "note", "exposure")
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


def log_action(entry: ChamberLog) -> Action:
    if any(row[1] <= row[0] for row in entry.rows) or any(
        later[0] < earlier[1] for earlier, later in pairwise(entry.rows)
    ):
        raise InputError("rows: each must end after it starts, and by the start of the next.")
    log = tuple(entry.rows)
    return _with_reason(Action("exposure", entry.by, entry.why, source=entry.source, log=log))


def start_note(order: Order) -> Action:
    return Action("note", order.by, f"Started the test. {order.why}".strip())


def _with_reason(action: Action) -> Action:
    if action.kind in _NEED_A_REASON and not action.why:
        raise InputError(f"Say why: the journal needs a few words for each {action.kind}.")
    return action


def _on_test_clock(date: datetime, db: Path, name: str) -> float:
    test = load_test(db, name)
    if test.mode != "live" or test.ledger is None:
        raise InputError(f"{name} is {test.mode}, so it has no dates. Give a time on its clock.")
    return (date.timestamp() - test.ledger.start_date) / test.ledger.spec.seconds
