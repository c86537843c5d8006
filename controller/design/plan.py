"""A finished plan, and its JSON. docs/reference/json.md describes the keys."""

import math
from dataclasses import dataclass
from typing import Literal

from controller.design.document_types import (
    AlternativeDocument,
    ChamberCountDocument,
    ConditionDocument,
    PlanDocument,
    PlannedGroupDocument,
    PlannedStepDocument,
    SensitivityDocument,
    SlopeDocument,
)
from controller.design.problem import Criterion, GuessPoint
from controller.design.request import CodingName, LayoutName, Method
from controller.model.conditions import Condition
from controller.model.relations import STRESS_COLUMNS
from controller.model.self_heating import SelfHeatingDocument
from controller.presented import Presented
from controller.stats.mle.intervals import Bounds
from controller.text import finite_or_none, jsonable, quantities

PatternKind = Literal["fixed", "progressive", "regressive", "profile"]


@dataclass(frozen=True)
class AssessedStep:
    start: float
    end: float
    """In a failure-step plan, the times are expected ones."""
    condition: Condition
    expected_failures: float
    withdraw: int

    @property
    def stress(self) -> float:
        """It is the first stress, which most tests have alone."""
        return self.condition[0]

    def to_json(self) -> PlannedStepDocument:
        return {
            "start": float(self.start),
            "end": float(self.end),
            **_condition_document(self.condition),
            "expected_failures": finite_or_none(self.expected_failures),
            "withdraw": int(self.withdraw),
        }


@dataclass(frozen=True)
class PlannedGroup:
    """These units stay at one condition, in a chamber of their own."""

    name: str
    condition: Condition
    units: int
    expected_failures: float

    @property
    def stress(self) -> float:
        """It is the first stress, which most tests have alone."""
        return self.condition[0]

    def to_json(self) -> PlannedGroupDocument:
        return {
            **_condition_document(self.condition),
            "units": self.units,
            "expected_failures": finite_or_none(self.expected_failures),
        }


@dataclass(frozen=True)
class ChamberCount:
    """It rates the best fixed plan in at most so many chambers, if the guess is right."""

    chambers: int
    method: Method
    conditions: tuple[Condition, ...]
    units: tuple[int, ...]
    """So many are at each condition. It is empty for steps, which all units go through."""
    variance: float
    precision: float
    ratio: float
    """It needs so many units for each of the best plan's in one chamber."""

    def to_json(self) -> ChamberCountDocument:
        return {
            "chambers": self.chambers,
            "method": self.method,
            "conditions": [_condition_document(condition) for condition in self.conditions],
            "units": list(self.units),
            "variance": finite_or_none(self.variance),
            "precision": finite_or_none(self.precision),
            "ratio": finite_or_none(self.ratio),
        }


@dataclass(frozen=True)
class Sensitivity:
    """It rates the plan if life is these many times the guess, at the lowest and highest level."""

    lowest: float
    highest: float
    efficiency: float
    """A plan that knew this would do as well with this share of the units."""
    precision: float
    chance_of_no_estimate: float
    duration: float

    def to_json(self) -> SensitivityDocument:
        return {
            "lowest": self.lowest,
            "highest": self.highest,
            "efficiency": finite_or_none(self.efficiency),
            "precision": finite_or_none(self.precision),
            "chance_of_no_estimate": finite_or_none(self.chance_of_no_estimate),
            "duration": float(self.duration),
        }


@dataclass(frozen=True)
class SlopeEstimate:
    """A plan of several stresses estimates b1 of one of them so well, if the guess is right."""

    stress: int
    """The first is 1."""
    guess: float
    standard_error: float
    """It is infinite where the plan leaves the slope open."""
    unit: str | None

    @property
    def key(self) -> str:
        return STRESS_COLUMNS[self.stress - 1]

    def to_json(self) -> SlopeDocument:
        error = finite_or_none(self.standard_error)
        return {"of": self.key, "guess": self.guess, "standard_error": error}


