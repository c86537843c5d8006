"""What a column's header says: its role and its unit."""

import functools
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, replace

from controller.files.values.measures import measures_life, quantity_of, unit_name

_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_LONGEST = 120
_TIME_WORDS = {"time", "duration", "life", "lifetime", "ttf", "t"}
# These make it a time on some other clock than the test's.
_OTHER_CLOCK = re.compile(
    r"\b(step|stage|level|between|since|interval|delta|remaining|left|repair|ramp|dwell|hold|"
    r"start|last|previous|equivalent|mean|planned|zone|unit|per|log|ln)\b"
)


def key(text: str) -> str:
    """Text without the case, width, accents, spaces and punctuation that people vary."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", text).casefold()) or text.strip()


def words_of(text: str) -> list[str]:
    """The words of a header in lower case, without what it holds in brackets."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", _BRACKETS.sub(" ", text[:_LONGEST]))
    return re.findall(r"[^\W_]+", spaced.casefold())


def _vocabulary(**names: str) -> dict[str, str]:
    return {key(name): role for role, listed in names.items() for name in listed.split(",")}


_SHARED = {
    "stress": "stress, stress 1, stress level, stress value, applied stress, temperature, temp, "
    "test temperature, chamber temperature, oven temperature, chamber temp, oven temp, temperatur, "
    "temperatura, voltage, spannung, humidity, relative humidity, rh, current, load, pressure, "
    "force, power, vibration, strain, torque, speed, velocity, flow rate, field, "
    "applied voltage, test voltage, stress voltage, bias voltage, applied load, test load, "
    "applied current, test current, stress temperature, test temp, test humidity, test pressure",
    "stress2": "stress 2, second stress",
    "level": "level, setpoint, set point, sp, set temperature, temperature setpoint",
    "profile": "profile, stress profile, profile name, profile id, group, chamber, oven, leg",
    "start": "start, start time, start date, begin, from, t start, started, xl, "
    "time start, begin time",
    "end": "end, end time, end date, stop, stop time, to, until, t end, t stop, finish, xr, "
    "time end, finish time",
    "date": "date, datum, failure date, fail date, date failed, date of failure, event date",
}
_TIME = "time, times, timestamp, date time, date and time, elapsed, elapsed time, test time, zeit"


@dataclass(frozen=True, eq=False)
class Layout:
    """The columns that one kind of table may have."""

    name: str
    roles: tuple[str, ...]
    """Those that a user may name."""
    vocabulary: Mapping[str, str]
    example: str


UNITS = Layout(
    "units",
    (
        *("unit", "time", "status", "time_from", "entry"),
        *("cause", "count", "profile", "stress", "stress2"),
    ),
    _vocabulary(
        **_SHARED,
        unit="unit, unit id, unit no, unit number, unit name, id, i, name, serial, serial no, "
        "serial number, sn, sample, sample id, sample no, sample number, specimen, specimen id, "
        "specimen no, device, device id, dut, dut id, item, part, part id, subject, no, nr, #",
        time=f"{_TIME}, ttf, time to failure, time to fail, time of failure, failure time, "
        "failure times, fail time, time failed, failed at, event time, time to event, life, "
        "lifetime, life time, age, duration, time on test, run time, operating time, "
        "survival time, time to f or s, time to failure/suspension, "
        "time to failure or suspension, state end time, time_to, upper, upper time, right, exit, "
        "exit time, readout, inspection time, to failure, on test, ausfallzeit, lebensdauer, "
        "temps, tiempo",
        status="status, state, result, outcome, f/s, f or s, state f or s, failure/suspension, "
        "pass/fail, condition, censor, censoring, cens, censor code, censoring indicator, "
        "censoring type, event type, indicator, zustand, estado, etat",
        failures="failed, fail, failure, is failed, has failed, failed flag, event, observed, "
        "event observed, dead, delta, failures, number failed, number of failures, no failed, "
        "n failed, qty failed, units failed, fails, is failure, fail flag, failure flag, "
        "failure indicator, event indicator",
        survivors="censored, is censored, right censored, suspended, is suspended, suspension, "
        "survived, alive, runout, passed, suspensions, survivors, number suspended, "
        "number censored, number of suspensions, n censored, removed, withdrawn, pass, "
        "working, still working, still running",
        time_from="time_from, last inspected, last inspection, last good, last ok, last seen, "
        "last seen working, since, lower, lower time, left, interval start",
        entry="entry, entry time, entered, installed, install date, date in, put on test",
        cause="cause, failure cause, cause of failure, mode, failure mode, fail mode, mechanism, "
        "failure mechanism",
        count="count, counts, qty, quantity, freq, frequency, number in state, number in group, "
        "number of units, no of units, num units, n units, number of devices, anzahl",
        number="n, number, num, units",
        weight="weight, weights, wt",
    ),
    "unit,time,status",
)
PROFILE = Layout(
    "profile",
    (
        *("start", "end", "duration", "time", "stress", "stress_end"),
        *("stress2", "profile", "assumed", "at_most", "resolution", "setpoints"),
    ),
    _vocabulary(
        **{
            **_SHARED,
            "stress": _SHARED["stress"] + ", value, reading, measured, actual, pv, stress start, "
            "start stress, stress from, start temperature, start temp, start voltage",
            "start": _SHARED["start"] + ", segment start, step start, time from, from time",
            "end": _SHARED["end"] + ", segment end, step end, time to, to time, ende",
        },
        time=_TIME,
        duration="duration, step duration, length, step length, dwell, dwell time, hold, "
        "hold time, dauer",
        stress_end="stress_end, end stress, final stress, stress to, ramp to, end temperature, "
        "end temp, temperature end, temp end, end voltage, voltage end",
        assumed="assumed",
        at_most="at_most",
        resolution="resolution",
        setpoints="setpoints",
    ),
    "start,end,stress",
)
TIME_ROLES = ("time", "start", "end", "duration", "date", "time_from", "entry")
STATUS_ROLES = ("status", "failures", "survivors")


