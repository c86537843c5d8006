"""The fit by cause: each cause of failure has its own life and slope."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from controller.arrays import Floats
from controller.model import competing
from controller.model.parameters import Coding
from controller.model.specification import Model, Target, Use, UseProfile, steady
from controller.stats.averaging import bounds_from, log_limits, recast
from controller.stats.fit import Fit, fit_of
from controller.stats.history import History, for_cause
from controller.stats.mle.exposure import exposure_of
from controller.stats.mle.intervals import Bounds, Side
from controller.stats.mle.observations import Observations, observe
from controller.text import jsonable

MOST_CAUSES = 12
_MOST_LEVELS = 2000
UNKNOWN = "unknown"
"""The cause under which failures are fitted that have none, or one of too many."""


class Tally:
    """Time on test and failures against stress, for a history of one cause."""

    def __init__(self, seen: Observations, model: Model) -> None:
        exposure = exposure_of(seen, model.relations[0])
        found = seen.stresses(seen.failed)
        tested, weight = exposure.stresses, seen.weight.copy()
        weight[seen.earlier] = 0.0
        self._stresses = tuple(map(np.concatenate, zip(tested, found, strict=True)))
        self._time = np.append(exposure.time_at_nodes(weight), np.zeros(found[0].size))
        self._failures = np.append(np.zeros(tested[0].size), weight[seen.failed])
        self._coding = Coding.around(model, tested, tested, 1.0)

    def arrays(self, stress: Any = None) -> tuple[Floats, Floats, Floats]:
        """As `sparse_limits` takes them. Several stresses count by the sum of their codes."""
        coding = self._coding
        if isinstance(stress, UseProfile):
            # With no slope to weigh its parts by, all of it counts as its harshest part.
            stress = [max(levels) for levels in stress.stresses]
        origin = [column[0] for column in self._stresses] if stress is None else stress
        x = np.zeros_like(self._time)
        for which, relation in enumerate(coding.model.relations):
            if relation.size and coding.widths[which]:
                x += coding.coded(self._stresses[which], which) - coding.coded(origin[which], which)
        known = np.exp(coding.offset(*origin) - coding.offset(*self._stresses))
        if np.unique(x).size > _MOST_LEVELS:
            width = np.ptp(x) / _MOST_LEVELS
            x = np.round(x / width) * width
        levels, place = np.unique(x, return_inverse=True)
        sums = [np.bincount(place, each) for each in (self._time * known, self._failures)]
        return levels, sums[0].astype(float), sums[1].astype(float)


@dataclass(frozen=True, eq=False)
class Cause:
    name: str
    fit: Fit
    """Of this cause alone."""
    tally: Tally

    @cached_property
    def sparse(self) -> bool:
        """Whether the data cannot fit it, so that it is bounded under stated assumptions."""
        widely = competing.can_stand_alone(self.fit.model, *self.tally.arrays())
        return bool(not widely or self.fit.reason or self.fit.unphysical or self._spread is None)

    @property
    def spread(self) -> float:
        return math.nan if self.sparse or self._spread is None else self._spread

    @cached_property
    def _spread(self) -> float | None:
        first = self.fit.lives[0]
        return (
            None if first.reason else float(first.estimate.coding.spread(first.estimate.parameters))
        )

    def limits(self, target: Target, stress: Any) -> Floats:
        if not self.sparse:
            return log_limits(self.fit, target, stress)
        return competing.sparse_limits(target, *self.tally.arrays(stress), self.fit.rule.two_sided)

    def assumption(self) -> str:
        at_bottom, at_top = competing.seen_only_at(*self.tally.arrays())
        if at_top:
            return (
                f"The cause {self.name} was seen only at the highest level. The estimate leaves "
                "it out at lower stresses, and the interval allows it as much hazard as its "
                "absence at the other levels does, if that hazard is constant in time and follows "
                "the relation."
            )
        why = "was seen only at the lowest level" if at_bottom else "has no sound fit of its own"
        return (
            f"The cause {self.name} {why}. It is taken to have a constant hazard, which follows "
            "the relation and does not fall as stress rises."
        )


@dataclass(frozen=True, eq=False, repr=False)
class FitByCause(Fit):
    """Lives are those of a unit exposed to all causes. The parameters are the `leading` one's."""

    _causes: tuple[Cause, ...] = ()
    _requested: Model = Model()  # noqa: RUF009
    _leading: Cause | None = None

    @property
    def requested(self) -> Model:
        return self._requested

    @property
    def causes(self) -> dict[str, Fit]:
        """The fit of each cause alone."""
        return {cause.name: cause.fit for cause in self._causes}

    @property
    def parts(self) -> dict[str | None, Fit]:
        return {cause.name: cause.fit for cause in self._causes if not cause.sparse}

    @property
    def leading(self) -> Fit:
        return self._leading.fit if self._leading else recast(self, Fit)

    @property
    def log_likelihood(self) -> float | None:
        return self._sum("log_likelihood")

    @property
    def aic(self) -> float | None:
        return self._sum("aic")

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        found = []
        if self._leading:
            named = f"Cause {self._leading.name}: " * (len(self._causes) > 1)
            found += [named + warning for warning in self._leading.fit.warnings]
            found += [cause.assumption() for cause in self._causes if cause.sparse]
        if unknown := self.causes.get(UNKNOWN):
            found.append(
                f"{unknown.history.failures:,} of the failures have no cause, or one that is not "
                f"among the {MOST_CAUSES - 1} commonest. They are fitted as one more cause, "
                f"{UNKNOWN}. If they are a mix of causes, its slope may mislead."
            )
        return tuple(found)

    def _acceleration(self, stress: Any, side: Side) -> Bounds:
        return self.leading._acceleration(stress, side)

    def _coefficient(self, index: int, side: Side) -> Bounds:
        return self.leading._coefficient(index, side)

    def _details(self) -> dict[str, Any]:
        causes = {
            cause.name: cause.fit.to_json(checks=False) | {"sparse": cause.sparse}
            for cause in self._causes
        }
        leading = self._leading and self._leading.name
        own = self.leading._details()
        return jsonable(own | {"by_cause": True, "leading_cause": leading, "causes": causes})

    def _at(self, target: Target, stress: Use, side: Side) -> Bounds:
        if len(self._causes) < 2 or self.reason:
            return self.leading._at(target, stress, side)
        model = self.requested
        anchor = competing.anchor_of(model, target)
        limits = np.array([cause.limits(anchor, stress) for cause in self._causes])
        spreads = np.array([cause.spread for cause in self._causes])
        whole = competing.exposed_to_all(model, target, spreads, limits)
        return bounds_from(target, whole).on_side(side)

    def _sum(self, name: str) -> float | None:
        values = [getattr(cause.fit, name) for cause in self._causes]
        return None if self.reason or None in values else float(sum(values))


