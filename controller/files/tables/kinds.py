"""Tell a table of measurements from a table of lives, so that neither is fitted as the other."""

import re
from collections import Counter

from controller.files.tables.headers import MEASUREMENTS, STATUS_ROLES, key
from controller.files.tables.statuses import strip_marks
from controller.files.tables.table import Column, Table, looks_numeric

NEEDS_THRESHOLD = (
    "measurements of drift. Add --threshold with the change at which a unit has failed, as in "
    "--threshold 10%."
)
TAKES_NO_THRESHOLD = (
    "what became of each unit, and no measurements. Leave out --threshold, or give a table of "
    "unit,time,value."
)


def require_lives(table: Table) -> None:
    """Refuse a table of units that holds measurements."""
    if "time" not in table and "date" not in table:
        return
    if sign := _sign_of_measurements(table):
        raise table.error(
            f"{sign}, so it seems to hold {NEEDS_THRESHOLD} If each row is a unit's life, add "
            "--failed all, or --failed with the status that means failed."
        )


def _sign_of_measurements(table: Table) -> str | None:
    spare = [c for c in table.others if not c.heading.given and c.mostly(looks_numeric)]
    values = [c for c in spare if MEASUREMENTS.vocabulary.get(key(c.heading.name)) == "value"]
    stresses = [table[role].cells for role in ("stress", "stress2") if role in table]
    has_status = any(role in table for role in STATUS_ROLES)
    if any(role in table for role in ("start", "count", "number")):
        return None
    if "unit" in table and not table["unit"].heading.given and repeats(table["unit"]):
        # A name may recur at another stress, but a measured value would pose as that stress.
        groups = [table["profile"].cells] if "profile" in table else []
        rows = set(zip(table["unit"].cells, *stresses, *groups, strict=True))
        measured = any(2 * len(set(cells)) > len(table) for cells in stresses)
        if (spare and len(rows) < len(table)) or (not has_status and (values or measured)):
            return f"each {table['unit'].name} has several rows"
    marked = "time" in table and any(strip_marks(table["time"].sample)[1])
    # A logger has a status of its own, which says OK throughout.
    logged = "status" in table and set(map(key, table["status"].sample)) == {"ok"}
    if (has_status and not logged) or marked or "time_from" in table or "cause" in table:
        return None
    if values and not has_status:
        return f"it has the column {values[0].name} and no status"
    stems = Counter(re.sub(r"\d+", "", column.heading.name) for column in spare)
    from_zero = "time" in table and any(re.fullmatch(r"[0.,:]+", c) for c in table["time"].sample)
    many = len(spare) > 2 and not has_status
    if many or max(stems.values(), default=0) > 1 or (spare and from_zero):
        return "it has further columns of numbers and no status of units"
    return None


def repeats(column: Column) -> bool:
    """Whether its labels stand in two rows each, or more."""
    labels = set(column.cells) - {""}
    return 0 < 2 * len(labels) <= len(column.cells)
