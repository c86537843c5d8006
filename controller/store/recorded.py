"""A test as the database holds it, whether it is live, simulated or imported."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from controller.config.changes import touches
from controller.config.spec import Spec
from controller.config.validation import parse_spec
from controller.core.effects import Recorder
from controller.core.questions import fit_document
from controller.core.requirement import requirement_document
from controller.core.rig.exposure import ExposureTracker
from controller.core.state.facts import Fact, Sample
from controller.core.state.ledger import Ledger
from controller.core.state.recording import Recording
from controller.model.specification import Model
from controller.stats.document_types import FitDocument, RequirementDocument, as_json
from controller.stats.fit import fit
from controller.stats.history import History
from controller.store.document_types import OverviewDocument, SummaryDocument
from controller.store.faults import pending_fault
from controller.store.imports import Use, unpack_import
from controller.store.journal import Mode
from controller.store.locks import is_running
from controller.store.summary import chamber_is_lost, imported_summary, ledger_summary
from controller.text import jsonable


@dataclass(frozen=True)
class RecordedTest:
    db: Path
    name: str
    mode: Mode
    created: str
    version: str
    seed: int | None
    test_file: str | None
    """As last amended, like `spec`."""
    facts: Sequence[Fact]
    unsealed: Sequence[Sample]
    """The latest readings, which no segment accounts for yet."""
    first_spec: Spec | None
    spec: Spec | None
    ledger: Ledger | None
    """Up to the latest reading, so only for looking at. None for an imported test."""
    history: History
    model: Model
    use: Use
    time_unit: str | None

    @classmethod
    def restore(
        cls, db: Path, row: Mapping[str, Any], facts: Sequence[Fact], unsealed: Sequence[Sample]
    ) -> "RecordedTest":
        """`row` is the test's row in `tests`."""
        first_spec = spec = ledger = None
        columns = {key: value for key, value in row.items() if key != "id"}
        if row["mode"] == "imported":
            history, model, use = unpack_import(facts[0])
        else:
            first_spec = parse_spec(row["test_file"], f"the stored test file of {row['name']}")
            ledger = Ledger(first_spec, facts)
            spec = ledger.spec
            if ledger.amendment:
                columns["test_file"] = ledger.amendment.test_file
            if not ledger.ended:
                _catch_up(ledger, unsealed, lost=chamber_is_lost(facts))
            history, model, use = ledger.history(), spec.life_model, spec.use
        return cls(
            db,
            **columns,
            facts=facts,
            unsealed=unsealed,
            first_spec=first_spec,
            spec=spec,
            ledger=ledger,
            history=history,
            model=model,
            use=use,
            time_unit=spec.time_unit if spec else facts[0].data["time_unit"],
        )

    def fold(self) -> Ledger:
        """The state as it is journaled, for a machine to go on from."""
        assert self.first_spec is not None
        return Ledger(self.first_spec, self.facts, dry_run=self.mode == "simulated")

    def last_amended(self, *keys: str) -> int:
        """The number of the last fact that changed any of these keys or tables, or 0."""
        amendments = (fact for fact in reversed(self.facts) if fact.kind == "amended")
        return next((fact.seq for fact in amendments if touches(fact.data["changes"], *keys)), 0)

    @cached_property
    def air_history(self) -> History:
        """This has the stresses as they were read, which `history` may restate for self-heating."""
        if self.ledger is None or self.model.self_heating is None:
            return self.history
        return self.ledger.history(in_air=True)

    @property
    def stress_unit(self) -> str | None:
        return self.model.relations[0].unit

    @property
    def stress_units(self) -> list[str | None]:
        return [relation.unit for relation in self.model.relations]

    @property
    def state(self) -> str:
        return self.ledger.state if self.ledger else "finished"

    @cached_property
    def fit(self) -> FitDocument:
        """The journaled fit where nothing has changed since, and otherwise a fresh one."""
        if self.ledger is None:
            return jsonable(
                fit(self.history, self.model, use=self.use, time_unit=self.time_unit).to_json()
            )
        # A group journals the pooled fit, and this is of its own data.
        journaled = None if self.ledger.spec.group else self.ledger.current_fit
        if journaled and "checks" in journaled and "concerns" in journaled:
            return journaled
        fresh = fit_document(self.ledger.spec, self.history)
        if not journaled:
            return fresh
        # A dry run skips the checks until its end, and an earlier release had no concerns.
        return journaled | {
            "checks": fresh["checks"],
            "warnings": fresh["warnings"],
            "concerns": fresh["concerns"],
            "target": fresh["target"],
        }

    @cached_property
    def requirement(self) -> RequirementDocument | None:
        return requirement_document(self.ledger, self.facts) if self.ledger else None

    @property
    def time_zone(self) -> str | None:
        return self.spec.time_zone if self.spec else None

    def overview(self) -> OverviewDocument:
        """One row of `list`. It needs no fit."""
        ledger = self.ledger
        overview: OverviewDocument = {
            "name": self.name,
            "mode": self.mode,
            "state": self.state,
            "reason": ledger.reason if ledger else None,
            "active": self.mode == "live" and is_running(self.db, self.name),
            "created": self.created,
            "time": ledger.covered if ledger else float(self.history.time.max(initial=0)),
            "end": ledger.end if ledger and not ledger.ended else math.nan,
            "time_unit": self.time_unit,
            "stress_unit": self.stress_unit,
            "unit_count": self.history.units,
            "failures": self.history.failures,
        }
        if further := self.stress_units[1:]:
            overview["stress2_unit"] = further[0]
        if not ledger and not self.model.response.part(Recording).can_fail:
            overview["destructive"] = True
        return overview

    def summary(self) -> SummaryDocument:
        """The document of `show`."""
        if self.ledger:
            details = ledger_summary(self.ledger, self.facts)
            if self.mode == "live" and (fault := pending_fault(self.db, self.name)):
                details["warnings"].append(fault.warning)
        else:
            recording = self.model.response.part(Recording)
            details = imported_summary(self.history, recording.final_status)
        summary: SummaryDocument = {
            **self.overview(),
            "version": self.version,
            "seed": self.seed,
            "time_zone": self.time_zone,
            **details,
            "requirement": self.requirement,
            "fit": self.fit,
        }
        return as_json(summary)


def _catch_up(ledger: Ledger, unsealed: Sequence[Sample], *, lost: bool) -> None:
    """No reading is carried on past the loss of the chamber."""
    recorder = Recorder(ledger)
    exposure = ExposureTracker(recorder, unsealed)
    recorder.now = max(recorder.now, exposure.last_time)
    if lost:
        exposure.interrupt()
    exposure.cut()
