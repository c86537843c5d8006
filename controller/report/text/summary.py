"""The documents of `show` and `list` in words and tables."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import cast

from controller.narration import how_to_approve, stresses_in_words
from controller.report.blocks import Block, Callout, Caution, Details, TextTable, Title
from controller.report.text.answer import result_blocks
from controller.report.text.changes import changes_table, control_in_words
from controller.report.text.entries import entries_table
from controller.report.text.groups import by_stored_name, groups_table
from controller.report.text.steps import steps_blocks
from controller.store.document_types import (
    DamagedDocument,
    ListedDocument,
    OverviewDocument,
    SummaryDocument,
    UnitDocument,
)
from controller.store.programme import groups_in_words
from controller.text import listed, number, number_range, quantity, titled

_LATEST_ENTRIES = 5


def has_ended(test: ListedDocument) -> bool:
    return test["state"] in ("finished", "aborted")


def is_unattended(test: ListedDocument) -> bool:
    """Tell whether a live test that is under way has no process."""
    return test["mode"] == "live" and not has_ended(test) and not test["active"]


def status_counts(units: Sequence[UnitDocument]) -> Counter[str]:
    counts = Counter[str]()
    for unit in units:
        counts[unit["status"]] += unit["count"]
    return counts


def summary_blocks(test: SummaryDocument, *, steps: bool, units: bool) -> Iterator[Block]:
    """`steps` adds the tables of steps and of entries by hand, and `units` that of the units."""
    time_unit, fit = test["time_unit"], test["fit"]
    first_unit, *other_units = fit["stress_units"]
    fit = fit | {"stress_units": [first_unit or test["stress_unit"], *other_units]}
    *answer, details = result_blocks(fit, test["requirement"], time_unit, ended=has_ended(test))
    yield from (*_state(test), *map(Caution, test["warnings"]), "", *answer)
    if (changes := changes_table(test)).rows:
        yield from ("", changes)
    for heading, part in _parts(test):
        if steps and part.get("entries"):
            yield from (*heading, entries_table(part["entries"][-_LATEST_ENTRIES:], time_unit))
            if earlier := part["entries"][:-_LATEST_ENTRIES]:
                yield f"Those are the latest of {len(part['entries']):,} entries."
                yield Details(["", entries_table(earlier, time_unit)], "Earlier entries")
        if units:
            yield from (*heading, _units_table(part))
    yield details
    for heading, part in _parts(test):
        if steps and part["steps"]:
            yield Details([*heading, *steps_blocks(part)], "Steps")


def _parts(test: SummaryDocument) -> list[tuple[list[Block], SummaryDocument]]:
    """Give each group under its heading, or else the test itself."""
    if "groups" not in test:
        return [([""], test)]
    return [(["", Title(f"Group {group['name']}")], group) for group in test["groups"]]


def failed_of_all(test: OverviewDocument) -> str:
    """These words stand under the heading "Failed"."""
    if "destructive" in test:
        return f"– ({test['unit_count']:,} specimens)"
    return f"{test['failures']:,} of {test['unit_count']:,}"


def tests_table(tests: Sequence[OverviewDocument | DamagedDocument]) -> TextTable:
    def row(test: OverviewDocument | DamagedDocument) -> list[str]:
        state = test["state"]
        if state == "running" and is_unattended(test):
            state += ", with no process"
        elif "group_states" in test:
            states = cast(OverviewDocument, test)["group_states"]
            paused = [group for group in states if states[group] == "paused"]
            state += f", with {listed(paused)} paused" if paused and state == "running" else ""
        return [
            test["name"],
            test["mode"],
            state,
            test["created"][:16].replace("T", " "),
            quantity(test["time"], test["time_unit"]),
            "–" if test["failures"] is None else failed_of_all(test),
        ]

    headings = ["Name", "Mode", "State", "Started (UTC)", "Time", "Failed"]
    return TextTable(headings, [row(test) for test in tests], number_columns=(4, 5))


def _state(test: SummaryDocument) -> Iterator[Block]:
    origin = f"dry run, seed {test['seed']}" if test["mode"] == "simulated" else test["mode"]
    when = quantity(test["time"], test["time_unit"], 5)
    yield Title(f"{test['name']} ({origin}): {test['state']} at {when}")
    if "groups" in test:
        yield from _state_of_groups(test)
        return
    if test["reason"]:
        yield test["reason"]
    yield from _calls_to_act(test)
    counts = status_counts(test["units"])
    line = "Units: " + ", ".join(f"{count} {status}" for status, count in counts.items())
    if test["state"] == "running" and test["steps"]:
        line += f". Stress: {stresses_in_words(test['steps'][-1], test)}"
    yield line


def _state_of_groups(test: SummaryDocument) -> Iterator[Block]:
    yield from ("", groups_table(test), "")
    told: dict[Callout, list[str]] = {}
    for group in test["groups"]:
        reasons = [Callout(group["reason"])] if group["reason"] else []
        for callout in (*reasons, *_calls_to_act(by_stored_name(group))):
            told.setdefault(callout, []).append(group["name"])
    for callout, names in told.items():
        yield replace(callout, text=f"{groups_in_words(names)}: {callout.text}")


def _calls_to_act(test: SummaryDocument) -> Iterator[Callout]:
    if is_unattended(test):
        text = "No process is running this test. Start one with `run` or `serve`."
        yield Callout(text, is_danger=True)
    stopped_alone = test["mode"] == "live" and test["state"] != "running" and not test["active"]
    if stopped_alone and test["safe"] is None:
        text = (
            "Its process ended before the rig had stopped, so that may still be on. Switch it off "
            "yourself, or let `run` or `serve` do so."
        )
        yield Callout(text, is_danger=True)
    yield from map(Callout, control_in_words(test).values())
    if test["proposal"] and test["proposal"]["needs_approval"]:
        yield Callout(how_to_approve(test["name"]))


def _units_table(test: SummaryDocument) -> TextTable:
    time, stress = titled("Time", test["time_unit"]), titled("Failed at", test["stress_unit"])
    headings, rows = ["Unit", "Status", time, stress, "Cause"], []
    if two_stresses := "stress2_unit" in test:
        headings.insert(4, titled("And at", test["stress2_unit"]))
    if any_late := any(unit["entry"] for unit in test["units"]):
        headings.append("On test from")
    for unit in test["units"]:
        when = number(unit["time"], 6)
        if unit["time_from"] is not None:
            when = f"{number(unit['time_from'], 6)} to {when}"
        stress = number_range(*unit["stress_range"]) if unit["stress_range"] else ""
        row = [unit["unit"], unit["status"], when, stress, unit["cause"] or ""]
        if two_stresses:
            row.insert(4, number_range(*ends) if (ends := unit.get("stress2_range")) else "")
        rows.append([*row, number(unit["entry"], 6)] if any_late else row)
    return TextTable(headings, rows, number_columns=(2, 3, 4, 6) if two_stresses else (2, 3, 5))
