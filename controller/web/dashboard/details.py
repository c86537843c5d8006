"""The body of a test's page, in words and figures. The browser only lays them out."""

from collections.abc import Iterator, Sequence

from controller.config.spec import Spec
from controller.core.limits import StressLimits
from controller.core.state.facts import Fact
from controller.core.state.ledger import Ledger
from controller.model.conditions import condition_of
from controller.narration import describe, needs_attention
from controller.report.blocks import Caution
from controller.report.charts.charting import charting_of
from controller.report.charts.life import life_figure
from controller.report.charts.stress import stress_figure
from controller.report.reporting import reporting_of
from controller.report.text.answer import result_blocks
from controller.report.text.changes import LoggedChange, change_log, control_in_words
from controller.report.text.entries import content_in_words, retraction_in_words
from controller.report.text.steps import candidates_table, measured_with_units
from controller.report.text.summary import has_ended, status_counts
from controller.store.document_types import (
    EntryDocument,
    StepDocument,
    SummaryDocument,
    UnitDocument,
)
from controller.store.recorded import RecordedTest
from controller.text import number, number_range, quantity, symbol
from controller.web.dashboard.alarms import endings
from controller.web.dashboard.blocks import block_views, table_view
from controller.web.dashboard.cards import ProgressClock
from controller.web.dashboard.document_types import (
    ChangeView,
    DecisionView,
    DetailsView,
    EntryView,
    EventView,
    MomentView,
    TileView,
    UnitsView,
    UnitView,
)
from controller.web.dashboard.figures import chosen_candidate, criterion_figure
from controller.web.dashboard.forecast import forecast_of
from controller.web.dashboard.readouts import MOST_UNITS, readout_view, unread_units

_SPANS = {"Last week": 604_800, "Last day": 86_400, "Last hour": 3600, "Last minute": 60}


def details_of(test: RecordedTest, timeline: ProgressClock | None) -> DetailsView:
    summary = test.summary()
    details = data_details(test, summary)
    return with_journal(details, test, summary, timeline) if timeline else details


def data_details(test: RecordedTest, summary: SummaryDocument) -> DetailsView:
    """Give the answer, the units and their charts, which a test has without a journal too."""
    ended = has_ended(summary)
    *answer, folded = result_blocks(test.fit, test.requirement, test.time_unit, ended=ended)
    blocks = [*answer, *map(Caution, summary["warnings"]), folded]
    charts = charting_of(test.model).dashboard_charts(test)
    units = units_view(summary["units"], test)
    return {
        "answer": list(block_views(blocks)),
        "time_unit": test.time_unit,
        "tally": units["tally"],
        "units": units["units"],
        "more_units": units["more_units"],
        "figures": {
            "stress": stress_figure(test),
            **{key: chart.figure for key, chart in charts.items()},
        },
        "captions": {key: chart.caption for key, chart in charts.items()},
        "decisions": [],
        "events": [],
        "changes": [],
        "entries": [],
        "control": {},
    }


def units_view(units: Sequence[UnitDocument], test: RecordedTest) -> UnitsView:
    notes = reporting_of(test.model).unit_notes(test.fit)
    return {
        "tally": dict(sorted(status_counts(units).items())),
        "units": [_unit(unit, test, notes) for unit in units[:MOST_UNITS]],
        "more_units": max(len(units) - MOST_UNITS, 0),
    }


def with_journal(
    details: DetailsView, test: RecordedTest, summary: SummaryDocument, timeline: ProgressClock
) -> DetailsView:
    """Add the logs and the controls of one chamber."""
    ledger = test.ledger
    assert ledger is not None
    spec, now = ledger.spec, ledger.covered
    decisions = [fact for fact in test.facts if fact.kind == "decision"]
    # Scores from before a change of criterion are on another scale.
    since = test.last_amended(
        "policy.criterion",
        "policy.kind",
        "policy.target",
        "stress.use",
        "stress.use_profile",
        "stress2.use",
    )
    waited = {fact.seq - 1 for fact in test.facts if fact.kind == "proposal"}
    figures = details["figures"] | {
        "life": life_figure(test),
        "criterion": criterion_figure([fact for fact in decisions if fact.seq > since], spec),
    }
    spans = {label: seconds / spec.seconds for label, seconds in _SPANS.items()}
    return details | {
        "figures": figures,
        "now": now,
        "spans": {label: span for label, span in spans.items() if now / 2000 < span < now},
        "step": _step(ledger, summary["steps"]),
        "forecast": forecast_of(test, ledger),
        "decisions": [
            _decision(f, spec, since, proposed=f.seq in waited) for f in reversed(decisions)
        ],
        "events": list(_events(test.facts, test.first_spec or spec, timeline, summary["steps"])),
        "changes": changes_of(summary, spec, timeline),
        "entries": [_entry(each, spec, timeline) for each in reversed(summary["entries"])],
        "control": control_in_words(summary),
        "proposal": summary["proposal"],
        "levels": _levels(ledger.limits),
        "levels2": next(map(_levels, ledger.limits.further), None),
        "readout": readout_view(test, ledger),
        "unread": unread_units(test, ledger) if ledger.inspecting else [],
        "unlogged": _unlogged(summary),
    }


