"""The types of the small documents that commands print with --json."""

from collections.abc import Sequence
from typing import Any, NotRequired, TypedDict


class FailureDocument(TypedDict):
    """Any command that fails with an error prints this in place of its own document."""

    error: str
    """The whole message."""
    problems: Sequence[str]
    """A sentence for each mistake."""


class InitDocument(TypedDict):
    """`init` prints this."""

    path: str
    """The file that was written."""
    name: str
    """The name of the test in it."""


class EmulatorDocument(TypedDict):
    """`emulate` prints this once it listens."""

    kind: str
    """The kind of instrument."""
    url: str
    """Its address."""
    port: int | None
    """Its port, if it has one."""
    chamber: NotRequired[dict[str, Any]]
    """The table for a test file."""
    monitor: NotRequired[dict[str, Any]]
    """The table for a test file."""
    groups: NotRequired[list[dict[str, Any]]]
    """Each group's `name`, `chamber` and `monitor`."""


class ServerDocument(TypedDict):
    """`serve` prints this once it is ready."""

    url: str | None
    """The address of the dashboard and the API."""
    db: str
    """The full path of the database."""


class ReportDocument(TypedDict):
    """`report` prints this."""

    name: str
    """The test's name."""
    file: str
    """The file that was written."""


class BackupDocument(TypedDict):
    """`backup` prints this."""

    path: str
    """The file that was written."""
    bytes: int
    """Its size."""
