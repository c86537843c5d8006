"""The types of the JSON documents of `compare`, `replay`, `next` and an operator's orders."""

from typing import Annotated, Any, Literal, NotRequired, TypedDict

from controller.config.changes import KeyChange
from controller.stats.document_types import FitDocument
from controller.store.document_types import SummaryDocument


class ComparedTestDocument(TypedDict):
    name: str
    """The test's name."""
    mode: str
    """As in `list`."""
    state: str
    """As in `list`."""
    refitted: bool
    """Whether this is a refit, and not the recorded fit."""
    left_out: list[str]
    """The units that were left out."""
    fit: FitDocument
    """The fit."""


class AgreementDocument(TypedDict):
    """Whether one model fits all the `tests`. The figures are None where that cannot be tested."""

    agree: bool | None
    """True if p ≥ 0.05. Null if fewer than two tests have an estimate."""
    statistic: float | None
    """The likelihood-ratio statistic."""
    degrees_of_freedom: int | None
    """Its degrees of freedom."""
    p_value: float | None
    """Its p-value."""
    tests: list[str]
    """The tests that it covers."""


# `from` is a keyword, so this one cannot be written as a class, nor have docstrings.
ContinuationDocument = TypedDict(
    "ContinuationDocument",
    {
        "test": Annotated[str, "The later test."],
        "from": Annotated[str, "The test whose survivors it took."],
        "units": Annotated[int, "How many it took."],
    },
)


class CompareDocument(TypedDict):
    """`compare` prints this."""

    tests: list[ComparedTestDocument]
    """Each test's fit."""
    pooled: FitDocument | None
    """With `--pool`: the fit of all together."""
    agreement: AgreementDocument | None
    """With `--pool`: whether one model fits all the tests."""
    continued: list[ContinuationDocument]
    """The tests that go on with survivors of another."""
    notes: list[str]
    """What was assumed or converted."""


class CandidateDocument(TypedDict):
    stress: float
    """Its stress."""
    stress2: NotRequired[float]
    """Its second stress."""
    duration: float
    """Its length."""
    criterion: float | None
    """Its score. The smallest wins."""


class ChoiceDocument(TypedDict):
    """What a policy chose. A stop has no stress and no duration."""

    action: Literal["step", "stop"]
    """Whether to run a step or to stop. A stop has no stress and no duration."""
    stress: float | None
    """The step's stress."""
    stress2: NotRequired[float]
    """Its second stress."""
    duration: float | None
    """The longest that it lasts."""
    until_failures: int | None
    """The failures in it that end it early, though not before `safety.min_dwell`."""
    reason: str
    """Why it was chosen."""


class DecisionDocument(ChoiceDocument):
    rule: str
    """The name of the rule that chose it."""
    withdraw: int
    """The units to take off test when it ends."""
    candidates: list[CandidateDocument]
    """The steps that were weighed."""
    forecast: dict[str, float | None]
    """What `lookahead` expects at the end: `standard_error`, `precision`, `failures` and
    `no_estimate`, as in an order's forecast."""
    warnings: list[str]
    """Sentences about the decision."""


class NextStepDocument(DecisionDocument):
    """`next` prints this."""

    now: float
    """The time on the test's clock."""
    running: int
    """The count of units on test."""
    fit: FitDocument
    """The fit so far."""
    notes: list[str]
    """What was assumed in reading the files."""


class DifferenceDocument(TypedDict):
    """A row that was altered, or a result that comes out otherwise."""

    table: str
    """The table of the database."""
    seq: object
    """The number of the row."""
    message: str
    """The finding, in words."""
    group: NotRequired[str]
    """The group that it concerns."""

    # A result has these. The kind is None where the journal cannot be worked through.
    kind: NotRequired[str | None]
    """For a result, its kind of event. Null if the journal cannot be worked through."""
    version: NotRequired[str]
    """The version that recorded the result."""
    field: NotRequired[str]
    """The value at fault, if it is one."""
    recorded: NotRequired[object]
    """That value as recorded."""
    recomputed: NotRequired[object]
    """That value as worked out again."""


