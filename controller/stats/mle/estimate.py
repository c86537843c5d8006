"""The maximum-likelihood estimate, or the reason why there is none."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy.linalg.lapack import dposv

from controller.arrays import Floats
from controller.errors import InputError
from controller.model.lives import lives_with
from controller.model.lives.base import Life
from controller.model.mixture import Mixture
from controller.model.parameters import Coding
from controller.model.specification import Model
from controller.stats.history import History
from controller.stats.mle import existence
from controller.stats.mle.domain import diverged, require_defined
from controller.stats.mle.exposure import Exposure, ExposureTable, exposure_of
from controller.stats.mle.grid import SlopeGrid, best_at, grid_search
from controller.stats.mle.khamis_higgins import KhamisHiggins
from controller.stats.mle.likelihood import CumulativeExposure, Likelihood, Poisson
from controller.stats.mle.mixture import MixtureLikelihood
from controller.stats.mle.mixture_search import information_at, mixture_peaks
from controller.stats.mle.observations import Observations, observe, regrouped
from controller.stats.mle.plateaus import on_plateaus
from controller.stats.numerics.newton import NewtonResult, maximise, silent_trials

_MOST_STARTS = 6
# A peak must stand this far above anything reached on the way to infinity.
_MARGIN = 1e-7


@dataclass(frozen=True, eq=False)
class Estimate:
    """It holds the parameters as `coding` describes them, with their observed information."""

    likelihood: Likelihood
    parameters: Floats
    log_likelihood: float
    information: Floats
    others: tuple[NewtonResult, ...] = ()
    """These are lower maxima, and the ends of searches that found none."""
    grid: SlopeGrid | None = None
    """It is None if no grid over the slopes was searched."""
    attained: bool = True
    """If not, there is no peak: `log_likelihood` is a limit that `parameters` nearly reach."""

    @property
    def coding(self) -> Coding:
        return self.likelihood.coding

    @cached_property
    def distribution(self) -> Life | Mixture:
        """This is the lot's distribution of Z = (ln life − ln scale)/spread."""
        return self.likelihood.distribution(self.parameters)

    @cached_property
    def covariance(self) -> Floats:
        return dposv(self.information, np.identity(self.parameters.size))[1]

    @property
    def free(self) -> int:
        """Count the parameters that the data alone settle."""
        return self.parameters.size - sum(map(bool, self.coding.model.slope_sd))

    @property
    def aic(self) -> float:
        """Give Akaike's information criterion, 2k − 2 ln L."""
        return 2 * (self.free - self.log_likelihood)

    def points_above(self, cutoff: float) -> Floats:
        """Give rows of known parameters, away from the peak, whose ln L is above `cutoff`."""
        ends = [end.point for end in self.others if end.value > cutoff]
        points = np.array(ends).reshape(-1, self.parameters.size)
        if self.grid is None:
            return points
        rows, log_likelihoods = self.grid.points, self.grid.log_likelihoods
        # The grid of a large test is rough, and may stand above the peak itself.
        excess = max(log_likelihoods.max() - self.log_likelihood, 0.0)
        return np.concatenate((points, rows[log_likelihoods - excess > cutoff]))


def estimate(history: History, model: Model) -> Estimate | str:
    """Find the global maximum, or a sentence that says why there is none."""
    require_match(history, model)
    with silent_trials():
        if (steps := on_plateaus(history)) is not None:
            measured = history.profile.stress
            require_defined(model.relations[0], measured[measured == history.profile.stress_end])
            if model.relations[0].held_at is not None:
                # With no slope to discount it by, time at an idle level must not count.
                return estimate(steps, model)
            if isinstance(reason := estimate(steps, model), str):
                return reason if history.setpoints else f"{reason} {existence.ON_PLATEAUS}"
        if isinstance(likelihood := likelihood_of(history, model.uniform), str):
            return likelihood
        return _of_mixture(likelihood, model) if model.has_weak_units else _maximise(likelihood)


