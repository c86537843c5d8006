"""The maximum-likelihood estimate of a degradation model, or the reason why there is none."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from controller.arrays import Floats
from controller.model.degradation import LEAST_EXPONENT, MOST_EXPONENT
from controller.model.paths.base import DriftPath
from controller.model.paths.exponential import EXPONENTIAL
from controller.model.specification import Use
from controller.stats.degradation.laplace import ConditionalModes
from controller.stats.degradation.likelihoods import unit_terms
from controller.stats.degradation.parameters import DriftParameters, ParameterLayout
from controller.stats.degradation.series import ChangeSeries
from controller.stats.degradation.shared_error import SharedError
from controller.stats.mle.cautions import life_rises
from controller.stats.numerics.jets import Jet, summed
from controller.stats.numerics.newton import Evaluation, maximise

Penalty = Callable[[DriftParameters], Jet]
"""It is a term that is added to the log-likelihood, such as a prior."""

_MOST_SLOPE = 80.0
_UNBOUNDED_ERROR = 30.0
"""A standard error above this, in a coded slope or a logarithm, shows an asymptote or a ridge."""
_VAGUE, _VAGUE_SLOPE = 1.0, 5.0
"""Such standard errors leave a logarithm, or ln of the acceleration tested, all but unknown."""
_UNLIKE_UNITS = 1e-3
"""This is the significance level at which units count as disagreeing."""
_ROUGH_GAIN, _ROUGH_STEP = 4.0, 0.2
"""A rough search ends with a step of under two standard errors that moves no logarithm by this.
Standard errors alone would not do: where the data say little, they change much along a step."""


@dataclass(frozen=True, eq=False)
class PenalisedLikelihood:
    """Calling it gives the log-likelihood plus its penalties, with the gradient and Hessian."""

    series: ChangeSeries
    layout: ParameterLayout
    penalties: tuple[Penalty, ...] = ()
    shared_error: SharedError | None = None

    @property
    def is_linear(self) -> bool:
        """Tell whether each unit is a regression of its own, whose likelihood is exact."""
        return not (self.layout.path.bends or self.shared_error)

    def __call__(self, vector: Floats) -> Evaluation:
        point = DriftParameters(self.layout, vector)
        if self.is_linear:
            terms = [unit_terms(self.series, point)]
        else:
            terms = ConditionalModes(self.series, point, self.shared_error).terms
        return summed([*terms, *(penalty(point) for penalty in self.penalties)])

    def diverged(self, vector: Floats) -> bool:
        point = DriftParameters(self.layout, vector)
        in_range = LEAST_EXPONENT / 2 < point.exponent < 2 * MOST_EXPONENT
        return not (in_range and (np.abs(point.slopes) < _MOST_SLOPE).all() and point.spread < 1e3)

    def with_penalty(self, penalty: Penalty) -> "PenalisedLikelihood":
        return replace(self, penalties=(*self.penalties, penalty))


@dataclass(frozen=True, eq=False)
class DriftEstimate:
    objective: PenalisedLikelihood
    point: DriftParameters
    maximum: float
    """This is the objective's value at the point."""
    information: Floats
    """This is the observed information: minus the objective's Hessian."""
    converged: bool

    @property
    def series(self) -> ChangeSeries:
        return self.objective.series

    @property
    def layout(self) -> ParameterLayout:
        return self.objective.layout

    @property
    def path(self) -> DriftPath:
        return EXPONENTIAL if self.series.on_log_scale else self.layout.path

    @property
    def shared_error(self) -> SharedError | None:
        return self.objective.shared_error

    @property
    def modes(self) -> ConditionalModes:
        """Only the path model with additive noise has them. They are too large to keep."""
        return ConditionalModes(self.series, self.point, self.shared_error)

    @cached_property
    def _unit_scores(self) -> Floats:
        return self.modes.unit_scores if self.shared_error else self.terms.gradient

    @cached_property
    def covariance(self) -> Floats:
        """Invert the information. It is infinite unless the objective falls in every direction."""
        if not (self.information.diagonal() > 0).all():
            return np.full(self.information.shape, np.inf)
        scale = self.information.diagonal() ** -0.5
        try:
            root = np.linalg.inv(np.linalg.cholesky(self.information * scale * scale[:, None]))
        except np.linalg.LinAlgError:
            return np.full(self.information.shape, np.inf)
        covariance = root.T @ root * scale * scale[:, None]
        return np.where(np.isnan(covariance), np.inf, covariance)

    @property
    def is_peak(self) -> bool:
        # The size of a bend goes by the share of the way that the units have gone.
        variances = np.delete(self.covariance.diagonal(), self.layout.bends)
        return self.converged and bool((variances < _UNBOUNDED_ERROR**2).all())

    @property
    def settles_the_shape(self) -> bool:
        """Tell whether the slopes and the exponent are known well enough to be called estimates."""
        errors = self.covariance.diagonal()[: self.layout.bends.start] ** 0.5
        slopes = self.layout.slopes
        return (
            self.is_peak
            and max(errors[slopes:], default=0) < _VAGUE
            and max(errors[:slopes], default=0) < _VAGUE_SLOPE
        )

    @property
    def life_rises(self) -> bool:
        """Tell whether life grows with any stress, somewhere in the range tested."""
        clock = self.layout.clock
        return life_rises(clock.coding, self.point.coded, clock.timeline.stresses)

    @property
    def scatter_is_penalised(self) -> bool:
        return _away_from_no_scatter in self.objective.penalties

    @cached_property
    def log_likelihood(self) -> float:
        """This is of the values in their own unit, with no penalty."""
        added = sum(penalty(self.point).value[0] for penalty in self.objective.penalties)
        if self.shared_error:
            added += self.modes.log_determinant / 2
        return float(self.maximum - added + self.series.log_jacobian)

    @property
    def aic(self) -> float:
        return 2 * (self.layout.size + (2 if self.shared_error else 0) - self.log_likelihood)

    @cached_property
    def terms(self) -> Jet:
        """Give each unit's log-likelihood."""
        if self.objective.is_linear:
            return unit_terms(self.series, self.point)
        return self.modes.unit_terms

    def variance(self, quantity: Jet) -> float:
        """Give a quantity's variance by the delta method."""
        gradient = quantity.gradient[:, 0]
        return float(gradient @ self.covariance @ gradient)

    def widening(self, quantity: Jet) -> float:
        """Tell how much more the units disagree on a quantity than the model allows, or 1.

        It is the sandwich variance (White 1982) over the model's, with each unit as a cluster,
        where chance cannot explain their ratio.
        """
        units, variance = self.series.units, self.variance(quantity)
        if units < 4 or not variance > 0:
            return 1.0
        influence = quantity.gradient[:, 0] @ self.covariance @ self._unit_scores
        ratio = float(units * influence.var(ddof=1) / variance)
        return ratio if ratio * (units - 1) > special.chdtri(units - 1, _UNLIKE_UNITS) else 1.0

    def widening_of_life(self, stress: Use) -> float:
        return self.widening(self.point.log_life + self.point.log_slowness(stress))


