import re
from collections.abc import Callable
from datetime import UTC, datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from controller.cli.options.common import DEFAULT_DB, Db, Json, Name
from controller.cli.options.files import ReadOptions, with_file_options
from controller.cli.options.operator import By, Group, Port, Url
from controller.cli.output import console, print_json
from controller.cli.views import entries
from controller.errors import InputError
from controller.local_time import posix_time
from controller.text import printable, quantity

if TYPE_CHECKING:
    from controller.store.document_types import UnitDocument


class Kind(StrEnum):
    FAILURE = "failure"
    WITHDRAWAL = "withdrawal"
    CORRECTION = "correction"
    CAUSE = "cause"
    NOTE = "note"
    EXPOSURE = "exposure"
    MEASUREMENTS = "measurements"
    EXCLUSION = "exclusion"
    RETRACTION = "retraction"


@with_file_options
def command(
    name: Name,
    kind: Annotated[
        Kind,
        typer.Argument(
            metavar="KIND",
            help="What to enter: failure, withdrawal, cause, note, correction (put a unit back on "
            "test), exposure (a chamber's log), measurements, exclusion (leave measurements out) "
            "or retraction (take an entry back).",
        ),
    ],
    units: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[UNIT]...",
            help="One unit, or several. For measurements, their file. For a retraction, the "
            "entry's ID, which `show` lists.",
        ),
    ] = None,
    time: Annotated[
        str | None,
        typer.Option(
            metavar="WHEN",
            help="When it happened: a time on the test's clock (412.5), or a date (\"2030-05-17 "
            '14:30"). By default now.',
        ),
    ] = None,
    since: Annotated[
        str | None,
        typer.Option(
            metavar="WHEN",
            help="When the unit was last seen working. A failure is then fitted as an interval.",
        ),
    ] = None,
    at_inspection: Annotated[
        bool,
        typer.Option(
            "--at-inspection",
            help="It was found at the last inspection, so a failure lies between that and the one "
            "before.",
        ),
    ] = False,
    cause: Annotated[str | None, typer.Option(metavar="TEXT", help="The cause of failure.")] = None,
    profile: Annotated[
        Path | None, typer.Option(metavar="LOG", help="For exposure: the chamber's own log.")
    ] = None,
    excluded_from: Annotated[
        str | None, typer.Option("--from", metavar="WHEN", help="For an exclusion: its start.")
    ] = None,
    excluded_to: Annotated[
        str | None, typer.Option("--to", metavar="WHEN", help="For an exclusion: its end.")
    ] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Accept an entry that was refused as implausible.")
    ] = False,
    why: Annotated[str, typer.Option(metavar="TEXT", help="The reason, or the note.")] = "",
    group: Group = None,
    by: By = None,
    db: Db = DEFAULT_DB,
    port: Port = None,
    url: Url = None,
    as_json: Json = False,
    *,
    read_options: ReadOptions,
) -> None:
    """Enter failures, withdrawals, causes, measurements, notes or logs, or correct an entry.

    Example: stepstress record lot-7 failure 12 17 --since 400 --cause open
    """
    from controller.cli import client
    from controller.web.orders import Record

    target = client.Destination(db, url, port)

    def zone() -> str | None:
        return client.summary(target, name).get("time_zone")

    if kind is not Kind.EXCLUSION and (excluded_from, excluded_to) != (None, None):
        raise InputError("--from and --to belong to an exclusion. Leave them out.")
    if kind is Kind.EXPOSURE:
        if profile is None or any((units, time, since, cause, at_inspection)):
            raise InputError(
                "exposure takes the chamber's log, as --profile LOG, and no unit or time."
            )
        from controller.cli.gap_filling import fill_gaps

        fill_gaps(target, name, profile, read_options, by, why, group, force=force, as_json=as_json)
        return
    if time == "inspection":
        time, at_inspection = None, True
    if kind is Kind.MEASUREMENTS:
        if not units or any((units[1:], since, cause, profile)):
            raise InputError("measurements takes one file, and no --since, --cause or --profile.")
        from controller.cli.readouts import enter_readout

        when = {"time": _moment("--time", time, zone), "at_inspection": at_inspection}
        order = {"why": why, "force": force, **when}
        enter_readout(
            target, name, Path(units[0]), read_options, by, group, as_json=as_json, **order
        )
        return
    if profile or read_options != ReadOptions():
        raise InputError(
            f"`record {kind}` reads no file. Leave out --profile and the flags for files."
        )
    given = {"time": time, "since": since, "from": excluded_from, "to": excluded_to}
    times = {key: _moment(f"--{key}", text, zone) for key, text in given.items()}
    units = list(dict.fromkeys(units or ()))
    which: dict[str, Any] = {"unit": units[0]} if len(units) == 1 else {"units": units}
    if kind is Kind.RETRACTION:
        which = {"id": _entry_id(units)}
    details = {"cause": cause, "at_inspection": at_inspection, "force": force, **which, **times}
    entry = client.order_of(Record, by, why=why, group=group, kind=kind.value, **details)
    test = client.send("records", name, entry, target)
    if as_json:
        print_json(test)
    elif kind is Kind.NOTE:
        console().print("Noted.")
    elif kind is Kind.EXCLUSION:
        entries.print_exclusion(test)
    elif kind is Kind.RETRACTION:
        entries.print_retraction(test, which["id"])
    else:
        known = {unit["unit"]: unit for unit in test["units"]}
        lines = [_receipt(known[unit], kind, test["time_unit"]) for unit in units]
        lines[-1] += f" {test['failures']} of {test['unit_count']} have failed."
        console().print("\n".join(map(printable, lines)))


def _entry_id(words: list[str]) -> int:
    if len(words) != 1 or not re.fullmatch("[0-9]{1,15}", words[0]):
        raise InputError("A retraction takes the ID of one entry, such as 42. `show` lists them.")
    return int(words[0])


def _moment(
    option: str, text: str | None, zone: Callable[[], str | None]
) -> float | datetime | None:
    """A date without an offset is in the test's time zone, which `zone` looks up."""
    if text is None:
        return None
    try:
        # A day alone would pass for its midnight.
        if ":" not in text:
            return float(text)
        date = datetime.fromisoformat(text)
        return date if date.tzinfo else datetime.fromtimestamp(posix_time(date, zone()), UTC)
    except (ValueError, OverflowError, OSError):
        raise InputError(
            f"{option}: {text!r} is neither a number on the test's clock, such as 412.5, nor a "
            'date and time, such as "2030-05-17 14:30".'
        ) from None


def _receipt(unit: "UnitDocument", kind: Kind, time_unit: str | None) -> str:
    name = unit["unit"]
    if kind is Kind.CAUSE:
        return f"Recorded: unit {name} failed of {unit['cause']}."
    time, since = (quantity(unit[key], time_unit, 6) for key in ("time", "time_from"))
    when = f"at {time}" if unit["time_from"] is None else f"between {since} and {time}"
    outcome = {"failed": f"failed {when}", "withdrawn": f"was withdrawn {when}"}
    if kind is Kind.CORRECTION and unit["status"] in outcome:
        return (
            "Recorded: the entry is void. It had shut out a report, which is now restored: "
            f"unit {name} {outcome[unit['status']]}."
        )
    return f"Recorded: unit {name} {outcome.get(unit['status'], 'is back on test')}."
