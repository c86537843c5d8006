"""The maximum-likelihood estimate, or the reason why there is none."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy.linalg.lapack import dposv

from controller.arrays import Floats
from controller.errors import InputError
from controller.model.lives import lives_with
from controller.model.parameters import Coding
from controller.model.specification import Model
from controller.stats.history import History
from controller.stats.mle import existence
from controller.stats.mle.domain import diverged, require_defined
from controller.stats.mle.exposure import Exposure, Table, exposure_of
from controller.stats.mle.grid import best_at, grid_search
from controller.stats.mle.khamis_higgins import KhamisHiggins
from controller.stats.mle.likelihood import CumulativeExposure, Likelihood, Poisson
from controller.stats.mle.newton import Search, maximise
from controller.stats.mle.observations import Observations, observe
from controller.stats.mle.plateaus import on_plateaus

_MOST_STARTS = 6
# A peak must stand this far above anything reached on the way to infinity.
_MARGIN = 1e-7


@dataclass(frozen=True, eq=False)
class Estimate:
    """Parameters as `coding` describes them."""

    likelihood: Likelihood
    parameters: Floats
    log_likelihood: float
    information: Floats
    others: tuple[Search, ...] = ()
    """Lower maxima, and the ends of searches that found none."""
    grid: tuple[Floats, Floats] | None = None
    """The grid over the slopes, if one was searched: rows of parameters, and their ln L."""

    @property
    def coding(self) -> Coding:
        return self.likelihood.coding

    @cached_property
    def covariance(self) -> Floats:
        return dposv(self.information, np.identity(self.parameters.size))[1]

    @property
    def aic(self) -> float:
        return 2 * (self.parameters.size - self.log_likelihood)

    def points_above(self, floor: float) -> Floats:
        """Rows of known parameters, away from the peak, whose log-likelihood is above `floor`."""
        ends = [end.point for end in self.others if end.value > floor]
        points = np.array(ends).reshape(-1, self.parameters.size)
        if self.grid is None:
            return points
        rows, heights = self.grid
        # The grid of a large test is rough, and may stand above the peak itself.
        excess = max(heights.max() - self.log_likelihood, 0.0)
        return np.concatenate((points, rows[heights - excess > floor]))


def estimate(history: History, model: Model) -> Estimate | str:
    """The global maximum, or a sentence that says why there is none."""
    require_match(history, model)
    with np.errstate(all="ignore"):
        if (steps := on_plateaus(history)) is not None:
            measured = history.profile.stress
            require_defined(model.relations[0], measured[measured == history.profile.stress_end])
            if isinstance(reason := estimate(steps, model), str):
                return reason if history.setpoints else f"{reason} {existence.ON_PLATEAUS}"
        likelihood = likelihood_of(history, model)
        return likelihood if isinstance(likelihood, str) else _maximise(likelihood)


def likelihood_of(history: History, model: Model) -> Likelihood | str:
    """The likelihood, unless the failures or the levels are plainly too few."""
    require_match(history, model)
    seen = observe(history, memoryless=model.distribution.memoryless)
    if reason := existence.too_little_data(seen):
        return reason
    exposure = exposure_of(seen, model.relations[0])
    found = seen.stresses(seen.failed if seen.has_readouts else seen.exact)
    for relation, levels in zip(model.relations, exposure.stresses, strict=True):
        require_defined(relation, levels)
    coding = Coding.around(model, exposure.stresses, found, float((seen.end - seen.begin).max()))
    if reason := existence.too_few_levels(coding, exposure):
        return reason
    if reason := existence.one_ramp_from_zero(seen, model):
        return reason
    likelihood = _likelihood(seen, exposure, coding)
    # Where the hazard is proportional, a steeper slope then costs nothing and always gains.
    proportional = model.distribution.memoryless or (model.khamis_higgins and not model.shape_trend)
    steps = (seen.profile.stress == seen.profile.stress_end).all()
    if proportional and steps and not seen.has_readouts:
        where = existence.failures_at_an_extreme(likelihood, found)
        return existence.unbounded_slope(where) if where else likelihood
    return likelihood


def _likelihood(seen: Observations, exposure: Exposure, coding: Coding) -> Likelihood:
    if coding.model.khamis_higgins:
        return KhamisHiggins(seen, coding)
    if (
        coding.model.distribution.memoryless
        and isinstance(exposure, Table)
        and not seen.has_readouts
    ):
        return Poisson(seen, exposure, coding)
    return CumulativeExposure(seen, exposure, coding)


def require_match(history: History, model: Model) -> None:
    stresses = 1 if history.profile.stress2 is None else 2
    if len(model.relations) != stresses:
        raise InputError(
            "The data have two stresses. Give a relation for each, such as arrhenius,power."
            if stresses == 2
            else "The data have one stress, so give one relation, or add a stress2 column."
        )
    if model.shape_trend and not model.khamis_higgins:
        life = lives_with("a {title} life", khamis_higgins=True)
        raise InputError(
            f"A shape that depends on stress needs {life} and Khamis-Higgins exposure."
        )


def _maximise(likelihood: Likelihood) -> Estimate | str:
    lost, grid = partial(diverged, likelihood.coding), None
    if isinstance(likelihood, Poisson):
        searches = [maximise(likelihood, likelihood.start(), lost)]
    elif not isinstance(likelihood, CumulativeExposure):
        searches = [maximise(likelihood, start, lost) for start in _hazard_starts(likelihood)]
    elif _is_unimodal(likelihood):
        flat = np.zeros((1, len(likelihood.rows) - 1))
        searches = [maximise(likelihood, best_at(likelihood, flat)[0][0], lost)]
    else:
        points, heights, tops = grid_search(likelihood)
        grid = points, heights
        # The grid and the thinning can understate a maximum, by an amount that grows with the data.
        reach = heights.max() - 10 - 0.1 * likelihood.seen.failures
        starts = points[tops[heights[tops] >= reach][:_MOST_STARTS]]
        searches = [maximise(likelihood, start, lost) for start in starts]
        searches = searches or [maximise(likelihood, np.zeros(likelihood.coding.size), lost)]
    best, *others = sorted(searches, key=lambda end: _MARGIN * end.converged - end.value)
    if not best.converged:
        highest = best.point[None]
        if grid is not None:
            highest = np.concatenate((highest, grid[0][np.abs(grid[1] - best.value) < 1e-4]))
        return existence.no_peak(likelihood, highest, best.value)
    return Estimate(likelihood, best.point, best.value, -best.hessian, tuple(others), grid)


def _is_unimodal(likelihood: CumulativeExposure) -> bool:
    """Whether the likelihood is concave in some parameters, so that any peak is the highest."""
    seen = likelihood.seen
    if likelihood.life.memoryless and not seen.has_readouts:
        return True
    return _constant_stress(seen)


def _constant_stress(seen: Observations) -> bool:
    profile = seen.profile
    return bool(np.diff(profile.group).all() and (profile.stress == profile.stress_end).all())


def _hazard_starts(likelihood: Likelihood) -> list[Floats]:
    """Khamis-Higgins has one maximum for exact times and one shape. Else try several slopes."""
    seen, coding = likelihood.seen, likelihood.coding
    plain = replace(coding, model=replace(coding.model, fixed_shape=1.0, shape_trend=None))
    memoryless = CumulativeExposure(seen, likelihood.exposure, plain)
    slopes = np.zeros((5, coding.model.coefficients - 1))
    slopes[:, 0] = 0, -2, 2, -8, 8
    unimodal = not coding.model.shape_trend and (not seen.has_readouts or _constant_stress(seen))
    points, _ = best_at(memoryless, slopes[:1] if unimodal else slopes)
    return list(np.pad(points, ((0, 0), (0, coding.size - points.shape[1]))))