def fit_by_cause(request: Fit) -> FitByCause:
    """Fit each cause under the request's model. Its own outcome is not used."""
    history, model = labelled(request.history), replace(request.model, by_cause=False)
    names = sorted({str(history.cause[row]) for row in np.flatnonzero(history.failed)})
    causes = []
    for name in names:
        own = fit_of(replace(request, history=for_cause(history, name), model=model))
        if observe(own.history, memoryless=True).failures:
            causes.append(Cause(name, own, Tally(own._on_plateaus, model)))
    sound = [cause for cause in causes if not cause.sparse or len(causes) == 1]
    leading = min((c for c in sound if not c.fit.reason), key=_typical_life, default=None)
    base = leading.fit if leading else fit_of(replace(request, model=model))
    outcome = base.outcome
    if not leading and not base.reason:
        outcome = (
            "No cause has failures enough, at two levels or more, to show how its life shortens "
            "with stress."
        )
    kept = {"_causes": tuple(causes), "_requested": request.model, "_leading": leading}
    return recast(base, FitByCause, history=request.history, outcome=outcome, **kept)


def labelled(history: History) -> History:
    """The history with a cause for every failure, and no more causes than can be fitted."""
    counts = Counter[str | None]()
    for row in np.flatnonzero(history.failed).tolist():
        counts[history.cause[row]] += int(history.count[row])
    named = [name for name, _ in counts.most_common() if name not in (None, UNKNOWN)]
    kept = named if len(counts) <= MOST_CAUSES else named[: MOST_CAUSES - 1]
    return replace(history, cause=tuple(c if c in kept else UNKNOWN for c in history.cause))


def _typical_life(cause: Cause) -> float:
    """ln scale at use or, with no use stress, at the lowest stresses tested."""
    found = cause.fit.estimate
    lowest = tuple(each.min() for each in found.likelihood.exposure.stresses)
    stress = steady(cause.fit.use or lowest)
    return float(found.coding.log_scale(found.parameters, *stress))