def likelihood_of(history: History, model: Model) -> Likelihood | str:
    """Build the likelihood, unless the failures or the levels are plainly too few."""
    require_match(history, model)
    seen = observe(history, memoryless=model.distribution.memoryless, lots=model.lots)
    if reason := existence.too_little_data(seen):
        return reason
    at_failures = seen.stresses(seen.failed if seen.has_readouts else seen.exact)
    if isinstance(likelihood := identified(seen, model, at_failures), str):
        return likelihood
    # Where the hazard is proportional, a steeper slope then costs nothing and always gains.
    proportional = model.distribution.memoryless or (model.khamis_higgins and not model.shape_trend)
    steps = (seen.profile.stress == seen.profile.stress_end).all()
    if proportional and steps and not seen.has_readouts:
        where = existence.failures_at_an_extreme(likelihood, at_failures)
        return existence.unbounded_slope(where) if where else likelihood
    return likelihood


def identified(seen: Observations, model: Model, typical: tuple[Floats, ...]) -> Likelihood | str:
    """Build the likelihood, coded around the `typical` stresses, unless levels are too few."""
    exposure = exposure_of(seen, model.relations[0])
    for relation, levels in zip(model.relations, exposure.stresses, strict=True):
        require_defined(relation, levels)
    coding = Coding.around(model, exposure.stresses, typical, float((seen.end - seen.begin).max()))
    reason = existence.too_few_levels(coding, exposure) or existence.one_ramp_from_zero(seen, model)
    return reason or _likelihood(seen, exposure, coding)


def _likelihood(seen: Observations, exposure: Exposure, coding: Coding) -> Likelihood:
    if coding.model.khamis_higgins:
        return KhamisHiggins(seen, coding)
    if (
        coding.model.distribution.memoryless
        and isinstance(exposure, ExposureTable)
        and not seen.has_readouts
    ):
        return Poisson(seen, exposure, coding)
    return CumulativeExposure(seen, exposure, coding)


def require_match(history: History, model: Model) -> None:
    stresses = 1 + len(history.profile.further)
    if len(model.relations) != stresses:
        raise InputError(
            (
                "The data have one stress, so give one relation, or add a stress2 column.",
                "The data have two stresses. Give a relation for each, such as arrhenius,power, "
                "or name a third with --column stress3=HEADER.",
                "The data have three stresses. Give a relation for each, such as "
                "arrhenius,power,power.",
            )[stresses - 1]
        )
    if model.interaction and not (stresses > 1 and all(r.is_free for r in model.relations[:2])):
        raise InputError(
            "An interaction needs two stresses that both varied, and whose slopes are estimated."
        )
    if model.shape_trend and not model.khamis_higgins:
        life = lives_with("a {title} life", khamis_higgins=True)
        raise InputError(
            f"A shape that depends on stress needs {life} and Khamis-Higgins exposure."
        )


def searches_of(likelihood: Likelihood) -> tuple[list[NewtonResult], SlopeGrid | None]:
    """Give the ends of the searches, from the highest down, and any grid that was searched."""
    starts, grid = _starts(likelihood)
    searches = [
        maximise(likelihood, start, partial(diverged, likelihood.coding)) for start in starts
    ]
    return sorted(searches, key=lambda end: _MARGIN * end.converged - end.value), grid


def _starts(likelihood: Likelihood) -> tuple[list[Floats], SlopeGrid | None]:
    if isinstance(likelihood, Poisson):
        return [likelihood.start()], None
    if likelihood.seen.truncated:
        return _truncated_starts(likelihood), None
    if not isinstance(likelihood, CumulativeExposure):
        return _hazard_starts(likelihood), None
    if _is_unimodal(likelihood):
        prior, size = likelihood.prior, len(likelihood.rows)
        slopes = np.zeros(size - 1) if prior is None else prior.centre[1:size]
        return [best_at(likelihood, slopes[None])[0][0]], None
    grid = grid_search(likelihood)
    # The grid and the thinning can understate a maximum, by an amount that grows with the data.
    cutoff = grid.log_likelihoods.max() - 10 - 0.1 * likelihood.seen.failures
    promising = grid.peaks[grid.log_likelihoods[grid.peaks] >= cutoff]
    starts = list(grid.points[promising[:_MOST_STARTS]])
    return starts or [np.zeros(likelihood.coding.size)], grid


