"""`stepstress fit`."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from controller.cli.options import model as shared
from controller.cli.options.common import Json, ShowDetails
from controller.cli.options.files import ReadOptions, TimeUnit, with_file_options
from controller.cli.options.model import flag
from controller.cli.output import print_json
from controller.errors import InputError

HELP_SECTIONS = {
    "The answer wanted": "--use --use-profile --target --confidence --side --interval --burn-in",
    "The model": "--life --relation --factor --interaction --by-cause --cause --exposure "
    "--shape-trend --population",
    "Degradation": "--threshold --limit --destructive --degradation --noise --exponent "
    "--baseline --path --reference-units",
    "What is known already": "--slope --slope-sd --self-heating --shape --sigma",
    "Output": "--details --report --force --json --compare --residuals --help",
    "Other estimators": "--estimator --guess --prior-strength",
    "Reading the files": "",
}


@with_file_options
@shared.with_model_options
def command(
    context: typer.Context,
    units: shared.UnitsFile,
    profile: shared.ProfileFile = None,
    time_unit: TimeUnit = None,
    target: Annotated[
        list[str] | None,
        flag(
            "--target",
            "T",
            "A figure wanted at use, such as mean, B10, 'R(10 years)' or FIT. The first is the "
            "answer. Repeatable.",
        ),
    ] = None,
    cause: Annotated[
        str | None,
        flag(
            "--cause",
            "NAME",
            "Fit this cause of failure only. Units that failed otherwise count as suspensions.",
        ),
    ] = None,
    burn_in: Annotated[
        str | None,
        flag(
            "--burn-in",
            "TIME@STRESS",
            "With --population, show what a burn-in such as 48h@125 would remove.",
        ),
    ] = None,
    interval: Annotated[
        Literal["lr", "lr-uncorrected", "wald", "bootstrap", "chi2"],
        flag(
            "--interval",
            None,
            "The method for the intervals. lr is the likelihood ratio, corrected for small "
            "samples.",
        ),
    ] = "lr",
    confidence: Annotated[
        float, flag("--confidence", "P", "The confidence level of every interval.")
    ] = 0.95,
    side: Annotated[
        Literal["both", "lower", "upper"],
        flag("--side", None, "Give both confidence limits, or a one-sided bound."),
    ] = "both",
    compare: Annotated[
        bool,
        flag(
            "--compare",
            None,
            "Rank the rival models by AIC, and test for a shape of 1 and for curvature.",
        ),
    ] = False,
    residuals: Annotated[bool, flag("--residuals", None, "List each unit's residuals.")] = False,
    estimator: Annotated[
        Literal["mle", "least_squares", "bayes"],
        flag(
            "--estimator",
            None,
            "The method of fitting. least_squares is for failure-step tests, and bayes needs "
            "--guess.",
        ),
    ] = "mle",
    guess: Annotated[
        list[str] | None,
        flag(
            "--guess",
            "S=LIFE",
            "For bayes: a guessed mean life at a stress, such as 85=1300. Give two or more.",
        ),
    ] = None,
    prior_strength: Annotated[
        float | None,
        flag("--prior-strength", "X", "For bayes: the weight of the guess. By default 5."),
    ] = None,
    report: Annotated[
        Path | None, flag("--report", "FILE", "Also write an HTML report with plots.")
    ] = None,
    force: Annotated[bool, flag("--force", None, "Replace an existing file.")] = False,
    details: ShowDetails = False,
    as_json: Json = False,
    *,
    setup: Any,
    read_options: ReadOptions,
) -> None:
    """Fit a life model to recorded failures, or to measurements of drift."""
    from dataclasses import replace

    from controller.cli.fit_order import FitOrder
    from controller.cli.views.fit import print_fit
    from controller.files.writing.output import check_writable, write_file
    from controller.stats.mle.intervals import IntervalRule

    order = FitOrder(
        setup=setup,
        units=units,
        profile=profile,
        read_options=replace(read_options, time_unit=time_unit),
        asked={
            "targets": target or (),
            "cause": cause,
            "rule": IntervalRule(interval, confidence, side),
            "estimator": estimator,
            "guess": [_parse_guess(text) for text in guess or ()],
            "prior_strength": prior_strength,
            "burn_in": burn_in,
        },
        compare=compare,
        residuals=residuals,
    )
    if context.obj is not None:
        # The page /fit collects the order, and lays the result out itself.
        context.obj.append(order)
        return
    if report is not None:
        check_writable(report, force=force)
    request = order.read()
    document, fit = order.fit(request)
    if report is not None:
        from controller.report.pages.fit import fit_html

        page = fit_html(document, request.history, fit, sources=order.sources)
        write_file(report, page, force=force)
    if as_json:
        print_json(document)
    else:
        # The tables that these two ask for are among the details.
        print_fit(document, details=details or compare or residuals)


def _parse_guess(text: str) -> tuple[float, float]:
    try:
        stress, life = map(float, text.split("="))
    except ValueError:
        raise InputError(f"--guess is {text!r}. Give STRESS=LIFE, as in 85=1300.") from None
    return stress, life
