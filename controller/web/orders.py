"""What an operator may ask for, over HTTP or on the command line."""

from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, StringConstraints

from controller.core.inputs import Action
from controller.core.ledger import Ledger
from controller.errors import InputError
from controller.store.reading import load_test

Command = Literal["pause", "resume", "abort"]
Short = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=100)]
UnitName = Annotated[str, StringConstraints(min_length=1, max_length=100)]
Moment = Annotated[float, Field(strict=True, allow_inf_nan=False)] | AwareDatetime

READ_BACK_SECONDS = 15.0
"""How long a pause or an abort waits to hear what the rig did."""

_NEED_A_REASON = ("abort", "correction", "note")


class Order(BaseModel):
    """Who asks, and why. Both go into the journal."""

    model_config = ConfigDict(extra="forbid")

    by: Short
    why: Annotated[str, StringConstraints(strip_whitespace=True, max_length=2000)] = Field(
        "", description="Needed for an abort, a correction and a note, whose text it is."
    )

    def as_command(self, kind: Command) -> Action:
        return _with_reason(Action(kind, self.by, self.why))


class Record(Order):
    """An entry by hand. A time is a number on the test's clock, or a date with its offset."""

    kind: Literal["failure", "withdrawal", "correction", "note"]
    unit: UnitName | None = None
    time: Moment | None = Field(None, description="When it happened; now by default.")
    since: Moment | None = Field(None, description="When the unit was last seen working.")
    cause: Short | None = None

    def as_action(self, db: Path, name: str) -> Action:
        """It reads the database to place a date."""
        unused = {"failure": (), "withdrawal": ("cause",)}.get(
            self.kind, ("time", "since", "cause")
        )
        if extra := [key for key in unused if getattr(self, key) is not None]:
            raise InputError(f"A {self.kind} takes no {' or '.join(extra)}. Leave that out.")
        time, since = (
            _on_test_clock(moment, db, name) if isinstance(moment, datetime) else moment
            for moment in (self.time, self.since)
        )
        return _with_reason(
            Action(self.kind, self.by, self.why, self.unit, time, since, self.cause)
        )


def date_of_zero(ledger: Ledger) -> float:
    """The POSIX time of the test's start, by the host's clock as it is set now."""
    anchor = ledger.anchor
    return anchor.data["wall"] - anchor.data["elapsed"] if anchor else ledger.epoch


def refusal(errors: Any) -> InputError:
    """One sentence for each field that pydantic refused."""
    problems: dict[str, str] = {}
    for error in errors:
        path = [part for part in error["loc"] if part not in ("body", "query", "path")]
        key = path[0] if path and isinstance(path[0], str) else "The request"
        if key in ("time", "since"):
            problems[key] = "Give a number on the test's clock, or a date with its UTC offset"
        elif key == "The request":
            problems[key] = "Send a JSON object, with Content-Type: application/json"
        else:
            problems[key] = error["msg"]
    return InputError(*(f"{key}: {text}." for key, text in problems.items()))


def _with_reason(action: Action) -> Action:
    if action.kind in _NEED_A_REASON and not action.why:
        raise InputError(f"why: the {action.kind} needs a few words, which go into the journal.")
    return action


def _on_test_clock(date: datetime, db: Path, name: str) -> float:
    test = load_test(db, name)
    if test.mode != "live" or test.ledger is None:
        raise InputError(f"{name} is {test.mode}, so it has no dates. Give a time on its clock.")
    return (date.timestamp() - date_of_zero(test.ledger)) / test.ledger.spec.seconds
