"""What a fit says of its weak units and of a burn-in, allowing for every life that it weighs."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from controller.model.averaging import mixed, weights_of
from controller.model.specification import Target, Use
from controller.stats.base_fit import Fit
from controller.stats.document import bounds_document, optional_bounds
from controller.stats.document_types import BurnInDocument, FitDocument, WeakUnitsDocument
from controller.stats.inference import LifeInference, natural_bounds
from controller.stats.mle.intervals import Bounds
from controller.stats.mle.quantities import Linear, log_scale_near
from controller.stats.populations.figures import BurnIn, Figure, LotLife
from controller.stats.populations.inference import LogLimits, PopulationInference
from controller.stats.request import B10, MEDIAN


class PopulationResults:
    """The fit must have an estimate. `inferences` are those of its lives that have one."""

    def __init__(self, fit: Fit, inferences: list[LifeInference]) -> None:
        self._fit, self._lives = fit, [each.population for each in inferences]
        heights = np.array([life.estimate.log_likelihood for life in self._lives])
        self._weights, self._best = weights_of(heights), self._lives[int(heights.argmax())]

    @property
    def share(self) -> Bounds:
        """It has both limits, whichever side was asked for, since either end may be the worse."""
        return _as_share(self._averaged(lambda life: life.log_share, np.exp))

    @property
    def rest_never_failed(self) -> bool:
        return self._best.rest_never_failed

    def scale(self, stress: Use) -> Bounds:
        """Give the scale that the coefficients describe."""
        bounds = self._of_best(self._log_scale(self._best, stress))
        return Bounds(np.inf, bounds.lower, None) if self.rest_never_failed else bounds

    def add_to(self, document: FitDocument) -> None:
        document["share"] = bounds_document(self.share)
        if self._best.layout.is_mixed:
            document["weak"] = self._weak_units()
        if self.rest_never_failed:
            document["shape"] = document["sigma"] = document["shape_interval"] = None
        if (burn_in := self._fit.request.burn_in) is not None:
            document["burn_in"] = self._burn_in(burn_in)

    def _weak_units(self) -> WeakUnitsDocument:
        fit, layout = self._fit, self._best.layout
        shift, scale, shape = layout.shift_rows[0], None, None
        if fit.request.use is not None:
            of_rest = self._log_scale(self._best, fit.request.use)
            scale = self._of_best(Linear(of_rest.row - shift, of_rest.offset))
        if fit.model.estimates_shape:
            shape = self._of_best(Linear(layout.life.shape_power * layout.spread_rows[0]))
        ratio = self._of_best(Linear(shift))
        if ratio.lower is not None:
            # A profile that ends at the ratio's bound overshoots it a little.
            ratio = replace(ratio, lower=max(ratio.lower, 1.0))
        return {
            "scale": optional_bounds(scale),
            "shape": optional_bounds(shape),
            "life_ratio": bounds_document(
                Bounds(np.inf, ratio.lower, None) if self.rest_never_failed else ratio
            ),
            "rest_failed": not self.rest_never_failed,
        }

    def _burn_in(self, burn_in: BurnIn) -> BurnInDocument:
        fit, time = self._fit, burn_in.time

        def share(figure: Callable[[LotLife], Figure]) -> Bounds:
            def limits(life: PopulationInference) -> LogLimits:
                return life.logit(figure(LotLife(life.estimate.coding, burn_in.stress)))

            return _as_share(self._averaged(limits, special.expit))

        lost = None
        if self._best.layout.is_mixed:
            lost = share(lambda lot: lot.failed_by(time, kind=1))
        document: BurnInDocument = {
            "time": time,
            "stress": None if fit.model.relations[0].absent else list(burn_in.stress),
            "weak_removed": bounds_document(share(lambda lot: lot.failed_by(time, kind=0))),
            "lot_removed": bounds_document(share(lambda lot: lot.failed_by(time))),
            "sound_lost": optional_bounds(lost),
            "weak_left": bounds_document(share(lambda lot: lot.weak_at(time))),
            "age_at_use": None,
            "use": None,
        }
        if (use := fit.request.use) is not None:
            document["age_at_use"] = bounds_document(self._age(burn_in, use))
            # The mean hardly depends on the weak units, so the median stands for it.
            targets = [MEDIAN if each.kind == "mean" else each for each in (*fit.targets, B10)]
            document["use"] = {
                target.key: bounds_document(self._afterwards(target, use, burn_in))
                for target in targets
            }
        return document

    def _age(self, burn_in: BurnIn, use: Use) -> Bounds:
        """Give the time in use that ages a unit as much as the burn-in does."""
        factor = self._fit.acceleration_factor(burn_in.stress)
        ends = (None if end is None else end * burn_in.time for end in (factor.lower, factor.upper))
        return Bounds(factor.estimate * burn_in.time, *ends)

    def _afterwards(self, target: Target, use: Use, burn_in: BurnIn) -> Bounds:
        estimated = Target(target.kind, target.value)
        natural = special.expit if target.kind == "reliability" else np.exp
        bounds = self._averaged(lambda life: life.target(estimated, use, burn_in), natural)
        return bounds.on_side(self._fit.rule.side).restated(target)

    def _averaged(
        self, limits: Callable[[PopulationInference], LogLimits], natural: Callable[[float], Any]
    ) -> Bounds:
        by_life = np.array([limits(life) for life in self._lives])
        value, lower, upper = mixed(self._weights, by_life, self._fit.rule.two_sided).tolist()
        return natural_bounds(value, lower, upper, natural)

    def _of_best(self, logarithm: Linear) -> Bounds:
        with np.errstate(over="ignore"):  # A scale may be as good as infinite.
            bounds = natural_bounds(*self._best.linear(logarithm), np.exp)
        return bounds.on_side(self._fit.rule.side)

    @staticmethod
    def _log_scale(life: PopulationInference, stress: Use) -> Linear:
        return log_scale_near(life.estimate.coding, stress, life.estimate.parameters)


def _as_share(bounds: Bounds) -> Bounds:
    """A share has no open end: it reaches 0 or 1."""
    upper = 1.0 if bounds.upper is None else min(bounds.upper, 1.0)
    return Bounds(bounds.estimate, bounds.lower or 0.0, upper)
