"""Each unit's regression on the growth, with derivatives in the shape and the reversible effects.

The unit's amplitude and baseline are profiled out, as in variable projection (Golub and Pereyra
1973). The derivatives come from inner products, which costs far less than a jet for each value.
"""

from functools import cached_property

import numpy as np

from controller.arrays import Floats
from controller.stats.degradation.parameters import DriftParameters
from controller.stats.degradation.series import UnitBlock
from controller.stats.numerics.jets import Jet


class ProfiledRegressions:
    """The last axis of each array goes by unit, or has one value where all are measured alike."""

    def __init__(self, block: UnitBlock, point: DriftParameters) -> None:
        shaping, size = point.layout.shaping, point.layout.amplitude
        columns = _columns(block, point)
        growth, residuals = columns[0], block.centred_change
        if size > shaping:
            residuals = residuals - point.effects @ columns[1 + shaping : 1 + size].swapaxes(0, 1)
        by_unit = columns.transpose(1, 2, 0)
        products = (columns[: 1 + size].swapaxes(0, 1) @ by_unit).transpose(1, 2, 0)
        self._information = products[0, 0]
        self._amplitude = np.vecdot(growth, residuals) / self._information
        residuals = residuals - self._amplitude[:, None] * growth
        self._squares = np.vecdot(residuals, residuals)
        with_residuals = (residuals[:, None] @ by_unit)[:, 0].T

        # The first derivatives' products with each other, with the growth and with the residuals.
        first = slice(1, 1 + size)
        self._gram, self._on_growth = products[first, first], products[0, first]
        self._on_residuals = with_residuals[first]
        # The second derivatives' products with the growth and with the residuals.
        self._curved_on_growth = _square(products[0, 1 + size :], shaping, size)
        self._curved_on_residuals = _square(with_residuals[1 + size :], shaping, size)

        # With the amplitude held, the growth and the fit move by these multiples of the columns.
        self._grows = (np.arange(size) < shaping)[:, None]
        self._moves = np.where(self._grows, self._amplitude, 1.0)
        along = self._on_residuals * self._grows - self._on_growth * self._moves
        self._amplitude_gradient = along / self._information

    @property
    def residual(self) -> Jet:
        """Give the residual sum of squares."""
        moves, of_amplitude = self._moves, self._amplitude_gradient
        hessian = (
            self._gram * moves[:, None] * moves
            - self._curved_on_residuals * self._amplitude
            - of_amplitude[:, None] * (of_amplitude * self._information)
        )
        return Jet(self._squares, -2 * moves * self._on_residuals, 2 * hessian)

    @cached_property
    def log_norm(self) -> Jet:
        """Give ln of the growth's root sum of squares."""
        grows, information = self._grows, self._information
        gradient = self._on_growth * grows / information
        curved = (self._gram * (grows[:, None] & grows) + self._curved_on_growth) / information
        return Jet(np.log(information) / 2, gradient, curved - 2 * gradient[:, None] * gradient)

    @property
    def projection(self) -> Jet:
        """Give the amplitude times that root sum of squares."""
        amplitude, information, log_norm = self._amplitude, self._information, self.log_norm
        of_amplitude, of_norm = self._amplitude_gradient, log_norm.gradient
        cross = self._gram * self._grows[:, None] * (self._moves / information)
        cross += of_amplitude[:, None] * of_norm
        hessian = (self._curved_on_residuals - self._curved_on_growth * amplitude) / information
        hessian += (log_norm.hessian + of_norm[:, None] * of_norm) * amplitude
        hessian -= cross + cross.swapaxes(0, 1)
        return Jet(amplitude, of_amplitude + of_norm * amplitude, hessian) * np.sqrt(information)


def _columns(block: UnitBlock, point: DriftParameters) -> Floats:
    """Lay out the growth, its gradient, the shifts and its Hessian, less what baselines explain."""
    growth, design = point.growth(block.moments), block.design
    shaping, size = point.layout.shaping, point.layout.amplitude
    columns = np.empty((1 + size + shaping**2, *design.moment.shape))
    growth.value.take(design.moment, 0, columns[0], "clip")
    growth.gradient.take(design.moment, 1, columns[1 : 1 + shaping], "clip")
    columns[1 + shaping : 1 + size] = design.shift
    hessian = growth.hessian.reshape(shaping**2, growth.value.size)
    hessian.take(design.moment, 1, columns[1 + size :], "clip")
    design.centre(columns)
    return columns


def _square(rows: Floats, shaping: int, size: int) -> Floats:
    """Lay the rows of a Hessian in the shape out as one in the effects too."""
    square = np.zeros((size, size, rows.shape[1]))
    square[:shaping, :shaping] = rows.reshape(shaping, shaping, rows.shape[1])
    return square
