"""The test file's tables and defaults, as written. `Spec` adds what follows from them."""

import math
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    ValidationInfo,
    create_model,
    field_validator,
    model_validator,
)

from controller.config.about import AboutTable
from controller.config.time_zones import zone_name
from controller.design.request import MOST_CHAMBERS
from controller.model.conditions import Condition, condition_of
from controller.model.degradation import LEAST_EXPONENT, MOST_EXPONENT, DegradationName
from controller.model.lives import DEFAULT_LIFE, LifeChoice, LifeName
from controller.model.paths import PathName
from controller.model.populations import UNIFORM, PopulationName
from controller.model.relations import RELATIONS, Relation, RelationName
from controller.model.requirement import DEFAULT_CONFIDENCE
from controller.model.responses import DEFAULT_RESPONSE, RESPONSES, Response, response_tables
from controller.model.self_heating import HeatingRole, SelfHeating
from controller.model.specification import ExposureName, UseProfile
from controller.model.warm_units import heated, role_by_unit
from controller.policies.table import PolicyTable
from controller.schema import SECONDS, KeyTable, Span
from drivers.units import convertible

MAX_UNITS = 100_000
MAX_GROUPS = MOST_CHAMBERS
MAX_NAME_LENGTH = 100
MAX_PAIRS = 400
NEEDS_STRESS2 = "needs a [stress2] table. Add that, or remove this key."
OFF = "off"
"""The stress of a part of a use profile in which nothing ages."""
StressQuantity = Literal["humidity", "voltage", "current"]
_TEMPERATURES = {"c": "degC", "f": "degF", "k": "K"}
_TEMPERATURES |= {"celsius": "degC", "fahrenheit": "degF", "kelvin": "K"}


def _unit_names(value: object) -> object:
    """Turn a count into the names "1", "2", ..., and the numbers in a list into names."""
    if isinstance(value, list):
        return [str(name) if type(name) is int else name for name in value]
    if type(value) is not int or not 1 <= value <= MAX_UNITS:
        raise ValueError(
            f"{value!r} will not do. Give a whole number from 1 to {MAX_UNITS:,}, or a list of "
            "serial numbers."
        )
    return [str(number) for number in range(1, value + 1)]


def _off_as_none(stress: object) -> object:
    return None if stress == OFF else stress


def _rises(given: object) -> object:
    heating = SelfHeating.parse(given)
    return [heating.test, heating.use]


_Rises = Annotated[list[float], BeforeValidator(_rises, json_schema_input_type=float | list[float])]
UnitName = Annotated[str, Field(min_length=1, max_length=100)]
_ListedUnits = list[UnitName | int]
_WrittenUnits = Annotated[int, Field(ge=1, le=MAX_UNITS)] | _ListedUnits


class LifePoint(KeyTable):
    stress: float
    """The stress at which this life holds."""
    stress2: float | None = None
    """The second stress, in a test that has one."""
    life: Span = Field(gt=0)
    """The typical life there: the scale parameter, or in a degradation test the median time to the
    threshold."""

    @property
    def condition(self) -> Condition:
        return condition_of(self.stress, self.stress2)


class UsePart(KeyTable):
    stress: Annotated[
        float | None, BeforeValidator(_off_as_none, json_schema_input_type=float | Literal["off"])
    ]
    """The stress in this part of the use, or "off" for a part in which nothing ages."""
    share: float | None = Field(None, ge=0)
    """Its share of the time. Give every part a share, or every part a time."""
    time: Span | None = Field(None, ge=0)
    """How long it lasts in each cycle of use."""


def _profile_of(parts: list[UsePart]) -> UseProfile:
    by_share = all(part.share is not None and part.time is None for part in parts)
    by_time = all(part.share is None and part.time is not None for part in parts)
    if not (by_share or by_time):
        raise ValueError("give every part a share, or every part a time.")
    stresses = [math.nan if part.stress is None else part.stress for part in parts]
    times = [part.share or part.time or 0.0 for part in parts]
    return UseProfile.of([stresses], times, shares=by_share)


