"""The report of a fit, and the sections that a recorded test's report shares with it."""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from controller.report.blocks import Block, Chart, Table
from controller.report.charts.degradation import DriftCharts
from controller.report.charts.fit import FitCharts
from controller.report.charts.stress import profile_figure
from controller.report.pages.layout import facts_table, render
from controller.report.text import degradation
from controller.report.text.conclusion import can_extrapolate, conclusion, supported
from controller.report.text.fit import Document, fit_blocks
from controller.report.text.terms import varied
from controller.stats.comparison import compare
from controller.stats.degradation.fit import DegradationFit
from controller.stats.failure_ranges import stress_range
from controller.stats.fit import Fit
from controller.stats.history import History
from controller.text import listed, number, number_range, symbol, titled

Sections = dict[str, Iterable[Block]]


def interval_caption(history: History) -> str:
    caption = " A failure that was found later lies somewhere within its line or outline."
    return caption * bool(history.failures)


def fit_html(
    document: Document, history: History, fit: Fit | None, *, sources: Sequence[Path | None]
) -> str:
    """The page for the document of `fit`. The Bayesian estimator has no `fit` to chart."""
    paths, time_unit = [path for path in sources if path], document.get("time_unit")
    document = with_comparison(document, fit)
    statuses = ["failed" if failed else "survived" for failed in history.failed]
    sections: Sections = {
        "Conclusion": conclusion(document, time_unit),
        "Drift": drift_charts(fit, time_unit),
        "Estimates": estimates(document, time_unit),
        "Stress profile": profile_charts(history, time_unit, _stress_units(document)),
        **model_sections(document, fit, time_unit),
        "To reproduce this": _provenance(paths),
        "Units": units_section(history, statuses, time_unit, document),
    }
    kind = "Degradation" if "degradation" in document else "Life"
    return render(paths[0].name, f"{kind} data analysis", sections)


def with_comparison(document: Document, fit: Fit | None) -> Document:
    """Add how other models fare, which a reader of the conclusion should not have to ask for."""
    if fit is None or fit.reason or fit.estimator != "mle" or "comparison" in document:
        return document
    if fit.requested.by_cause or fit.model.degradation:
        return document
    return document | {"comparison": compare(fit.history, fit.model)}


def estimates(document: Document, time_unit: str | None) -> Iterator[Block]:
    """The fit in full. Its checks and warnings stand in the conclusion."""
    if document["status"] != "ok" and not document.get("bounds"):
        yield from (f"Note: {note}" for note in document.get("notes", ()))
        return
    causes = {cause: supported(each) for cause, each in document.get("causes", {}).items()}
    shown = supported(document) | {"warnings": [], "checks": [], "causes": causes}
    yield from fit_blocks(shown, time_unit=time_unit)
    if "comparison" in document and "degradation" not in document:
        yield (
            "A life whose AIC is within about 2 of the best fits as well as the best. A p below "
            "0.05 speaks against its hypothesis."
        )


def _stress_units(document: Document) -> list[str | None]:
    """Plain life data have none."""
    return list(document["stress_units"][: len(document["relations"])])


def profile_charts(
    history: History, time_unit: str | None, stress_units: Sequence[str | None]
) -> Iterator[Chart]:
    caption = "The stress as the data give it." + interval_caption(history)
    for which, unit in enumerate(stress_units):
        yield Chart(profile_figure(history, time_unit, unit, which), caption)


def drift_charts(fit: Fit | None, time_unit: str | None) -> Iterator[Chart]:
    if isinstance(fit, DegradationFit):
        yield (charts := DriftCharts(fit, time_unit)).paths()
        if fit.use is not None and fit.unphysical is False:
            yield charts.extrapolation()


def model_sections(document: Document, fit: Fit | None, time_unit: str | None) -> Sections:
    if fit is None or fit.reason:
        return {}
    extrapolate = can_extrapolate(document)
    if isinstance(fit, DegradationFit):
        units = document["degradation"]["units"]
        return {
            "Probability plot": [DriftCharts(fit, time_unit).lives(units)] if extrapolate else []
        }
    draw = partial(FitCharts, time_unit=time_unit, extrapolate=extrapolate)
    parts = {cause: draw(part) for cause, part in fit.parts.items()}
    stresses = varied(document)
    reliability = "Reliability at use" if document["relations"] else "Reliability"
    return {
        "Probability plot": _of_each(parts, lambda part: [part.probability()]),
        "Life against stress": _of_each(parts, lambda part: map(part.life_stress, stresses)),
        reliability: [(parts.get(None) or draw(fit)).reliability()] if extrapolate else [],
        "Residuals": _of_each(parts, lambda part: [part.residuals()]),
    }


def _of_each(
    parts: dict[str | None, FitCharts], draw: Callable[[FitCharts], Iterable[Chart]]
) -> list[Chart]:
    return [
        replace(chart, caption=f"Cause {cause} alone. {chart.caption}") if cause else chart
        for cause, part in parts.items()
        for chart in draw(part)
    ]


def units_section(
    history: History, statuses: Sequence[str], time_unit: str | None, document: Document
) -> Iterator[Block]:
    """In a degradation test, how units left is listed only if any did."""
    if drifts := "degradation" in document:
        yield from (degradation.UNITS_NOTE, degradation.units_table(document, time_unit))
    if not drifts or {"failed", "withdrawn"} & set(statuses):
        yield _outcomes(history, statuses, time_unit, document)


def _outcomes(
    history: History, statuses: Sequence[str], time_unit: str | None, document: Document
) -> Table:
    """In order of time. Units that ended alike share a row."""
    units, causes = _stress_units(document), any(history.cause)
    stresses = [stress_range(history, which) for which in range(len(units))]
    late = bool(history.entry.any())
    alike: dict[tuple[str, ...], list[int]] = {}
    for row in np.lexsort((~history.failed, history.time)).tolist():
        since, when = history.time_from[row], number(history.time[row], 6)
        when = when if np.isnan(since) else f"{number(since, 6)} to {when}"
        stress = ", ".join(
            f"{number_range(low[row], high[row])} {symbol(unit)}".rstrip()
            for (low, high), unit in zip(stresses, units, strict=True)
        )
        key = (when, *[stress] * bool(units), statuses[row], *[history.cause[row] or ""] * causes)
        key += (number(history.entry[row], 6),) * late
        key += history.lot[row : row + 1]
        key += () if history.watched_from is None else (number(history.watched_from[row], 6),)
        alike.setdefault(key, []).append(row)
    headings = (
        titled("Time", time_unit),
        *["Stress then"] * bool(units),
        "Status",
        *["Cause"] * causes,
    )
    headings += ("On test from",) * late + (history.factor,) * bool(history.lot)
    headings += ("Watched from",) * (history.watched_from is not None)
    rows = [(*key, f"{history.count[r].sum():,}", _names(history, r)) for key, r in alike.items()]
    return Table((*headings, "Count", "Unit"), rows)


def _names(history: History, rows: list[int], most: int = 500) -> str:
    return listed([history.names[row] for row in rows], most)


def _provenance(paths: Sequence[Path]) -> Iterator[Block]:
    yield "Run stepstress fit on these files, with the model named above."
    yield facts_table([(path.name, _fingerprint(path)) for path in paths])


def _fingerprint(path: Path) -> str:
    if not path.is_file():
        return "read from a pipe"
    with path.open("rb") as file:
        return f"SHA-256 {hashlib.file_digest(file, 'sha256').hexdigest()}"
