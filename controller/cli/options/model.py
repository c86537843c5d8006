"""The arguments that name data files and the model to fit to them."""

from pathlib import Path
from typing import Annotated, Any

import typer

from controller.cli.options.groups import option_group
from controller.errors import InputError
from controller.model.degradation import DegradationName, NoiseName
from controller.model.lives import DEFAULT_LIFE, LifeChoice
from controller.model.paths import PathChoice
from controller.model.populations import UNIFORM, PopulationName
from controller.model.relations import RELATIONS
from controller.model.specification import ExposureName


def flag(name: str, metavar: str | None, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, case_sensitive=False)


UnitsFile = Annotated[
    Path,
    typer.Argument(
        metavar="UNITS.csv",
        help="What became of each unit, or with --threshold or --limit its measurements.",
    ),
]
ProfileFile = Annotated[
    Path | None,
    flag("--profile", "FILE", "The file of stress against time. A constant stress needs none."),
]
Life = Annotated[
    LifeChoice, flag("--life", None, "The life distribution. Choose auto if it is unknown.")
]
ByCause = Annotated[
    bool, flag("--by-cause", None, "Give each cause of failure its own life and slope.")
]
Relations = Annotated[
    str | None,
    flag(
        "--relation",
        "R[,R2…]",
        f"How life depends on each stress: {', '.join(RELATIONS)}. By default linear.",
    ),
]
StressUnits = Annotated[
    str | None,
    flag(
        "--stress-unit",
        "U[,U2…]",
        "The unit of each stress: degC, degF or K for a temperature, or any label.",
    ),
]
UseStress = Annotated[str | None, flag("--use", "S[,S2…]", "Report life at this stress.")]
Shape = Annotated[
    float | None,
    flag("--shape", "X", "Take this shape as known, from 0.01 to 100, for a life that has one."),
]
Sigma = Annotated[
    float | None,
    flag(
        "--sigma",
        "X",
        "Take this standard deviation of ln life as known, for drift or a life that has a sigma.",
    ),
]
ExposureModel = Annotated[
    ExposureName,
    flag("--exposure", None, "How ageing carries over a change of stress."),
]
ShapeTrend = Annotated[
    str | None,
    flag(
        "--shape-trend",
        "estimated|γ",
        "With khamis_higgins, let the shape depend on stress, by an estimated trend or a known γ.",
    ),
]
Slope = Annotated[
    str | None,
    flag(
        "--slope",
        "B1[,B2…]",
        "Take this slope as known: an activation energy in eV, or a power such as -3.",
    ),
]
SlopeSd = Annotated[
    str | None,
    flag("--slope-sd", "SD[,SD2…]", "The standard deviation of the known slope. By default 0."),
]
SelfHeatingFlag = Annotated[
    str | None,
    flag(
        "--self-heating",
        "TEST[,USE]",
        "Kelvin by which units run above the air, under test and in use, such as 15,5.",
    ),
]
DRIFT_OPTIONS = {
    "threshold": Annotated[
        str | None,
        flag(
            "--threshold",
            "D",
            "The change at which a unit has failed, such as 5, 10%, or -10% for a fall.",
        ),
    ],
    "limit": Annotated[
        str | None,
        flag("--limit", "L", "The value at which a unit has failed, in place of a threshold."),
    ],
    "degradation": Annotated[
        DegradationName | None,
        flag(
            "--degradation", None, "The model of drift. By default each unit follows a smooth path."
        ),
    ],
    "noise": Annotated[
        NoiseName | None,
        flag(
            "--noise",
            None,
            "Whether a path's noise is constant (the default), or grows with the change.",
        ),
    ],
    "exponent": Annotated[
        float | None,
        flag("--exponent", "Q", "Take this power of time as known. 1 is a straight line."),
    ],
    "baseline": Annotated[
        float | None,
        flag(
            "--baseline",
            "B",
            "Take this as every unit's value when new. Give 0 if the values are changes already.",
        ),
    ],
    "path": Annotated[
        PathChoice | None,
        flag(
            "--path",
            None,
            "The shape of the drift over time: power by default, or auto to weigh them all.",
        ),
    ],
    "reference_units": Annotated[
        str | None,
        flag("--reference-units", "A[,B…]", "Units that were measured but not aged."),
    ],
}

# By field of Setup.
_OPTIONS = {
    "life": Life,
    "relation": Relations,
    "stress_unit": StressUnits,
    "use": UseStress,
    "use_profile": Annotated[
        Path | None,
        flag(
            "--use-profile",
            "FILE",
            "Report life under the mix of stresses in this file: shares of time, or a field log.",
        ),
    ],
    "slope": Slope,
    "slope_sd": SlopeSd,
    "self_heating": SelfHeatingFlag,
    "factor": Annotated[
        str | None,
        flag("--factor", "COLUMN", "Give each lot or supplier in this column its own life."),
    ],
    "interaction": Annotated[
        bool, flag("--interaction", None, "Add the product of the first two stresses' terms.")
    ],
    "shape": Shape,
    "sigma": Sigma,
    "exposure": ExposureModel,
    "shape_trend": ShapeTrend,
    "by_cause": ByCause,
    "population": Annotated[
        PopulationName,
        flag(
            "--population",
            None,
            "Allow for weak units. In a defective lot only a share can fail, and in a mixed lot a "
            "share fails early.",
        ),
    ],
    **DRIFT_OPTIONS,
    "destructive": Annotated[
        bool, flag("--destructive", None, "Each value is another specimen, measured once.")
    ],
}


def parse_use(text: str | None) -> tuple[float, ...] | None:
    try:
        return None if text is None else tuple(map(float, text.split(",")))
    except ValueError:
        raise InputError(
            f"--use is {text!r}. Give a number without its unit, or one for each stress, such "
            "as 40,12."
        ) from None


def _setup(use: str | None = None, **given: Any) -> object:
    from controller.api.fit_setup import FitSetup

    return FitSetup(use=parse_use(use), **given)


with_model_options = option_group(
    "setup",
    _OPTIONS,
    _setup,
    life=DEFAULT_LIFE,
    exposure="cumulative",
    interaction=False,
    by_cause=False,
    destructive=False,
    population=UNIFORM,
)