class _StressKeys(KeyTable):
    unit: str | None = Field(None, max_length=20)
    """Any label, such as V. The arrhenius and eyring relations need degC, degF or K, which may also
    be written °C or °F."""
    relation: RelationName = "linear"
    """How life depends on the stress. Arrhenius is usual for temperature, and power for voltage,
    current or humidity."""
    use: float
    """The stress in service, at which you want to know the life."""

    @model_validator(mode="before")
    @classmethod
    def _spell_temperature(cls, data: Any) -> Any:
        """Under other relations the unit is only a label, and keeps its spelling."""
        name = str(data.get("relation")) if isinstance(data, dict) else ""
        if name in RELATIONS and RELATIONS[name].thermal:
            scale = re.sub(r"^(°|deg(rees?)?)[ _.]?", "", str(data.get("unit")).strip().lower())
            return data | {"unit": _TEMPERATURES.get(scale, data.get("unit"))}
        return data


class StressTable(_StressKeys):
    use_profile: list[UsePart] = Field(default_factory=list, max_length=2000)
    """Use as a repeating mix of stresses, in place of `use`. It may also be the name of a data
    file, relative to the test file, whose rows are then stored with the test. Not with a second
    stress."""
    levels: list[float] = Field(min_length=1, max_length=200)
    """The stresses that the test may choose from. Higher means more severe."""
    pairs: list[list[float]] | None = Field(None, min_length=1)
    """With [stress2], up to 400 pairs of levels that may be run, such as [[65, 85], [85, 55]]. By
    default all."""

    @field_validator("pairs", mode="before")
    @classmethod
    def _are_pairs(cls, given: object) -> object:
        if not isinstance(given, list) or any(
            not isinstance(pair, list) or len(pair) != 2 for pair in given
        ):
            raise ValueError("give each as [stress, stress2], such as [[65, 85], [85, 85]].")
        if len(given) > MAX_PAIRS:
            raise ValueError(f"a test has at most {MAX_PAIRS}, and this has {len(given):,}.")
        return given

    @property
    def profile(self) -> UseProfile | None:
        return _profile_of(self.use_profile) if self.use_profile else None

    @field_validator("use_profile", mode="before", json_schema_input_type=list[UsePart] | str)
    @classmethod
    def _is_no_file(cls, given: object) -> object:
        if isinstance(given, str):
            raise ValueError(
                "only a command can read a file for it. Give its rows, such as "
                "[{ stress = 40, share = 0.8 }, { stress = 85, share = 0.2 }]."
            )
        return given

    @field_validator("use_profile")
    @classmethod
    def _is_a_mix(cls, parts: list[UsePart]) -> list[UsePart]:
        if parts:
            _profile_of(parts)
        return parts

    @model_validator(mode="before")
    @classmethod
    def _default_use(cls, data: Any, info: ValidationInfo) -> Any:
        if not isinstance(data, dict) or "use" in data or not data.get("use_profile"):
            return data
        try:
            parts = [UsePart.model_validate(p, context=info.context) for p in data["use_profile"]]
            return data | {"use": _profile_of(parts).mean[0]}
        except (TypeError, ValueError):  # reported under use_profile
            return data


class SecondStressTable(_StressKeys):
    levels: list[float] = Field(min_length=1, max_length=200)
    """The values that the second stress may be set to."""
    quantity: StressQuantity | None = None
    """What the second stress is, for the drivers and the safeguards. By default it is told from the
    unit."""

    @property
    def known_quantity(self) -> StressQuantity | None:
        """A forgotten `quantity` must not cost a humid test its safeguards."""
        unit = self.unit or ""
        if self.quantity:
            return self.quantity
        if re.fullmatch(r"%? ?r\.?[hf]\.?( ?%)?", unit.strip().lower()):
            return "humidity"
        by_base: dict[str, StressQuantity] = {"V": "voltage", "A": "current"}
        return next((name for base, name in by_base.items() if base in convertible(unit)), None)

    @property
    def is_bias(self) -> bool:
        return self.known_quantity in ("voltage", "current")


