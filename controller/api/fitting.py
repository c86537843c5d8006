"""Fit recorded data from Python. `stepstress fit` is built from the same parts."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, get_args

from controller.api.columns import Columns, history_from_columns, use_profile_from_columns
from controller.api.measurement_columns import measured_history
from controller.errors import InputError
from controller.files.measurements.reading import read_measurements
from controller.files.options import ReadOptions, wanted_units
from controller.files.tables.histories import Recorded, read_history
from controller.files.tables.kinds import NEEDS_THRESHOLD
from controller.files.use_profile import read_use_profile
from controller.model.degradation import Degradation, DegradationName, NoiseName, Threshold
from controller.model.lives import DEFAULT_LIFE, lives_weighed, lives_with
from controller.model.relations import RELATIONS, STRESS_COLUMNS, Relation
from controller.model.specification import ExposureName, Model, ShapeTrend, Target, Use
from controller.stats.conditions import checked_stress
from controller.stats.fit import Estimator, Fit
from controller.stats.fit import fit as fit_history
from controller.stats.history import History, for_cause
from controller.stats.mle.estimate import require_match
from controller.stats.mle.intervals import IntervalRule, Method, Side

Source = str | os.PathLike[str] | Columns
Names = str | Sequence[str] | None
Stress = float | Sequence[float]
Slopes = float | str | Sequence[float | None] | None


def fit(
    units: Source,
    profile: Source | None = None,
    *,
    life: str = DEFAULT_LIFE,
    relation: Names = None,
    stress_unit: Names = None,
    use: Stress | None = None,
    use_profile: Source | None = None,
    slope: Slopes = None,
    slope_sd: Slopes = None,
    factor: str | None = None,
    interaction: bool = False,
    shape: float | None = None,
    sigma: float | None = None,
    exposure: ExposureName = "cumulative",
    shape_trend: float | Literal["estimated"] | None = None,
    threshold: float | str | None = None,
    degradation: DegradationName | None = None,
    noise: NoiseName | None = None,
    exponent: float | None = None,
    baseline: float | None = None,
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
    columns of the data files. With several stresses, `relation`, `stress_unit`, `use` and `slope`
    hold one value for each. `read_options` settles what a file leaves ambiguous, and names the
    unit of time. With a `threshold`, `units` holds their measurements, and life is the time that a
    unit takes to drift that far.
    Data that support no estimate give a fit whose `status` is "no_estimate". Bad input raises
    `InputError`, which is a `ValueError`.
    """
    rule = IntervalRule(
        _choice("interval", interval, Method), confidence, _choice("side", side, Side)
    )
    setup = Setup(
        life=life,
        relation=relation,
        stress_unit=stress_unit,
        use=use,
        use_profile=use_profile,
        slope=slope,
        slope_sd=slope_sd,
        factor=factor,
        interaction=bool(interaction),
        shape=shape,
        sigma=sigma,
        exposure=exposure,
        shape_trend=shape_trend,
        by_cause=bool(by_cause),
        threshold=threshold,
        degradation=degradation,
        noise=noise,
        exponent=exponent,
        baseline=baseline,
    )
    recorded, model, where = setup.read(units, profile, read_options or ReadOptions())
    recorded, wanted = with_targets(recorded, [targets] if isinstance(targets, str) else targets)
    result = fit_history(
        recorded.history if cause is None else of_cause(recorded.history, str(cause)),
        model,
        use=where,
        targets=wanted,
        rule=rule,
        estimator=_choice("estimator", estimator, Estimator),
        time_unit=recorded.time_unit,
    )
    return replace(result, notes=recorded.notes)


