"""`stepstress fit`."""

from pathlib import Path
from typing import Annotated, Literal

from controller.cli.options import model as shared
from controller.cli.options.common import Json
from controller.cli.options.files import ReadOptions, TimeUnit, with_file_options
from controller.cli.options.model import flag
from controller.cli.output import print_json
from controller.model.lives import DEFAULT_LIFE


@with_file_options
def command(
    units: shared.UnitsFile,
    profile: shared.ProfileFile = None,
    life: shared.Life = DEFAULT_LIFE,
    relation: shared.Relations = None,
    stress_unit: shared.StressUnits = None,
    time_unit: TimeUnit = None,
    use: shared.UseStress = None,
    target: Annotated[
        list[str] | None,
        flag("--target", "T", "Also report this at use, as in B1 or 'R(1000)'. Repeatable."),
    ] = None,
    shape: shared.Shape = None,
    sigma: shared.Sigma = None,
    exposure: shared.ExposureModel = "cumulative",
    shape_trend: shared.ShapeTrend = None,
    by_cause: shared.ByCause = False,
    cause: Annotated[str | None, flag("--cause", "NAME", "Fit this failure cause only.")] = None,
    interval: Annotated[
        Literal["lr", "lr-uncorrected", "wald", "bootstrap"],
        flag("--interval", None, "lr is likelihood ratio, corrected for small samples."),
    ] = "lr",
    confidence: Annotated[float, flag("--confidence", "P", "Of every interval.")] = 0.95,
    side: Annotated[
        Literal["both", "lower", "upper"], flag("--side", None, "Two-sided, or one bound.")
    ] = "both",
    compare: Annotated[
        bool, flag("--compare", None, "Rank the lives by AIC; test shape = 1 and curvature.")
    ] = False,
    residuals: Annotated[bool, flag("--residuals", None, "List each unit's residuals.")] = False,
    estimator: Annotated[
        Literal["mle", "least_squares", "bayes"],
        flag("--estimator", None, "least_squares is for failure-step tests; bayes needs --guess."),
    ] = "mle",
    guess: Annotated[
        list[str] | None,
        flag("--guess", "S=LIFE", "For bayes: a guessed mean life. Give two or more."),
    ] = None,
    prior_strength: Annotated[
        float | None, flag("--prior-strength", "X", "For bayes: the weight of the guess [5].")
    ] = None,
    report: Annotated[
        Path | None, flag("--report", "FILE", "Also write an HTML report with plots.")
    ] = None,
    force: Annotated[bool, flag("--force", None, "Overwrite the report.")] = False,
    as_json: Json = False,
    *,
    read_options: ReadOptions,
) -> None:
    """Fit a life model to recorded data."""
    from dataclasses import replace

    from controller.api import fitting
    from controller.cli.fit_request import Request, parse_guess, parse_use
    from controller.cli.views.fit import print_fit
    from controller.files.writing.output import check_writable, write_file
    from controller.model.specification import Target
    from controller.stats.mle.intervals import IntervalRule

    if report is not None:
        check_writable(report, force=force)
    rule, stress = IntervalRule(interval, confidence, side), parse_use(use)
    targets = tuple(map(Target.parse, target or ()))
    options = replace(read_options, time_unit=time_unit)
    recorded = fitting.load(
        units, profile, fitting.with_stress_units(options, stress_unit, relation)
    )
    model = fitting.model_for(recorded, life, relation, shape, sigma, exposure, by_cause=by_cause)
    request = Request(
        recorded=recorded,
        model=fitting.with_shape_trend(model, shape_trend, recorded.history, stress),
        estimator=estimator,
        use=stress,
        targets=targets,
        rule=rule,
        cause=cause,
        compare=compare,
        residuals=residuals,
        guess=tuple(map(parse_guess, guess or ())),
        strength=prior_strength,
    )
    document = request.document()
    if report is not None:
        from controller.report.pages.fit import fit_html

        fitted = None if estimator == "bayes" else request.fit
        page = fit_html(document, request.history, fitted, sources=[units, profile])
        write_file(report, page, force=force)
    if as_json:
        print_json(document)
    else:
        print_fit(document)
