"""The types of the documents that `list` and `show` print with --json.

A figure that is not finite is null in JSON. A process of an earlier release, which may answer an
operator's order, lacks the keys that were added since.
"""

from collections.abc import Sequence
from typing import NotRequired, TypedDict

from controller.config.changes import KeyChange
from controller.core.state.facts import SafeOutcome
from controller.stats.document_types import FitDocument, RequirementDocument


class ListedDocument(TypedDict):
    name: str
    """The test's name."""
    mode: str
    """`live`, `simulated` or `imported`."""
    state: str
    """`running`, `paused`, `finished` or `aborted`. In `list` also `damaged`, with null figures."""
    reason: str | None
    """Why it paused or ended."""
    active: bool
    """Whether a process is running it."""
    created: str
    """When it was stored, as an ISO date in UTC."""


class OverviewDocument(ListedDocument):
    """`list` prints a list of these, oldest first."""

    time: float
    """The time on the test's clock."""
    end: float | None
    """When its time will run out."""
    time_unit: str | None
    """The unit of every time."""
    stress_unit: str | None
    """The unit of the stress."""
    stress2_unit: NotRequired[str | None]
    """The unit of the second stress."""
    unit_count: int
    """The count of units."""
    failures: int
    """The count of failures."""
    destructive: NotRequired[bool]
    """True for specimens, which are each measured once and never fail."""
    group_states: NotRequired[dict[str, str]]
    """Each started group's state. The test runs if any group does, is else paused if any is, and
    else has the state of the last to end."""


class DamagedDocument(ListedDocument):
    """The row of a test that cannot be read."""

    time: None
    end: None
    time_unit: None
    stress_unit: None
    unit_count: None
    failures: None


class UnitDocument(TypedDict):
    unit: str
    """The unit's name."""
    status: str
    """`failed`, `withdrawn`, `running` or, after the end, `survived`."""
    time: float
    """When it failed or left, or how long it is known to have worked."""
    time_from: float | None
    """For a failure in an interval, when the unit was last seen working."""
    cause: str | None
    """The cause of failure."""
    count: int
    """How many units the row stands for."""
    stress_range: Sequence[float | None] | None
    """The least and the most stress at which it may have failed."""
    stress2_range: NotRequired[Sequence[float | None] | None]
    """The same for the second stress."""
    entry: float
    """When it went on test."""
    group: NotRequired[str]
    """Its group."""


class StepDocument(TypedDict):
    """The step of an imported test has only its times and stresses."""

    start: float
    """When it began."""
    end: float
    """When it ended, or now."""
    stress: float | None
    """The stress that was commanded."""
    failures: NotRequired[int]
    """The failures that were found in it."""
    failures_range: NotRequired[Sequence[int]]
    """The fewest and the most that may belong to it, as intervals can span steps."""
    reason: NotRequired[str]
    """Why it was chosen."""
    measured_stress: NotRequired[float | None]
    """The mean of the readings."""
    measured_range: NotRequired[Sequence[float | None] | None]
    """Their least and most, if they strayed beyond the tolerance or were unknown."""
    stress2: NotRequired[float | None]
    """The second stress that was commanded."""
    measured_stress2: NotRequired[float | None]
    """The mean of its readings."""
    measured_range2: NotRequired[Sequence[float | None] | None]
    """Their least and most, if they strayed."""


class UnseenDocument(TypedDict):
    units: list[str]
    """Their names."""
    message: str
    """What to do about them."""


class PauseDocument(TypedDict):
    start: float
    """When it began."""
    end: float | None
    """When it ended. Null while it lasts."""


class GapDocument(TypedDict):
    start: float
    """When it began."""
    end: float
    """When it ended."""
    stress: float | None
    """The least stress that the units may have seen. Null is off."""
    at_most: float | None
    """The most, if the stress is unknown."""
    stress2: NotRequired[float | None]
    """The second stress, or the most that it may have been."""


class SignatureDocument(TypedDict):
    """When something was done by hand, by whom and why."""

    time: float
    """When it was done."""
    by: str | None
    """Who did it."""
    why: str | None
    """The reason given."""


class AmendmentDocument(SignatureDocument):
    changes: list[KeyChange]
    """The keys that changed."""
    after_failures: bool
    """Whether it changed the model or a stopping rule after data had come in."""
    old_chamber: SafeOutcome | None
    """If the chamber was replaced, what the old one read back, as in `safe`."""


