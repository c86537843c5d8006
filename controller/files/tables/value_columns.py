"""Find the measured values of a table: one column beside the unit's name, or one for each unit."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from controller.files.options import ReadOptions
from controller.files.tables.channels import is_counter, is_named_like_stress, wanted_quantity
from controller.files.tables.headers import STATUS_ROLES, Heading
from controller.files.tables.kinds import TAKES_NO_THRESHOLD, repeats
from controller.files.tables.readout_columns import are_alike_in_size, stack
from controller.files.tables.specimens import (
    make_specimens,
    stack_temperatures,
    temperature_columns,
)
from controller.files.tables.statuses import is_status_word
from controller.files.tables.table import Column, Findings, Table, looks_numeric
from controller.files.tables.unit_search import (
    Key,
    UnitSearch,
    is_condition,
    is_long,
    join_units,
    joined_names,
)
from controller.files.values.dates import is_date, is_time_of_day
from controller.files.values.measures import measures_life
from controller.model.relations import STRESS_COLUMNS
from controller.text import listed
from controller.units import quantity_of, unit_name

# What loggers and people write beside the values.
_BESIDE = re.compile(
    r"\b(alarm|alm|limit|cjc|ambient|room|lot|batch)\d*\b|"
    r"^(scan|sweep|record|index|row|line|step|stage|phase|readout|unnamed \d+|n|num|number|count|"
    r"qty|mean|average|avg|median|min|max|sd|std ?dev|ref|reference|control|batt\w*)"
    r"( (no|nr|num|number|index|count|sweep number))?$"
)
_COUNTERS = ("", "no", "nr", "id", "item")


def choose_values(table: Table, options: ReadOptions, *, has_profile: bool) -> None:
    """Set `table.channels`. A table that is left with no `unit` has a column for each."""
    if not len(table):
        raise table.error("a header, but no measurements. Add a row for each.")
    if "date" in table and "time" not in table:
        table.rename("date", "time")
    table.ignore("date")
    table.ignore_empty("unit", "profile", "cause", "entry", "stress2", "stress3")
    if options.destructive and not has_profile and (by_temperature := temperature_columns(table)):
        stack_temperatures(table, by_temperature)
        return
    given = [table.columns.pop("value")] if "value" in table else []
    numbers = [column for column in table.others if _may_hold_values(column, table)]
    _settle_unit(table, [*given, *numbers])
    if options.destructive:
        channels = _specimen_columns(table, given, numbers, options)
        table.others = [column for column in table.others if column not in channels]
        table.channels = [_with_measure(table, column) for column in channels]
        make_specimens(table)
        return
    conditions = _search_units(table, [*given, *numbers], options, has_profile=has_profile)
    if "unit" in table:
        table.channels = given or _value_column(table, numbers, options)
    else:
        table.others = sorted(table.others + given, key=lambda column: column.heading.position)
        stresses = conditions or [c for c in table.others if c.heading.role == "stress"][:1]
        numbers = [c for c in numbers if not (_is_setting(c, stresses) or _is_flag(c, numbers))]
        table.channels = _unit_columns(table, given, numbers, options, is_split=bool(conditions))
    statuses = [table[role] for role in STATUS_ROLES if role in table]
    if "unit" in table:
        lives = statuses and len(table["unit"].distinct) == len(table) and "time" in table
    else:
        lives = len(table.channels) < 2 and any(len(set(c.cells)) > 1 for c in statuses)
    named = any(c.heading.role == "value" for c in table.channels)
    has_series = "unit" in table and repeats(table["unit"])
    # Where the values cannot be read, the column of units is not found either.
    has_series |= not statuses and any(map(repeats, table.others))
    if (lives and not named) or not (table.channels or has_series):
        raise table.error(f"it seems to hold {TAKES_NO_THRESHOLD}")
    if not table.channels:
        raise table.error("no column of values. Name it value, or add --column value=HEADER.")
    if conditions:
        _units_by_condition(table, conditions, given=given)
    table.others = [column for column in table.others if column not in table.channels]
    table.channels = [_with_measure(table, column) for column in table.channels]
    if "unit" not in table:
        _settle_wide(table)


def _may_hold_values(column: Column, table: Table) -> bool:
    heading, sample = column.heading, column.sample
    if heading.role == "value":
        return True
    if heading.given or heading.role not in (None, "stress") or "stress" in heading.keys:
        return False
    if _BESIDE.search(heading.name) or (measures_life(heading.unit) and heading.may_be_time):
        return False
    if any(is_date(cell) or is_time_of_day(cell) or is_status_word(cell) for cell in sample[:1]):
        return False
    # A channel that went open early holds more markers than numbers.
    return any(map(looks_numeric, (*column.cells[:3], *sample))) and not is_counter(column, [])


def _settle_unit(table: Table, numbers: list[Column]) -> None:
    """A `Sample` that counts a logger's rows is no unit, and a `Resistor` may be one."""
    if "unit" in table and table["unit"].heading.given:
        if more := [c for c in table.others if c.heading.role == "unit" and c.heading.given]:
            table.columns["unit"] = joined_names([first := table["unit"], *more])
            table.others = [column for column in table.others if column not in more]
            table.joined["unit"] = [first, *more]
    elif "unit" in table:
        rivals = [table["unit"], *(c for c in table.others if c.heading.role == "unit")]
        table.ignore("unit")
        rivals = [column for column in rivals if not _holds_measure(column)]
        best = [column for column in rivals if repeats(column) and len(column.distinct) > 1]
        several = sum(not is_named_like_stress(column) for column in numbers) > 1
        if several and "time" in table and not any(c.heading.role == "value" for c in numbers):
            timed = len(table["time"].distinct) == len(table)
            rivals = [c for c in rivals if not (timed and len(c.distinct) == len(table))]
        if best or rivals:
            table.choose("unit", (best or rivals)[:1])
    if "unit" not in table and "time" not in table:
        names = [c for c in table.others if c not in numbers and len(c.distinct) == len(table)]
        if names:
            table.choose("unit", names)


