"""What is fitted, and which number is wanted from the fit."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Literal

from controller.errors import InputError
from controller.model.lives import DEFAULT_LIFE, LIVES
from controller.model.relations import Relation

if TYPE_CHECKING:
    from controller.model.lives.base import Life

ExposureName = Literal["cumulative", "khamis_higgins"]


@dataclass(frozen=True)
class ShapeTrend:
    """A known trend, 1/shape² = (1 + γ·x)/shape0², where x is 0 at `use` and 1 at `highest`."""

    gamma: float
    use: float
    highest: float


@dataclass(frozen=True)
class Model:
    """A life distribution whose scale follows the stresses, with one relation for each."""

    life: str = DEFAULT_LIFE
    relations: tuple[Relation, ...] = field(default_factory=lambda: (Relation(),))
    fixed_shape: float | None = None
    """The shape or sigma, where it is known and not estimated."""
    exposure: ExposureName = "cumulative"
    shape_trend: ShapeTrend | Literal["estimated"] | None = None
    """Khamis-Higgins only. An estimated trend makes ln shape a line in the first g(stress)."""

    @property
    def distribution(self) -> "Life":
        return LIVES[self.life]

    @cached_property
    def terms(self) -> tuple[tuple[int, ...], ...]:
        """For each coefficient of ln scale, the power of each g(stress) in its term."""
        stresses = range(len(self.relations))
        powers = [(i, power + 1) for i in stresses for power in range(self.relations[i].size)]
        return tuple(tuple(p * (i == own) for i in stresses) for own, p in [(0, 0), *powers])

    @cached_property
    def coefficients(self) -> int:
        """How many coefficients ln scale has, with the intercept."""
        return len(self.terms)

    @cached_property
    def estimates_shape(self) -> bool:
        return self.distribution.shape_name is not None and self.fixed_shape is None

    @property
    def khamis_higgins(self) -> bool:
        return self.exposure == "khamis_higgins" and self.distribution.khamis_higgins


@dataclass(frozen=True)
class Target:
    """Mean life, the life by which the share `value` has failed, or reliability at time `value`."""

    kind: Literal["mean", "quantile", "reliability"] = "mean"
    value: float = 0.0

    @classmethod
    def parse(cls, text: str) -> "Target":
        """Read `mean`, `B10` or `R(1000)`."""
        compact = text.replace(" ", "").lower()
        if compact == "mean":
            return cls()
        number = r"(\d*\.?\d+(?:e[-+]?\d{1,2})?)"
        if (match := re.fullmatch(f"b{number}", compact)) and 0 < float(match[1]) < 100:
            return cls("quantile", float(match[1]) / 100)
        if (match := re.fullmatch(rf"r\({number}\)", compact)) and float(match[1]) > 0:
            return cls("reliability", float(match[1]))
        raise InputError(
            f"{text!r} is not a target. Write mean, a B-life such as B10, or reliability at a "
            "time such as R(1000)."
        )

    @property
    def key(self) -> str:
        """The name in JSON, which `parse` reads back: `mean`, `b10` or `r(1000)`."""
        if self.kind == "quantile":
            return f"b{self.value * 100:.12g}"
        return "mean" if self.kind == "mean" else f"r({self.value:.12g})"
