"""`stepstress fit`."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from controller.cli.file_options import ReadOptions, TimeUnit, with_file_options
from controller.cli.options import Json
from controller.cli.output import print_json


def _flag(name: str, metavar: str | None, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text)


@with_file_options
def command(
    units: Annotated[Path, typer.Argument(metavar="UNITS.csv", help="What became of each unit.")],
    profile: Annotated[
        Path | None, _flag("--profile", "FILE", "Stress against time, unless it was constant.")
    ] = None,
    life: Annotated[
        Literal["exponential", "weibull", "lognormal"],
        _flag("--life", None, "The life distribution."),
    ] = "exponential",
    relation: Annotated[
        str | None,
        _flag(
            "--relation",
            "R[,R2]",
            "linear (the default), arrhenius, eyring, power, reciprocal or quadratic.",
        ),
    ] = None,
    stress_unit: Annotated[
        str | None,
        _flag("--stress-unit", "U[,U2]", "degC, degF or K for a temperature; else any label."),
    ] = None,
    time_unit: TimeUnit = None,
    use: Annotated[str | None, _flag("--use", "S[,S2]", "Report life at this stress.")] = None,
    target: Annotated[
        list[str] | None,
        _flag("--target", "T", "Also report this at use, as in B1 or 'R(1000)'. Repeatable."),
    ] = None,
    shape: Annotated[float | None, _flag("--shape", "X", "Fix the Weibull shape.")] = None,
    sigma: Annotated[float | None, _flag("--sigma", "X", "Fix the lognormal sigma.")] = None,
    exposure: Annotated[
        Literal["cumulative", "khamis_higgins"],
        _flag("--exposure", None, "How ageing carries over a change of stress."),
    ] = "cumulative",
    shape_trend: Annotated[
        str | None,
        _flag("--shape-trend", "estimated|γ", "Let the shape depend on stress (khamis_higgins)."),
    ] = None,
    cause: Annotated[str | None, _flag("--cause", "NAME", "Fit this failure cause only.")] = None,
    interval: Annotated[
        Literal["lr", "lr-uncorrected", "wald", "bootstrap"],
        _flag("--interval", None, "lr is likelihood ratio, corrected for small samples."),
    ] = "lr",
    confidence: Annotated[float, _flag("--confidence", "P", "Of every interval.")] = 0.95,
    side: Annotated[
        Literal["both", "lower", "upper"], _flag("--side", None, "Two-sided, or one bound.")
    ] = "both",
    compare: Annotated[
        bool, _flag("--compare", None, "Rank the lives by AIC; test shape = 1 and curvature.")
    ] = False,
    residuals: Annotated[bool, _flag("--residuals", None, "List each unit's residuals.")] = False,
    estimator: Annotated[
        Literal["mle", "least_squares", "bayes"],
        _flag("--estimator", None, "least_squares is for failure-step tests; bayes needs --guess."),
    ] = "mle",
    guess: Annotated[
        list[str] | None,
        _flag("--guess", "S=LIFE", "For bayes: a guessed mean life. Give two or more."),
    ] = None,
    prior_strength: Annotated[
        float | None, _flag("--prior-strength", "X", "For bayes: the weight of the guess [5].")
    ] = None,
    as_json: Json = False,
    *,
    read_options: ReadOptions,
) -> None:
    """Fit a life model to recorded data."""
    from dataclasses import replace

    from controller.api import fitting
    from controller.cli.fit_request import Request, parse_guess, parse_use
    from controller.cli.fit_view import print_fit
    from controller.stats.intervals import IntervalRule
    from controller.stats.model import Target

    rule, stress = IntervalRule(interval, confidence, side), parse_use(use)
    targets = tuple(map(Target.parse, target or ()))
    options = replace(read_options, time_unit=time_unit)
    recorded = fitting.load(
        units, profile, fitting.with_stress_units(options, stress_unit, relation)
    )
    model = fitting.model_for(recorded, life, relation, shape, sigma, exposure)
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
    if as_json:
        print_json(document)
    else:
        print_fit(document)
