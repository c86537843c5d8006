"""What the parameters of a degradation fit mean.

On the `EquivalentClock`, and in thresholds, the typical change is the path's function of the
growth, amplitude · time^exponent. The vector holds the slopes, ln exponent, the path's bends, a
square term, the reversible effects, ln amplitude, ln spread and ln noise, as far as each is
estimated. The spread is the sd of a unit's own ln amplitude, or a process's v.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from controller.arrays import Floats
from controller.model.degradation import Degradation
from controller.model.paths.base import DriftPath
from controller.model.paths.power import POWER
from controller.model.specification import Use, UseProfile
from controller.stats.degradation.clock import EquivalentClock, ExposurePoints
from controller.stats.numerics.jets import Jet

_BEND_STEP = 1e-4


@dataclass(frozen=True, eq=False)
class ParameterLayout:
    """It says where each parameter stands in the vector."""

    clock: EquivalentClock
    drift: Degradation
    effects: int
    """This is the number of reversible effects."""
    has_square_term: bool = False
    """If so, the path has a term in its own square. Only the check of its shape has one."""
    path: DriftPath = POWER
    """It is the path on the scale of the series. Every search starts from a power."""

    @cached_property
    def slopes(self) -> int:
        return self.clock.centre.size

    @cached_property
    def shaping(self) -> int:
        """Count the parameters that shape the path."""
        return self.bends.stop + int(self.has_square_term)

    @cached_property
    def bends(self) -> slice:
        first = self.slopes + int(self.drift.exponent is None)
        return slice(first, first + self.path.bends)

    @cached_property
    def amplitude(self) -> int:
        """Give the index of ln amplitude."""
        return self.shaping + self.effects

    @cached_property
    def size(self) -> int:
        has_spread, has_noise = self.drift.sigma is None, not self.drift.is_process
        return self.amplitude + 1 + int(has_spread) + int(has_noise)

    @cached_property
    def axes(self) -> Floats:
        """Give the gradient of each parameter."""
        return np.eye(self.size)[..., None]

    def largest_log_change(self, step: Floats) -> float:
        """Tell how far a step moves any logarithm, or that of the acceleration tested."""
        logs = [*step[self.slopes : self.bends.start].tolist(), *step[self.amplitude :].tolist()]
        return max(self.clock.log_acceleration(step[: self.slopes]), *map(abs, logs))

    def vector(
        self,
        slopes: Sequence[float] | Floats,
        exponent: float,
        effects: Sequence[float] | Floats,
        amplitude: float = 1.0,
        spread: float = 1.0,
        noise: float = 1.0,
    ) -> Floats:
        """Lay out those of these parameters that are estimated."""
        logs = np.log([exponent, amplitude, spread, noise])
        log_exponent, log_amplitude, log_spread, log_noise = logs.tolist()
        vector = list(slopes)
        if self.drift.exponent is None:
            vector.append(log_exponent)
        vector += [0.0] * (self.shaping - len(vector))
        vector += [*effects, log_amplitude]
        if self.drift.sigma is None:
            vector.append(log_spread)
        if not self.drift.is_process:
            vector.append(log_noise)
        return np.array(vector)


class DriftParameters:
    """It reads a parameter vector, and gives each part as a jet of one value."""

    def __init__(self, layout: ParameterLayout, vector: Floats) -> None:
        self.layout, self.vector = layout, vector
        self.slopes = vector[: layout.slopes]
        self.bend = vector[layout.bends]
        self.effects = vector[layout.shaping : layout.amplitude]

    def variable(self, index: int) -> Jet:
        return Jet.linear(self.vector[index : index + 1], self.layout.axes[index])

    def variables(self, indices: slice) -> Jet:
        """Give these parameters as the values of one jet."""
        return Jet.linear(self.vector[indices], self.layout.axes[:, indices, 0])

    def constant(self, value: float) -> Jet:
        return Jet.linear(np.array([value]), np.zeros((self.layout.size, 1)))

    @cached_property
    def log_exponent(self) -> Jet:
        known = self.layout.drift.exponent
        return (
            self.variable(self.layout.slopes) if known is None else self.constant(math.log(known))
        )

    @cached_property
    def exponent(self) -> float:
        return float(np.exp(self.log_exponent.value[0]))

    @cached_property
    def log_amplitude(self) -> Jet:
        return self.variable(self.layout.amplitude)

    @cached_property
    def log_spread(self) -> Jet:
        if (sigma := self.layout.drift.sigma) is not None:
            return self.log_exponent + math.log(sigma)
        return self.variable(self.layout.amplitude + 1)

    @property
    def spread(self) -> float:
        return float(np.exp(self.log_spread.value[0]))

    @property
    def log_sigma(self) -> Jet:
        """Sigma is the path model's scatter of ln life."""
        return self.log_spread - self.log_exponent

    @property
    def log_noise(self) -> Jet:
        return self.variable(self.layout.size - 1)

    def along_slopes(self, rows: Floats) -> Jet:
        """Give slopes · rows, for rows (slopes, values). Slopes with no row are left out."""
        gradient = np.zeros((self.layout.size, rows.shape[1]))
        gradient[: len(rows)] = rows
        return Jet.linear(self.slopes[: len(rows)] @ rows, gradient)

    def log_slowness(self, stress: Use) -> Jet:
        """Give ln of the time that one unit of the clock takes at a stress, or under a mix."""
        rows, offsets = self.layout.clock.terms_at(stress)
        each = self.along_slopes(rows) + offsets
        if not isinstance(stress, UseProfile):
            return each
        # Under a mix the rates add, so this is minus a log-sum-exp.
        shares, least = np.array(stress.shares)[:, None], float(each.value.min())
        return (each - least).exp(-1.0).map(lambda rates: rates @ shares).log() * -1.0 + least

    @cached_property
    def log_life(self) -> Jet:
        """Give ln of the clock's time at which the typical change reaches the threshold."""
        of_growth = self.log_amplitude
        if self.bend.size:
            of_growth = of_growth - self.log_final_growth
        return of_growth * self.log_exponent.exp(-1.0, -1.0)

    @cached_property
    def log_final_growth(self) -> Jet:
        """Give ln of the growth at the threshold, by central differences in the path's bends."""
        layout, jet = self.layout, self.constant(0.0)

        def at(move: Floats) -> float:
            return float(np.log(layout.path.growth_at(np.ones(1), self.bend + move))[0])

        steps = _BEND_STEP * np.eye(self.bend.size)
        jet.value[0] = middle = at(np.zeros(self.bend.size))
        above, below = (np.array([at(sign * step) for step in steps]) for sign in (1, -1))
        second = np.diag(above + below - 2 * middle)
        for a, b in combinations(range(len(steps)), 2):
            both = at(steps[a] + steps[b]) + at(-steps[a] - steps[b]) - 2 * middle
            second[a, b] = second[b, a] = (both - second[a, a] - second[b, b]) / 2
        jet.gradient[layout.bends, 0] = (above - below) / (2 * _BEND_STEP)
        jet.hessian[layout.bends, layout.bends, 0] = second / _BEND_STEP**2
        return jet

    @property
    def plateau(self) -> float:
        """It is in thresholds. At 1 or less, no unit reaches the threshold."""
        return self.layout.path.plateau(self.bend)

    def change(self, times: Floats, log_amplitude: Floats | float) -> Floats:
        """Give the change at these times on the clock."""
        return self.layout.path.at(np.exp(log_amplitude) * times**self.exponent, self.bend).change

    def coefficient(self, row: Floats) -> Jet:
        """Give a combination of the coefficients of ln scale, as the clock's coding has them."""
        clock = self.layout.clock
        sloped = self.along_slopes((row[1:] - row[0] * clock.centre)[:, None])
        return sloped + (self.log_life - clock.level) * row[0] if row[0] else sloped

    @property
    def coefficients(self) -> Jet:
        """Give all of them, as the values of one jet."""
        clock, rows = self.layout.clock, np.eye(1 + self.layout.slopes)
        sloped = self.along_slopes(rows[1:] - clock.centre[:, None] * rows[0])
        return sloped + (self.log_life - clock.level) * rows[0]

    @property
    def coded(self) -> Floats:
        """Give the slopes as a parameter vector of the clock's coding, with the rest at 0."""
        return np.pad(self.slopes, (1, self.layout.clock.coding.size - 1 - self.slopes.size))

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        return self.layout.clock.table(self.slopes)

    def growth(self, moments: ExposurePoints) -> Jet:
        """Give time^exponent at each moment, with derivatives in the parameters of the shape."""
        layout, size = self.layout, self.layout.shaping
        logs = (layout.clock.log_times(self._table, moments) * self.exponent).widened(size)
        if layout.drift.exponent is None:
            # A multiple of the exponent is its own derivative in ln exponent.
            logs.gradient[layout.slopes] = logs.value
            logs.hessian[layout.slopes] = logs.hessian[:, layout.slopes] = logs.gradient
        value = np.exp(logs.value) * moments.exposed
        growth = logs.through(value, value, value)
        if layout.has_square_term:
            axis = layout.axes[size - 1, :size]
            growth += growth.squared() * Jet.linear(self.vector[size - 1], axis)
        return growth
