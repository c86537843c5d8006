"""The types of the JSON documents that hold a fit's results.

A figure that is not finite is null in JSON, so most figures may be None. A fit that an earlier
release journaled lacks the keys that were added since.
"""

from typing import Literal, NotRequired, TypedDict, TypeVar, cast

from controller.model.degradation import DegradationName, NoiseName
from controller.model.populations import PopulationName
from controller.model.self_heating import SelfHeatingDocument
from controller.text import jsonable

FitStatus = Literal["ok", "no_estimate"]
Estimator = Literal["mle", "least_squares", "bayes"]
CheckVerdict = Literal["passed", "failed", "untestable"]
Gravity = Literal["invalid", "misfit", "biased", "imprecise", "assumed", "minor"]
"""These mean, from the gravest: the fit cannot be used; a check failed; the answer is probably off;
it is rough; it rests on something that the data cannot confirm; it is hardly affected."""
RequirementVerdict = Literal["shown", "not shown", "refuted"]
ReportedStress = float | list[float] | None
"""One stress is a number and several are a list. Data that name no stress have none."""


class BoundsDocument(TypedDict):
    """An estimate with its confidence limits."""

    estimate: float | None
    """The best estimate."""
    lower: float | None
    """The lower limit. Null if it is open or was not asked for."""
    upper: float | None
    """The upper limit. Null if it is open or was not asked for."""


class BoundsAtStress(BoundsDocument):
    stress: ReportedStress
    """The stress at which this holds."""


class ReferenceReliability(TypedDict):
    mean: float
    """Its posterior mean."""
    variance: float
    """Its posterior variance."""


class UseDocument(TypedDict):
    """It holds the answers at use. Every other target has a key too, which `targets_in` finds."""

    stress: ReportedStress
    """The use stress, or a list of several."""
    mean: BoundsDocument
    """Mean life."""
    b10: BoundsDocument
    """B10 life. Each further target has its own key, such as `b1`, `r(1000)` or `fit`."""
    b50: NotRequired[BoundsDocument]
    """Median life."""
    scale: NotRequired[BoundsDocument]
    """The scale of life, where no slope is estimated."""
    acceleration_factor: NotRequired[BoundsAtStress]
    """Life at use over life at the highest level."""
    reference_reliability: NotRequired[ReferenceReliability]
    """Under Bayes, the reliability over the prior's reference time."""


class AnswersDocument(TypedDict):
    """A fit with an estimate fills `use`. One without may fill `bounds`."""

    use: UseDocument | None
    """The answers at use, if there is an estimate."""
    bounds: UseDocument | None
    """With no estimate, the limits that the data set at use, if any."""


class IntervalDocument(TypedDict):
    method: str
    """As in `--interval`."""
    confidence: float
    """The confidence level."""
    side: Literal["both", "lower", "upper"]
    """Which limits are given."""


class UseProfileDocument(TypedDict):
    stresses: list[list[float]]
    """For each stress, its value in each part."""
    shares: list[float]
    """Each part's share of the time."""


class CheckDocument(TypedDict):
    name: str
    """The assumption."""
    verdict: CheckVerdict
    """The outcome."""
    text: str
    """The finding, in words."""
    advice: NotRequired[str]
    """What to do about it."""


class ConcernDocument(TypedDict):
    """This is a warning as data. Its words are the text and then the advice."""

    subject: str
    """What it is about."""
    gravity: Gravity
    """How grave it is, from `invalid` down to `minor`."""
    text: str
    """The warning."""
    advice: str
    """What to do about it."""


class SlopeSensitivity(AnswersDocument):
    slope: float
    """The other slope."""


class KnownSlopeDocument(TypedDict):
    stress: int
    """Which stress, counted from 1."""
    slope: float | None
    """The slope given."""
    sd: float
    """Its standard deviation."""
    sensitivity: list[SlopeSensitivity]
    """The answers under other slopes."""


class LotDocument(AnswersDocument):
    name: str
    """The lot."""
    units: int
    """Its count of units."""
    failures: int
    """Its count of failures."""
    life_ratio: BoundsDocument | None
    """Its life over that of the first lot in `fitted`."""