@dataclass(frozen=True, kw_only=True)
class Setup:
    """The model and the use as a user names them, to `fit` or to `import`."""

    life: str = DEFAULT_LIFE
    relation: Names = None
    stress_unit: Names = None
    use: Stress | None = None
    use_profile: Source | None = None
    slope: Slopes = None
    slope_sd: Slopes = None
    factor: str | None = None
    interaction: bool = False
    shape: float | None = None
    sigma: float | None = None
    exposure: ExposureName = "cumulative"
    shape_trend: float | str | None = None
    by_cause: bool = False
    threshold: float | str | None = None
    degradation: DegradationName | None = None
    noise: NoiseName | None = None
    exponent: float | None = None
    baseline: float | None = None

    def read(
        self, units: Source, profile: Source | None, options: ReadOptions
    ) -> tuple[Recorded, Model, Use | None]:
        options = _with_stress_units(options, self.stress_unit, self.relation)
        drift = self._drift()
        recorded = self._load(units, profile, options)
        model = model_for(
            recorded,
            self.life,
            self.relation,
            self.shape,
            None if drift else self.sigma,
            self.exposure,
            by_cause=self.by_cause,
        )
        require_match(recorded.history, model)
        if self.slope is not None and not self.relation:
            raise InputError("A slope belongs to a relation. Name that too, such as arrhenius.")
        model = replace(
            with_slopes(model, self.slope, self.slope_sd),
            interaction=self.interaction,
            degradation=drift,
            lots=() if self.factor is None else tuple(sorted(set(recorded.history.lot))),
        )
        model = _with_shape_trend(model, self.shape_trend, recorded.history, self.use)
        if self.use_profile is None:
            return recorded, model, None if self.use is None else checked_stress(model, self.use)
        if self.use is not None:
            raise InputError("Give either a use stress or a use profile, not both.")
        use, notes = _use_profile(self.use_profile, model)
        return replace(recorded, notes=recorded.notes + notes), model, use

    def _drift(self) -> Degradation | None:
        if self.threshold is None:
            for name in ("degradation", "noise", "exponent", "baseline"):
                if getattr(self, name) is not None:
                    raise InputError(f"--{name} is for {NEEDS_THRESHOLD}")
            return None
        if self.factor is not None or self.shape_trend is not None:
            what = "a shape trend" if self.factor is None else "a factor"
            raise InputError(f"A degradation fit does not take {what}. Leave that out.")
        return Degradation(
            Threshold.parse(self.threshold),
            _choice("degradation", self.degradation or "path", DegradationName),
            _choice("noise", self.noise or "additive", NoiseName),
            _number("exponent", self.exponent),
            _number("baseline", self.baseline),
            checked_shape("sigma", self.sigma),
        )

    def _load(self, units: Source, profile: Source | None, options: ReadOptions) -> Recorded:
        about_stress = (self.use, self.use_profile, self.slope, self.relation, options.stress_unit)
        needs_stress = any(option is not None for option in about_stress)
        if isinstance(units, str | os.PathLike):
            if profile is None or isinstance(profile, str | os.PathLike):
                if self.factor is not None:
                    options = replace(options, columns=(*options.columns, f"factor={self.factor}"))
                path = None if profile is None else Path(profile)
                reader = read_history if self.threshold is None else read_measurements
                return reader(Path(units), path, options, needs_stress=needs_stress)
        elif not isinstance(profile, str | os.PathLike) and all(
            hasattr(table, "keys") for table in (units, {} if profile is None else profile)
        ):
            plain = profile is None and "stress" not in list(units.keys())
            if plain and needs_stress:
                raise InputError(
                    "Give a profile, or each unit's constant stress in the column 'stress'."
                )
            if self.threshold is None:
                history = history_from_columns(units, profile, self.factor or "lot")
            else:
                history = measured_history(units, profile, options)
            if self.factor is not None and not history.lot:
                raise InputError(f"units needs the column {self.factor!r}, to be the factor.")
            first, second, third = wanted_units(options).values()
            return Recorded(history, options.time_unit, first, second, (), third, plain)
        raise InputError(
            "Give the units and the profile both as paths, or both as dicts of columns."
        )


def _use_profile(source: Source, model: Model) -> tuple[Use, tuple[str, ...]]:
    if not isinstance(source, str | os.PathLike):
        if not hasattr(source, "keys"):
            raise InputError("Give the use profile as a path, or as a dict of columns.")
        return use_profile_from_columns(source), ()
    units = [relation.unit or "" for relation in model.relations]
    names = [relation.name for relation in model.relations]
    return read_use_profile(Path(source), _with_stress_units(ReadOptions(), units, names))