class KnownThenDocument(SummaryDocument):
    """It lacks `active`, which says nothing of the past."""

    decision: dict[str, Any] | None
    """The journal's data of the decision then in force."""


class OtherChoiceDocument(TypedDict):
    step: int
    """The number of the step."""
    time: float
    """When it was decided."""
    same_stress: bool
    """Whether both chose the same stress."""
    recorded: ChoiceDocument
    """What was chosen."""
    alternative: ChoiceDocument
    """What the other policy would have chosen."""


class OtherPolicyDocument(TypedDict):
    kind: str
    """The other policy."""
    note: str
    """A caution on reading this."""
    time_unit: str
    """The unit of every time."""
    stress_unit: str | None
    """The unit of the stress."""
    stress2_unit: NotRequired[str | None]
    """The unit of the second stress."""
    steps: list[OtherChoiceDocument]
    """The two choices at each step."""


ReplayStatus = Literal["same", "altered", "differs", "other_version"]


class ReplayDocument(TypedDict):
    """`replay` prints this."""

    name: str
    """The test's name."""
    status: ReplayStatus
    """The outcome. Any but `same` exits with 3."""
    difference: DifferenceDocument | None
    """The first finding of that status."""
    differences: int
    """The count of results that differ."""
    differing: list[DifferenceDocument]
    """Those results."""
    events: int
    """The count of events that were verified."""
    readings: int
    """The count of readings that were verified."""
    unsealed_readings: int
    """The latest readings, which no digest covers yet."""
    fits: int
    """The count of fits that came out the same."""
    decisions: int
    """The count of decisions that came out the same."""
    unstable: int
    """The count of results that move with the last digits of the data."""
    tolerance: float
    """The relative difference up to which numbers count as the same."""
    digest: str | None
    """The journal's latest digest. Null if it was altered."""
    pinned_event: int | None
    """With `--digest`: the event that has that digest."""
    version: str
    """The version of stepstress that replayed it."""
    at: NotRequired[KnownThenDocument]
    """With `--at`: what was known then, without `active`."""
    policy: NotRequired[OtherPolicyDocument]
    """With `--policy`: what it would have chosen."""
    groups: NotRequired[list["ReplayDocument"]]
    """Each group's own replay, under its name."""


class OutlookDocument(TypedDict):
    """How a test should end. A figure that could not be forecast is None."""

    end: float
    """The planned end, on the test's clock."""
    end_date: float | None
    """The same as POSIX time. A paused test is taken to resume now."""
    time_zone: str | None
    """The zone in which to show that date."""
    standard_error: float | None
    """That of ln of the target life, at the end."""
    precision: float | None
    """The upper 95% limit over the lower."""
    failures: float | None
    """The failures in all."""
    no_estimate: float | None
    """The chance of no estimate."""


class OutlooksDocument(TypedDict):
    before: OutlookDocument
    """Without the change."""
    after: OutlookDocument
    """With it."""


class PreviewDocument(TypedDict):
    differences: list[str]
    """What changes."""
    effects: list[str]
    """What follows from it."""
    warnings: list[str]
    """What to beware of."""


class DeliveryDocument(TypedDict):
    outcome: str
    """`confirmed`, `unverified` or `waiting`; or `undelivered` or `refused`, which exit with 3."""
    message: str
    """The same in words."""


class ChangeOutcomeDocument(TypedDict, total=False):
    """What an order did, or would do. Most keys are of an amendment or a manual override."""

    applied: bool
    """For `amend` and `steer`: false under `--dry-run`, or if nothing changes."""
    changes: list[KeyChange]
    """The keys that change."""
    forecast: OutlooksDocument
    """How the test should end."""
    preview: PreviewDocument
    """The lines that the command prints."""
    ordered: list[str]
    """The groups that took the order. `delivery` and `safe` are the worst of theirs."""


class ReceiptDocument(SummaryDocument, ChangeOutcomeDocument):
    """`pause`, `resume`, `amend`, `steer`, `approve`, `finish`, `abort` and `record` print this."""

    delivery: NotRequired[DeliveryDocument | None]
    """Whether the order reached the rig. Null if it does not concern the rig."""
