"""Units of time and stress: their spellings, and their sizes."""

import re
import unicodedata

_SPELLINGS = {
    "μs": "μs us usec microseconds",
    "ms": "ms msec millisecond milliseconds",
    "s": "s sec secs second seconds sek sekunden secondes segundos 秒",
    "min": "min mins minute minutes minuten minutos minuti 分 mm:ss",
    "h": "h hr hrs hour hours std stunden heures horas hh:mm h:mm hh:mm:ss h:mm:ss",
    "d": "d day days tage jours dias días giorni",
    "weeks": "wk wks week weeks",
    "months": "month months",
    "years": "yr yrs year years",
    "cycles": "cycle cycles cyc zyklen lastwechsel ciclos cicli",
    "kilocycles": "kilocycles kcycles",
    "km": "km kilometres kilometers",
    "miles": "miles",
    "degC": "c oc degc degreec degreesc celsius °celsius degreescelsius centigrade gradc",
    "degF": "f of degf degreef degreesf fahrenheit degreesfahrenheit",
    "K": "k degk degreesk kelvin kelvins",
    "V": "v volt volts vdc vac",
    "kV": "kv kilovolts",
    "A": "a amp amps adc",
    "%": "% %rh rh% %rf percent pct",
}
_NAMES = {word: name for name, words in _SPELLINGS.items() for word in words.split()}
_PREFIXES = {"μ": 1e-6, "u": 1e-6, "m": 1e-3, "": 1.0, "k": 1e3, "M": 1e6, "G": 1e9}
SECONDS = {"s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
_SECONDS = {"μs": 1e-6, "ms": 1e-3, **SECONDS}
_SECONDS |= {"weeks": 604_800.0, "months": 2_629_800.0, "years": 31_557_600.0}
# Unit: (quantity, factor, shift) to the quantity's base unit.
SCALES = {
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
    if plain in SCALES:
        return plain
    # The degree sign comes in many forms, and in more once a wrong code page has garbled it.
    plain = re.sub(r"^(?:[^ -~μ]|[?*]){1,3}(?=[CFKcfk]$)", "", re.sub(r"[\s._]", "", plain))
    return _NAMES.get(plain.casefold(), text.strip())


def quantity_of(unit: str | None) -> str | None:
    """What a known unit measures."""
    return SCALES[unit][0] if unit in SCALES else None


def in_years(time: float, unit: str | None) -> float | None:
    """None for a unit that is no time, such as cycles."""
    ratio = ratio_of(unit or "", "years")
    return ratio and time * ratio


def ratio_of(unit: str, other: str) -> float | None:
    """How many of the `other` make one `unit`, or None where the two don't convert."""
    if unit == other:
        return 1.0
    if quantity_of(unit) is None or quantity_of(unit) != quantity_of(other):
        return None
    return SCALES[unit][1] / SCALES[other][1]