def _search_units(
    table: Table, numbers: list[Column], options: ReadOptions, *, has_profile: bool
) -> Key:
    """Settle the column `unit` by what it does, or give the conditions that take its place."""
    values = [c for c in numbers if c.heading.role == "value" or not _is_stress(c, options)]
    if "time" not in table or not values:
        return ()
    if "unit" in table and not repeats(table["unit"]):
        _drop_row_counter(table, values, options)
        return ()
    was_named = "unit" in table
    conditions = UnitSearch(table, values, options, has_profile=has_profile).settle()
    if "unit" in table and not was_named and is_long(table):
        # Names may start again only far down the table.
        values = [column for column in values if column not in table.joined["unit"]]
        UnitSearch(table, values, options, has_profile=has_profile).settle()
    return conditions


def _drop_row_counter(table: Table, values: list[Column], options: ReadOptions) -> None:
    """Let a column such as `No`, which numbers the rows, yield to one that makes series of them."""
    counter = table["unit"]
    if counter.heading.given or counter.heading.name not in _COUNTERS:
        return
    columns = {role: column for role, column in table.columns.items() if role != "unit"}
    trial = replace(
        table, columns=columns, others=list(table.others), findings=Findings(), joined={}
    )
    UnitSearch(trial, values, options, has_profile=False).settle()
    if "unit" in trial and not trial.findings.problems:
        table.ignore("unit")
        UnitSearch(table, values, options, has_profile=False).settle()