class ModelTable(KeyTable):
    life: LifeChoice = DEFAULT_LIFE
    """The distribution of life. Choose auto if it is unknown; `guess` and `shape` are then those of
    a Weibull life. In a degradation test it is that of sudden failures."""
    by_cause: bool = False
    """Give each cause of failure its own life and slope."""
    population: PopulationName = UNIFORM
    """Let fits allow for weak units: in a defective lot only a share can fail, and in a mixed lot a
    share fails early. Plans and policies take the units to be alike. Not with `by_cause` or
    `stop.precision`."""
    guess: list[LifePoint] = Field(default_factory=list, max_length=200)
    """A rough life at two or more stresses, at one with a `slope`, or at three or more pairs with a
    second stress. It steers the plan and the first steps, and never enters a reported fit."""
    shape: float | None = Field(None, ge=0.05, le=50)
    """The guessed Weibull or log-logistic shape, by default 1. Above 1 the units wear out."""
    sigma: float | None = Field(None, ge=0.02, le=20)
    """The guessed standard deviation of ln life, for a lognormal life or for drift. By default 1,
    or 0.5 for drift."""
    fix_shape: bool = False
    """Take `shape` or `sigma` as known, and do not estimate it."""
    slope: float | None = None
    """The first stress's slope, if it is known and so not estimated: the activation energy in eV
    under arrhenius or eyring, or under power the exponent, such as -3."""
    slope_sd: float = Field(0.0, ge=0)
    """How well `slope` is known, as a standard deviation."""
    self_heating: _Rises | None = None
    """Kelvin by which powered units run above the air, under test and in use, such as [15, 5]. One
    number is both. Stresses and limits stay the air's, and guessed lives are those in the
    chamber."""
    thermal_resistance: float | None = Field(None, gt=0, le=1e5)
    """From a unit to the air, in K/W. A live test then takes the rise from a unit's measured power.
    It needs `self_heating`, which plans still go by."""
    exposure: ExposureName = "cumulative"
    """How time at earlier steps carries over. khamis_higgins is for Weibull lives."""
    shape_trend: float = Field(0.0, gt=-1)
    """With khamis_higgins only: the known γ in 1/shape² = (1 + γx)/shape₀², where x is 0 at use and
    1 at the highest level."""
    exponent: float | None = Field(None, ge=LEAST_EXPONENT, le=MOST_EXPONENT)
    """In a degradation test, the guessed power of time, by default 1. It never enters a reported
    fit; `degradation.exponent` fixes it instead."""
    baseline: float | None = None
    """A guess of a new unit's value, which tells a plan how far away `degradation.limit` is. By
    default `simulation.baseline`."""
    measurement_noise: float | str | None = None
    """In a degradation test, the guessed standard deviation of a stored measurement: in the value's
    unit, or such as "0.05%" beside a threshold in percent. By default 0.5% of the threshold. With
    proportional noise it is that of ln of the change, by default 0.05."""


class StopTable(KeyTable):
    failures: int | None = Field(None, ge=1)
    """Stop when this many units have failed."""
    precision: float | None = Field(None, gt=1)
    """Stop when the upper 95% limit of the target is at most this many times the lower."""
    requirement: bool = False
    """Stop as soon as the requirement is shown or refuted. It needs a known slope and shape, and a
    monitor that is not manual."""


class RequirementTable(KeyTable):
    demonstrate: str
    """What the test is to show at use, such as "R(10 years)=99%", "FIT=50", "mean=1e6" or "B10=5
    years"."""
    confidence: float = Field(DEFAULT_CONFIDENCE, gt=0.5, le=0.9999)
    """The one-sided confidence with which it is to be shown."""
    allow_failures: int = Field(0, ge=0)
    """The failures with which a test of known slope and shape still passes."""


