"""A fault that could not be journaled, kept beside the database until it can be.

Its file is written in full beforehand and then only overwritten, which works on a full disk.
"""

import json
import os
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path

from controller.core.inputs import Fault
from controller.core.state.facts import Sample
from controller.store.locks import side_file

_SIZE = 32_768


def clear_fault(db: Path, name: str) -> None:
    """Forget any fault, and reserve room for the next."""
    _overwrite(db, name, b"")


def keep_fault(db: Path, name: str, fault: Fault) -> None:
    """The first one stands: those that follow are attempts to start again."""
    if pending_fault(db, name) is None:
        while len(text := json.dumps(asdict(fault)).encode()) > _SIZE and fault.unsaved:
            fault = replace(fault, unsaved=fault.unsaved[: len(fault.unsaved) // 2])
        _overwrite(db, name, text)


def pending_fault(db: Path, name: str) -> Fault | None:
    with suppress(OSError, ValueError, LookupError, TypeError):
        data = json.loads(side_file(db, name, "fault").read_bytes())
        return Fault(**data | {"unsaved": tuple(Sample(*row) for row in data["unsaved"])})
    return None


def _overwrite(db: Path, name: str, text: bytes) -> None:
    path = side_file(db, name, "fault")
    with suppress(OSError), path.open("r+b" if path.exists() else "wb") as file:
        file.write(text.ljust(_SIZE))
        file.flush()
        os.fsync(file.fileno())