class HypothesisDocument(TypedDict):
    """It holds a likelihood-ratio test, or the reason why it could not be made."""

    hypothesis: str
    """What is tested."""
    statistic: float | None
    """The likelihood-ratio statistic."""
    degrees_of_freedom: NotRequired[int | None]
    """Its degrees of freedom."""
    p_value: float | None
    """Its p-value."""
    reason: str | None
    """Why the test could not be made."""


class FactorDocument(TypedDict):
    name: str
    """The column of lots."""
    fitted: list[str]
    """The lot that `use` is about, and then those whose terms end `coefficients`."""
    levels: list[LotDocument]
    """Each lot's results."""
    tests: list[HypothesisDocument]
    """Whether all lots have one life, and one shape."""


class ExposureCaseDocument(TypedDict):
    """This is the fit under another assumption about the unknown stress."""

    status: FitStatus
    """Whether this case has an estimate."""
    coefficients: list[float] | None
    """Its coefficients."""
    mean: float | None
    """Its mean life at use."""


class UnknownExposureDocument(TypedDict):
    unknown_time: float
    """The time for which only a range of stress is known."""
    counted_time: float
    """The part of it that the result takes at its highest stress."""
    other_reading: ExposureCaseDocument | None
    """The case that is furthest from the result."""
    assumed_time: float
    """The time for which the stress is only assumed."""
    assumed_off: ExposureCaseDocument | None
    """The fit if the stress was off then. Given if that is over 2% of the time."""


class WeighedLifeDocument(TypedDict):
    life: str
    """The distribution."""
    weight: float | None
    """Its weight in the answer."""
    reason: str | None
    """Why it has no estimate."""
    use: dict[str, BoundsDocument] | None
    """Its own answers at use, by target."""
    log_likelihood: float | None
    """Its log-likelihood."""
    aic: float | None
    """Its AIC."""
    shape: float | None
    """Its shape."""
    sigma: float | None
    """Its sigma."""


class RankedLifeDocument(TypedDict):
    life: str
    """The distribution."""
    log_likelihood: float | None
    """Its log-likelihood."""
    aic: float | None
    """Its AIC."""
    delta_aic: float | None
    """Its AIC less the best."""
    reason: str | None
    """Why it has no estimate."""


class DriftModelDocument(TypedDict):
    model: DegradationName
    """The model of drift."""
    noise: NoiseName | None
    """Its noise."""
    log_likelihood: float | None
    """Its log-likelihood."""
    aic: float | None
    """Its AIC."""
    b10: float | None
    """Its B10 life at use."""
    reason: str | None
    """Why it has no estimate."""


class SpecimenPathDocument(TypedDict):
    path: str
    """The path."""
    log_likelihood: float
    """Its log-likelihood."""
    aic: float
    """Its AIC."""
    b50: float | None
    """Its median life at use."""


class ComparisonDocument(TypedDict, total=False):
    lives: list[RankedLifeDocument]
    """For failures: each distribution."""
    tests: list[HypothesisDocument]
    """For failures: tests of a shape of 1, of curvature and of a shape trend."""
    models: list[DriftModelDocument]
    """For drift: each model."""
    specimen_paths: list[SpecimenPathDocument]
    """For a destructive test: each path."""


class ResidualDocument(TypedDict):
    unit: str
    """The unit's name."""
    count: int
    """How many units the row stands for."""
    time: float
    """Its time on test."""
    status: Literal["failed", "survived"]
    """What became of it."""
    standardised: float | None
    """The standardised residual."""
    cox_snell: float | None
    """The Cox-Snell residual."""
    time_at_use: NotRequired[float | None]
    """Its equivalent time at use."""


class UnitLineDocument(TypedDict):
    """This is the power law through one unit's measurements alone."""

    intercept: float
    """In ln change = intercept + exponent·ln time, by least squares."""
    exponent: float | None
    """The power of time."""
    life: float | None
    """Life at the unit's last stress."""
    life_at_use: float | None
    """Life at use."""


class DriftUnitDocument(TypedDict):
    unit: str
    """The unit's name."""
    measurements: int
    """Its count of measurements."""
    baseline: float | None
    """Its value when new."""
    change: float | None
    """Its latest change."""
    life: float | None
    """Its predicted life at use."""
    life_lower: float | None
    """The lower limit of that."""
    life_upper: float | None
    """The upper limit of that."""
    crosses_at: float | None
    """The test time at which it reaches the threshold, if its last stress is kept."""
    crossed: bool
    """Whether its fitted path has reached the threshold."""
    measured_crossed: NotRequired[bool]
    """Whether a measurement has, counted from its first or from `--baseline`."""
    sudden: bool
    """Whether it failed suddenly."""
    own: UnitLineDocument | None
    """A cross-check from this unit's measurements alone."""