class StressSafetyTable(KeyTable):
    """Each stress has these limits for itself, in its own unit."""

    min: float | None = None
    """One reading below this makes the rig safe, once the chamber has warmed past it. Leave room
    for noise."""
    max: float | None = None
    """One reading above this makes the rig safe. By default it lies above the highest level by a
    tenth of the span from use to that level, and by at least two tolerances. It does not replace a
    hardware cut-out."""
    max_move: float | None = Field(None, gt=0)
    """The largest change from one step to the next. The first step is free."""
    ramp_rate: float | None = Field(None, gt=0)
    """The fastest that the setpoint may move, in stress units per unit of time. It moves in
    increments of half the tolerance, from the measured stress or from `min`. The safe state is
    never ramped."""
    tolerance: float | None = Field(None, gt=0)
    """A reading this near the setpoint counts as being at it. By default a fortieth of the span
    from use to the highest level."""
    settle_time: Span | None = Field(None, gt=0)
    """The time allowed to reach a setpoint, after any ramp. By default 3 h."""
    excursion_time: Span | None = Field(None, ge=0)
    """How long readings may stay outside the tolerance once they have settled. By default 10
    min."""
    reading_timeout: Span | None = Field(None, gt=0)
    """How long the chamber, or a polled monitor, may be silent. By default 5 min."""
    frozen_after: Span | None = Field(None, gt=0)
    """How long a reading may repeat the same value. By default 1 h, and a sensor that was always
    steady then only gives a warning."""


class SafetyTable(StressSafetyTable):
    """`SafetyLimits` fills in the defaults that depend on the rest of the file."""

    min_dwell: Span = Field(0.0, ge=0)
    """The shortest step, with its ramp. Only the end of the test cuts one shorter."""
    burst_failures: int | None = Field(None, ge=2)
    """This many failures within `burst_window` pause the test, as they point to a loose cable. By
    default 30% of the units, and at least 5."""
    burst_window: Span | None = Field(None, gt=0)
    """The time within which failures count as one burst. By default 5 s, or a thousandth of the
    duration if that is less."""
    clock_tolerance: Span | None = Field(None, gt=0)
    """How far a rig's timestamp may be from its arrival and still count as prompt. By default 5 s,
    and down to 1 s in short tests."""
    unit_lag: Span | None = Field(None, gt=0)
    """In a humid test, the time in which the slowest unit, with its fixture, covers 63% of a step
    in the air's temperature. By default 10 min, or a fiftieth of the duration if that is less."""
    drying_time: Span | None = Field(None, ge=0)
    """How long units that may be wet are dried before the bias returns. By default three times
    `unit_lag`."""
    dew_margin: float = Field(2.0, gt=0, le=20)
    """Kelvin by which the dew point is kept under the coldest unit. At most half of the margin that
    the step itself leaves is used."""
    stress2: StressSafetyTable = Field(default_factory=lambda: StressSafetyTable.model_validate({}))
    """The limits of the second stress."""


class InspectionTable(KeyTable):
    every: Span = Field(gt=0)
    """The running time between inspections."""
    pause: bool = True
    """Make the rig safe at each inspection, and wait to be resumed. Otherwise you only get a
    reminder."""


class CauseTable(KeyTable):
    name: str = Field(min_length=1, max_length=100)
    """The name that its failures are given, such as corrosion."""
    truth: list[LifePoint] = Field(min_length=2, max_length=200)
    """The true life under this cause alone, at two or more stresses."""
    life: LifeName | None = None
    """Its distribution. By default as under [simulation]."""
    shape: float | None = Field(None, ge=0.05, le=50)
    """Its Weibull or log-logistic shape."""
    sigma: float | None = Field(None, ge=0.02, le=20)
    """Its lognormal sigma."""


class WeakTable(KeyTable):
    """Some simulated units are weak, and have this life in the place of the rest's."""

    share: float = Field(gt=0, lt=1)
    """The chance that a unit is weak, such as 0.15."""
    truth: list[LifePoint] = Field(min_length=1, max_length=200)
    """The weak units' true scale of life, written as `simulation.truth` is."""
    life: LifeName | None = None
    """Their life distribution. By default the rest's, or Weibull where only they have a shape."""
    shape: float | None = Field(None, ge=0.05, le=50)
    """Their Weibull or log-logistic shape. By default the rest's."""
    sigma: float | None = Field(None, ge=0.02, le=20)
    """Their lognormal sigma. By default the rest's."""