def _truncated_starts(likelihood: Likelihood) -> list[Floats]:
    """Truncation spoils concavity. Ignoring it understates the spread, so try a wider one too."""
    seen, coding = likelihood.seen, likelihood.coding
    kept = (seen.weight > 0).nonzero()[0]
    whole = regrouped(seen, kept, seen.weight[kept])
    starts, _ = _starts(_likelihood(whole, exposure_of(whole, coding.model.relations[0]), coding))
    wider = np.arange(coding.size) == coding.model.coefficients
    return starts + [start + wider for start in starts if wider.any()]


def _maximise(likelihood: Likelihood) -> Estimate | str:
    (best, *others), grid = searches_of(likelihood)
    if not best.converged:
        highest = best.point[None]
        if grid is not None:
            as_high = np.abs(grid.log_likelihoods - best.value) < 1e-4
            highest = np.concatenate((highest, grid.points[as_high]))
        return existence.no_peak(likelihood, highest, best.value)
    return Estimate(likelihood, best.point, best.value, -best.hessian, tuple(others), grid)


def _of_mixture(uniform: Likelihood, model: Model) -> Estimate | str:
    """Search from what the fit of a uniform lot finds."""
    seen, coding = uniform.seen, replace(uniform.coding, model=model)
    if where := existence.failures_at_an_extreme(uniform, seen.stresses(seen.failed)):
        return f"{existence.unbounded_slope(where)} A known slope would do too."
    if seen.failures < coding.size:
        return (
            f"A {model.population} population has {coding.size} parameters here, and that takes "
            f"at least {coding.size} failures."
        )
    likelihood = MixtureLikelihood(CumulativeExposure(seen, uniform.exposure, coding))
    merged = _likelihood(likelihood.merged.seen, likelihood.merged.exposure, uniform.coding)
    best, *others = mixture_peaks(likelihood, _rough_peaks(merged))
    if not best.converged:
        return existence.no_peak(likelihood, best.point[None], best.value)
    information = information_at(likelihood, best)
    return Estimate(likelihood, best.point, best.value, information, tuple(others))


def _rough_peaks(likelihood: Likelihood) -> list[Floats]:
    """Give them from the highest down. Where there is only one, its start is close enough."""
    is_plain = type(likelihood) is CumulativeExposure and not likelihood.seen.truncated
    if is_plain and likelihood.coding.model.coefficients == 1:
        return _starts(likelihood)[0]
    return [end.point for end in searches_of(likelihood)[0]]


def _is_unimodal(likelihood: CumulativeExposure) -> bool:
    """Tell whether the likelihood is concave in some parameters, so that it has one peak."""
    seen = likelihood.seen
    if likelihood.life.memoryless and not seen.has_readouts:
        return True
    return len(likelihood.coding.model.terms) == 1 or _constant_stress(seen)


def _constant_stress(seen: Observations) -> bool:
    profile = seen.profile
    return bool(np.diff(profile.group).all() and (profile.stress == profile.stress_end).all())


def _hazard_starts(likelihood: Likelihood) -> list[Floats]:
    """Khamis-Higgins has one maximum for exact times and one shape. Else try several slopes."""
    seen, coding = likelihood.seen, likelihood.coding
    plain = replace(coding, model=replace(coding.model, fixed_shape=1.0, shape_trend=None))
    memoryless = CumulativeExposure(seen, likelihood.exposure, plain)
    slopes = np.zeros((5, coding.model.coefficients - 1))
    slopes[:, :1] = [[0], [-2], [2], [-8], [8]]
    unimodal = not coding.model.shape_trend and (not seen.has_readouts or _constant_stress(seen))
    points, _ = best_at(memoryless, slopes[:1] if unimodal else slopes)
    return list(np.pad(points, ((0, 0), (0, coding.size - points.shape[1]))))
