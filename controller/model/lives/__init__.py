"""The life distributions. A new one is a file beside this one, and a line in `LIVES`."""

from typing import TYPE_CHECKING, Literal

from controller.errors import InputError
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

if TYPE_CHECKING:
    LifeName = str
else:
    LifeName = Literal[*LIVES]


def lives_with(phrase: str, **features: object) -> str:
    """For a message: a phrase such as "a {title} life", for each life with these features."""
    return " or ".join(
        phrase.format(name=life.name, title=life.title)
        for life in LIVES.records()
        if all(getattr(life, key) == value for key, value in features.items())
    )


def require_memoryless(life: str, method: str, alternative: str) -> None:
    if not LIVES[life].memoryless:
        raise InputError(
            f"{method} is for the {lives_with('{title} life', memoryless=True)} only, not the "
            f"{LIVES[life].title} one. Use {alternative}."
        )