def _units_by_condition(table: Table, conditions: Key, *, given: list[Column]) -> None:
    """Make a unit of each column of values at each condition."""
    channels = table.channels
    if len(set(map(_stem, channels))) > 1 and (given or not are_alike_in_size(channels)):
        if not given:
            table.choose("value", [*channels])
            table.others.append(table.columns.pop("value"))
        channels = table.channels = given or channels[:1]
    where = " and ".join(column.name for column in conditions)
    if len(channels) == 1:
        table.note(f"no column names the units, so took the rows at each {where} as one unit.")
        join_units(table, (), conditions)
        return
    if len({column.heading.unit for column in channels}) > 1:
        raise table.error("its columns of values differ in unit. Give all in one unit of measure.")
    table.note(
        f"read a unit from each of the columns {listed(c.name for c in channels)} at each {where}."
    )
    table.others = [column for column in table.others if column not in channels]
    which, (cells,) = stack(table, [channels])
    stacked = {c.heading.position: c for c in (*table.others, *table.columns.values())}
    names = Column(
        Heading("unit", "unit"), [channels[at].heading.text or str(at + 1) for at in which]
    )
    table.columns["unit"] = joined_names(
        [names, *(stacked[c.heading.position] for c in conditions)]
    )
    table.joined |= {"value": channels, "unit": list(conditions)}
    table.channels = [Column(channels[0].heading, cells)]


def _stem(column: Column) -> str:
    """Give what its name shares with those of its family, as R is of R1 and R2."""
    return re.sub(r"\d+|\b[a-z]\b", "", column.heading.name).strip()


def _is_flag(column: Column, numbers: list[Column]) -> bool:
    """Tell a column of zeros and ones from a dead channel, which is named like the others."""
    if not set(column.sample) <= {"0", "1"} or not column.distinct <= {"0", "1", ""}:
        return False
    return len(numbers) > 1 and list(map(_stem, numbers)).count(_stem(column)) == 1


def _is_setting(column: Column, conditions: Sequence[Column]) -> bool:
    """Tell whether it only restates the conditions, as a column in kelvin does one in Celsius."""
    levels = len(set(column.sample))
    if not conditions or column.heading.given or not 1 < levels <= len(column.sample) / 2:
        return False
    settings = list(zip(*(each.cells for each in conditions), strict=True))
    return len(set(zip(settings, column.cells, strict=True))) == len(set(settings))


def _holds_measure(column: Column) -> bool:
    """Whether a column called Unit holds units of measure. A lone letter may as well be a name."""
    measure = re.compile(r"(?i)[µμumkg]?(ohms?|[ΩΩ])|[pnµμum]f|[nµμum]m|db\w?|ppm|v|%")
    labels = set(column.sample)
    known = all(measure.fullmatch(c) or (c[1:] and quantity_of(unit_name(c))) for c in labels)
    return known and bool(labels)


def _value_column(table: Table, numbers: list[Column], options: ReadOptions) -> list[Column]:
    numbers = [column for column in numbers if column in table.others]
    best = [column for column in numbers if "value" in column.heading.keys]
    best = best or [column for column in numbers if column.heading.role == "value"]
    if not best:
        # A value changes from row to row, unlike a setting or a property of the unit.
        best = [c for c in numbers if c.mostly(looks_numeric) and not _is_stress(c, options)]
        if len(best) > 1:
            units = len(table["unit"].distinct)
            best = [c for c in best if len(set(c.cells)) > units] or best
    if best:
        table.choose("value", best)
    return [table.columns.pop("value")] if best else []


def _specimen_columns(
    table: Table, given: list[Column], numbers: list[Column], options: ReadOptions
) -> list[Column]:
    """Find the values of a destructive test: one column, or one for each replicate."""
    stresses = [c for c in (*table.others, *table.columns.values()) if is_condition(c)]
    best = [c for c in numbers if c in table.others and c.mostly(looks_numeric)]
    best = [c for c in best if not (_is_stress(c, options) or _is_flag(c, numbers))]
    best = [c for c in best if not any(_is_setting(c, [s]) for s in stresses if s is not c)]
    if given:
        return given + [
            c for c in best if _stem(c) == _stem(given[0]) and not given[0].heading.given
        ]
    best = [column for column in best if column.heading.role == "value"] or best
    # A value changes from row to row, unlike a setting or the number of a replicate.
    best = [column for column in best if 4 * len(column.distinct) > min(len(table), 40)] or best
    if not best:
        raise table.error("no column of values. Name it value, or add --column value=HEADER.")
    if len(set(map(_stem, best))) == 1:
        return best
    table.choose("value", best)
    return [table.columns.pop("value")]


