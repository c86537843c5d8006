"""What an operator may ask for. It imports little, so that `stepstress pause` is quick."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal

from pydantic import AliasChoices, AwareDatetime, BaseModel, ConfigDict, Field, StringConstraints

from controller.errors import InputError

Verb = Literal[
    "pause", "resume", "abort", "finish", "amend", "steer", "approve", "records", "exposure",
    "measurements",
]  # fmt: skip
"""The last part of an order's route."""
Short = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=100)]
Reason = Annotated[str, StringConstraints(strip_whitespace=True, max_length=2000)]
Finite = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Moment = Finite | AwareDatetime
Unit = Annotated[str, StringConstraints(min_length=1, max_length=100)]
LogRow = tuple[Finite, Finite, Finite | None] | tuple[Finite, Finite, Finite | None, Finite | None]

_MOMENTS = ("time", "since", "start", "end", "from", "to")
MOST_READOUT_ROWS = 20_000
READ_BACK_SECONDS = 15.0
"""How long a pause or an abort waits to hear what the rig did."""
LAST_SWEEP_SECONDS = 75.0
"""How much longer `finish` waits."""


class Order(BaseModel):
    """Who asks, and why. Both go into the journal, and every other body has these keys too."""

    model_config = ConfigDict(extra="forbid")

    by: Short = Field(description="Who asks.")
    why: Reason = Field(
        "", description="The reason. What ends, changes or corrects a test needs one."
    )
    group: Short | None = Field(
        default=None, description="In a test with groups, take this group alone."
    )


class JudgedOrder(Order):
    force: bool = Field(False, description="Accept an entry that was refused as implausible.")


class Record(JudgedOrder):
    """An entry by hand. A time is a number on the test's clock, or a date with its offset."""

    kind: Literal[
        "failure", "withdrawal", "correction", "note", "cause", "exclusion", "retraction"
    ] = Field(description="What is entered.")
    unit: Unit | None = Field(None, description="The unit's name.")
    units: list[Unit] = Field(
        [], description="Several units in place of `unit`. All are entered, or none."
    )
    time: Moment | Literal["inspection"] | None = Field(
        None, description="When it happened. By default now."
    )
    at_inspection: bool = Field(False, description="It was found at the last inspection.")
    since: Moment | None = Field(None, description="When the unit was last seen working.")
    cause: Short | None = Field(None, description="The cause of failure.")
    start: Moment | None = Field(
        None,
        validation_alias=AliasChoices("start", "from"),
        description="The start of an exclusion. It may be called `from`.",
    )
    end: Moment | None = Field(
        None,
        validation_alias=AliasChoices("end", "to"),
        description="The end of an exclusion. It may be called `to`.",
    )
    id: int | None = Field(None, description="The entry that a retraction takes back.")


class ChamberLog(JudgedOrder):
    """A chamber's own log, in the test's units and on its clock."""

    source: Short = Field(description="The name of its file.")
    rows: list[LogRow] = Field(
        min_length=1,
        max_length=20_000,
        description="Each is [start, end, stress], and then any second stress. A null stress is "
        "off.",
    )


class Readout(JudgedOrder):
    """Measurements that were taken by hand. All are entered, or none."""

    source: Short = Field("the readout", description="The name of its file.")
    rows: list[tuple[Unit, Finite | None, Finite | None]] = Field(
        min_length=1,
        max_length=MOST_READOUT_ROWS,
        description="Each is [unit, time, value]. A null time is that of the request, and a null "
        "value is an overload.",
    )
    time: Moment | None = Field(
        None, description="When the rows with no time were read. By default now."
    )
    at_inspection: bool = Field(False, description="Those rows were read at the last inspection.")
    value_unit: Short | None = Field(None, description="The unit of the values.")


class Approval(Order):
    """An approval of the change of stress that is waiting."""

    stress: Finite | None = Field(None, description="Approve only a change to this stress.")
    stress2: Finite | None = Field(None, description="Approve only a change to this second stress.")


class Change(Order):
    """An order whose effect can be looked at first."""

    dry_run: bool = Field(False, description="Show what it would do, and change nothing.")


class Amendment(Change):
    """An edited test file, for a client that sends JSON."""

    test_file: str = Field(description="The whole text of the edited file.")
    source: str = Field("test file", max_length=300, description="Its name, for messages.")


class Steering(Change):
    """A manual override. Give `stress`, `stress2` or both, or else `auto`."""

    stress: Finite | None = Field(None, description="The stress to keep.")
    stress2: Finite | None = Field(
        None, description="The second stress to keep. A stress that you leave out stays as it is."
    )
    duration: Finite | Short | None = Field(
        None,
        validation_alias=AliasChoices("duration", "for"),
        description='How long: in the test\'s time unit, or such as "2 h". By default until '
        "`auto`. It may "
        "be called `for`.",
    )
    auto: bool = Field(False, description="Give control back to the policy.")


def refusal(errors: Iterable[Mapping[str, Any]]) -> InputError:
    """One sentence for each field that pydantic refused."""
    problems: dict[str, str] = {}
    for error in errors:
        key = next((part for part in error["loc"] if part not in ("body", "query")), None)
        if not isinstance(key, str):
            problems["The request"] = "Send a JSON object, with Content-Type: application/json"
        elif key in _MOMENTS and error["type"] != "extra_forbidden":
            problems[key] = "Give a number on the test's clock, or a date with its UTC offset"
        else:
            problems[key] = error["msg"]
    return InputError(*(f"{key}: {text}." for key, text in problems.items()))
