"""Read a table's stress columns in the units that the user wants."""

from dataclasses import dataclass

import numpy as np

from controller.arrays import Bools, Floats
from controller.files.options import ReadOptions
from controller.files.values.measures import convert, quantity_of, unit_name
from controller.files.values.numerals import Measured, NumberReader
from controller.text import symbol

_LIKE_STRESS = ("stress_end", "at_most")
"""Columns that may have empty cells, and that share the unit of the stress."""


@dataclass
class Stresses:
    """By role: stress, and perhaps stress_end, at_most and stress2."""

    values: dict[str, Floats]
    units: dict[str, str | None]
    written_unit: str | None = None
    """The unit of the stress column in the file."""

    def like_stress(self, values: list[float]) -> list[float]:
        """Other values in the file's stress unit, converted as the stress was."""
        converted = convert(np.array(values), self.written_unit or "", self.units["stress"] or "")
        return values if converted is None else converted.tolist()


def read_stresses(
    numbers: NumberReader, options: ReadOptions, *, off: Bools | None = None, gaps: bool = False
) -> Stresses:
    """`off` marks rows with no stress applied, and `gaps` lets other rows be empty too."""
    table = numbers.table
    off = np.zeros(len(table), dtype=bool) if off is None else off
    wanted = {"stress": options.stress_unit, "stress2": options.stress2_unit}
    stresses = Stresses({}, {})
    for role in filter(table.__contains__, ("stress", *_LIKE_STRESS, "stress2")):
        cells = table[role].cells
        if off.any() and role != "at_most":
            cells = [
                "" if is_off and (role != "stress2" or cell.isalpha()) else cell
                for cell, is_off in zip(cells, off, strict=True)
            ]
        measured = numbers.column(role, cells)
        if role not in _LIKE_STRESS and not gaps:
            table.refuse_where(np.isnan(measured.values) & ~off, role, ". Give the stress.")
        if role == "stress":
            stresses.written_unit = measured.unit
            wanted |= dict.fromkeys(_LIKE_STRESS, wanted[role] or measured.unit)
        elif role in _LIKE_STRESS:
            measured = Measured(measured.values, measured.unit or stresses.written_unit)
        stresses.values[role] = _in_unit(numbers, role, measured, wanted[role])
        stresses.units[role] = _result_unit(wanted[role] or measured.unit)
    return stresses


def _result_unit(unit: str | None) -> str | None:
    """Temperatures get the spelling that relations know; other units keep the user's."""
    return unit_name(unit) if unit and quantity_of(unit_name(unit)) == "temperature" else unit


def _in_unit(numbers: NumberReader, role: str, measured: Measured, wanted: str | None) -> Floats:
    table = numbers.table
    if not wanted or not measured.unit or unit_name(wanted) == measured.unit:
        return measured.values
    converted = convert(measured.values, measured.unit, wanted)
    change = f"from {symbol(measured.unit)} to {symbol(wanted)}"
    if converted is None:
        raise table.error(
            f"{table[role].name} cannot be converted {change}. Correct one of the units, or "
            f"choose another column with --column {role}=HEADER."
        )
    table.note(f"converted {table[role].name} {change}.")
    return converted