class SuddenDocument(TypedDict):
    failures: int
    """Their count."""
    units: list[str]
    """Their names."""
    fit: "FitDocument"
    """A fit of those failures alone, under `--life`."""


class WildRunDocument(TypedDict):
    unit: str
    """The unit's name."""
    start: float
    """When the run began."""
    end: float
    """When it ended."""
    measurements: int
    """Its count of values."""
    returned: bool
    """Whether the values came back to the path."""


class DriftPathDocument(TypedDict):
    path: str
    """The path."""
    log_likelihood: float
    """Its log-likelihood."""
    aic: float
    """Its AIC."""
    weight: float
    """Its weight in the interval."""
    b10: float | None
    """Its B10 life at use."""


class SharedErrorDocument(TypedDict):
    independent: float
    """The standard deviation of the part that is new at each readout."""
    wander: float
    """That of the part that wanders, by the end of the test."""


class DegradationDocument(TypedDict):
    model: DegradationName
    """The model of drift."""
    noise: NoiseName | None
    """The path model's noise."""
    threshold: float
    """The change that fails a unit. With a `limit`, that of the median unit."""
    relative: bool
    """Whether the threshold, and every change here, is a share of the baseline."""
    limit: NotRequired[float | None]
    """The value that fails a unit."""
    unit: str | None
    """The unit of the values."""
    measurements: int
    """How many were fitted."""
    left_out: dict[str, int]
    """How many were not, by mark: `overload`, `glitch`, `failed` or `excluded`."""
    wild_runs: list[WildRunDocument]
    """Each unit's latest ten runs of values off its path."""
    exponent: float | None
    """The power of time."""
    exponent_interval: BoundsDocument | None
    """Its interval, if it was estimated."""
    measurement_noise: float | None
    """The standard deviation of a measurement, in the path model."""
    reversible: BoundsDocument | None
    """How far a value moves at once with each unit of stress."""
    variance: float | None
    """For a process, an increment's variance over its mean."""
    reached: float | None
    """The median unit's share of the way to the threshold."""
    units: list[DriftUnitDocument]
    """Each unit's results."""
    models: list[DriftModelDocument] | None
    """The rival models, best first."""
    sudden: SuddenDocument | None
    """The units that failed short of 90% of the threshold. `use` leaves them out."""
    path: NotRequired[str]
    """The path that gives the estimates."""
    paths: NotRequired[list[DriftPathDocument] | None]
    """Under `--path auto`, each path that was weighed."""
    bends: NotRequired[list[float]]
    """The path's own parameters."""
    plateau: NotRequired[float | None]
    """The change at which the path levels off."""
    shared_error: NotRequired[SharedErrorDocument | None]
    """The error that all units share at a readout, if one shows."""
    reference_units: NotRequired[list[str]]
    """The units that corrected the values."""


class SpecimenParameterDocument(BoundsDocument):
    standard_error: float | None
    """The standard error of its logarithm; but of itself for an energy or a linear baseline."""


class ThermalIndexDocument(BoundsDocument):
    method: Literal["path", "two-step", "sigmoid"]
    """How it was worked out."""
    hours: float
    """The median life that defines it."""


class DestructiveDocument(TypedDict):
    path: str
    """The path that gives the estimates."""
    path_asked: str
    """The path that was asked for."""
    threshold: float
    """The change that fails a specimen."""
    relative: bool
    """Whether that is a share of the baseline."""
    limit: float | None
    """The value that fails a specimen."""
    unit: str | None
    """The unit of the values."""
    specimens: int
    """The count of specimens."""
    unaged: int
    """How many of them were not aged."""
    pulls: int
    """The count of combinations of time and stress at which specimens were measured."""
    reached: float | None
    """The share of the way to the threshold that the most aged specimens have gone."""
    parameters: dict[str, SpecimenParameterDocument]
    """`baseline`, `exponent`, `scatter`, the `rate` at use, and its `rate_energy` in eV."""
    thermal_indices: list[ThermalIndexDocument]
    """The thermal index by each method, in the unit of the stress."""
    paths: list[SpecimenPathDocument]
    """Each path that was tried."""


