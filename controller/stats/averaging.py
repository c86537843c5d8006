"""The fit for an unknown life: one fit for each candidate, weighed by how well it fits."""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from controller.arrays import Floats
from controller.model.averaging import averaged, mixed, weights_for, weights_of
from controller.model.lives import AUTO
from controller.model.specification import Model, Target, Use
from controller.stats.fit import B10, MEAN, Fit, Stress
from controller.stats.mle.estimate import Estimate, estimate
from controller.stats.mle.intervals import Bounds, Side
from controller.stats.unknown_exposure import cautious
from controller.text import jsonable

AnyFit = TypeVar("AnyFit", bound=Fit)


@dataclass(frozen=True, eq=False, repr=False)
class AveragedFit(Fit):
    """The model and its parameters are the best-fitting life's. Answers allow for every life."""

    _outcomes: tuple[tuple[Model, Estimate | str], ...] = ()

    @cached_property
    def lives(self) -> tuple[Fit, ...]:
        return tuple(
            recast(self, Fit, model=model, outcome=outcome, _readings=None)
            for model, outcome in self._outcomes
        )

    @property
    def requested(self) -> Model:
        return replace(self.model, life=AUTO)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        found = list(super().warnings)
        found += [
            f"The {each.model.distribution.title} life has no estimate, so the intervals do not "
            "allow for it."
            for each in self.lives
            if each.reason and not self.reason
        ]
        if self.reason or self.use is None or self.model.distribution.mean_spread_limit < math.inf:
            return tuple(found)
        limits = self._limits_of(lambda each: log_limits(each, MEAN, self.use))
        kept = weights_for(MEAN, self.requested.candidates, self._weights, limits)
        found += [
            f"The mean leaves out the {each.model.distribution.title} life, which fits the data "
            "too, and under which it may be infinite. A B-life, such as B50, allows for it."
            for each, before, after in zip(self.lives, self._weights, kept, strict=True)
            if before > 0.05 and not after
        ]
        return tuple(found)

    def _acceleration(self, stress: Stress | None, side: Side) -> Bounds:
        limits = self._limits_of(lambda each: _logs(each._acceleration(stress, "both"), np.log))
        return _natural(self._mixed(limits), np.exp).on_side(side)

    def _details(self) -> dict[str, Any]:
        rows = []
        for each, weight in zip(self.lives, self._weights.tolist(), strict=True):
            row = {"life": each.model.life, "weight": weight, "reason": each.reason, "use": None}
            row |= {key: getattr(each, key) for key in ("log_likelihood", "aic", "shape", "sigma")}
            if self.use is not None and not each.reason:
                row["use"] = {t.key: each.at(t) for t in (MEAN, B10, *self.targets)}
            rows.append(row)
        return {"lives": jsonable(rows)}

    def _at(self, target: Target, stress: Use, side: Side) -> Bounds:
        limits = self._limits_of(lambda each: log_limits(each, target, stress))
        models, confidence = self.requested.candidates, self.rule.two_sided
        result = averaged(target, models, self._log_likelihoods, limits, confidence)
        return bounds_from(target, result).on_side(side)

    def _coefficient(self, index: int, side: Side) -> Bounds:
        """The intercept belongs to one life's scale, but a slope means the same under all."""
        own = super()._coefficient(index, side)
        if not index:
            return own
        limits = self._limits_of(lambda each: _logs(each._coefficient(index, "both"), float))
        # Slopes come in any unit, and the rule takes numbers of about the size of a logarithm.
        unit = (self.standard_errors or ())[index] or 1.0
        centred = self._mixed((limits - own.estimate) / unit)
        wide = _natural(own.estimate + unit * centred, float)
        return replace(wide, estimate=own.estimate).on_side(side)

    @property
    def _log_likelihoods(self) -> Floats:
        return np.array([each.log_likelihood for each in self.lives], dtype=float)

    @property
    def _weights(self) -> Floats:
        return weights_of(self._log_likelihoods)

    def _limits_of(self, limits: Callable[[Fit], Floats]) -> Floats:
        if self.reason:
            return limits(self.lives[0])
        return np.array([np.full(3, np.nan) if e.reason else limits(e) for e in self.lives])

    def _mixed(self, limits: Floats) -> Floats:
        return mixed(self._weights, limits, self.rule.two_sided)


def averaged_fit(request: Fit) -> AveragedFit:
    """Fit each candidate of the request's model. Its own outcome is not used."""
    stored = _weighed(request, request.model)
    # Likelihoods compare only on one history, so the best life reads unknown exposure for all.
    reading = cautious(recast(stored, Fit))
    if reading.history is not stored.history:
        stored = _weighed(reading, request.model)
    return replace(stored, _readings=reading._readings)


def _weighed(request: Fit, model: Model) -> AveragedFit:
    outcomes = tuple((each, estimate(request.history, each)) for each in model.candidates)
    best, outcome = max(outcomes, key=lambda pair: getattr(pair[1], "log_likelihood", -math.inf))
    return recast(request, AveragedFit, model=best, outcome=outcome, _outcomes=outcomes)


def recast(fit: Fit, kind: type[AnyFit], **changes: Any) -> AnyFit:
    """A fit of another class, with the same data and the same questions."""
    shared = {field.name: getattr(fit, field.name) for field in fields(Fit) if field.init}
    return kind(**shared | changes)


def log_limits(fit: Fit, target: Target, stress: Any) -> Floats:
    """The estimate and both limits as ln life, or for a reliability minus ln cumulative hazard."""
    bounds = fit._at(target, stress, "both")
    if target.kind == "reliability":
        return _logs(bounds, lambda share: -np.log(np.abs(np.log(share))))
    return _logs(bounds, np.log)


def bounds_from(target: Target, limits: Floats) -> Bounds:
    """The inverse of `log_limits`."""
    if target.kind == "reliability":
        return _natural(limits, lambda value: np.exp(-np.exp(-value)))
    return _natural(limits, np.exp)


def _logs(bounds: Bounds, log: Callable[[float], Any]) -> Floats:
    with np.errstate(all="ignore"):
        centre = log(bounds.estimate)
        open_below = centre if centre == math.inf else -math.inf
        lower = open_below if bounds.lower is None else log(bounds.lower)
        return np.array([centre, lower, math.inf if bounds.upper is None else log(bounds.upper)])


def _natural(limits: Floats, natural: Callable[[float], Any]) -> Bounds:
    with np.errstate(all="ignore"):
        centre, lower, upper = (float(natural(value)) for value in limits)
    return Bounds(
        centre,
        lower if limits[1] > -math.inf and lower < math.inf else None,
        upper if limits[2] < math.inf and upper < math.inf else None,
    )
