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
PATH_LIFE = "lognormal"
"""Of the time to the threshold, under the path model of degradation."""
AUTO = "auto"
"""In the place of a life: the distribution is unknown, and several are weighed."""

if TYPE_CHECKING:
    LifeName = str
    LifeChoice = str
else:
    LifeName = Literal[*LIVES]
    LifeChoice = Literal[*LIVES, AUTO]


def lives_weighed(choice: str) -> "list[Life]":
    """The life named, or for auto each that has a shape to estimate."""
    if choice == AUTO:
        return [life for life in LIVES.records() if life.shape_name]
    if choice not in list(LIVES):
        raise InputError(f"The life {choice!r} is unknown. Choose from {', '.join(LIVES)}, {AUTO}.")
    return [LIVES[choice]]


def title_of(choice: str) -> str:
    return "unknown" if choice == AUTO else LIVES[choice].title


def lives_with(phrase: str, **features: object) -> str:
    """For a message: a phrase such as "a {title} life", for each life with these features."""
    return " or ".join(
        phrase.format(name=life.name, title=life.title)
        for life in LIVES.records()
        if all(getattr(life, key) == value for key, value in features.items())
    )


def require_memoryless(life: str, method: str, alternative: str) -> None:
    if not all(each.memoryless for each in lives_weighed(life)):
        raise InputError(
            f"{method} is for the {lives_with('{title} life', memoryless=True)} only, not the "
            f"{title_of(life)} one. Use {alternative}."
        )