class LooseContactTable(KeyTable):
    start: Span = Field(ge=0)
    """When the contact comes loose."""
    end: Span = Field(gt=0)
    """When it is good again."""
    units: list[UnitName] | None = Field(None, min_length=1, max_length=MAX_UNITS)
    """The units that it affects. By default all."""
    value: float = 0.0
    """What they read meanwhile."""

    @field_validator("units", mode="before", json_schema_input_type=_ListedUnits)
    @classmethod
    def _numbers_as_names(cls, units: object) -> object:
        return _unit_names(units) if isinstance(units, list) else units


class SimulatedStressTable(KeyTable):
    """The simulated second stress follows its setpoint like this."""

    ambient: float | None = None
    """Its value with the output off. By default 0 for a voltage or current, and else its `use`."""
    ramp_rate: float | None = Field(None, gt=0)
    """How fast it moves, in its unit per unit of time. By default at once."""
    overshoot: float = Field(0.0, ge=0, le=1)
    """The share of a move by which it overshoots."""
    noise: float = Field(0.0, ge=0)
    """The standard deviation of a reading."""


class SimulationTable(KeyTable):
    truth: list[LifePoint] = Field(default_factory=list, max_length=200)
    """The simulated units' true life at two or more stresses, or at one with `model.slope`. By
    default the guess."""
    causes: list[CauseTable] = Field(default_factory=list, max_length=10)
    """Causes of failure that act independently: in the place of `truth`, or beside it in a
    degradation test."""
    weak: WeakTable | None = None
    """A share of weak units among the simulated ones."""
    relation: RelationName | None = None
    """The true relation for the first stress, by default the model's. quadratic needs three
    lives."""
    life: LifeName | None = None
    """The true distribution of life. By default the model's, or lognormal for drift."""
    shape: float | None = Field(None, ge=0.05, le=50)
    """The true Weibull or log-logistic shape. By default as guessed."""
    sigma: float | None = Field(None, ge=0.02, le=20)
    """The true standard deviation of ln life. By default as guessed."""
    self_heating: _Rises | None = None
    """The true rise above the air in kelvin, under test and in use. By default the model's."""
    shock: float = Field(0.0, ge=0, lt=1)
    """The share of the scale of life that each change of level uses up."""
    ambient: float | None = None
    """The stress with the output off. By default 25 °C, or 0."""
    ramp_rate: float | None = Field(None, gt=0)
    """How fast the chamber follows its setpoint, per unit of time. By default at once."""
    overshoot: float = Field(0.0, ge=0, le=1)
    """How far the chamber overshoots, as a share of each move. It needs a `ramp_rate`."""
    noise: float = Field(0.0, ge=0)
    """The standard deviation of a reading of the stress."""
    stress2: SimulatedStressTable = Field(
        default_factory=lambda: SimulatedStressTable.model_validate({})
    )
    """How the second stress follows its setpoint."""
    reading_interval: Span | None = Field(None, gt=0)
    """The time between readings of a steady chamber in a dry run. By default the duration over
    1,500."""
    degradation: DegradationName | None = None
    """The true model of drift. By default `degradation.model`."""
    exponent: float | None = Field(None, ge=LEAST_EXPONENT, le=MOST_EXPONENT)
    """The true power of time with which the units drift. By default `degradation.exponent`, or as
    guessed."""
    baseline: float | None = None
    """A new unit's value, at the stress of its first measurement. By default 10 times the
    threshold's size, or 100 if that is in percent."""
    measurement_noise: float | None = Field(None, ge=0)
    """The standard deviation of one measurement, or with proportional noise that of ln of its
    change. By default as guessed, and 0 for a process."""
    reversible: float = 0.0
    """How far a value moves at once with each unit of stress."""
    path: PathName | None = None
    """The true shape of the drift. By default `degradation.path`, or power if that is auto."""
    plateau: float = Field(1.5, gt=1, le=1000)
    """Where a saturating path levels off, as a multiple of the threshold."""
    run_in: float = Field(0.05, gt=-1, lt=1)
    """The share of the way to the threshold that a run-in covers."""
    readout_error: float = Field(0.0, ge=0)
    """The standard deviation of an error that all units share at each readout."""
    meter_wander: float = Field(0.0, ge=0)
    """The standard deviation by which the meter's zero has wandered at the end of the test."""
    loose_contacts: list[LooseContactTable] = Field(default_factory=list, max_length=100)
    """Spans of time in which units read a false value."""


