"""The stresses and the parameters for which a model can mean anything."""

import math

import numpy as np

from controller.arrays import Floats
from controller.errors import InputError
from controller.model.parameters import Coding
from controller.model.relations import Relation
from controller.text import quantity

# Past these a parameter has run off: lives agree to five digits, or differ by more than 1e130.
SPREAD_LIMITS = (math.log(1e-5), math.log(1e3))
SLOPE_LIMIT = 300.0


def diverged(coding: Coding, parameters: Floats, slack: float = 1.0) -> bool:
    values = parameters.tolist()
    if coding.model.estimates_shape:
        low, high = SPREAD_LIMITS
        if not low < values[coding.model.coefficients] / slack < high:
            return True
    return max(map(abs, values[1:]), default=0.0) > slack * SLOPE_LIMIT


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
    raise InputError(
        f"The {relation.name} relation has no value at a stress of "
        f"{quantity(value, relation.unit)}: it needs stresses above "
        f"{relation.form.lower_limit}. Correct the stress or its unit, or choose another relation."
    )
