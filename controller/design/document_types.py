"""The type of the document that `plan --json` prints. A figure that is not finite is null."""

from typing import Any, NotRequired, TypedDict

from controller.design.problem import Criterion
from controller.design.request import CodingName, LayoutName, Method
from controller.model.self_heating import SelfHeatingDocument
from controller.stats.document_types import BoundsDocument

SectionDocument = dict[str, Any]
"""Its keys are the fields of a dataclass in `plan.py`, which is what code makes and reads."""


class ConditionDocument(TypedDict):
    stress: float
    """The stress."""
    stress2: NotRequired[float]
    """The second stress."""


class PlannedStepDocument(ConditionDocument):
    start: float
    """When it begins. In a failure-step plan, times are expected ones."""
    end: float
    """When it ends."""
    expected_failures: float | None
    """The failures expected in it."""
    withdraw: int
    """The units to take off test when it ends."""


class PlannedGroupDocument(ConditionDocument):
    units: int
    """Its count of units."""
    expected_failures: float | None
    """The failures expected in it."""


class ChamberCountDocument(TypedDict):
    chambers: int
    """The most chambers allowed."""
    method: Method
    """The kind of the best plan."""
    conditions: list[ConditionDocument]
    """Its stresses."""
    units: list[int]
    """The units at each. Empty for steps."""
    variance: float | None
    """Its variance of ln life at use."""
    precision: float | None
    """Its upper limit over the lower."""
    ratio: float | None
    """The units that it needs for each of the best plan's in one chamber."""


class GuessDocument(ConditionDocument):
    life: float
    """The life guessed there."""


class SlopeDocument(TypedDict):
    of: str
    """`stress` or `stress2`."""
    guess: float
    """The guessed slope."""
    standard_error: float | None
    """Its expected standard error."""


class AlternativeDocument(TypedDict):
    name: str
    """What kind of plan it is."""
    stresses: list[float]
    """Its stresses."""
    stresses2: NotRequired[list[float]]
    """Its second stresses."""
    units: NotRequired[list[int]]
    """In a constant plan, the units at each."""
    slopes: NotRequired[list[SlopeDocument]]
    """With two stresses, how well it estimates each slope."""
    durations: list[float]
    """The time at each stress."""
    failures: list[float]
    """The failures expected at each."""
    value: float | None
    """Its criterion value."""
    ratio: float | None
    """The units that it needs for each of this plan's."""


class SensitivityDocument(TypedDict):
    lowest: float
    """True life over the guess, at the lowest level."""
    highest: float
    """The same at the highest level."""
    efficiency: float | None
    """The share of the units with which a plan that knew this would do as well."""
    precision: float | None
    """The upper limit over the lower then."""
    chance_of_no_estimate: float | None
    """The chance of no estimate then."""
    duration: float
    """The length of the test then."""


class PlanDocument(TypedDict):
    """`plan` prints this. What it expects holds if the guess is right."""

    name: str
    """The test's name."""
    method: Method
    """The kind of plan."""
    criterion: Criterion
    """What was optimised."""
    coding: CodingName
    """How stress is coded for D, A and E."""
    value: float | None
    """The criterion's value for one unit."""
    steps: list[PlannedStepDocument]
    """The steps. A constant plan has one for each group."""
    units: int
    """The count of units."""
    duration: float
    """The length of the test."""
    time_unit: str
    """The unit of every time."""
    stress_unit: str | None
    """The unit of the stress."""
    stress2_unit: NotRequired[str | None]
    """The unit of the second stress."""
    self_heating: NotRequired[SelfHeatingDocument]
    """The rises that were allowed for."""
    slopes: NotRequired[list[SlopeDocument]]
    """With two stresses, how well each slope will be known."""
    guess: list[GuessDocument]
    """The guessed lives."""
    shape: float | None
    """The shape or sigma that was planned for."""
    target: str
    """The figure that is wanted at use."""
    expected_failures: float | None
    """The failures expected in all."""
    chance_of_no_estimate: float | None
    """The chance of failures at too few levels."""
    variance: float | None
    """That of ln life at use, with all the units. For a reliability, of the B-life at its time."""
    interval: BoundsDocument
    """The target's expected 95% interval."""
    precision: float | None
    """Its upper limit over the lower."""
    sensitivity: list[SensitivityDocument]
    """The plan under the guess, and then under each wrong guess."""
    alternatives: list[AlternativeDocument]
    """Other plans."""
    warnings: list[str]
    """Sentences about the plan."""
    bayes: SectionDocument | None
    """With `--method bayes`: the patterns that were compared."""
    middle_level: SectionDocument | None
    """What it costs to test at a third level, to see whether the relation bends."""
    demonstration: SectionDocument | None
    """For a demonstration: what it rests on, and its risks."""
    degradation: SectionDocument | None
    """For drift: what was guessed. Failures and chances are then null."""
    policy: SectionDocument | None
    """What the file's own `lookahead` policy reached in dry runs."""
    groups: list[PlannedGroupDocument]
    """The groups of a constant plan."""
    layout: LayoutName | None
    """The layout of a constant plan."""
    by_chambers: list[ChamberCountDocument]
    """The best fixed plan in at most one, two and three chambers."""