class GroupTable(KeyTable):
    """Its tables hold what differs from the file's own. `groups` makes a test of each."""

    name: str = Field(min_length=1, max_length=40)
    """A short name, such as A. `--group` takes it."""
    units: int | list[UnitName] | None = None
    """A count, or serial numbers from the test's units. Counts take the units that no group lists,
    in order. Give it to every group, or to none for the plan to share them out."""
    stress: float | None = None
    """Keep the group at this stress throughout, anywhere from use to the highest level. Without it
    the policy picks the group's steps."""
    stress2: float | None = None
    """Keep the group's second stress here throughout."""
    levels: list[float] | None = Field(None, max_length=200)
    """Those of `stress.levels` that this chamber can reach. By default all within its safety
    limits."""
    safety: SafetyTable = Field(default_factory=lambda: SafetyTable.model_validate({}))
    """This chamber's limits, where they differ from the test's."""
    chamber: dict[str, Any] | None = None
    """This group's chamber. Its keys replace those of the test's table, or all of it if it names
    another driver."""
    monitor: dict[str, Any] | None = None
    """This group's monitor. Its keys replace those of the test's table, or all of it if it names
    another driver."""

    @field_validator("units", mode="before", json_schema_input_type=_WrittenUnits)
    @classmethod
    def _count_or_names(cls, units: object) -> object:
        if isinstance(units, str) and units.strip().isdecimal():
            units = int(units)
        names = _unit_names(units)
        if not (isinstance(names, list) and names and all(isinstance(n, str) for n in names)):
            raise ValueError("give a number of units, or a list of one or more serial numbers.")
        return names if isinstance(units, list) else units

    @property
    def unit_count(self) -> int | None:
        return len(self.units) if isinstance(self.units, list) else self.units


class _LeadingKeys(KeyTable):
    """The keys that come before the responses' tables, in the order that mistakes are listed."""

    name: str = Field(min_length=1, max_length=MAX_NAME_LENGTH)
    """The test's name in the database, in printable characters with no slash."""
    units: Annotated[
        list[UnitName], BeforeValidator(_unit_names, json_schema_input_type=_WrittenUnits)
    ] = Field(min_length=1, max_length=MAX_UNITS)
    """A count, for units named 1, 2 and so on, or a list of serial numbers."""
    time_unit: Literal["s", "min", "h", "d"] = "h"
    """The unit of every time in the test file and in the results."""
    time_zone: Annotated[str, AfterValidator(zone_name)] | None = None
    """The laboratory's zone, such as "Europe/Berlin", for the change window and for dates. By
    default the machine's."""
    duration: Span = Field(gt=0)
    """The running time, as a number or with its unit, such as "42 d". Time spent paused is added to
    it."""
    stress: StressTable
    """The stress that is stepped: its levels, and how life depends on it."""
    stress2: SecondStressTable | None = None
    """A second stress, which is stepped together with the first."""
    model: ModelTable = Field(default_factory=lambda: ModelTable.model_validate({}))
    """The distribution of life, what is known of it, and a rough guess."""


if TYPE_CHECKING:
    _WithResponseTables = _LeadingKeys
else:
    _WithResponseTables = create_model(
        "_WithResponseTables",
        __base__=_LeadingKeys,
        **{key: (each.table_type() | None, None) for key, each in response_tables().items()},
    )


