"""Refit recorded tests, set them side by side and pool them."""

import difflib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from controller.api.fitting import checked_shape, model_for, with_slopes
from controller.errors import InputError
from controller.files.tables.histories import Recorded
from controller.model.degradation import Degradation, DegradationName, NoiseName, Threshold
from controller.model.lives import lives_weighed
from controller.model.specification import ExposureName, Model
from controller.narration import late_changes
from controller.review.analysis import Analysis
from controller.review.continuation import Findings, find_continuations
from controller.review.pooling import agreement, in_units_of, pooled
from controller.stats.mle.domain import require_defined
from controller.store.recorded import RecordedTest


@dataclass(frozen=True)
class Changes:
    """What to fit differently. Whatever is None stays as it was recorded."""

    life: str | None = None
    relation: str | None = None
    use: tuple[float, ...] | None = None
    slope: str | None = None
    slope_sd: str | None = None
    shape: float | None = None
    sigma: float | None = None
    exposure: ExposureName | None = None
    by_cause: bool | None = None
    threshold: str | None = None
    degradation: DegradationName | None = None
    noise: NoiseName | None = None
    exponent: float | None = None
    baseline: float | None = None
    without: tuple[str, ...] = ()
    """Each is UNIT or TEST:UNIT."""

    def model(self, analysis: Analysis) -> Model:
        """Naming a life frees a shape that was fixed, and naming a relation frees a slope."""
        old = analysis.model
        life = self.life or old.life
        keeps_exposure = all(each.khamis_higgins for each in lives_weighed(life))
        first, second, third, *_ = (*(relation.unit for relation in old.relations), None, None)
        plain = old.relations[0].absent
        if plain and (self.relation or self.use or self.slope):
            raise InputError(f"{analysis.name} names no stress, so it takes no relation or use.")
        new = model_for(
            Recorded(analysis.history, analysis.time_unit, first, second, (), third, plain),
            life,
            self.relation or [relation.name for relation in old.relations],
            self.shape,
            None if old.degradation else self.sigma,
            self.exposure or (old.exposure if keeps_exposure else "cumulative"),
        )
        slopes = self.slope or (None if self.relation else old.slopes)
        sds = self.slope_sd or (None if self.relation or self.slope else old.slope_sd)
        return replace(
            with_slopes(new, slopes, sds),
            interaction=old.interaction,
            lots=old.lots,
            fixed_shape=new.fixed_shape or (None if self.life else old.fixed_shape),
            shape_trend=old.shape_trend if new.khamis_higgins else None,
            by_cause=old.by_cause if self.by_cause is None else self.by_cause,
            degradation=self._drift(analysis),
        )

    def _drift(self, analysis: Analysis) -> Degradation | None:
        """Naming a model of drift frees its noise and its sigma."""
        given = {
            "threshold": self.threshold and Threshold.parse(self.threshold),
            "model": self.degradation,
            "noise": self.noise,
            "exponent": self.exponent,
            "baseline": self.baseline,
        }
        changes: dict[str, Any] = {key: value for key, value in given.items() if value is not None}
        if (old := analysis.model.degradation) is None:
            if changes:
                raise InputError(
                    f"{analysis.name} has no measurements, so it takes no threshold or other flag "
                    "of a degradation fit."
                )
            return None
        if self.degradation:
            old = replace(old, noise="additive", sigma=None)
        return replace(old, **changes, sigma=checked_shape("sigma", self.sigma) or old.sigma)


def refit(test: RecordedTest, changes: Changes) -> Analysis | None:
    """One test with the changes made, or None if there are none."""
    return None if changes == Changes() else _analyses([test], changes, pool=False)[0]


def compare(
    tests: Sequence[RecordedTest], changes: Changes, *, pool: bool, continued: bool | None = None
) -> dict[str, Any]:
    """The document of `stepstress compare`. A lone test is set beside its own refit.

    `continued` says whether each test goes on with survivors of the one before, if that is known.
    """
    if pool:
        _check_poolable(tests)
    elif continued is not None:
        raise InputError("--continued and --separate say how to pool, so add --pool.")
    parts = _analyses(tests, changes, pool=pool)
    found = find_continuations(tests, parts, continued) if pool else Findings([], [])
    links = found.continuations
    if links and parts[0].model.degradation:
        raise InputError(
            f"{links[0].later} goes on with units of {links[0].earlier}, and a unit's measurements "
            "are not joined across tests. Export both and fit them as one table, on one clock. If "
            "they are other units of the same names, add --separate."
        )
    changed = changes != Changes()
    columns = [
        _column(test, part, changed or (pool and part.model != test.model))
        for test, part in zip(tests, parts, strict=True)
    ]
    if len(tests) == 1 and changed:
        columns.insert(0, _column(tests[0], Analysis.as_recorded(tests[0]), False))
    return {
        "tests": columns,
        "pooled": pooled(parts, links).document if pool else None,
        "agreement": agreement(parts, links) if pool else None,
        "continued": [{"test": k.later, "from": k.earlier, "units": k.units} for k in links],
        "notes": [*found.notes, *_notes(tests, parts, pool)],
    }


