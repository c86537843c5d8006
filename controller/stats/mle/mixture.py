"""The log-likelihood of a lot with weak units, with its exact gradient and Hessian.

Each unit's likelihood is the sum of those that it would have as each kind of unit, weighted by
their shares. A failure at a known time has the same factor 1/(exposure · scale) under both.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from controller.arrays import Floats
from controller.model.likelihood import log_between
from controller.model.mixture import Mixture, MixtureLayout
from controller.model.parameters import Coding
from controller.stats.mle.exposure import exposure_of
from controller.stats.mle.likelihood import CumulativeExposure, Likelihood
from controller.stats.numerics.bounded import ParameterBox
from controller.stats.numerics.newton import Evaluation

LARGEST_Z = 200.0
"""Beyond it no unit survives, and the square of a Weibull hazard would soon overflow."""
WHOLE_LOT = -1e-9
"""This ln share stands for all units. At 0 itself, ln of the rest's share has no value."""
SPREADS = (0.005, 50.0)
SPREAD_RATIOS = (0.1, 20.0)
"""The weak units' spread is kept within these multiples of the rest's. Otherwise the likelihood
has no bound, as one kind closes in on a single failure (Hathaway, Annals of Statistics 13, 1985).
"""
_MOST_REMEMBERED = 256
_LEAST_LOG_SHARE, _LONGEST_SHIFT, _STEEPEST_SLOPE = -30.0, 40.0, 100.0


class _Terms(NamedTuple):
    """The arrays have a row for each kind of unit that can fail."""

    z: Floats
    shapes: Floats
    """These are 1/spread."""
    log_likelihoods: Floats
    """Each unit has just one."""
    chances: Floats
    """This is the chance that a unit is of that kind, given what became of it."""
    chance_of_rest: Floats
    """This is the chance that it is not weak, in a defective lot too."""
    first: Floats
    second: Floats
    """These are the derivatives of a unit's likelihood in each span's Z, over that likelihood."""


