"""The parameters that the optimiser sees, which do not depend on the user's units.

A parameter vector holds the coefficients of ln scale in coded stress, then ln spread if it is
estimated, then its trend if that is. Coded stress spans 1 over the levels tested.
"""

import math
from dataclasses import dataclass

import numpy as np

from controller.arrays import Floats
from controller.errors import InputError
from controller.model.lives import spread_of
from controller.model.relations import BOLTZMANN_EV, Relation
from controller.model.specification import Model, ShapeTrend
from controller.text import quantity

# Past these a parameter has run off: lives agree to five digits, or differ by more than 1e130.
SPREAD_LIMITS = (math.log(1e-5), math.log(1e3))
SLOPE_LIMIT = 300.0


@dataclass(frozen=True, eq=False)
class Coding:
    model: Model
    centres: tuple[float, ...]
    """For each stress, the g(stress) that is coded 0."""
    widths: tuple[float, ...]
    log_time: float

    @classmethod
    def around(
        cls, model: Model, tested: tuple[Floats, ...], typical: tuple[Floats, ...], time: float
    ) -> "Coding":
        """Centre on the `typical` stresses. A width is 0 if only one level was tested."""
        centres, widths = [], []
        for relation, levels, middle in zip(model.relations, tested, typical, strict=True):
            require_defined(relation, levels)
            axis = relation.transform(levels)
            low, high = float(axis.min()), float(axis.max())
            centre = float(relation.transform(middle).sum()) / middle.size
            centres.append(min(max(centre, low), high))
            widths.append(high - low if high - low > 1e-12 * abs(high) else 0.0)
        return cls(model, tuple(centres), tuple(widths), math.log(time))

    @property
    def size(self) -> int:
        model = self.model
        return model.coefficients + model.estimates_shape + (model.shape_trend == "estimated")

    def location(self, stresses: tuple[Floats, ...]) -> tuple[Floats, Floats]:
        """Rows and an offset such that ln scale = coefficients @ rows + offset."""
        rows = np.ones((self.model.coefficients, stresses[0].size))
        offset = rows[0] * self.log_time
        index = 1
        for which, relation in enumerate(self.model.relations):
            rows[index] = self._coded(which, stresses[which])
            if relation.size == 2:
                rows[index + 1] = rows[index] ** 2
            if relation.name == "eyring":
                offset += relation.offset(stresses[which]) - self._level(which)
            index += relation.size
        return rows, offset

    def predictors(self, stresses: tuple[Floats, ...]) -> tuple[Floats, Floats]:
        """Rows and offsets that give ln scale and ln spread from a whole parameter vector."""
        model, first = self.model, self.model.coefficients
        rows = np.zeros((2, self.size, stresses[0].size))
        offsets = np.zeros((2, stresses[0].size))
        rows[0, :first], offsets[0] = self.location(stresses)
        if model.estimates_shape:
            rows[1, first] = 1.0
        else:
            offsets[1] = self.fixed_log_spread
        if isinstance(trend := model.shape_trend, ShapeTrend):
            use, highest = self._coded(0, np.array([trend.use, trend.highest]))
            variance = 1 + trend.gamma * (rows[0, 1] - use) / (highest - use)
            # A warm-up can lie so far below the use stress that the line goes negative.
            offsets[1] += 0.5 * np.log(np.maximum(variance, 1e-2 * min(1, 1 + trend.gamma)))
        elif trend == "estimated":
            rows[1, -1] = rows[0, 1]
        return rows, offsets

    @property
    def fixed_log_spread(self) -> float:
        return math.log(spread_of(self.model.life, self.model.fixed_shape or 1.0))

    def escaped(self, parameters: Floats, slack: float = 1.0) -> bool:
        """Whether a search has left the region in which a model can mean anything."""
        values = parameters.tolist()
        if self.model.estimates_shape:
            low, high = SPREAD_LIMITS
            if not low < values[self.model.coefficients] / slack < high:
                return True
        return max(map(abs, values[1:])) > slack * SLOPE_LIMIT

    def to_user(self) -> tuple[Floats, Floats]:
        """A matrix and a shift that turn parameters into the coefficients b0, b1, ..."""
        matrix = np.eye(self.model.coefficients, self.size)
        shift = np.zeros(self.model.coefficients)
        shift[0] = self.log_time
        index = 1
        for which, relation in enumerate(self.model.relations):
            slope = 1 / self.widths[which]
            origin = -self.centres[which] * slope
            matrix[0, index], matrix[index, index] = origin, slope
            if relation.size == 2:
                matrix[[0, index, index + 1], index + 1] = origin**2, 2 * origin * slope, slope**2
            if relation.name == "eyring":
                shift[0] -= self._level(which)
            index += relation.size
        return matrix, shift

    def _coded(self, which: int, stress: Floats) -> Floats:
        axis = self.model.relations[which].transform(stress)
        return (axis - self.centres[which]) / self.widths[which]

    def _level(self, which: int) -> float:
        """The Eyring offset at the centre, which the intercept takes up."""
        return math.log(self.centres[which] * BOLTZMANN_EV)


def require_defined(relation: Relation, stress: Floats) -> None:
    size = np.abs(stress)
    if not (ordinary := (size == 0) | ((size > 1e-50) & (size < 1e50))).all():
        raise InputError(
            f"A stress is {stress[~ordinary][0]:g}. Give 0, or a finite number of a size between "
            "1e-50 and 1e50."
        )
    if (defined := relation.defined(stress)).all():
        return
    value = float(stress[~defined][0])
    floor = "absolute zero" if relation.thermal else "zero"
    raise InputError(
        f"The {relation.name} relation has no value at a stress of "
        f"{quantity(value, relation.unit)}: it needs stresses above {floor}. Correct the stress "
        "or its unit, or choose another relation."
    )