class WeakUnitsDocument(TypedDict):
    """In a mixed lot, the fit's own coefficients and shape are those of the rest."""

    scale: BoundsDocument | None
    """Their scale of life at use."""
    shape: BoundsDocument | None
    """Their shape or sigma, if it was estimated."""
    life_ratio: BoundsDocument
    """The scale of the other units over theirs."""
    rest_failed: bool
    """Whether the other units have begun to fail."""


class BurnInDocument(TypedDict):
    time: float
    """The length of the burn-in."""
    stress: list[float] | None
    """Its stresses."""
    weak_removed: BoundsDocument
    """The share of the weak units that it removes."""
    lot_removed: BoundsDocument
    """The share of the lot that it removes."""
    sound_lost: BoundsDocument | None
    """The share of the sound units that it costs."""
    weak_left: BoundsDocument
    """The share of weak units among those that come through."""
    age_at_use: BoundsDocument | None
    """The time at use that ages a unit as much."""
    use: dict[str, BoundsDocument] | None
    """The targets of the units that come through, counted from its end."""


class PriorDocument(TypedDict):
    strength: float
    """The weight of the guess."""
    reference_time: float
    """The time over which the prior gives reliabilities."""


class BayesLevelDocument(TypedDict):
    stress: float
    """The level."""
    time_on_test: float
    """The total time of all units there."""
    failures: int
    """The failures there."""
    guessed_life: float | None
    """The guessed mean life."""
    rate: float | None
    """The posterior mean of the failure rate."""
    rate_sd: float | None
    """Its standard deviation."""


class FitHeading(TypedDict):
    """Every fit's document starts with these keys."""

    status: FitStatus
    """Whether there is an estimate. Without one, the figures are null."""
    reason: str | None
    """Why there is none."""
    units: int
    """The count of units."""
    failures: int
    """The count of failures."""
    estimator: Estimator
    """The method of fitting."""
    life: str | None
    """The distribution. Under `auto`, the one that fits best. Null for a process or specimens."""
    relations: list[str]
    """Each stress's relation."""
    held_at: list[float | None]
    """For each stress, its level if it was left out because it never varied."""
    interaction: bool
    """Whether the first two stresses interact."""
    stress_units: list[str | None]
    """Each stress's unit."""
    exposure: Literal["cumulative", "khamis_higgins"]
    """How ageing carries over a change of stress."""
    coefficients: list[float] | None
    """b0, b1, … in ln scale = b0 + b1·g(stress) + …"""
    standard_errors: list[float] | None
    """Their standard errors, from the observed information."""
    shape: float | None
    """The Weibull or log-logistic shape. With a trend, at use or else mid-range."""
    sigma: float | None
    """The lognormal sigma."""
    log_likelihood: float | None
    """On the time scale, with no combinatorial constant. By cause, the sum over causes."""
    open_slopes: NotRequired[list[int]]
    """The stresses whose slopes the data leave open, counted from 1."""
    self_heating: NotRequired[SelfHeatingDocument]
    """The rises that were allowed for."""


