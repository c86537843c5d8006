"""The flags that refit a recorded test. Whatever is not given stays as it was recorded."""

from typing import Annotated, Literal

from controller.cli.model_options import flag

Life = Annotated[
    Literal["exponential", "weibull", "lognormal"] | None,
    flag("--life", None, "Refit with this life distribution."),
]
Relations = Annotated[
    str | None, flag("--relation", "R[,R2]", "Refit with this life-stress relation, as in `fit`.")
]
Exposure = Annotated[
    Literal["cumulative", "khamis_higgins"] | None,
    flag("--exposure", None, "Refit with this model of ageing."),
]
Without = Annotated[
    list[str] | None,
    flag("--without", "[TEST:]UNIT", "Leave out these units. Repeat it, or list them with commas."),
]
