"""The expected information of a degradation test, for any steps and times of measurement.

The parameters are the coefficients of ln scale, ln sigma and ln exponent. Changes are in
thresholds. A path is linearised in its unit's ln amplitude, which makes it a linear mixed
model. A process has independent increments, and the spread (exponent · sigma)².
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from controller.arrays import Floats
from controller.design.drift.past import Departure, DriftPast
from controller.design.drift.steps import StepBatch, SweepBatches
from controller.design.limits import SLACK
from controller.design.problem import Problem
from controller.model.parameters import Coding
from controller.model.paths import path_to_plan_for
from controller.model.paths.base import DriftPath, PathPoint
from controller.stats.batch.history import each_stress

_FINEST_NOISE = 1e-4
"""Noise below this share of the root sum of squares of a unit's changes is lost in rounding."""
_RIDGE = 1e-7
"""Each unit gives this much information on every parameter, so that all can be solved for."""


class _Growth(NamedTuple):
    """It follows the typical unit. The last axes are (vectors, plans, times)."""

    change: Floats
    gradient: Floats
    """It is that of ln change, with the parameters on the first axis."""
    stresses: Floats
    """Its shape is (stresses, 1, plans, times)."""


class _Design(NamedTuple):
    """The cross products of a unit's weighted design matrix add up over its terms."""

    columns: Floats
    """Its shape is (columns, vectors, plans, terms).

    The parameters come first, and then each stress's reversible effect. A path has more columns:
    one for each of its bends, one for the unit's amplitude, and one for its baseline.
    """
    times: Floats
    """Each term is complete at its time."""

    def cross_products(self, until: Floats | float | None = None) -> Floats:
        """Return (columns, columns, vectors, plans). Sums over many plans are then quickest."""
        columns = self.columns if until is None else self.columns * (self.times <= until)
        products = columns.transpose(1, 2, 0, 3) @ columns.transpose(1, 2, 3, 0)
        return np.ascontiguousarray(products.transpose(2, 3, 0, 1))


