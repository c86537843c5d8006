"""Dry runs from Python."""

import asyncio
import os
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from controller.api.stored import StoredTest
from controller.files.testfile import read_test_text
from controller.stats.document_types import FitDocument
from controller.store.reading import load_test


@dataclass(init=False, repr=False)
class Simulation(StoredTest):
    """The result of `simulate`: the `StoredTest` of a dry run. Two are equal if their data are."""

    name: str
    state: str
    units: list[dict[str, Any]]
    steps: list[dict[str, Any]]
    fit: FitDocument


def simulate(
    test: str | os.PathLike[str], *, seed: int = 0, db: str | os.PathLike[str] | None = None
) -> Simulation:
    """Run the test file at `test` on the simulated rig. It is kept only if `db` is given."""
    from controller.runtime.dryrun import DryRun

    text = read_test_text(Path(test))
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "dry.db") if db is None else Path(db)
        name = _outside_any_loop(DryRun(text, str(test), path, seed).run)
        return Simulation(load_test(path, name))


def _outside_any_loop(run: Callable[[], str]) -> str:
    """A notebook's thread already runs an event loop, and cannot start a second."""
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        pass
    else:
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(run).result()
    return run()
