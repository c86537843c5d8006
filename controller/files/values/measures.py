"""Units of time and stress: their spellings, and conversion between them."""

import re
import unicodedata

import numpy as np

from controller.arrays import Floats
from controller.schema import SECONDS

_SPELLINGS = {
    "ms": "ms msec millisecond milliseconds",
    "s": "s sec secs second seconds sekunden",
    "min": "min mins minute minutes minuten mm:ss",
    "h": "h hr hrs hour hours std stunden heures horas hh:mm h:mm hh:mm:ss h:mm:ss",
    "d": "d day days tage jours",
    "weeks": "wk wks week weeks",
    "months": "month months",
    "years": "yr yrs year years",
    "cycles": "cycle cycles cyc",
    "kilocycles": "kilocycles kcycles",
    "km": "km kilometres kilometers",
    "miles": "miles",
    # The last two are the degree signs of DOS and old Macs, read as Windows-1252.
    "degC": "c °c oc degc degreec degreesc celsius °celsius degreescelsius centigrade øc ¡c",
    "degF": "f °f of degf degreef degreesf fahrenheit degreesfahrenheit",
    "K": "k °k degk degreesk kelvin kelvins",
    "V": "v volt volts vdc",
    "kV": "kv kilovolts",
    "A": "a amp amps",
    "%": "% %rh rh% percent pct",
}
_NAMES = {word: name for name, words in _SPELLINGS.items() for word in words.split()}
_PREFIXES = {"μ": 1e-6, "u": 1e-6, "m": 1e-3, "": 1.0, "k": 1e3, "M": 1e6, "G": 1e9}
_SECONDS = {**SECONDS, "ms": 1e-3, "weeks": 604_800.0, "months": 2_629_800.0, "years": 31_557_600.0}
# Unit: (quantity, factor, shift) to the quantity's base unit.
_SCALES = {
    **{name: ("time", seconds, 0.0) for name, seconds in _SECONDS.items()},
    **{
        prefix + base: (base, factor, 0.0)
        for base in ("V", "A", "W", "Pa", "N", "Hz")
        for prefix, factor in _PREFIXES.items()
    },
    "cycles": ("cycles", 1.0, 0.0),
    "kilocycles": ("cycles", 1e3, 0.0),
    "km": ("distance", 1.0, 0.0),
    "miles": ("distance", 1.609344, 0.0),
    "degC": ("temperature", 1.0, 0.0),
    "degF": ("temperature", 5 / 9, -160 / 9),
    "K": ("temperature", 1.0, -273.15),
    "bar": ("Pa", 1e5, 0.0),
    "psi": ("Pa", 6894.757293168, 0.0),
    "%": ("%", 1.0, 0.0),
}


def unit_name(text: str) -> str:
    """The usual name of a unit. One that is not known keeps its spelling."""
    plain = unicodedata.normalize("NFKC", text).strip()
    if plain in _SCALES:
        return plain
    return _NAMES.get(re.sub(r"[\s._]", "", plain).casefold(), text.strip())


def quantity_of(unit: str | None) -> str | None:
    """What a known unit measures."""
    return _SCALES[unit][0] if unit in _SCALES else None


def measures_life(unit: str | None) -> bool:
    return quantity_of(unit) in ("time", "cycles", "distance")


def convert(values: Floats, source: str, target: str) -> Floats | None:
    """The values in another unit, or None where the two don't convert."""
    source, target = unit_name(source), unit_name(target)
    if source == target:
        return values
    if quantity_of(source) is None or quantity_of(source) != quantity_of(target):
        return None
    (_, factor, shift), (_, target_factor, target_shift) = _SCALES[source], _SCALES[target]
    return tidy((values * factor + shift - target_shift) / target_factor)


def tidy(values: Floats) -> Floats:
    """Drop the dust of arithmetic, which could move a failure across a step's boundary."""
    return np.array([float(f"{value:.12g}") for value in values.tolist()])
