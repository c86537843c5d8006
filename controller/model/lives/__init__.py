"""The life distributions. A new one is a file beside this one, and a line in `LIVES`."""

from typing import TYPE_CHECKING

from controller.arrays import Floats
from controller.model.registry import Registry

if TYPE_CHECKING:
    from controller.model.lives.base import Life

LIVES: "Registry[Life]" = Registry(
    "life",
    __name__,
    {
        "exponential": ".exponential:EXPONENTIAL",
        "weibull": ".weibull:WEIBULL",
        "lognormal": ".lognormal:LOGNORMAL",
        "loglogistic": ".loglogistic:LOGLOGISTIC",
    },
)
DEFAULT_LIFE = "exponential"

Jet = tuple[Floats, Floats, Floats]


def standard(life: str) -> "Life":
    return LIVES[life]


def spread_of(life: str, shape: float) -> float:
    return float(LIVES[life].spread(shape))
