"""Dry runs from Python."""

import os
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from controller.files.testfile import read_test_text
from controller.stats.history import History


@dataclass(frozen=True)
class Simulation:
    """One dry run. `units`, `steps` and `fit` are as in the JSON of `stepstress show`."""

    name: str
    state: str
    units: list[dict[str, Any]]
    steps: list[dict[str, Any]]
    fit: dict[str, Any]
    history: History
    """For `stepstress.fit`, to try another model on the same run."""


def simulate(
    test: str | os.PathLike[str], *, seed: int = 0, db: str | os.PathLike[str] | None = None
) -> Simulation:
    """Run the test file at `test` on the simulated rig. It is kept only if `db` is given."""
    from controller.runtime.dryrun import DryRun
    from controller.store.reading import load_test

    text = read_test_text(Path(test))
    # In a thread of its own, because a notebook's thread already runs an event loop.
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(1) as thread:
        path = Path(scratch, "dry.db") if db is None else Path(db)
        recorded = load_test(path, thread.submit(DryRun(text, str(test), path, seed).run).result())
        summary = recorded.summary()
    units, steps, fit = summary["units"], summary["steps"], summary["fit"]
    return Simulation(recorded.name, recorded.state, units, steps, fit, recorded.history)
