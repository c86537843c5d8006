from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from controller.cli.options.common import DEFAULT_DB, Db, Json, ShowDetails, SpecPath
from controller.cli.output import print_json
from controller.errors import InputError


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


def command(
    test: SpecPath,
    method: Annotated[
        Literal["time-step", "failure-step", "bayes", "demonstration", "constant"] | None,
        typer.Option(
            help="The kind of plan. By default it is constant with [[groups]], demonstration for a "
            "requirement with a known slope and shape, failure-step under that policy, and else "
            "time-step. bayes compares patterns of equal steps."
        ),
    ] = None,
    criterion: Annotated[
        Literal["C", "D", "A", "E"] | None,
        typer.Option(
            case_sensitive=False,
            help="What to optimise, in place of policy.criterion. C is the precision of the "
            "target.",
        ),
    ] = None,
    target: Annotated[
        str | None,
        _option(
            "TARGET",
            "The figure wanted at use, such as mean, B10, R(1000) or FIT, in place of "
            "policy.target.",
        ),
    ] = None,
    coding: Annotated[
        Literal["standard", "raw"],
        typer.Option(
            help="For the criteria D, A and E: code stress from 0 at use to 1 at the highest "
            "level, or leave it raw."
        ),
    ] = "standard",
    duration: Annotated[
        float | None, _option("TIME", "The length of the test, in place of the file's.")
    ] = None,
    uniform: Annotated[
        bool,
        typer.Option(
            "--uniform",
            help="Plan equal steps over all the levels. Without --duration, their length is chosen "
            "too.",
        ),
    ] = False,
    score: Annotated[
        bool,
        typer.Option("--score", help="Assess the file's own steps or groups instead of searching."),
    ] = False,
    match: Annotated[
        float | None,
        _option("VALUE", "Find the shortest plan that reaches this value of the criterion."),
    ] = None,
    precision: Annotated[
        float | None,
        _option(
            "RATIO", "Find the shortest plan whose upper 95% limit is this many times the lower."
        ),
    ] = None,
    fewest_units: Annotated[
        bool,
        typer.Option(
            "--fewest-units",
            help="Meet --precision, --match or a requirement with the fewest units, and not in the "
            "shortest time.",
        ),
    ] = False,
    min_share: Annotated[
        float | None,
        _option(
            "SHARE",
            "Give every level, or with two stresses at least three pairs, this share of the "
            "failures or more. In a constant plan it is each group's share of the units.",
        ),
    ] = None,
    max_risk: Annotated[
        float | None, _option("CHANCE", "Keep the chance of getting no estimate at or below this.")
    ] = None,
    withdraw: Annotated[
        int | None, _option("N", "Withdraw this many units at every change of stress.")
    ] = None,
    robust: Annotated[
        float | None, _option("FACTOR", "Plan for a guess that may be off by this factor.")
    ] = None,
    falling: Annotated[bool, typer.Option("--falling", help="Step down, not up.")] = False,
    chambers: Annotated[
        int | None,
        _option(
            "K",
            "Plan constant stresses in at most this many chambers, up to 32. By default the "
            "file's groups, or as many as serve best.",
        ),
    ] = None,
    any_level: Annotated[
        bool,
        typer.Option(
            "--any-level", help="Let a constant plan use any stress from use to the highest level."
        ),
    ] = False,
    layout: Annotated[
        Literal["optimum", "compromise", "4:2:1", "equal-units", "equal-failures"] | None,
        typer.Option(
            help="Give a constant plan the optimum layout (the default), or a classical one of "
            "three levels."
        ),
    ] = None,
    allocation: Annotated[
        str | None,
        _option("N,N,N", "Assess the failure-step plan with these failures at each level."),
    ] = None,
    pattern: Annotated[
        list[str] | None,
        _option("S,S,S", "For bayes: also compare this pattern of stresses. Repeatable."),
    ] = None,
    prior_strength: Annotated[
        float | None, _option("ETA", "For bayes: the weight of the guess. By default 5.")
    ] = None,
    survival: Annotated[
        float | None,
        _option(
            "CHANCE",
            "For bayes: run each pattern until a unit survives it with this chance. By default "
            "0.05, or more if time is short.",
        ),
    ] = None,
    demonstrate: Annotated[
        str | None,
        _option(
            "TARGET=VALUE",
            "Find the time that shows this requirement, such as 'R(10 years)=99%' or FIT=50.",
        ),
    ] = None,
    confidence: Annotated[
        float | None,
        _option("SHARE", "The one-sided confidence of a demonstration. By default 0.95."),
    ] = None,
    allow_failures: Annotated[
        int | None,
        _option(
            "K", "The failures with which a demonstration still passes, up to 1,000. By default 0."
        ),
    ] = None,
    slope: Annotated[
        float | None,
        _option(
            "B1", "Take this slope as known: an activation energy in eV, or a power such as -3."
        ),
    ] = None,
    slope_sd: Annotated[
        float | None, _option("SD", "The standard deviation of the known slope.")
    ] = None,
    self_heating: Annotated[
        str | None,
        _option(
            "TEST[,USE]",
            "Kelvin by which units run above the air, under test and in use, such as 15,5.",
        ),
    ] = None,
    use_profile: Annotated[
        Path | None, _option("FILE", "Plan for life under the mix of stresses in this file.")
    ] = None,
    guess_from: Annotated[
        str | None,
        _option(
            "NAME", "Take the guessed lives and shape from a fit of this test in the database."
        ),
    ] = None,
    db: Db = DEFAULT_DB,
    output: Annotated[
        Path | None,
        _option(
            "FILE",
            "Write a test file that runs the plan. Other keys are kept, and comments are lost.",
        ),
    ] = None,
    report: Annotated[Path | None, _option("FILE", "Write the plan as an HTML page.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an existing file.")] = False,
    details: ShowDetails = False,
    as_json: Json = False,
) -> None:
    """Find the best fixed plan for the guess, before a test starts.

    It shows what to expect of that plan, and of the file's own lookahead policy.
    """
    from controller.api.planning import plan
    from controller.cli.views.blocks import print_blocks
    from controller.files.planned import RESERVE
    from controller.report.text.plan import plan_blocks

    result = plan(
        test,
        method=method,
        criterion=criterion,
        target=target,
        coding=coding,
        duration=duration,
        uniform=uniform,
        score=score,
        match=match,
        precision=precision,
        fewest_units=fewest_units,
        min_share=min_share,
        max_risk=max_risk,
        withdraw=withdraw,
        robust=robust,
        falling=falling,
        chambers=chambers,
        any_level=any_level,
        layout=layout,
        allocation=() if allocation is None else _numbers(allocation, int, "--allocation"),
        pattern=[_numbers(text, float, "--pattern") for text in pattern or ()],
        prior_strength=prior_strength,
        survival=survival,
        demonstrate=demonstrate,
        confidence=confidence,
        allow_failures=allow_failures,
        slope=slope,
        slope_sd=slope_sd,
        self_heating=self_heating,
        use_profile=use_profile,
        guess_from=guess_from,
        db=db,
        output=output,
        report=report,
        force=force,
    )
    if as_json:
        print_json(result.to_json())
    else:
        written = [f"Wrote {path}." for path in (output, report) if path]
        if output and result.demonstration:
            written[0] += (
                f" Its duration has {RESERVE:.0%} in reserve, for a chamber that warms up or runs "
                "low. A monitored test ends as soon as the requirement is shown."
            )
        if output and result.groups:
            written[0] += " For a live test, each group needs its own [groups.chamber]."
        print_blocks([*plan_blocks(result), *written], details=details)


def _numbers(text: str, kind: type, flag: str) -> list[Any]:
    try:
        return [kind(part) for part in text.split(",")]
    except ValueError:
        what = "whole numbers" if kind is int else "numbers"
        raise InputError(f"{flag}: give {what} with commas between, not {text!r}.") from None
