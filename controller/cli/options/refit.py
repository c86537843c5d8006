"""The flags that refit a recorded test. Whatever is not given stays as it was recorded."""

from typing import Annotated, Any

from controller.cli.options.groups import option_group
from controller.cli.options.model import (
    DRIFT_OPTIONS,
    SelfHeatingFlag,
    Shape,
    Sigma,
    Slope,
    SlopeSd,
    UseStress,
    flag,
    parse_use,
)
from controller.model.lives import LifeChoice
from controller.model.populations import PopulationName
from controller.model.specification import ExposureName

# By field of Changes.
_OPTIONS = {
    "life": Annotated[
        LifeChoice | None,
        flag("--life", None, "Refit with this life distribution. That frees a fixed shape."),
    ],
    "relation": Annotated[
        str | None,
        flag(
            "--relation",
            "R[,R2]",
            "Refit with this relation between life and stress. That frees a known slope.",
        ),
    ],
    "use": UseStress,
    "slope": Slope,
    "slope_sd": SlopeSd,
    "self_heating": SelfHeatingFlag,
    "shape": Shape,
    "sigma": Sigma,
    "exposure": Annotated[
        ExposureName | None, flag("--exposure", None, "Refit with this model of ageing.")
    ],
    "by_cause": Annotated[
        bool | None,
        flag(
            "--by-cause/--no-by-cause",
            None,
            "Refit each cause of failure by itself, or all as one.",
        ),
    ],
    "population": Annotated[
        PopulationName | None, flag("--population", None, "Refit with or without weak units.")
    ],
    **DRIFT_OPTIONS,
    "without": Annotated[
        list[str] | None,
        flag(
            "--without",
            "[TEST:]UNIT",
            "Leave out these units, as if they had never been tested. Repeat it, or use commas.",
        ),
    ],
}


def _changes(use: str | None = None, **given: Any) -> object:
    from controller.api.comparing import Changes

    return Changes(use=parse_use(use), **given)


with_refit_options = option_group("changes", _OPTIONS, _changes)
