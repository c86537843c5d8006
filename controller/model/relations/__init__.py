"""Life-stress relations: ln scale = b0 + b1·g(stress) + b2·g(stress)² + offset(stress).

A new one is a record in `forms`, and a line in `RELATIONS`.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from controller.errors import InputError
from controller.model.registry import Registry

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from controller.arrays import Bools, Floats
    from controller.model.relations.forms import Form

RELATIONS: Registry[Form] = Registry(
    "relation",
    __name__,
    {
        "linear": ".forms:LINEAR",
        "arrhenius": ".forms:ARRHENIUS",
        "eyring": ".forms:EYRING",
        "power": ".forms:POWER",
        "reciprocal": ".forms:RECIPROCAL",
        "quadratic": ".forms:QUADRATIC",
    },
)

if TYPE_CHECKING:
    RelationName = str
else:
    RelationName = Literal[*RELATIONS]

BOLTZMANN_EV = 8.617333262e-5
TO_KELVIN = {"degC": (1.0, 273.15), "degF": (5 / 9, 459.67 * 5 / 9), "K": (1.0, 0.0)}


@dataclass(frozen=True)
class Relation:
    """How one stress, given in the user's `unit`, sets the scale of life."""

    name: str = "linear"
    unit: str | None = None
    degree: int | None = None
    """Of the polynomial in g(stress), where a test for curvature overrides the form's own."""
    known_slope: float | None = None
    """b1, where it is known. The relation is then all offset, and has no coefficient."""

    def __post_init__(self) -> None:
        if self.thermal and self.unit not in TO_KELVIN:
            raise InputError(
                f"The {self.name} relation needs a temperature: give the stress unit as "
                "degC, degF or K."
            )

    @property
    def form(self) -> Form:
        return RELATIONS[self.name]

    @property
    def thermal(self) -> bool:
        return self.form.thermal

    @property
    def size(self) -> int:
        """The number of coefficients, not counting the intercept."""
        if self.known_slope is not None:
            return 0
        return self.degree or self.form.degree

    def defined(self, stress: ArrayLike) -> Bools:
        """Whether the relation has a value at each stress."""
        return self.form.defined(self.form.absolute(stress, self.unit))

    def transform(self, stress: ArrayLike) -> Floats:
        """g(stress), the scale on which ln life is a line or a parabola."""
        form = self.form
        return form.transform(form.absolute(stress, self.unit))

    def offset(self, stress: ArrayLike) -> Floats | float:
        """The part of ln scale that has no coefficient to estimate."""
        form = self.form
        offset = form.offset(form.absolute(stress, self.unit)) if form.offset else 0.0
        return offset + self.known_slope * self.transform(stress) if self.known_slope else offset