def _levels(limits: StressLimits) -> str:
    return f"{number_range(limits.lowest, limits.highest, digits=6)} {symbol(limits.unit)}"


def changes_of(summary: SummaryDocument, spec: Spec, timeline: ProgressClock) -> list[ChangeView]:
    return [_change(each, spec, timeline) for each in reversed(change_log(summary))]


def _unlogged(summary: SummaryDocument) -> str | None:
    unknown = (gap for gap in summary["gaps"] if gap["at_most"] is not None)
    length = sum(gap["end"] - gap["start"] for gap in unknown)
    return quantity(length, summary["time_unit"]) if length else None


def _moment(time: float, spec: Spec, timeline: ProgressClock) -> MomentView:
    return {"time": quantity(time, spec.time_unit), "date": timeline.date(time)}


def _change(change: LoggedChange, spec: Spec, timeline: ProgressClock) -> ChangeView:
    return {
        **_moment(change.time, spec, timeline),
        "lines": change.lines,
        "by": change.by,
        "why": change.why,
        "after_failures": change.after_failures,
    }


def _entry(entry: EntryDocument, spec: Spec, timeline: ProgressClock) -> EntryView:
    moment = _moment(entry["time"], spec, timeline)
    return {
        "time": moment["time"],
        "date": moment["date"],
        "id": entry["id"],
        "number": entry["id"],
        "text": f"Entry {entry['id']}, {entry['kind']}: {content_in_words(entry)}",
        "by": entry["by"],
        "why": entry["why"],
        "retraction": retraction_in_words(entry, spec.time_unit),
    }


def _unit(unit: UnitDocument, test: RecordedTest, notes: dict[str, str]) -> UnitView:
    when = quantity(unit["time"], test.time_unit)
    if unit["time_from"] is not None:
        when = f"{number(unit['time_from'])}–{when}"
    if unit["stress_range"] and len(set(unit["stress_range"])) > 1:
        when += f" at {number_range(*unit['stress_range'])} {symbol(test.stress_unit)}".rstrip()
    view: UnitView = {
        "name": unit["unit"] + (f" ×{unit['count']:,}" if unit["count"] > 1 else ""),
        "status": unit["status"],
        "when": None if unit["status"] == "running" else when,
        "cause": unit["cause"],
        "added": f"added at {quantity(unit['entry'], test.time_unit)}" if unit["entry"] else None,
        "change": notes.get(unit["unit"]),
    }
    if group := unit.get("group"):
        view["group"] = str(group)
    return view


def _step(ledger: Ledger, steps: Sequence[StepDocument]) -> TileView | None:
    if ledger.ended or not ledger.steps:
        return None
    step, spec = ledger.steps[-1], ledger.spec
    until = f"Until {quantity(min(ledger.step_time(step.duration), ledger.end), spec.time_unit)}"
    if (steering := ledger.control.steering) and not (steering.duration or ledger.control.replan):
        until = "Until control is given back"
    elif step.over:
        until = "Waiting for the next step"
    elif step.until_failures and (left := step.until_failures - step.failures) > 0:
        until += ", or 1 more failure" if left == 1 else f", or {left} more failures"
    value = f"No. {len(ledger.steps)}, at {spec.in_words(step.condition)}"
    note = until if ledger.state == "running" else "Paused"
    measured = measured_with_units(steps[-1], spec)
    return {"value": value, "note": note, "measured": f"Measured: {measured}. " if measured else ""}


def _decision(fact: Fact, spec: Spec, since: int, *, proposed: bool) -> DecisionView:
    data = fact.data
    condition = condition_of(data["stress"], data.get("stress2")) if "stress" in data else None
    step = f"Step {data['step']} at {spec.in_words(condition)}" if condition else "Stop"
    if proposed:
        step += ", proposed"
    criterion = f"Criterion {spec.policy.criterion}" if fact.seq > since else "Criterion then"
    candidates = candidates_table(
        data["candidates"], spec, criterion=criterion, digits=4, chosen=chosen_candidate(fact)
    )
    return {
        "seq": fact.seq,
        "time": quantity(fact.time, spec.time_unit),
        "title": step,
        "reason": " ".join([data["reason"], *data["warnings"]]),
        "candidates": table_view(candidates),
    }


def _events(
    facts: Sequence[Fact], spec: Spec, timeline: ProgressClock, steps: Sequence[StepDocument]
) -> Iterator[EventView]:
    ended_by = endings(facts)
    for fact in reversed(facts):
        if text := describe(fact, spec):
            if fact.kind == "step":
                # Its reason stands among the decisions.
                text = text.removesuffix(fact.data["reason"]).strip()
                if measured := measured_with_units(steps[fact.data["step"] - 1], spec):
                    text += f" Measured: {measured}."
            ending = ended_by.get(fact.seq)
            yield {
                "seq": fact.seq,
                **_moment(fact.time, spec, timeline),
                "text": text,
                "notable": needs_attention(fact) and not ending,
                "over": quantity(ending.time, spec.time_unit) if ending else None,
            }