def _with_measure(table: Table, values: Column) -> Column:
    """Give the values the unit of measure that stands in the next column."""
    for column in table.others:
        if column.heading.position == values.heading.position + 1 and _holds_measure(column):
            if len(measures := set(column.cells) - {""}) == 1:
                return replace(values, heading=replace(values.heading, unit=unit_name(*measures)))
            pairs = zip(values.cells, column.cells, strict=True)
            return replace(values, cells=[f"{v} {u}" if v[-1:].isdigit() else v for v, u in pairs])
    return values


def _is_stress(column: Column, options: ReadOptions) -> bool:
    wanted = {wanted_quantity(options, role) for role in STRESS_COLUMNS} - {None}
    return column.heading.quantity in {"temperature", *wanted}


def _unit_columns(
    table: Table,
    given: list[Column],
    numbers: list[Column],
    options: ReadOptions,
    *,
    is_split: bool,
) -> list[Column]:
    """The largest family of columns that measure one thing, or that of the `given` column."""
    families: dict[str | None, list[Column]] = {}
    labelled = 2 * sum(bool(c.heading.unit) for c in numbers) > len(numbers)
    uses = Counter(column.heading.name for column in numbers)
    for column in (c for c in table.others if c in given or c in numbers):
        heading = column.heading
        if heading.role != "stress" or uses[heading.name] > 1 or heading.quantity:
            kind = heading.quantity or ("labelled" if labelled and heading.unit else None)
            families.setdefault(kind, []).append(column)

    def rank(family: list[Column]) -> tuple[bool, ...]:
        first = family[0]
        named = any(column in given for column in family)
        several = len(family) > 1
        heat = first.heading.quantity == "temperature"
        return named, not heat, several, not _is_stress(first, options), not first.heading.role

    top = max(map(rank, families.values()), default=None)
    best, *rivals = [family for family in families.values() if rank(family) == top] or [[]]
    if rivals:
        table.ask(
            f"{best[0].name} and {rivals[0][0].name} measure different things. Name one unit's "
            f"column of values, as in {best[0].flag('value')} or {rivals[0][0].flag('value')}."
        )
    values = [column for column in best if "value" in column.heading.keys]
    if len(values) == 1 < len(best) and is_split:
        return values
    if len(values) == 1 < len(best):
        other = next(column for column in best if column not in values)
        table.ask(
            f"no column names the unit of each {values[0].name}. Add {other.flag('unit')}, or "
            f"{other.flag('ignore')} if all rows are of one unit."
        )
    return [] if len(best) == 1 and _is_stress(best[0], options) and not given else best


def _settle_wide(table: Table) -> None:
    """Its rows are no units, so they have no outcome, and an `Oven` of numbers is a stress."""
    for role in (*STATUS_ROLES, "cause", "entry", "time_from", "mark"):
        table.ignore(role)
    if "profile" in table and "profile" not in table["profile"].heading.keys:
        stressed = "stress" in table or any(map(is_named_like_stress, table.others))
        if not stressed and table["profile"].mostly(looks_numeric):
            table.rename("profile", "stress")
    if len(table.channels) > 1:
        names = listed(column.name for column in table.channels)
        table.note(f"read a unit from each of the columns {names}.")
        return
    labels = [c for c in table.others if not (c.heading.given or is_condition(c))]
    labels = [c for c in labels if len(c.distinct) > 1 and repeats(c)]
    advice = "".join(f" If {c.name} names the units, add {c.flag('unit')}." for c in labels[:1])
    table.note(f"took all rows of {table.channels[0].name} as one unit.{advice}")
