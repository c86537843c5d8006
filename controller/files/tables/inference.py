"""Find a column whose header is none of the known names, where no other could be meant."""

import re
from dataclasses import replace

from controller.files.tables.headers import STATUS_ROLES, Heading, key, words_of
from controller.files.tables.table import Column, Table, looks_numeric
from controller.files.values.measures import measures_life, quantity_of
from controller.files.values.numerals import is_missing

_STRESS_WORD = re.compile(
    r"stress|temp\b|temperature|volt|humid|current|load|pressure|force|power|vibration|strain|"
    r"torque|speed|velocity|flow|amplitude|setpoint"
)
_NOT_STRESS = re.compile(r"\b(ambient|room|final|failure|fail|breakdown|leakage|rate|tolerance)\b")
_COUNTER = re.compile(r"\b(step|stage|phase|segment|index|no|nr|number|n|units|fail\w*)\b|^$")
_SURVIVAL = re.compile(r"(suspen|censor|surviv|remov|runout)[a-z]*")


def without_idle_stresses(columns: list[Column]) -> list[Column]:
    """Take the role from a column that only numbers the levels, or is a constant second stress."""
    stresses = [column for column in columns if column.heading.role == "stress"]
    levels = [c for c in columns if c.heading.role and key(c.heading.text).endswith("level")]
    rivals = [*stresses, *filter(_may_be_stress, columns)] if levels else []
    idle = [c for c in levels if any(c is not other and _numbers(c, other) for other in rivals)]
    if len(stresses) == 2 and "stress" not in stresses[1].heading.keys:
        first, second = (len(set(column.cells)) for column in stresses)
        idle += stresses[1:] if first > second == 1 else []
    return [
        replace(column, heading=replace(column.heading, role=None, given=True))
        if any(column is each for each in idle) and not column.heading.given
        else column
        for column in columns
    ]


def adopt_stress(table: Table, *, any_numbers: bool = False) -> None:
    """In a table without stress, take the one column that is named like a stress.

    With `any_numbers`, as for a profile, the one column of numbers that is left will do.
    """
    if "stress" in table:
        return
    found = [column for column in table.others if _may_be_stress(column)]
    if any_numbers and not found:
        found = [c for c in table.others if _is_free(c) and not _COUNTER.search(_name(c.heading))]
    if len(found) == 1:
        table.others.remove(found[0])
        table.columns["stress"] = found[0]


def merge_survival_times(table: Table) -> None:
    """Join a column of survivors' times to that of failure times, if each row has one of them."""
    if any(role in table for role in STATUS_ROLES):
        return
    failed = table["time"]
    for column in table.others:
        heading, pairs = column.heading, list(zip(failed.cells, column.cells, strict=True))
        if (
            _is_free(column)
            and _SURVIVAL.search(key(heading.text))
            and "fail" in key(failed.heading.text)
            and heading.unit in (None, failed.heading.unit)
            and all(is_missing(one) != is_missing(other) for one, other in pairs)
        ):
            cells = [f"{other}+" if is_missing(one) else one for one, other in pairs]
            table.columns["time"] = replace(failed, cells=cells)
            table.others.remove(column)
            table.note(f"read {column.name} as the times of survivors.")
            return


def _numbers(column: Column, other: Column) -> bool:
    """Whether `column` holds 1, 2, 3 and so on, one for each value of `other`."""
    levels = set(column.cells)
    pairs = set(zip(column.cells, other.cells, strict=True))
    counted = levels == {str(number + 1) for number in range(len(levels))}
    return counted and len(levels) == len(pairs) == len(set(other.cells))


def _name(heading: Heading) -> str:
    return " ".join(words_of(heading.text))


def _is_free(column: Column) -> bool:
    """Whether a column holds numbers and has been given no role, nor denied one."""
    heading = column.heading
    if heading.role or heading.given:
        return False
    filled = [cell for cell in column.cells[:200] if not is_missing(cell)]
    return 2 * sum(map(looks_numeric, filled)) > len(filled)


def _may_be_stress(column: Column) -> bool:
    name, unit = _name(column.heading), column.heading.unit
    if not _is_free(column) or measures_life(unit) or _NOT_STRESS.search(name):
        return False
    return bool(_STRESS_WORD.search(name)) or quantity_of(unit) not in (None, "%")