def maximised(
    objective: PenalisedLikelihood, start: Floats, aim: float = -np.inf, *, roughly: bool = False
) -> DriftEstimate:
    """Maximise by Newton's method, or end early where the objective cannot reach `aim`.

    If `roughly`, the last step may be as long as leaves the curvature much the same.
    """
    # This bounds the last step's square, in standard errors. Gauss-Newton's steps shrink slowly.
    enough = _ROUGH_GAIN if roughly else 1e-6 if objective.is_linear else 1e-3

    def is_done(value: float, gain: float) -> bool:
        return gain < enough or value + 2 * gain < aim

    def is_short(step: Floats) -> bool:
        return not roughly or objective.layout.largest_log_change(step) < _ROUGH_STEP

    end = maximise(objective, start, objective.diverged, is_done, is_short)
    point = DriftParameters(objective.layout, end.point)
    return DriftEstimate(objective, point, end.value, -end.hessian, end.converged)


def best_estimate(objective: PenalisedLikelihood, start: Floats) -> DriftEstimate:
    """Where the noise hides the scatter between units, its estimate of 0 would flatter a B-life.

    The likelihood is then multiplied by the scatter, which puts that about one standard error
    from 0 (Chung, Rabe-Hesketh, Dorie, Gelman and Liu 2013).
    """
    estimate, drift = maximised(objective, start), objective.layout.drift
    if drift.is_process or drift.sigma is not None:
        return estimate
    index = objective.layout.amplitude + 1
    if estimate.information[index, index] > _VAGUE**-2:
        return estimate
    penalised = maximised(objective.with_penalty(_away_from_no_scatter), start)
    return penalised if penalised.is_peak else estimate


def _away_from_no_scatter(point: DriftParameters) -> Jet:
    return point.log_spread


def normal_prior(
    parts: Callable[[DriftParameters], Jet], centre: Floats, precision: Floats
) -> Penalty:
    """Make a normal prior on some functions of the parameters, which `parts` gives as one jet."""

    def penalty(point: DriftParameters) -> Jet:
        away, gradient, hessian = (parts(point) - centre).parts
        slope = -precision @ away[:, None]
        curvature = hessian @ slope - (gradient @ precision @ gradient.T)[..., None]
        return Jet(away @ slope / 2, gradient @ slope, curvature)

    return penalty


def slope_priors(layout: ParameterLayout) -> tuple[Penalty, ...]:
    """Make the prior of the slopes that are known roughly, if there are any."""
    if (prior := layout.clock.coding.prior) is None:
        return ()
    of_slopes, axes = slice(1, 1 + layout.slopes), np.eye(layout.slopes)
    centre, precision = prior.centre[of_slopes], prior.precision[of_slopes, of_slopes]
    return (normal_prior(lambda point: point.along_slopes(axes), centre, precision),)


def vague_shape(point: DriftParameters) -> Jet:
    """This weak prior ends a ridge. It favours a flat slope, so a lower bound stays safe."""
    slopes = point.along_slopes(np.eye(point.layout.slopes)).squared()
    flat = slopes.map(lambda part: part.sum(-1, keepdims=True)) * (-0.5 / 10**2)
    return flat + point.log_exponent.squared() * (-0.5 / 1.5**2)
