"""How a recorded test was set up and what befell it, in words and tables."""

from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import PurePath
from typing import Any

from controller.config.spec import Spec
from controller.core.state.facts import Fact
from controller.narration import describe
from controller.policies.registry import policy_class
from controller.report.blocks import Block, Caution, Table
from controller.report.pages.layout import facts_table, utc
from controller.report.text.fit import FitWords
from controller.store.audit import Audit
from controller.store.recorded import RecordedTest
from controller.text import number, quantity, symbol, titled


def setup(test: RecordedTest, found: Audit) -> Iterator[Block]:
    model, units = test.model, [relation.unit for relation in test.model.relations]
    use = list(test.use) if isinstance(test.use, tuple) else test.use
    relations = " and ".join(relation.name for relation in model.relations)
    rows = [
        ("Units", f"{test.history.units:,}"),
        ("Use stress", None if use is None else FitWords(None, units).stress(use)),
        ("Recorded model", f"{model.distribution.title.capitalize()} life, {relations} relation"),
    ]
    rows += _as_run(test, test.spec, found) if test.spec else _as_imported(test)
    yield facts_table(rows)


def warnings(test: RecordedTest, summary: dict[str, Any]) -> Iterator[Block]:
    """Those of the run. The fit's stand in the conclusion."""
    notes = test.facts[0].data.get("notes", ())
    yield from (f"Note on reading the files: {note}" for note in notes)
    if test.spec is None:
        return
    yield from map(Caution, summary["warnings"])
    if alarms := [fact for fact in test.facts if fact.kind == "alarm"]:
        yield _log(alarms, test.spec)
    elif not summary["warnings"]:
        yield "The run gave no warning and no alarm. Any about the fit stand in the conclusion."


def gaps(test: RecordedTest) -> Iterator[Block]:
    if test.ledger is None or (spec := test.spec) is None:
        return
    profile, now, unit = test.history.profile, test.ledger.covered, test.time_unit
    spans = [
        (fact.data["start"], fact.data["end"], f"No data from the {fact.data['source']}.")
        for fact in test.facts
        if fact.kind == "gap"
    ]
    paused = {f.time: describe(f, spec) or "" for f in reversed(test.facts) if f.kind == "paused"}
    spans += [(start, min(end, now), paused[start]) for start, end in test.ledger.pauses]
    if spans:
        rows = [(number(a, 6), number(max(a, b), 6), what) for a, b, what in sorted(spans)]
        yield Table((titled("From", unit), "To", "What"), rows)
    else:
        yield "The test had no pause, and no gap in its data."
    if assumed := float((profile.end - profile.start)[profile.assumed].sum()):
        yield (
            f"For {quantity(assumed, unit, 3)}, or {number(100 * assumed / now, 2)}% of the test, "
            "no reading backs the stress, and it is assumed."
        )


def actions(test: RecordedTest, found: Audit) -> Iterator[Block]:
    if test.spec is None:
        return
    done = [fact for fact in test.facts if "by" in fact.data]
    if not done:
        yield "No operator intervened."
        return
    log = _log(done, test.spec)
    rows = [(utc(found.recorded[f.seq - 1]), *row) for f, row in zip(done, log.rows, strict=True)]
    yield Table(("Entered", *log.headings), rows)


def steps(test: RecordedTest, summary: dict[str, Any]) -> Iterator[Block]:
    if test.spec is None or not summary["steps"]:
        return
    rows = [
        (
            str(index),
            *(number(step[key], 5) for key in ("start", "end", "stress")),
            f"{step['failures']:,}",
            step["reason"],
        )
        for index, step in enumerate(summary["steps"], 1)
    ]
    start, stress = titled("From", test.time_unit), titled("Stress", test.stress_unit)
    yield Table(("Step", start, "To", stress, "Failed", "Why"), rows)


def _as_run(test: RecordedTest, spec: Spec, found: Audit) -> list[tuple[str, str | None]]:
    ledger = test.ledger
    assert ledger is not None
    levels = ", ".join(number(level, 6) for level in sorted(set(spec.stresses)))
    exits = Counter(each.status for each in ledger.exits.values())
    outcome = (
        f"{ledger.state.capitalize()} at {quantity(ledger.covered, spec.time_unit, 5)}, with "
        f"{exits['failed']:,} failed, {exits['withdrawn']:,} withdrawn and {len(ledger.running):,} "
        f"still working. {ledger.reason or ''}"
    )
    ended = next((found.recorded[f.seq - 1] for f in test.facts if f.kind == "ended"), None)
    every = f"Every {quantity(spec.inspection.every, spec.time_unit)}" if spec.inspection else None
    tables = {"chamber": spec.chamber, "monitor": spec.monitor}
    rig = ", ".join(f"{role} by {table.get('driver')}" for role, table in tables.items() if table)
    return [
        ("Stress levels", f"{levels} {symbol(spec.stress.unit)}"),
        ("Planned duration", quantity(spec.duration, spec.time_unit, 6)),
        ("Policy", policy_class(spec.policy.kind).summary),
        ("Inspections", every),
        ("Rig", f"Simulated, with seed {test.seed}" if test.mode == "simulated" else rig or None),
        ("Started", f"{utc(test.created)}, with stepstress {test.version}"),
        ("Ended", ended and utc(ended)),
        ("State", outcome),
    ]


def _as_imported(test: RecordedTest) -> list[tuple[str, str | None]]:
    data = test.facts[0].data
    names = ", ".join(PurePath(path).name for path in data["source"].split(", "))
    return [
        ("Data", f"Recorded elsewhere, and imported from {names}"),
        ("Imported", f"{utc(test.created)} by {data['by']}, with stepstress {test.version}"),
    ]


def _log(facts: Iterable[Fact], spec: Spec) -> Table:
    rows = [(number(fact.time, 6), describe(fact, spec) or "") for fact in facts]
    return Table((titled("Time", spec.time_unit), "What"), rows)