@dataclass(frozen=True)
class Alternative:
    name: str
    conditions: tuple[Condition, ...]
    durations: tuple[float, ...]
    failures: tuple[float, ...]
    value: float
    ratio: float
    """It needs so many units for each of this plan's. Under C, it is the ratio of the variances."""
    units: tuple[int, ...] = ()
    """In a constant plan, so many are at each condition."""
    slopes: tuple[SlopeEstimate, ...] = ()

    @property
    def stresses(self) -> tuple[float, ...]:
        """These are the levels of the first stress, which most tests have alone."""
        return tuple(condition[0] for condition in self.conditions)

    def to_json(self) -> AlternativeDocument:
        document: AlternativeDocument = {
            "name": self.name,
            "stresses": list(self.stresses),
            "durations": list(map(float, self.durations)),
            "failures": list(self.failures),
            "value": finite_or_none(self.value),
            "ratio": finite_or_none(self.ratio),
        }
        if second := [condition[1] for condition in self.conditions if len(condition) > 1]:
            document["stresses2"] = second
        if self.units:
            document["units"] = list(self.units)
        if self.slopes:
            document["slopes"] = [slope.to_json() for slope in self.slopes]
        return document


@dataclass(frozen=True)
class MiddleLevel:
    """It rates the best plan that gives each of three levels `share` of the failures."""

    stresses: tuple[float, ...]
    """The three levels."""
    share: float
    """The least share of the failures at each."""
    ratio: float
    """The units that such a plan needs for each of the best plan's."""
    bend: float
    """The smallest bend that it would mostly find: a factor on life at the middle level."""
    bend_at_use: float
    """The factor by which a parabola with that bend leaves the line at use."""


@dataclass(frozen=True)
class Pattern:
    """It rates equal steps under the ordered Dirichlet prior, stretched to a common survival."""

    kind: PatternKind
    """The kind of pattern."""
    stresses: tuple[float, ...]
    """Its equal steps."""
    duration: float
    """Its length."""
    allowed: bool
    """Whether it keeps to the test's duration and safety limits."""
    posterior_mean: float
    """The expected posterior mean, if the guess is right."""
    posterior_variance: float
    """The expected posterior variance, if the guess is right."""
    score: float
    """Its score, if the guess is right. Larger is better."""
    preposterior_variance: float
    """The posterior variance, averaged over the prior."""
    preposterior_score: float
    """The score, averaged over the prior."""


@dataclass(frozen=True)
class Comparison:
    """It compares patterns by what they tell of the reliability at use over `reference_time`."""

    reference_time: float
    """The time over which the reliability at use is judged."""
    prior_mean: float
    """The prior mean of that reliability."""
    prior_variance: float
    """Its prior variance."""
    survival: float
    """The chance that a unit survives a pattern."""
    patterns: tuple[Pattern, ...]
    """The patterns, best first."""


@dataclass(frozen=True)
class Lot:
    life_ratio: float
    """The lot's life over that of one that just meets the requirement."""
    value: float
    """The target's value in this lot."""
    chance_of_passing: float
    """The chance that it passes."""


@dataclass(frozen=True)
class TradeOff:
    """It is the demonstration that allows another count of failures."""

    allow_failures: int
    """The failures allowed."""
    units: int
    """The units needed."""
    duration: float
    """The time needed."""
    good_life_ratio: float
    """The `life_ratio` of a lot that passes nine times in ten."""
    chance_of_passing: float
    """The chance of passing, if the guess is right."""


@dataclass(frozen=True)
class Assumption:
    """A demonstration gives this confidence if the slope, shape or sigma is another."""

    name: str
    """The slope, shape or sigma."""
    value: float
    """Its other value."""
    confidence: float
    """The confidence that the test then gives."""


@dataclass(frozen=True)
class Demonstration:
    requirement: str
    """The requirement, as written."""
    required: float
    """The value that must be reached."""
    confidence: float
    """The one-sided confidence."""
    allow_failures: int
    """The failures allowed."""
    life: str
    """The life distribution."""
    slope: float
    """The known slope."""
    slope_sd: float
    """Its standard deviation."""
    slope_unit: str | None
    """Its unit."""
    acceleration_factor: float
    """Life at use over life under test."""
    guessed_lot: Lot | None
    """The lot of `model.guess`."""
    good_lot: Lot
    """The lot that passes nine times in ten."""
    lots: tuple[Lot, ...]
    """Lots of several lives."""
    trade_offs: tuple[TradeOff, ...]
    """The test for other counts of allowed failures."""
    assumptions: tuple[Assumption, ...]
    """What happens if an assumption is wrong."""


@dataclass(frozen=True)
class GuessedDrift:
    model: str
    """The model of drift."""
    noise: str
    """The path model's noise."""
    relative: bool
    """Whether the threshold is a share of the baseline."""
    exponent: float
    """The power of time."""
    measurement_noise: float
    """In the value's unit, or a share: of the baseline if `relative`, or of the change."""
    every: float
    """The time between measurements."""
    reached: tuple[float, ...]
    """The typical unit's share of the way to the threshold as each step ends."""