class SpecTables(_WithResponseTables):
    """All the keys of a test file. Times are in `time_unit`."""

    policy: PolicyTable = Field(default_factory=lambda: PolicyTable.model_validate({}))
    """The rule that picks each step."""
    stop: StopTable = Field(default_factory=lambda: StopTable.model_validate({}))
    """Reasons to stop early. A test always stops when its duration is over or no unit is left."""
    requirement: RequirementTable | None = None
    """What the test is to show."""
    safety: SafetyTable = Field(default_factory=lambda: SafetyTable.model_validate({}))
    """Limits, and the interlocks that pause a test."""
    inspection: InspectionTable | None = None
    """Regular stops for units that are checked by hand, with the manual monitor."""
    chamber: dict[str, Any] | None = None
    """The instrument that applies the stress. Dry runs need none. The file is stored in the
    database, so a password in it is refused."""
    monitor: dict[str, Any] | None = None
    """The instrument that sees failures or measures drift. An MQTT rig needs none."""
    groups: list[GroupTable] = Field(default_factory=list)
    """Each group puts some of the units in a chamber of their own. A test has at most 32."""
    simulation: SimulationTable = Field(default_factory=lambda: SimulationTable.model_validate({}))
    """The simulated rig of dry runs, studies and emulators. Live runs ignore it."""
    about: AboutTable = Field(default_factory=lambda: AboutTable.model_validate({}))
    """Free text for the first page of the report. It can be amended at any time, also after the
    end."""

    @field_validator("groups", mode="before")
    @classmethod
    def _few_enough_groups(cls, groups: object) -> object:
        if isinstance(groups, dict):
            raise ValueError("begin each group with [[groups]], in double brackets.")
        if isinstance(groups, list) and len(groups) > MAX_GROUPS:
            raise ValueError(f"a test has at most {MAX_GROUPS}, and this has {len(groups)}.")
        return groups

    @property
    def response(self) -> Response:
        """A table chooses its response even if it has mistakes."""
        return next(self.chosen_responses(), RESPONSES[DEFAULT_RESPONSE])

    @property
    def response_table(self) -> Any:
        """This is the table that chose the response, for that response to read."""
        return getattr(self, str(self.response.table_key))

    def chosen_responses(self) -> Iterator[Response]:
        """Yield each response whose table the file has. A valid file has one at most."""
        for key, response in response_tables().items():
            has_mistake = not hasattr(self, key)
            if has_mistake or getattr(self, key) is not None:
                yield response

    @property
    def seconds(self) -> float:
        """One time unit has this many seconds."""
        return SECONDS[self.time_unit]

    @property
    def relation(self) -> Relation:
        return self._heated(Relation(self.stress.relation, self.stress.unit))[0]

    @property
    def stress_tables(self) -> dict[str, StressTable | SecondStressTable]:
        """Each stress has its table here, under its key and in the order of a `Condition`."""
        return {"stress": self.stress} | ({"stress2": self.stress2} if self.stress2 else {})

    @property
    def is_humid(self) -> bool:
        """Whether the test sets a humidity, stepped or constant."""
        stepped = self.stress2 is not None and self.stress2.known_quantity == "humidity"
        return stepped or bool((self.chamber or {}).get("humidity"))

    @property
    def stress_safety(self) -> dict[str, StressSafetyTable]:
        """Each stress has its limits here, under their key and in the order of a `Condition`."""
        second = {"safety.stress2": self.safety.stress2} if self.stress2 else {}
        return {"safety": self.safety, **second}

    @property
    def relations(self) -> tuple[Relation, ...]:
        tables = self.stress_tables.values()
        return self._heated(*(Relation(table.relation, table.unit) for table in tables))

    @property
    def self_heating(self) -> SelfHeating | None:
        """A file whose [model] has mistakes has none."""
        model = getattr(self, "model", None)
        if not (rises := getattr(model, "self_heating", None)):
            return None
        return SelfHeating(rises[0], rises[1], getattr(model, "thermal_resistance", None))

    @property
    def heating_roles(self) -> list[HeatingRole | None]:
        """Tell which stress is a humidity, and which a bias."""
        roles = [role_by_unit(table.unit) for table in self.stress_tables.values()]
        if self.stress2 and self.stress2.known_quantity:
            roles[1] = "bias" if self.stress2.is_bias else "humidity"
        return roles

    def _heated(self, *relations: Relation) -> tuple[Relation, ...]:
        heating = self.self_heating
        return heated(relations, heating, self.heating_roles) if heating else relations

    @property
    def true_relations(self) -> tuple[Relation, ...]:
        return self.true_relation, *self.relations[1:]

    @property
    def true_relation(self) -> Relation:
        """Simulated units follow this relation."""
        name = self.simulation.relation or self.stress.relation
        return self._heated(Relation(name, self.stress.unit))[0]
