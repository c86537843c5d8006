"""Conversion between units of time and stress."""

import numpy as np

from controller.arrays import Floats
from controller.units import SCALES, quantity_of, unit_name


def measures_life(unit: str | None) -> bool:
    return quantity_of(unit) in ("time", "cycles", "distance")


def convert(values: Floats, source: str, target: str, *, difference: bool = False) -> Floats | None:
    """The values in another unit, or None where the two don't convert."""
    source, target = unit_name(source), unit_name(target)
    if source == target:
        return values
    if quantity_of(source) is None or quantity_of(source) != quantity_of(target):
        return None
    (_, factor, shift), (_, target_factor, target_shift) = SCALES[source], SCALES[target]
    return tidy((values * factor + (0 if difference else shift - target_shift)) / target_factor)


def tidy(values: Floats) -> Floats:
    """Drop the dust of arithmetic, which could move a failure across a step's boundary."""
    size = np.log10(np.abs(values), out=np.zeros(values.shape), where=np.abs(values) > 0)
    # Powers of ten are exact up to 10²², so the quotient is the number that 12 digits spell.
    scale = 10.0 ** np.clip(11 - np.floor(size), 0, 22)
    return np.where(size < -11, values, np.rint(values * scale) / scale)
