"""Coded stress: 0 at use and 1 at the highest level, after the life-stress transform.

In coded coefficients, ln scale = regressors(stress) · coefficients + offset(stress), so the first
coefficient is ln scale at use.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import comb

import numpy as np
from numpy.typing import ArrayLike

from controller.arrays import Floats
from controller.design.problem import Problem
from controller.model.relations import Relation


@dataclass(frozen=True)
class Coding:
    relation: Relation
    use: float
    top: float

    @classmethod
    def of(cls, problem: Problem) -> "Coding":
        return cls(problem.model.relations[0], problem.use, max(problem.levels))

    @property
    def size(self) -> int:
        """The number of coefficients, with the intercept."""
        return self.relation.size + 1

    def x(self, stress: ArrayLike) -> Floats:
        origin, span = self._origin_and_span
        return (self.relation.transform(stress) - origin) / span

    def regressors(self, stress: ArrayLike) -> Floats:
        """(1, x) or (1, x, x²), on a new last axis."""
        return np.asarray(self.x(stress))[..., None] ** np.arange(self.size)

    def offset(self, stress: ArrayLike) -> Floats:
        """Eyring's term without a coefficient, made 0 at use."""
        return self.relation.offset(stress) - self._offset_at_use + np.zeros(np.shape(stress))

    def log_scale(self, coefficients: Floats, stresses: ArrayLike) -> Floats:
        """ln scale, (..., k), for coefficients (..., size) at the stresses (k,)."""
        return coefficients @ self.regressors(stresses).T + self.offset(stresses)

    def through(self, points: Sequence[tuple[float, float]]) -> Floats:
        """The coefficients that fit pairs of (stress, scale) best. Two stresses give a line."""
        stresses, scales = np.array(points, dtype=float).T
        used = min(self.size, len(set(stresses)))
        coefficients = np.zeros(self.size)
        coefficients[:used] = np.linalg.lstsq(
            self.regressors(stresses)[:, :used], np.log(scales) - self.offset(stresses)
        )[0]
        return coefficients

    def to_raw(self) -> Floats:
        """The matrix that takes coded coefficients to those of b0 + b1·g(s) + …, as `fit` has them.

        For Eyring's relation b0 then lacks a constant, `-relation.offset(use)`.
        """
        origin, span = self._origin_and_span
        matrix = np.zeros((self.size, self.size))
        for coded in range(self.size):
            for raw in range(coded + 1):
                matrix[raw, coded] = comb(coded, raw) * (-origin) ** (coded - raw) / span**coded
        return matrix

    @cached_property
    def _offset_at_use(self) -> Floats | float:
        return self.relation.offset(self.use)

    @cached_property
    def _origin_and_span(self) -> tuple[float, float]:
        origin, top = self.relation.transform([self.use, self.top]).tolist()
        return origin, top - origin
