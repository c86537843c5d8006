"""Fit recorded data from Python. `stepstress fit` is built from the same parts."""

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, get_args

from controller.api.columns import Columns, history_from_columns
from controller.errors import InputError
from controller.files.options import ReadOptions
from controller.files.tables.histories import Recorded, read_history
from controller.model.lives import DEFAULT_LIFE, lives_weighed, lives_with
from controller.model.relations import RELATIONS, Relation
from controller.model.specification import ExposureName, Model, ShapeTrend, Target
from controller.stats.fit import Estimator, Fit, Stress, checked_stress, for_cause
from controller.stats.fit import fit as fit_history
from controller.stats.history import History
from controller.stats.mle.intervals import IntervalRule, Method, Side

Source = str | os.PathLike[str] | Columns
Names = str | Sequence[str] | None


def fit(
    units: Source,
    profile: Source | None = None,
    *,
    life: str = DEFAULT_LIFE,
    relation: Names = None,
    stress_unit: Names = None,
    use: Stress | None = None,
    shape: float | None = None,
    sigma: float | None = None,
    exposure: ExposureName = "cumulative",
    shape_trend: float | Literal["estimated"] | None = None,
    cause: str | None = None,
    by_cause: bool = False,
    targets: Sequence[str] = (),
    interval: Method = "lr",
    confidence: float = 0.95,
    side: Side = "both",
    estimator: Estimator = "mle",
    read_options: ReadOptions | None = None,
) -> Fit:
    """Fit a life model. The keywords mean what the flags of `stepstress fit` do.

    `units` and `profile` are both paths, or both tables: dicts of arrays or DataFrames with the
    columns of the data files. With two stresses, `relation`, `stress_unit` and `use` are pairs.
    `read_options` settles what a file leaves ambiguous.
    Data that support no estimate give a fit whose `status` is "no_estimate". Bad input raises
    `InputError`, which is a `ValueError`.
    """
    rule = IntervalRule(
        _choice("interval", interval, Method), confidence, _choice("side", side, Side)
    )
    wanted = tuple(map(Target.parse, [targets] if isinstance(targets, str) else targets))
    options = with_stress_units(read_options or ReadOptions(), stress_unit, relation)
    recorded = load(units, profile, options)
    model = model_for(recorded, life, relation, shape, sigma, exposure, by_cause=by_cause)
    model = with_shape_trend(model, shape_trend, recorded.history, use)
    history = recorded.history if cause is None else of_cause(recorded.history, str(cause))
    result = fitted(history, model, _choice("estimator", estimator, Estimator), use, wanted, rule)
    return replace(result, notes=recorded.notes)


def load(units: Source, profile: Source | None, options: ReadOptions) -> Recorded:
    if isinstance(units, str | os.PathLike):
        if profile is None or isinstance(profile, str | os.PathLike):
            return read_history(Path(units), None if profile is None else Path(profile), options)
    elif not isinstance(profile, str | os.PathLike) and all(
        hasattr(table, "keys") for table in (units, {} if profile is None else profile)
    ):
        history = history_from_columns(units, profile)
        return Recorded(history, None, options.stress_unit, options.stress2_unit)
    raise InputError("Give the units and the profile both as paths, or both as dicts of columns.")


def with_stress_units(options: ReadOptions, stress_unit: Names, relation: Names) -> ReadOptions:
    """One unit for two stresses belongs to the one that is a temperature, else to the first."""
    units = _names("stress unit", stress_unit)
    names = [name.lower() for name in _names("relation", relation)]
    thermal = [name in RELATIONS and RELATIONS[name].thermal for name in names]
    if thermal == [False, True] and units in (["degC"], ["degF"], ["K"]):
        units.insert(0, "")
    first, second, *_ = (*units, "", "")
    return replace(
        options,
        stress_unit=first or options.stress_unit,
        stress2_unit=second or options.stress2_unit,
        relations=tuple(name.lower() for name in _names("relation", relation)),
    )


def model_for(
    recorded: Recorded,
    life: str,
    relation: Names,
    shape: float | None,
    sigma: float | None,
    exposure: ExposureName,
    *,
    by_cause: bool = False,
) -> Model:
    """The model that the options name. Each stress is linear unless a relation is given."""
    chosen = lives_weighed(life)
    stresses = 1 if recorded.history.profile.stress2 is None else 2
    names = _names("relation", relation) or ["linear"] * stresses
    units = (recorded.stress_unit, recorded.stress2_unit)
    relations = tuple(
        Relation(name.lower(), unit) for name, unit in zip(names, units, strict=False)
    )
    for name, value in (("shape", shape), ("sigma", sigma)):
        if value is not None and [name] != [each.shape_name for each in chosen]:
            owners = lives_with("the {name} life", shape_name=name)
            raise InputError(f"A fixed {name} needs {owners}. Choose it, or leave it out.")
        if value is not None and not 0.01 <= value <= 100:
            raise InputError(f"The fixed {name} is {value:g}. Give a value from 0.01 to 100.")
    # Without memory, the two models of exposure are the same.
    defined = all(each.khamis_higgins or each.memoryless for each in chosen)
    if _choice("exposure", exposure, ExposureName) == "khamis_higgins" and not defined:
        owners = lives_with("the {name} life", khamis_higgins=True)
        raise InputError(f"Khamis-Higgins exposure needs {owners}.")
    return Model(life, relations, shape or sigma, exposure, by_cause=bool(by_cause))


def with_shape_trend(
    model: Model, trend: float | str | None, history: History, use: Stress | None
) -> Model:
    if trend is None:
        return model
    if trend == "estimated":
        return replace(model, shape_trend="estimated")
    try:
        gamma = float(trend)
    except ValueError:
        gamma = math.nan
    if not -1 < gamma < math.inf:
        raise InputError(f"The shape trend is {trend!r}. Give estimated, or a known γ above -1.")
    profile = history.profile
    tested = [s for s in (*profile.stress.tolist(), *profile.stress_end.tolist()) if s == s]
    origin = None if use is None else checked_stress(model, use)[0]
    if origin is None or origin >= max(tested, default=-math.inf):
        raise InputError(
            "A known shape trend runs from the use stress to the highest level tested, so give a "
            "use stress below that level."
        )
    return replace(model, shape_trend=ShapeTrend(gamma, origin, max(history.setpoints or tested)))


def causes_of(history: History) -> list[str]:
    pairs = zip(history.cause, history.failed, strict=True)
    return sorted({cause for cause, failed in pairs if failed and cause is not None})


def of_cause(history: History, cause: str) -> History:
    if cause not in (causes := causes_of(history)):
        known = f"The causes are {', '.join(causes[:20])}." if causes else "Add a cause column."
        raise InputError(f"No failure has the cause {cause!r}. {known}")
    return for_cause(history, cause)


def fitted(
    history: History,
    model: Model,
    estimator: Estimator,
    use: Stress | None,
    targets: tuple[Target, ...],
    rule: IntervalRule,
) -> Fit:
    if targets and use is None:
        raise InputError("A target is worked out at the use stress, so give a use stress.")
    return fit_history(history, model, use=use, targets=targets, rule=rule, estimator=estimator)


def _names(what: str, given: Names) -> list[str]:
    parts = given.split(",") if isinstance(given, str) else given or ()
    if len(parts) > 2:
        raise InputError(f"A fit takes at most two stresses, but {len(parts)} {what}s are given.")
    return [(part or "").strip() for part in parts]


def _choice(what: str, value: str, choices: Any) -> Any:
    if value not in (known := get_args(choices)):
        raise InputError(f"The {what} {value!r} is unknown. Choose from {', '.join(known)}.")
    return value