@dataclass(frozen=True)
class RehearsedPolicy:
    """The file's own policy reached these figures in dry runs, on units that follow the guess."""

    kind: str
    """The policy."""
    max_moves: int | None
    """Its cap on changes of stress."""
    runs: int
    """The count of dry runs."""
    interval: Bounds
    """An interval of the runs' median width, centred on the guess."""
    precision: float
    """Its upper limit over the lower."""
    life_ratio: float
    """The same for life, whatever the target."""
    chance_of_no_estimate: float
    """The share of runs with no estimate."""
    moves: float
    """The mean count of changes of stress."""
    without_max_moves: "RehearsedPolicy | None" = None
    """The same runs without the cap."""
    cost_of_max_moves: float = math.nan
    """The factor on the units that would make up for the cap."""
    cost_error: float = math.nan
    """Its Monte Carlo error."""


@dataclass(frozen=True)
class Plan(Presented):
    """The result of `plan`. Where its JSON has null for a figure, it has infinity or NaN."""

    name: str
    method: Method
    criterion: Criterion
    coding: CodingName
    value: float
    steps: tuple[AssessedStep, ...]
    units: int
    duration: float
    time_unit: str
    stress_units: tuple[str | None, ...]
    """The unit of each stress."""
    guess: tuple[GuessPoint, ...]
    shape: float | None
    target: str
    expected_failures: float
    chance_of_no_estimate: float
    variance: float
    interval: Bounds
    precision: float
    sensitivity: tuple[Sensitivity, ...]
    alternatives: tuple[Alternative, ...]
    warnings: tuple[str, ...]
    bayes: Comparison | None = None
    middle_level: MiddleLevel | None = None
    demonstration: Demonstration | None = None
    degradation: GuessedDrift | None = None
    policy: RehearsedPolicy | None = None
    groups: tuple[PlannedGroup, ...] = ()
    layout: LayoutName | None = None
    by_chambers: tuple[ChamberCount, ...] = ()
    slopes: tuple[SlopeEstimate, ...] = ()
    self_heating: SelfHeatingDocument | None = None

    @property
    def stress_unit(self) -> str | None:
        """The unit of the first stress."""
        return self.stress_units[0]

    def in_words(self, condition: Condition) -> str:
        return quantities(condition, self.stress_units, 6)

    def to_json(self) -> PlanDocument:
        """Return the document that `stepstress plan --json` prints."""
        document: PlanDocument = {
            "name": self.name,
            "method": self.method,
            "criterion": self.criterion,
            "coding": self.coding,
            "value": finite_or_none(self.value),
            "steps": [step.to_json() for step in self.steps],
            "units": self.units,
            "duration": self.duration,
            "time_unit": self.time_unit,
            "stress_unit": self.stress_unit,
            "guess": [
                {**_condition_document(point.condition), "life": point.life} for point in self.guess
            ],
            "shape": self.shape,
            "target": self.target,
            "expected_failures": finite_or_none(self.expected_failures),
            "chance_of_no_estimate": finite_or_none(self.chance_of_no_estimate),
            "variance": finite_or_none(self.variance),
            "interval": {
                "estimate": finite_or_none(self.interval.estimate),
                "lower": finite_or_none(self.interval.lower),
                "upper": finite_or_none(self.interval.upper),
            },
            "precision": finite_or_none(self.precision),
            "sensitivity": [row.to_json() for row in self.sensitivity],
            "alternatives": [other.to_json() for other in self.alternatives],
            "warnings": list(self.warnings),
            "bayes": jsonable(self.bayes),
            "middle_level": jsonable(self.middle_level),
            "demonstration": jsonable(self.demonstration),
            "degradation": jsonable(self.degradation),
            "policy": jsonable(self.policy),
            "groups": [group.to_json() for group in self.groups],
            "layout": self.layout,
            "by_chambers": [row.to_json() for row in self.by_chambers],
        }
        if len(self.stress_units) > 1:
            document["stress2_unit"] = self.stress_units[1]
            document["slopes"] = [slope.to_json() for slope in self.slopes]
        if self.self_heating:
            document["self_heating"] = self.self_heating
        return document


def _condition_document(condition: Condition) -> ConditionDocument:
    if len(condition) == 1:
        return {"stress": condition[0]}
    return {"stress": condition[0], "stress2": condition[1]}