class FitDocument(FitHeading):
    """`fit` prints this, and other documents hold it under `fit`."""

    interval: IntervalDocument
    """How every interval was worked out."""
    use: UseDocument | None
    """The answers at use, if there is an estimate."""
    warnings: list[str]
    """Sentences about the fit, the gravest first."""
    concerns: NotRequired[list[ConcernDocument]]
    """The same warnings as data."""
    target: NotRequired[str]
    """The key in `use` or `bounds` that is the answer."""
    checks: NotRequired[list[CheckDocument]]
    """A test of each assumption."""

    # Every estimator but the Bayesian one has these.
    aic: NotRequired[float | None]
    """Akaike's information criterion."""
    slopes: NotRequired[list[BoundsDocument] | None]
    """The intervals of b1, b2, …"""
    shape_interval: NotRequired[BoundsDocument | None]
    """The interval of an estimated shape or sigma."""
    activation_energy: NotRequired[BoundsDocument | None]
    """In eV."""
    bounds: NotRequired[UseDocument | None]
    """With no estimate, the limits that the data set at use, if any."""
    bounds_note: NotRequired[str | None]
    """What those limits assume."""
    use_profile: NotRequired[UseProfileDocument | None]
    """The mix of stresses in use."""
    known_slopes: NotRequired[list[KnownSlopeDocument]]
    """The slopes that were given."""
    factor: NotRequired[FactorDocument | None]
    """With `--factor`: the lots."""
    unphysical: NotRequired[bool | None]
    """Whether the fitted life grows with a stress. If so, do not rely on `use`."""
    unknown_exposure: NotRequired[UnknownExposureDocument | None]
    """How far gaps in the stress log could move the answer."""

    # A shape that depends on stress is given at the lowest and the highest.
    shapes: NotRequired[list[BoundsAtStress]]
    """With a shape trend: the shape at the lowest and the highest level."""

    # The life auto lists the lives that it weighed.
    lives: NotRequired[list[WeighedLifeDocument]]
    """With `--life auto`: the distributions that were weighed."""

    # A fit by cause has the fit of each cause, and only those have `sparse`.
    by_cause: NotRequired[bool]
    """True if `use` is for a unit exposed to all the fitted `causes`."""
    leading_cause: NotRequired[str | None]
    """The cause with the shortest life at use. The parameters above are its own."""
    causes: NotRequired[dict[str, "FitDocument"]]
    """A fit of each cause alone, by name."""
    sparse: NotRequired[bool]
    """In such a fit: whether the cause could not be fitted, and is only bounded."""

    # A fit with weak units names its population, and with an estimate has their share.
    population: NotRequired[PopulationName]
    """The kind of lot, if weak units were allowed for."""
    share: NotRequired[BoundsDocument]
    """The share of weak or defective units."""
    weak: NotRequired[WeakUnitsDocument]
    """The weak units of a mixed lot. The parameters above are then those of the rest."""
    burn_in: NotRequired[BurnInDocument]
    """With `--burn-in`: what it would do."""

    # A degradation fit has this.
    degradation: NotRequired[DegradationDocument]
    """For drift: the paths and the units."""

    # A fit of specimens that were each measured once has this.
    destructive: NotRequired[DestructiveDocument]
    """With `--destructive`: the specimens."""

    # The Bayesian estimator has these.
    prior: NotRequired[PriorDocument]
    """Under Bayes, the prior."""
    levels: NotRequired[list[BayesLevelDocument]]
    """Under Bayes, each level's results."""

    # The command adds these, and `causes` where the failures have any.
    time_unit: NotRequired[str | None]
    """The unit of every time."""
    notes: NotRequired[list[str]]
    """What was assumed or converted in reading the files."""
    comparison: NotRequired[ComparisonDocument]
    """With `--compare`: the rival models."""
    residuals: NotRequired[list[ResidualDocument] | None]
    """With `--residuals`: a row for each unit."""
    cause: NotRequired[str]
    """With `--cause`: the cause that was fitted."""


class RequirementDocument(TypedDict):
    """This is `requirement` in `show --json`."""

    demonstrate: str
    """The requirement, as written."""
    target: str
    """The figure that it concerns."""
    required: float
    """The value that this must reach."""
    confidence: float
    """The one-sided confidence."""
    allow_failures: int
    """The failures that are allowed."""
    verdict: RequirementVerdict
    """Where the test stands."""
    basis: Literal["count", "fit"]
    """Whether it is judged by counting failures or by the fit."""
    failures: int
    """The failures so far."""
    bound: float | None
    """The value that is shown so far."""
    progress: float | None
    """By count: the exposure over that which is needed. Null after too many failures."""
    withheld: bool
    """By fit: whether there is no verdict because the planned end was not reached."""


AnyDocument = TypeVar("AnyDocument")


def as_json(document: AnyDocument) -> AnyDocument:
    """Make a copy with Python's numbers for numpy's, and None for each that is not finite."""
    return jsonable(document)


def targets_in(use: UseDocument) -> dict[str, BoundsDocument]:
    """Give each target's bounds by its key. A TypedDict cannot list keys such as `r(1000)`."""
    others = ("stress", "acceleration_factor", "reference_reliability")
    return {key: cast(BoundsDocument, value) for key, value in use.items() if key not in others}
