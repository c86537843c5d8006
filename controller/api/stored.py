"""Stored tests from Python."""

import copy
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from controller.api.presenting import blocks_of, chosen_figure
from controller.presented import Presented
from controller.report.blocks import Block
from controller.report.pages.fit import fit_charts
from controller.report.pages.recorded import profile_of, progress_of
from controller.report.text.summary import summary_blocks
from controller.review.analysis import Analysis
from controller.stats.base_fit import Fit
from controller.stats.document_types import FitDocument
from controller.stats.measurements import Mark, Measurements
from controller.store.document_types import SummaryDocument
from controller.store.reading import load_test
from controller.store.recorded import RecordedTest


class StoredTest(Presented):
    """The result of `load`: a test as it stood when it was read."""

    name: str
    state: str
    units: list[dict[str, Any]]
    steps: list[dict[str, Any]]
    fit: FitDocument

    def __init__(self, recorded: RecordedTest) -> None:
        self._recorded, self._summary = recorded, recorded.summary()
        self._analysis = Analysis.as_recorded(recorded)
        summary = self.to_json()
        self.name = summary["name"]
        self.state = summary["state"]
        self.units = [dict(row) for row in summary["units"]]
        self.steps = [dict(row) for row in summary["steps"]]
        self.fit = summary["fit"]

    def __repr__(self) -> str:
        return f"{type(self).__name__}(name={self.name!r}, state={self.state!r})"

    @property
    def measurements(self) -> dict[str, Any]:
        """The columns `unit`, `time`, `value`, `stress` and `mark`, as arrays.

        A `mark` says why a value is not fitted. `stress` is NaN unless one was recorded with it.
        """
        history = self._recorded.history
        read = history.measurements or Measurements.build([], [], [])
        marks = np.array([mark.name.lower() if mark else None for mark in Mark])
        return {
            "unit": np.array(history.names, dtype=object)[read.row],
            "time": read.time.copy(),
            "value": read.value.copy(),
            "stress": np.where(np.isfinite(read.stress), read.stress, np.nan),
            "mark": marks[read.mark],
        }

    def refit(self) -> Fit:
        """Give the `Fit` of the test's own model, for questions that `fit` does not answer."""
        return self._analysis.fit

    def plot(self, kind: str | None = None) -> Any:
        """Give a chart of the report: one of `Fit.plot`, or "progress" for the estimate by step."""
        fit, test = self._analysis.fit, self._recorded
        charts = [*profile_of(test), *progress_of(test)]
        of_test = {chart.kind for chart in charts}
        if kind not in of_test:
            of_fit = fit_charts(fit, self._analysis.document)
            charts += [chart for chart in of_fit if chart.kind not in of_test]
        return chosen_figure(fit, charts, kind)

    def to_json(self) -> SummaryDocument:
        """Give the document that `stepstress show --json` prints."""
        return copy.deepcopy(self._summary)


@blocks_of.register
def _test_blocks(test: StoredTest) -> Iterable[Block]:
    return summary_blocks(test.to_json(), steps=True, units=False)


def load(name: str, db: str | os.PathLike[str] = "stepstress.db") -> StoredTest:
    """Read a live, simulated or imported test. It is safe while another process runs the test."""
    return StoredTest(load_test(Path(db), name))
