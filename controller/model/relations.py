"""Life-stress relations: ln scale = b0 + terms(stress) · (b1, ...) + offset(stress)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from controller.arrays import Bools, Floats
from controller.errors import InputError

RelationName = Literal["linear", "arrhenius", "eyring", "power", "reciprocal", "quadratic"]

BOLTZMANN_EV = 8.617333262e-5
_TO_KELVIN = {"degC": (1.0, 273.15), "degF": (5 / 9, 459.67 * 5 / 9), "K": (1.0, 0.0)}


@dataclass(frozen=True)
class Relation:
    """How one stress, given in the user's `unit`, sets the scale of life."""

    name: RelationName = "linear"
    unit: str | None = None
    curved: bool = False
    """Add a term in g(stress)², as a test for curvature does."""

    def __post_init__(self) -> None:
        if self.thermal and self.unit not in _TO_KELVIN:
            raise InputError(
                f"The {self.name} relation needs a temperature: give the stress unit as "
                "degC, degF or K."
            )

    @property
    def thermal(self) -> bool:
        return self.name in ("arrhenius", "eyring")

    @property
    def size(self) -> int:
        """The number of coefficients, not counting the intercept."""
        return 2 if self.name == "quadratic" or self.curved else 1

    def defined(self, stress: ArrayLike) -> Bools:
        """Whether the relation has a value at each stress."""
        values = self._absolute(stress)
        if self.name in ("linear", "quadratic"):
            return np.isfinite(values)
        return np.isfinite(values) & (values > 0)

    def transform(self, stress: ArrayLike) -> Floats:
        """g(stress), the scale on which ln life is a line (a parabola for `quadratic`)."""
        values = self._absolute(stress)
        if self.thermal:
            return 1 / (BOLTZMANN_EV * values)
        if self.name == "power":
            return np.log(values)
        return 1 / values if self.name == "reciprocal" else values

    def terms(self, stress: ArrayLike) -> Floats:
        """The regressors, on a new last axis of length `size`."""
        return self.transform(stress)[..., None] ** np.arange(1, self.size + 1)

    def offset(self, stress: ArrayLike) -> Floats:
        """The part of ln scale that has no coefficient: -ln T for `eyring`."""
        values = self._absolute(stress)
        return -np.log(values) if self.name == "eyring" else np.zeros_like(values)

    def _absolute(self, stress: ArrayLike) -> Floats:
        values = np.asarray(stress, dtype=float)
        if not self.thermal:
            return values
        factor, shift = _TO_KELVIN[str(self.unit)]
        return np.asarray(values * factor + shift)