class OverrideDocument(TypedDict):
    """A manual override. In the log, one with no stress gave control back."""

    by: str | None
    """Who ordered it."""
    why: str | None
    """The reason given."""
    stress: float | None
    """The stress to keep. Null gave control back to the policy."""
    stress2: NotRequired[float]
    """The second stress to keep."""
    duration: float | None
    """How long to keep it. Null is until further notice."""
    group: NotRequired[str]
    """The group that it concerns."""


class LoggedOverrideDocument(OverrideDocument):
    time: float
    """When it was ordered."""


class ReadoutDocument(SignatureDocument):
    source: str
    """The name of its file."""
    measurements: int
    """Its count of values."""
    id: int
    """Its number among the `entries`."""
    retracted: bool
    """Whether it was taken back."""


class EntryDocument(SignatureDocument):
    id: int
    """The number that a retraction takes."""
    kind: str
    """`measurements`, `exposure`, `cause`, `exclusion`, `failure` or `withdrawal`."""
    retracted: bool
    """Whether it was taken back."""
    retraction: SignatureDocument | None
    """When, by whom and why that was."""
    forced: bool
    """Whether it was entered with `--force`."""
    content: str
    """A few words on what it holds."""


class ProposalDocument(TypedDict):
    time: float
    """When it was proposed."""
    stress: float
    """The proposed stress."""
    stress2: NotRequired[float]
    """The proposed second stress."""
    reason: str
    """Why the policy wants it."""
    needs_approval: bool
    """Whether it still waits for `approve`."""
    opens: float | None
    """When the change window opens, if it waits for that."""


class CourseDocument(TypedDict):
    """What has happened in a test."""

    units: list[UnitDocument]
    """What became of each unit."""
    steps: list[StepDocument]
    """The steps so far. Those of an imported test have only times and stresses."""
    unseen: UnseenDocument | None
    """The survivors that were last seen working well before the end."""
    pauses: list[PauseDocument]
    """The pauses, whose time is given back."""
    amendments: list[AmendmentDocument]
    """The amendments of the test file."""
    steering_log: list[LoggedOverrideDocument]
    """Every manual override, and its end."""
    measurements: int | None
    """In a degradation test, how many are stored."""
    readouts: list[ReadoutDocument]
    """The readouts that were entered by hand."""
    entries: list[EntryDocument]
    """All that was entered by hand. A command that names several units is one entry."""
    steering: OverrideDocument | None
    """The manual override in force."""
    proposal: ProposalDocument | None
    """The change of stress that is waiting."""
    finishing: bool
    """Whether a last sweep or inspection is due."""
    last_inspection: float | None
    """The time of the latest inspection."""
    gaps: list[GapDocument]
    """The times with no readings."""
    start_date: float | None
    """The POSIX time of time 0. Null for an import."""
    safe: SafeOutcome | None
    """What the rig read back of the safe state. Null while the stress is on."""
    warnings: list[str]
    """Sentences about the run."""
    staging: NotRequired[str]
    """Why the rig is being kept from its setpoint, so that no unit gets wet."""
    groups: NotRequired[list["GroupDocument"]]
    """Each started group's own document, with a `fit` of its data alone."""
    waiting: NotRequired[list[str]]
    """The groups that have not been started."""


class SummaryDocument(OverviewDocument, CourseDocument):
    """`show` prints this, and so do `start` and `import`, and `demo`, `simulate` and `run` when
    they end. In a test with groups, `fit` and `requirement` are pooled, and each row of a list also
    names its `group`."""

    version: str
    """The version of stepstress that started the test."""
    seed: int | None
    """The seed of a dry run."""
    time_zone: str | None
    """The test file's time zone."""
    requirement: RequirementDocument | None
    """Where the test stands against its requirement."""
    fit: FitDocument
    """The fit of the data so far."""


class GroupDocument(SummaryDocument):
    """One group's own document. Its `name` is the group's, and its fit is of its data alone."""

    group: str
    """The group's name, which `name` is too."""
    test: str
    """The name under which it is stored."""
    levels: list[float]
    """The levels that it may be at. A constant group has one."""
    levels2: NotRequired[list[float]]
    """The same for the second stress."""
    delay: float
    """How long after the whole test's clock its own starts."""
