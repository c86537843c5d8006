"""The types of the document that `stepstress check --json` prints."""

from typing import NotRequired, TypedDict

from controller.core.state.facts import Role


class InstrumentDocument(TypedDict):
    role: Role
    """Its job in the test."""
    address: str
    """Where it is."""
    ok: bool
    """Whether it can be used."""
    found: str
    """What it says that it is, or why it cannot be used."""
    stress: float | None
    """A chamber's reading."""
    stress2: NotRequired[float | None]
    """Its reading of the second stress."""
    notes: list[str]
    """Remarks on it."""
    values: NotRequired[dict[str, float]]
    """Each unit's measured value, by name."""
    group: NotRequired[str]
    """Its group."""


class SafetyDocument(TypedDict):
    max: float
    """The reading above which the rig is made safe."""
    tolerance: float
    """How near its setpoint a reading must be."""
    stress2: NotRequired["SafetyDocument"]
    """The same for the second stress."""


class CheckedGroupDocument(TypedDict):
    name: str
    """The group's name."""
    units: list[str]
    """The names of its units."""
    levels: list[float]
    """The levels that it may be at."""
    levels2: NotRequired[list[float]]
    """The same for the second stress."""
    safety: SafetyDocument
    """Its limits."""


class FileCheckDocument(TypedDict):
    """`check` prints this for a valid file. For any other it prints an error."""

    name: str
    """The test's name."""
    ok: bool
    """Whether every instrument that was tried can be used."""
    safety: SafetyDocument
    """The limits, with their defaults worked out."""
    instruments: list[InstrumentDocument]
    """The instruments that were tried."""
    time_zone: str | None
    """The test file's time zone."""
    notes: list[str]
    """Remarks on the file."""
    groups: NotRequired[list[CheckedGroupDocument]]
    """Each group's units, levels and limits."""