def with_targets(recorded: Recorded, texts: Sequence[str]) -> tuple[Recorded, tuple[Target, ...]]:
    """The targets in the data's unit of time, with a note if that had to be assumed."""
    targets = tuple(Target.parse(text, recorded.time_unit) for text in texts)
    if recorded.time_unit is None and any(map(Target.counts_hours, texts)):
        note = "the data name no unit of time, so took it as hours. --time-unit gives another."
        recorded = replace(recorded, time_unit="h", notes=(*recorded.notes, note))
    return recorded, targets


def with_slopes(model: Model, slope: Slopes, sd: Slopes) -> Model:
    return model.with_slopes(_numbers("slope", slope), [each or 0.0 for each in _numbers("sd", sd)])


def _number(what: str, given: float | None) -> float | None:
    try:
        return None if given is None else float(given)
    except (TypeError, ValueError):
        raise InputError(f"The {what} is {given!r}. Give a number.") from None


def checked_shape(name: str, value: float | None) -> float | None:
    if value is not None and not 0.01 <= value <= 100:
        raise InputError(f"The fixed {name} is {value:g}. Give a value from 0.01 to 100.")
    return value


def _numbers(what: str, given: Slopes) -> list[float | None]:
    parts: Any = given.split(",") if isinstance(given, str) else given
    try:
        parts = [] if parts is None else list(parts) if hasattr(parts, "__len__") else [parts]
        return [None if str(part).strip() in ("", "None") else float(part) for part in parts]
    except (TypeError, ValueError):
        raise InputError(
            f"The {what} is {given!r}. Give a number without its unit for each stress, such as "
            "0.7 or 0.7,-3. An empty place is a slope to be estimated."
        ) from None


def _with_stress_units(options: ReadOptions, stress_unit: Names, relation: Names) -> ReadOptions:
    """A lone unit of temperature belongs to the first stress that is one."""
    units = _names("stress unit", stress_unit)
    names = tuple(name.lower() for name in _names("relation", relation))
    thermal = [name in RELATIONS and RELATIONS[name].thermal for name in names]
    if any(thermal) and units in (["degC"], ["degF"], ["K"]):
        units = [""] * thermal.index(True) + units
    first, second, third, *_ = (*units, "", "", "")
    return replace(
        options,
        stress_unit=first or options.stress_unit,
        stress2_unit=second or options.stress2_unit,
        stress3_unit=third or options.stress3_unit,
        relations=names,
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
    stresses = 1 + len(recorded.history.profile.further)
    names = _names("relation", relation) or ["linear"] * stresses
    units = (recorded.stress_unit, recorded.stress2_unit, recorded.stress3_unit)
    relations = tuple(
        Relation(name.lower(), unit, absent=recorded.plain)
        for name, unit in zip(names, units, strict=False)
    )
    for name, value in (("shape", shape), ("sigma", sigma)):
        if value is not None and [name] != [each.shape_name for each in chosen]:
            owners = lives_with("the {name} life", shape_name=name)
            raise InputError(f"A fixed {name} needs {owners}. Choose it, or leave it out.")
        checked_shape(name, value)
    # Without memory, the two models of exposure are the same.
    defined = all(each.khamis_higgins or each.memoryless for each in chosen)
    if _choice("exposure", exposure, ExposureName) == "khamis_higgins" and not defined:
        owners = lives_with("the {name} life", khamis_higgins=True)
        raise InputError(f"Khamis-Higgins exposure needs {owners}.")
    return Model(life, relations, shape or sigma, exposure, by_cause=bool(by_cause))


def _with_shape_trend(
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
    if history.measurements is not None:
        raise InputError(
            "A degradation fit does not take a cause: it is of the drift, and reports sudden "
            "failures beside that. Leave the cause out."
        )
    if cause not in (causes := causes_of(history)):
        known = f"The causes are {', '.join(causes[:20])}." if causes else "Add a cause column."
        raise InputError(f"No failure has the cause {cause!r}. {known}")
    return for_cause(history, cause)


def _names(what: str, given: Names) -> list[str]:
    parts = given.split(",") if isinstance(given, str) else given or ()
    if len(parts) > len(STRESS_COLUMNS):
        raise InputError(f"A fit takes at most three stresses, but {len(parts)} {what}s are given.")
    return [(part or "").strip() for part in parts]


def _choice(what: str, value: str, choices: Any) -> Any:
    if value not in (known := get_args(choices)):
        raise InputError(f"The {what} {value!r} is unknown. Choose from {', '.join(known)}.")
    return value