@dataclass(frozen=True, eq=False)
class ExpectedDrift:
    """It says what further steps would tell, if any of several parameter vectors were true."""

    problem: Problem
    parameters: Floats
    """Its shape is (vectors, parameters)."""
    noise: float
    """It is the sd of a path's measurement, or of ln of its change under proportional noise."""
    past: DriftPast | None = None
    discount_beyond_threshold: bool = False
    """If set, measurements count for less beyond the threshold, where no path is vouched for."""
    bend: Floats | None = None
    """These are the bends of the path. By default it is taken to be nearly straight."""

    def information(
        self,
        steps: StepBatch,
        sweeps: SweepBatches,
        units: float,
        departures: Iterable[Departure] = (),
    ) -> Floats:
        """Return (vectors, plans, parameters, parameters), for the whole test with `units` on it.

        The baselines, the reversible effects, the path's bends and the noise count as unknown.
        Reference units tell nothing of the drift.
        """
        so_far: Floats | float = 0.0
        total: Floats | float = 0.0
        if self.past:
            design = self._design(self.past.steps, self.past.sweeps, None)
            so_far = design.cross_products()
            for time, count in self.past.departures:
                total = total + count * self._of_a_unit(design.cross_products(time))
        design = self._design(steps, sweeps, self.past)
        staying = np.full(len(steps.durations), float(units))
        for time, count in departures:
            gone = np.minimum(count, staying)
            until_gone = design.cross_products(np.reshape(time, (-1, 1)) * (1 + SLACK))
            total, staying = total + gone * self._of_a_unit(so_far + until_gone), staying - gone
        whole = total + staying * self._of_a_unit(so_far + design.cross_products())
        whole *= max(1 - self.problem.references / self.problem.units, 0.0)
        whole += _RIDGE * self.problem.units * np.eye(len(whole))[..., None, None]
        for sd in self._path.bend_prior(1.0).sd[::-1].tolist():
            whole = _without_last(whole, sd**-2)
        for _ in self.problem.use:
            whole = _without_last(whole)
        return whole.transpose(2, 3, 0, 1)

    def change(self, steps: StepBatch, times: Floats) -> Floats:
        """Return the typical unit's change, as (vectors, plans, times)."""
        return self._bent(self._growth(steps, times, self.past).change).change

    def final_change(self, steps: StepBatch) -> Floats:
        """Return the same at the end of each plan, as (vectors, plans)."""
        exposure = np.vecdot(self._rates(steps)[0], steps.durations)
        if self.past:
            exposure += self._moments_so_far[0, ..., 0]
        log_change = self._exponent[..., 0] * np.log(np.maximum(exposure, 1e-300))
        return self._bent(np.exp(log_change.clip(-100, 30))).change

    def root_mean_square_change(self) -> float:
        """Average over the typical unit's measurements so far, under the first vector."""
        assert self.past is not None
        change = self._growth(self.past.steps, self.past.sweeps.middle, None).change[0, 0]
        return float(np.average(change**2, weights=self.past.sweeps.size) ** 0.5)

    @cached_property
    def _path(self) -> DriftPath:
        return path_to_plan_for(self.problem.drift.paths)

    @cached_property
    def _bend(self) -> Floats:
        return self._path.bend_starts(1.0)[0] if self.bend is None else self.bend

    @cached_property
    def _final_growth(self) -> Floats:
        return self._path.growth_at(np.ones(1), self._bend)

    def _bent(self, change: Floats) -> PathPoint:
        """Bend a power of time into the path that reaches the threshold at the same time."""
        return self._path.at(change * self._final_growth, self._bend)

    def _by_bends(self, change: Floats, slope: Floats) -> Floats:
        """Give the change's derivatives in the bends, with the time to the threshold held."""
        path, bend, final = self._path, self._bend, self._final_growth
        if not path.bends:
            return np.empty((0, *change.shape))
        of_final = path.by_bends(final, bend)[0] / path.at(final, bend).slope
        return path.by_bends(change * final, bend)[0] - of_final[..., None, None] * slope

    @cached_property
    def _exponent(self) -> Floats:
        return np.exp(self.parameters[:, -1, None, None])

    @property
    def _spread(self) -> Floats:
        """It is the variance of a path's ln amplitude, or that of a process over its mean."""
        return np.exp(2 * self.parameters[:, -2:].sum(axis=1))[:, None]

    @property
    def _spread_columns(self) -> slice:
        """The spread moves with ln sigma and ln exponent, which are the last two parameters."""
        size = self.parameters.shape[1]
        return slice(size - 2, size)

    @property
    def _spans(self) -> Floats:
        return np.array(self.problem.spans)[:, None, None, None]

    def _rates(self, steps: StepBatch) -> Floats:
        """Return 1/scale times each regressor, as (coefficients, vectors, plans, steps)."""
        conditions = np.asarray(steps.conditions, dtype=float)
        rows, offset = _predictors(self.problem.coding, conditions.tobytes())
        log_scale = self.parameters[:, : len(rows)] @ rows + offset
        rates = rows[:, None] * np.exp(-log_scale.clip(-100, 100))
        return np.reshape(rates, (*rates.shape[:2], *steps.durations.shape))

    @cached_property
    def _moments_so_far(self) -> Floats:
        assert self.past is not None
        steps = self.past.steps
        return np.asarray((self._rates(steps) * steps.durations).sum(axis=-1, keepdims=True))

    def _growth(self, steps: StepBatch, times: Floats, past: DriftPast | None) -> _Growth:
        """The typical change is exposure^exponent, where the exposure is Σ duration/scale."""
        position, rates = steps.locate(times), self._rates(steps)
        before = np.zeros(rates.shape)
        before[..., 1:] = (rates * steps.durations).cumsum(axis=-1)[..., :-1]
        if past:
            before += self._moments_so_far
        before, rates = (part.reshape(*part.shape[:2], -1) for part in (before, rates))
        # The first regressor is 1, so its moment is the exposure itself.
        moments = before.take(position.step, -1) + rates.take(position.step, -1) * position.elapsed
        exposed = moments[0] > 0
        exposure = np.where(exposed, moments[0], 1.0)
        gradient = np.zeros((len(moments) + 2, *exposure.shape))
        np.multiply(moments, -self._exponent / exposure, out=gradient[:-2])
        gradient[-1] = log_change = (self._exponent * np.log(exposure)).clip(-100, 30)
        stresses = [stress.take(position.step) for stress in each_stress(steps.conditions)]
        return _Growth(np.exp(log_change) * exposed, gradient, np.array(stresses)[:, None])

    def _design(self, steps: StepBatch, sweeps: SweepBatches, past: DriftPast | None) -> _Design:
        if self.problem.drift.is_process:
            return self._process_design(steps, sweeps, past)
        return self._path_design(steps, sweeps, past)

    def _path_design(
        self, steps: StepBatch, sweeps: SweepBatches, past: DriftPast | None
    ) -> _Design:
        """Each batch has one term, for its mean."""
        change, gradient, stresses = self._growth(steps, sweeps.middle, past)
        at_baseline = (past.steps if past else steps).conditions[:, 0].T[:, None, :, None]
        shift, ones = (stresses - at_baseline) / self._spans, np.ones(change.shape)
        if self.problem.drift.is_additive:
            bent = self._bent(change)
            by_bends, change = self._by_bends(change, bent.slope), bent.change
            columns = np.concatenate(
                (gradient * bent.slope, shift * ones, by_bends, [bent.slope, ones])
            )
        else:
            relative_shift = shift / np.maximum(change, 1e-6)
            columns = np.concatenate((gradient, relative_shift, [ones, np.zeros_like(change)]))
            columns *= change > 0
        columns *= np.sqrt(sweeps.size) * self._discount(change)
        return _Design(columns, sweeps.edges[..., 1:])

    def _process_design(
        self, steps: StepBatch, sweeps: SweepBatches, past: DriftPast | None
    ) -> _Design:
        """Each batch has a term for the mean of its increments, and one for their scatter."""
        change, gradient, stresses = self._growth(steps, sweeps.edges, past)
        weight = (np.diff(change) > 1e-12 * change[..., 1:]) * self._discount(change[..., 1:])
        mean = np.where(weight > 0, np.diff(change), 1.0)
        jumps = np.diff(stresses) / self._spans / mean
        by_mean = np.concatenate((np.diff(gradient * change) / mean, jumps))
        by_spread = np.zeros((len(by_mean), 1, 1, 1))
        by_spread[self._spread_columns] = 2.0
        shape = mean / self._spread[..., None]
        if self.problem.drift.model == "gamma":
            # A gamma increment of shape a gives a²·ψ′(a) - a on ln a, and ψ′(a) = ζ(2, a).
            each = np.minimum(shape / sweeps.size, 1e5)
            information = 1 + each * (each * special.zeta(2, each + 1) - 1)
            by_scatter = by_mean - by_spread
        else:
            # A normal increment gives 1/2 on ln of its variance.
            information, by_scatter = 0.5, by_mean + by_spread
        scatter = by_scatter * np.sqrt(information * sweeps.size) * weight
        scatter[len(gradient) :] = 0.0
        columns = np.concatenate((by_mean * np.sqrt(shape) * weight, scatter), axis=-1)
        return _Design(columns, np.tile(sweeps.edges[1:], 2))

    def _discount(self, change: Floats) -> Floats | float:
        return 1 / np.maximum(change, 1.0) ** 2 if self.discount_beyond_threshold else 1.0

    def _of_a_unit(self, cross_products: Floats) -> Floats:
        """Return a unit's information on the parameters and the reversible effects."""
        if self.problem.drift.is_process:
            return cross_products
        without_baseline = _without_last(cross_products)
        signal = np.maximum(without_baseline[-1, -1], 0)
        variance = np.maximum(self.noise**2, _FINEST_NOISE**2 * signal)
        # The amplitude is a random effect, whose distribution acts as a prior on it.
        variance_ratio = variance / self._spread
        information = _without_last(without_baseline, variance_ratio) / variance
        spread = self._spread_columns
        information[spread, spread] += 2 * (signal / (signal + variance_ratio)) ** 2
        return information


@lru_cache(maxsize=16)
def _predictors(coding: Coding, conditions: bytes) -> tuple[Floats, Floats]:
    """Return the regressors and the offset of each step. A policy prices the same ones often."""
    stresses = each_stress(np.frombuffer(conditions).reshape(-1, len(coding.origins)))
    return coding.rows(*stresses), coding.offset(*stresses)


def _without_last(information: Floats, prior: Floats | float = 1e-300) -> Floats:
    """Take the Schur complement: the last parameter is a nuisance, with this much known of it."""
    cross = information[-1, :-1] / (information[-1, -1] + prior)
    return information[:-1, :-1] - information[:-1, -1:] * cross