def _analyses(tests: Sequence[RecordedTest], changes: Changes, *, pool: bool) -> list[Analysis]:
    """In the first test's units, as far as they convert. Pooled ones also take its model."""
    dropped = _units_named(tests, changes.without)
    parts: list[Analysis] = []
    for test in tests:
        part = Analysis.as_recorded(test)
        leader = parts[0].model if pool and parts else None
        part = _remeasured(test, part, leader or changes.model(part))
        if parts:
            with suppress(*(() if pool or changes.use else (InputError,))):
                part = in_units_of(parts[0], part)
        part = replace(part, model=leader or changes.model(part), use=changes.use or part.use)
        parts.append(part.without(dropped[test.name]))
    if pool:
        use = next((part.use for part in parts if part.use), None)
        parts = [replace(part, use=use, targets=parts[0].targets) for part in parts]
    return parts


def _remeasured(test: RecordedTest, part: Analysis, model: Model) -> Analysis:
    """Which readings count as no stress, such as 0 V in a pause, depends on the relation."""
    if test.ledger is None:
        return part
    relation = replace(model.relations[0], unit=test.stress_unit)
    require_defined(relation, np.array(part.history.setpoints))
    profile = test.ledger.profile(relation)
    return replace(part, history=replace(part.history, profile=profile))


def _units_named(tests: Sequence[RecordedTest], given: Sequence[str]) -> dict[str, list[str]]:
    known = {f"{t.name}:{unit}": (t.name, unit) for t in tests for unit in t.history.names}
    if len(tests) == 1:
        known |= {unit: (tests[0].name, unit) for unit in tests[0].history.names}
    dropped: dict[str, list[str]] = {test.name: [] for test in tests}
    for text in given:
        # A serial number may itself hold a comma.
        for label in [text] if text in known else map(str.strip, text.split(",")):
            if label not in known:
                example = [*difflib.get_close_matches(label, known, n=1), *known, "7"][0]
                form = "one as `show --units` lists it" if len(tests) == 1 else "it as TEST:UNIT"
                raise InputError(
                    f"--without: there is no unit {label!r}. Name {form}, such as {example!r}."
                )
            dropped[known[label][0]].append(known[label][1])
    for test in tests:
        if dropped[test.name] and set(test.history.names) <= set(dropped[test.name]):
            raise InputError(f"--without leaves no unit of {test.name}. Keep some.")
    return dropped


def _check_poolable(tests: Sequence[RecordedTest]) -> None:
    if len(tests) < 2:
        raise InputError("--pool needs the names of two or more tests.")
    drifting = [test.name for test in tests if test.model.degradation]
    if 0 < len(drifting) < len(tests):
        raise InputError(
            f"{drifting[0]} is a degradation test, and its times to a threshold cannot be pooled "
            "with the failures of another. Compare them without --pool."
        )
    measures = {read.unit for test in tests if (read := test.history.measurements) and read.unit}
    if len(measures) > 1:
        raise InputError(
            f"The tests' values are in {' and '.join(sorted(measures))}, so no one threshold suits "
            "all. Import them in one unit of measure, or compare them without --pool."
        )
    dry = [test.name for test in tests if test.mode == "simulated"]
    if 0 < len(dry) < len(tests):
        raise InputError(
            f"{dry[0]} is a dry run, and simulated units cannot be pooled with real ones. Leave it "
            "out, or compare without --pool."
        )


def _column(test: RecordedTest, part: Analysis, refitted: bool) -> dict[str, Any]:
    return {
        "name": test.name,
        "mode": test.mode,
        "state": test.state,
        "refitted": refitted,
        "left_out": list(part.left_out),
        "fit": part.document,
    }


def _notes(tests: Sequence[RecordedTest], parts: Sequence[Analysis], pool: bool) -> Iterator[str]:
    for test, part in zip(tests, parts, strict=True):
        recorded = Analysis.as_recorded(test)
        if test.state in ("running", "paused"):
            yield f"{test.name} has not ended. Units that are still on test count as survivors."
        yield from (f"{test.name}: {text}" for text in late_changes(test.facts, test.time_unit))
        if recorded.units != part.units:
            yield f"{test.name} was converted to the units of {tests[0].name}."
        if part.left_out:
            yield f"Left out of {test.name}: {', '.join(part.left_out)}."
    models = {
        (t.model.life, t.model.degradation, *(r.name for r in t.model.relations)) for t in tests
    }
    if pool and len(models) > 1:
        yield "The tests were recorded with different models. Here all have the same one."
    if len({(drift := part.model.degradation) and drift.threshold for part in parts}) > 1:
        yield "The tests do not share one threshold, so their lives are of different things."
    if any(part.left_out for part in parts):
        yield "Leaving out a unit for how it fared biases the result. Do so only for a known fault."
