"""What a user may ask of `plan`, and the requests that make no sense."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Literal, NamedTuple, get_args

from controller.design.problem import Criterion
from controller.errors import InputError

Method = Literal["time-step", "failure-step", "bayes", "demonstration", "constant"]
CodingName = Literal["standard", "raw"]
LayoutName = Literal["optimum", "compromise", "4:2:1", "equal-units", "equal-failures"]
MOST_CHAMBERS = 32


@dataclass(frozen=True)
class PlanRequest:
    """Each field is the flag of its name. docs/reference/commands.md describes them."""

    method: Method = "time-step"
    criterion: Criterion | None = None
    target: str | None = None
    coding: CodingName = "standard"
    duration: float | None = None
    uniform: bool = False
    score: bool = False
    match: float | None = None
    precision: float | None = None
    fewest_units: bool = False
    min_share: float | None = None
    max_risk: float | None = None
    withdraw: int | None = None
    robust: float | None = None
    falling: bool = False
    allocation: tuple[int, ...] = ()
    pattern: tuple[tuple[float, ...], ...] = ()
    prior_strength: float | None = None
    survival: float | None = None
    demonstrate: str | None = None
    confidence: float | None = None
    allow_failures: int | None = None
    chambers: int | None = None
    any_level: bool = False
    layout: LayoutName | None = None

    def __post_init__(self) -> None:
        if problems := [*self._wrong_values(), *self._clashes()]:
            raise InputError(*problems)

    @property
    def has_goal(self) -> bool:
        given = self.match is not None or self.precision is not None
        return given or self.method == "demonstration"

    @property
    def is_raw(self) -> bool:
        return self.coding == "raw"

    def _wrong_values(self) -> Iterator[str]:
        for name, kind in _CHOICES.items():
            if (value := getattr(self, name)) not in (None, *get_args(kind)):
                yield f"{_flag(name)}: {value!r} is not one of {', '.join(get_args(kind))}."
        for name, (low, high, example) in _RANGES.items():
            if (value := getattr(self, name)) is not None and not low < value < high:
                upper = f" and below {high:g}" if high < math.inf else ""
                yield f"{_flag(name)}: give a number above {low:g}{upper}, {example}, not {value}."
        counts = (*self.allocation, self.withdraw or 0)
        if not all(0 <= count <= 10**6 and count == int(count) for count in counts):
            yield "--withdraw and --allocation take whole numbers of units, from 0 to 1,000,000."
        if self.chambers not in (None, *range(1, MOST_CHAMBERS + 1)):
            yield f"--chambers takes a whole number from 1 to {MOST_CHAMBERS}."
        if self.allow_failures not in (None, *range(1001)):
            yield "--allow-failures takes a whole number from 0 to 1,000."
        if self.confidence is not None and not 0.5 < self.confidence <= 0.9999:
            yield "--confidence: give a share above 0.5 and up to 0.9999, such as 0.9."

    def _clashes(self) -> Iterator[str]:
        given = {each.name for each in fields(self) if getattr(self, each.name) != each.default}
        for name, methods in _METHODS.items():
            if name in given and self.method not in methods:
                cure = f"Add --method {methods[0]}"
                if self.demonstrate is not None:
                    cure = "Leave it out"
                elif methods == ("demonstration",):
                    cure = "Add a requirement, such as --demonstrate FIT=50"
                yield f"{_flag(name)} is not for {self.method} plans. {cure}."
        for name in (
            "uniform",
            "min_share",
            "max_risk",
            "withdraw",
            "robust",
            "falling",
            *_CONSTANT,
        ):
            if name in given and self.score:
                yield f"--score takes the file's plan as it is. Leave out {_flag(name)}."
        if self.min_share is not None and self.layout not in (None, "optimum"):
            yield f"--layout {self.layout} sets the shares itself. Leave out --min-share."
        if self.allocation and (self.fewest_units or self.score):
            yield "--allocation gives the steps and the count of units. Use it alone."
        if self.match is not None and self.precision is not None:
            yield "--match and --precision are two goals. Give one."
        if self.fewest_units and not self.has_goal:
            yield "--fewest-units needs a goal. Add one, such as --precision 3."
        if self.has_goal and not self.fewest_units:
            if self.method == "failure-step" or (self.score and self.method == "time-step"):
                yield "This plan has no end to shorten. Add --fewest-units to reach the goal."
            elif self.duration is not None:
                yield (
                    "--duration fixes the end, which the goal is to find. Leave it out, or add "
                    "--fewest-units."
                )


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


class _OpenRange(NamedTuple):
    above: float
    below: float
    example: str


_CHOICES = {"method": Method, "criterion": Criterion, "coding": CodingName, "layout": LayoutName}
_CONSTANT = ("chambers", "any_level", "layout")

_RANGES = {
    "duration": _OpenRange(1e-12, 1e15, "in the file's time unit"),
    "match": _OpenRange(0.0, math.inf, "such as the value of another plan"),
    "precision": _OpenRange(1.0, math.inf, "such as 3 for an upper limit of three times the lower"),
    "min_share": _OpenRange(0.0, 1.0, "such as 0.1"),
    "max_risk": _OpenRange(1e-9, 1.0, "such as 0.01"),
    "robust": _OpenRange(1.0, 1000.0, "such as 2 for lives of half to twice the guess"),
    "prior_strength": _OpenRange(0.1, 1e4, "such as 5"),
    "survival": _OpenRange(1e-6, 1.0, "such as 0.05"),
}

# Only these methods take each of these flags.
_METHODS: dict[str, tuple[Method, ...]] = {
    **dict.fromkeys(("uniform", "max_risk", "withdraw", "falling"), ("time-step",)),
    "robust": ("time-step", "constant"),
    "min_share": ("time-step", "failure-step", "constant"),
    **dict.fromkeys(("score", "match", "precision"), ("time-step", "failure-step", "constant")),
    **dict.fromkeys(
        ("criterion", "target", "coding"), ("time-step", "failure-step", "bayes", "constant")
    ),
    **dict.fromkeys(_CONSTANT, ("constant",)),
    **dict.fromkeys(("demonstrate", "confidence", "allow_failures"), ("demonstration",)),
    "fewest_units": ("time-step", "failure-step", "demonstration", "constant"),
    "allocation": ("failure-step",),
    **dict.fromkeys(("pattern", "prior_strength", "survival"), ("bayes",)),
}
