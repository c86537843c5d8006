"""The arguments that name data files and the model to fit to them."""

from pathlib import Path
from typing import Annotated, Any

import typer

from controller.model.lives import LifeChoice
from controller.model.relations import RELATIONS
from controller.model.specification import ExposureName


def flag(name: str, metavar: str | None, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, case_sensitive=False)


UnitsFile = Annotated[Path, typer.Argument(metavar="UNITS.csv", help="What became of each unit.")]
ProfileFile = Annotated[
    Path | None, flag("--profile", "FILE", "Stress against time, unless it was constant.")
]
Life = Annotated[LifeChoice, flag("--life", None, "The life distribution; auto if it is unknown.")]
ByCause = Annotated[
    bool, flag("--by-cause", None, "Give each cause of failure its own life and slope.")
]
Relations = Annotated[
    str | None,
    flag("--relation", "R[,R2]", f"One of {', '.join(RELATIONS)}. By default, linear."),
]
StressUnits = Annotated[
    str | None,
    flag("--stress-unit", "U[,U2]", "degC, degF or K for a temperature; else any label."),
]
UseStress = Annotated[str | None, flag("--use", "S[,S2]", "Report life at this stress.")]
Shape = Annotated[float | None, flag("--shape", "X", "Fix the shape, for a life that has one.")]
Sigma = Annotated[float | None, flag("--sigma", "X", "Fix sigma, for a life that has one.")]
ExposureModel = Annotated[
    ExposureName, flag("--exposure", None, "How ageing carries over a change of stress.")
]
ShapeTrend = Annotated[
    str | None,
    flag("--shape-trend", "estimated|γ", "Let the shape depend on stress (khamis_higgins)."),
]
