"""The arguments that name data files and the model to fit to them."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer


def flag(name: str, metavar: str | None, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, case_sensitive=False)


UnitsFile = Annotated[Path, typer.Argument(metavar="UNITS.csv", help="What became of each unit.")]
ProfileFile = Annotated[
    Path | None, flag("--profile", "FILE", "Stress against time, unless it was constant.")
]
Life = Annotated[
    Literal["exponential", "weibull", "lognormal"], flag("--life", None, "The life distribution.")
]
Relations = Annotated[
    str | None,
    flag(
        "--relation",
        "R[,R2]",
        "linear (the default), arrhenius, eyring, power, reciprocal or quadratic.",
    ),
]
StressUnits = Annotated[
    str | None,
    flag("--stress-unit", "U[,U2]", "degC, degF or K for a temperature; else any label."),
]
UseStress = Annotated[str | None, flag("--use", "S[,S2]", "Report life at this stress.")]
Shape = Annotated[float | None, flag("--shape", "X", "Fix the Weibull shape.")]
Sigma = Annotated[float | None, flag("--sigma", "X", "Fix the lognormal sigma.")]
Exposure = Annotated[
    Literal["cumulative", "khamis_higgins"],
    flag("--exposure", None, "How ageing carries over a change of stress."),
]
ShapeTrend = Annotated[
    str | None,
    flag("--shape-trend", "estimated|γ", "Let the shape depend on stress (khamis_higgins)."),
]