@dataclass(frozen=True)
class Heading:
    """A header cell, understood."""

    text: str
    role: str | None
    unit: str | None = None
    given: bool = False
    """Whether its role, or its having none, is settled and not to be inferred."""

    @property
    def keys(self) -> tuple[str, str]:
        """What the header may be called by: with what it holds in brackets, and without."""
        return key(self.text), key(_BRACKETS.sub("", self.text))

    @property
    def may_be_time(self) -> bool:
        """Whether it has no role, but is named like "Time to breakdown" or "Ageing (h)"."""
        words = words_of(self.text)
        if self.role or self.given or len(words) > 8 or _OTHER_CLOCK.search(" ".join(words)):
            return False
        if quantity_of(self.unit):
            return measures_life(self.unit)
        return self.text != "T" and bool(_TIME_WORDS.intersection(words))


@functools.lru_cache(maxsize=4096)
def read_heading(text: str, layout: Layout) -> Heading:
    """Understand headers such as `Time (h)`, `time_min`, `TempC` and `Hours to failure`."""
    if len(text) > _LONGEST:
        return Heading(text, None)
    heading = _read_heading(text, layout)
    # "Failed (h)" holds times, not answers.
    timed = heading.role in STATUS_ROLES and measures_life(heading.unit) and heading.unit != "s"
    return replace(heading, role=None) if timed else heading


def _read_heading(text: str, layout: Layout) -> Heading:
    plain = re.sub(r"(?i)[\s_]y(es)?/no?\??$", "", unicodedata.normalize("NFKC", text))
    name, unit = _BRACKETS.sub(" ", plain), None
    if bracket := _BRACKETS.search(plain):
        unit = unit_name(bracket[1].removeprefix("in ")) or None
    if quantity_of(unit) == "Hz":
        return Heading(text, "stress", unit)
    if role := layout.vocabulary.get(key(name)):
        return Heading(text, role, unit)
    if unit is None:
        name, unit = _split_unit(name)
    role = layout.vocabulary.get(key(name))
    if unit and key(name) in ("", "t", "x", "test", "total", "failure", "fail"):
        role = "time" if measures_life(unit) else "stress" if quantity_of(unit) else None
    elif role is None and unit and measures_life(unit):
        role = layout.vocabulary.get(key(name) + "time")
    elif role is None and quantity_of(unit) == "temperature" and not key(name).startswith("amb"):
        role = "level" if bracket else None
    return Heading(text, role, unit)


def _split_unit(name: str) -> tuple[str, str | None]:
    if not re.search(r"(?:^|[\s_/])[a-z]?[mkMG][A-Z]\w?$", name):
        name = re.sub(r"(?<=[a-z]{2})(?=[A-Z°%])", " ", name)
    words = re.findall(r"[^\s_/,.]+", name)
    # A lone letter is a variable's name as often as a unit.
    if len(words) == 1 and len(words[0]) == 1:
        return name, None
    for size in (2, 1):
        unit = unit_name("".join(words[-size:]))
        if quantity_of(unit):
            return " ".join(words[:-size]).removesuffix(" in"), unit
    if words and len(words[0]) > 1 and measures_life(unit := unit_name(words[0])):
        return " ".join(words[1:]), unit
    return name, None