class MixtureLikelihood(Likelihood):
    def __init__(self, whole: CumulativeExposure) -> None:
        """`whole` supplies the exposures, and its coding names the population."""
        super().__init__(whole.seen, whole.exposure, whole.coding)
        self.whole, self.merged = whole, _merged(whole)
        self.layout, self.box = MixtureLayout(whole.coding), _box(whole.coding)
        seen = self.merged.seen
        spans = np.arange(seen.weight.size)
        self._is_exact = (spans < seen.exact.stop).astype(float)
        self._survived = (spans < seen.survived.stop) - self._is_exact
        self._log_survived = np.where(self._survived[: seen.later.stop], 0.0, -np.inf)
        self._unit_of_span = spans - (spans >= seen.later.stop) * spans[seen.later].size
        self._exact_weight = self._is_exact * seen.weight
        # A kind's share and, at an exact failure, its 1/spread are factors of a likelihood.
        # These are the gradients of their logarithm. Only that of the rest's share varies.
        self._by_factor = -self.layout.spread_rows[:, :, None] * self._is_exact
        self._by_factor[0, self.layout.share_index] = 1.0
        self._evaluations: dict[bytes, Evaluation] = {}

    def __call__(self, parameters: Floats) -> Evaluation:
        """Most searches set out from where another ended, so recent values are kept."""
        if (key := parameters.tobytes()) in self._evaluations:
            return self._evaluations[key]
        if len(self._evaluations) >= _MOST_REMEMBERED:
            self._evaluations = {}
        self._evaluations[key] = evaluation = super().__call__(parameters)
        return evaluation

    @cached_property
    def _unscaled(self) -> tuple[Floats, Floats]:
        """With no slope, the exposures are these over the scale, and their moments stay."""
        return self.merged.exposure_moments(np.zeros(1))

    def standardised(self, parameters: Floats) -> Floats:
        return self.whole.standardised(parameters)

    def distribution(self, parameters: Floats) -> Mixture:
        return self.layout.mixture(parameters)

    def failures_of_each(self, parameters: Floats) -> Floats:
        """Share out the failures among the kinds of unit, by the chance that each is theirs."""
        seen, coefficients = self.merged.seen, parameters[None, : len(self.merged.rows)]
        terms = self._terms(parameters, self.merged.log_exposure(coefficients)[0])
        return terms.chances @ (seen.weight * seen.failed)[: seen.later.stop]

    def value(self, parameters: Floats) -> float:
        """Give ln L alone, which takes a third of the time."""
        log_exposure = self.merged.log_exposure(parameters[None, : len(self.merged.rows)])[0]
        value = self._total(parameters, log_exposure, self._terms(parameters, log_exposure))
        return value if self.prior is None else value + float(self.prior.log_density(parameters)[0])

    def of_data(self, parameters: Floats) -> Evaluation:
        merged, layout, size = self.merged, self.layout, len(self.merged.rows)
        seen, coefficients, share = merged.seen, parameters[:size], layout.share_index
        weight, units = seen.weight, seen.later.stop
        if size > 1:
            log_exposure, moments = merged.exposure_moments(coefficients)
        else:
            log_exposure, moments = self._unscaled[0] - coefficients[0], self._unscaled[1]
        terms = self._terms(parameters, log_exposure)
        z, shapes, _, chances, chance_of_rest, first, second = terms
        mean, spread_rows = moments[:size], layout.spread_rows[:, :, None]

        # The axes are the kind of unit, the parameter and the span.
        dz = spread_rows * -z[:, None]
        np.multiply(-shapes[:, None], mean, out=dz[:, :size])
        by_factor, of_rest = self._by_factor, -1 / math.expm1(-parameters[share])
        if layout.is_mixed:
            dz[0, share + 1] = shapes[0]
            by_factor = by_factor.copy()
            by_factor[1, share] = of_rest
        through_z = _over_kinds(first[:, None] * dz)
        through_factor = chances[:, None] * by_factor[..., :units]
        scores = _over_kinds(through_factor) + through_z[:, :units]
        if seen.has_readouts:
            scores[:, seen.later] += through_z[:, seen.earlier]
        if not layout.is_mixed:
            scores[share] += of_rest * chance_of_rest

        # Half of each symmetric term is summed here, and then the transpose is added.
        half = (second / 2)[:, None] * dz + first[:, None] * (by_factor - spread_rows)
        half = (half * weight) @ dz.swapaxes(1, 2)
        half += (through_factor * (weight[:units] / 2)) @ by_factor[..., :units].swapaxes(1, 2)
        hessian = _over_kinds(half)
        hessian = hessian + hessian.T
        hessian -= (layout.spread_rows.T * (first * z).dot(weight)).dot(layout.spread_rows)
        gradient = scores.dot(weight[:units])
        # Both shares are linear in exp(ln p), so their second derivatives equal their first.
        hessian[share, share] = gradient[share]
        hessian -= (scores * weight[:units]).dot(scores.T)
        if size > 1:
            by_log_exposure = _over_kinds(shapes * first) * weight - self._exact_weight
            hessian[:size, :size] += moments.dot(by_log_exposure).reshape(size, size)
            hessian[:size, :size] -= (mean * by_log_exposure).dot(mean.T)
            gradient[:size] += mean.dot(self._exact_weight) - merged.failure_sum
        return self._total(parameters, log_exposure, terms), gradient, hessian

    def _total(self, parameters: Floats, log_exposure: Floats, terms: _Terms) -> float:
        merged, seen = self.merged, self.merged.seen
        value = terms.log_likelihoods.dot(seen.weight[: seen.later.stop]) + merged.constant
        value -= parameters[: len(merged.rows)].dot(merged.failure_sum)
        return float(value - log_exposure.dot(self._exact_weight))

    def _terms(self, parameters: Floats, log_exposure: Floats) -> _Terms:
        layout, life, seen = self.layout, self.life, self.merged.seen
        log_share, timed = parameters[layout.share_index], slice(seen.survived.stop)
        log_rest = math.log(-math.expm1(log_share))
        log_spreads = (layout.spread_rows.dot(parameters) + layout.spread_offset)[:, None]
        shapes = np.exp(-log_spreads)
        z = shapes * (log_exposure + layout.shift_rows.dot(parameters)[:, None])
        z = np.minimum(z, LARGEST_Z)
        log_shares = np.array([[log_share], [log_rest]])[: len(z)]
        is_exact = self._is_exact[timed]
        logs, slope, curvature = life.log_likelihood(z[:, timed], is_exact, self._survived[timed])
        logs = logs - log_spreads * is_exact
        if seen.has_readouts:
            # An interval that lies wholly beyond the largest Z has no chance at all.
            between = np.fmax(log_between(life, z[:, seen.earlier], z[:, seen.later]), -np.inf)
            logs = np.concatenate((logs, life.log_cdf(z[:, seen.early]), between), axis=1)
        logs += log_shares
        of_rest = logs[1] if layout.is_mixed else log_rest + self._log_survived
        total = np.logaddexp(logs[0], of_rest)
        chances = np.exp(logs - total)
        first, second = chances[:, timed] * slope, chances[:, timed] * (curvature + slope * slope)
        if seen.has_readouts:
            ends = slice(seen.early.start, None)
            log_density, slope, _ = life.log_density(z[:, ends])
            density = np.exp(log_shares + log_density - total[self._unit_of_span[ends]])
            density[:, seen.earlier.start - seen.early.start :] *= -1
            first = np.concatenate((first, density), axis=1)
            second = np.concatenate((second, density * slope), axis=1)
        return _Terms(z, shapes, total, chances, np.exp(of_rest - total), first, second)


def _over_kinds(terms: Floats) -> Floats:
    """Sum over the first axis. For so few rows, numpy's `sum` takes several times as long."""
    return terms[0] if len(terms) == 1 else terms[0] + terms[1]


def _box(coding: Coding) -> ParameterBox:
    model = coding.model
    ranges = [(-math.inf, math.inf)]
    ranges += [(-_STEEPEST_SLOPE, _STEEPEST_SLOPE)] * (model.coefficients - 1)
    if model.estimates_shape:
        ranges.append((math.log(SPREADS[0]), math.log(SPREADS[1])))
    ranges.append((_LEAST_LOG_SHARE, WHOLE_LOT))
    ranges.append((0.0, _LONGEST_SHIFT))
    ranges.append((math.log(SPREAD_RATIOS[0]), math.log(SPREAD_RATIOS[1])))
    return ParameterBox(*np.array(ranges[: coding.size]).T)


def _merged(whole: CumulativeExposure) -> CumulativeExposure:
    fewer, coding = whole.seen.merged, whole.coding
    if fewer.weight.size == whole.seen.weight.size:
        return whole
    return CumulativeExposure(fewer, exposure_of(fewer, coding.model.relations[0]), coding)
