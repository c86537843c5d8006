"""Fit recorded data from Python. `stepstress fit` is built from the same parts."""

from collections.abc import Sequence
from typing import Literal

from controller.api.fit_document import requested_fit
from controller.api.fit_setup import (
    FitSetup,
    Guess,
    Names,
    Rises,
    Slopes,
    Source,
    Stress,
    checked_choice,
)
from controller.files.options import ReadOptions
from controller.model.degradation import DegradationName, NoiseName
from controller.model.lives import DEFAULT_LIFE
from controller.model.populations import UNIFORM, PopulationName
from controller.model.specification import ExposureName
from controller.stats.base_fit import Fit
from controller.stats.document_types import Estimator
from controller.stats.mle.intervals import IntervalRule, Method, Side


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
    self_heating: Rises = None,
    factor: str | None = None,
    interaction: bool = False,
    shape: float | None = None,
    sigma: float | None = None,
    exposure: ExposureName = "cumulative",
    shape_trend: float | Literal["estimated"] | None = None,
    threshold: float | str | None = None,
    limit: float | None = None,
    destructive: bool = False,
    degradation: DegradationName | None = None,
    noise: NoiseName | None = None,
    exponent: float | None = None,
    baseline: float | None = None,
    path: str | None = None,
    reference_units: Names = None,
    cause: str | None = None,
    by_cause: bool = False,
    population: PopulationName = UNIFORM,
    burn_in: str | None = None,
    targets: Sequence[str] = (),
    interval: Method = "lr",
    confidence: float = 0.95,
    side: Side = "both",
    estimator: Estimator = "mle",
    guess: Guess | None = None,
    prior_strength: float | None = None,
    read_options: ReadOptions | None = None,
) -> Fit:
    """Fit a life model. The keywords mean what the flags of `stepstress fit` do.

    `units` and `profile` are both paths, or both tables: dicts of arrays or DataFrames with the
    columns of the data files. With several stresses, `relation`, `stress_unit`, `use` and `slope`
    hold one value for each. `targets` is a list, `self_heating` a pair such as `(15, 5)`, and
    `guess` a dict such as `{85: 1300, 125: 20}`. `read_options` names the unit of time, and settles
    what a file leaves open.

    With a `threshold` or a `limit`, `units` holds measurements: `unit`, `time` and `value`, or
    `time` and a column for each unit. NaN is an overload.

    Data that support no estimate give a `Fit` whose `status` is "no_estimate". Bad input raises
    `InputError`.
    """
    rule = IntervalRule(
        checked_choice("interval", interval, Method), confidence, checked_choice("side", side, Side)
    )
    setup = FitSetup(
        life=life,
        relation=relation,
        stress_unit=stress_unit,
        use=use,
        use_profile=use_profile,
        slope=slope,
        slope_sd=slope_sd,
        self_heating=self_heating,
        factor=factor,
        interaction=bool(interaction),
        shape=shape,
        sigma=sigma,
        exposure=exposure,
        shape_trend=shape_trend,
        by_cause=bool(by_cause),
        population=population,
        threshold=threshold,
        limit=limit,
        destructive=bool(destructive),
        degradation=degradation,
        noise=noise,
        exponent=exponent,
        baseline=baseline,
        path=path,
        reference_units=reference_units,
    )
    cause = None if cause is None else str(cause)
    request = setup.request(
        units,
        profile,
        read_options or ReadOptions(),
        targets=[targets] if isinstance(targets, str) else targets,
        cause=cause,
        rule=rule,
        estimator=checked_choice("estimator", estimator, Estimator),
        guess=() if guess is None else guess,
        prior_strength=prior_strength,
        burn_in=burn_in,
    )
    return requested_fit(request, cause)
