"""What can be asked of any fit. Intervals are worked out on demand."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any, NamedTuple

from controller.arrays import Floats
from controller.errors import InputError
from controller.model.conditions import Condition
from controller.model.specification import Model, Target, Use, steady
from controller.model.targets import typical_target
from controller.model.warm_units import as_tested, in_service
from controller.presented import Presented, presenter
from controller.stats import conditions
from controller.stats.check import Check
from controller.stats.concerns import Concern, one_for_each_subject
from controller.stats.conditions import Stress
from controller.stats.document_types import (
    AnswersDocument,
    ComparisonDocument,
    Estimator,
    FitDocument,
    FitStatus,
)
from controller.stats.history import History
from controller.stats.mle.estimate import Estimate
from controller.stats.mle.intervals import Bounds, IntervalRule
from controller.stats.mle.residuals import Residuals
from controller.stats.request import B10, MEAN, FitRequest


class Fit(Presented, ABC):
    """The result of `fit`. Intervals are worked out when first asked for.

    If `status` is `"no_estimate"`, the figures are None, and asking for an interval or for
    residuals raises `InputError`. `bounds` may then still hold limits.
    """

    request: FitRequest
    completion: Callable[[FitDocument], FitDocument] | None = None
    """Where a user asked for the fit, this adds the keys about that request to its document."""

    def __repr__(self) -> str:
        shown = ("status", "reason", "coefficients", "shape", "sigma", "log_likelihood")
        values = {name: getattr(self, name) for name in shown}
        fields = (f"{name}={value!r}" for name, value in values.items() if value is not None)
        return f"Fit({', '.join(fields)})"

    # What was asked.

    @property
    def history(self) -> History:
        return self.request.history

    @property
    def requested(self) -> Model:
        """This is the model as it was asked for, which may be of the life auto, or by cause."""
        return self.request.model

    @property
    def model(self) -> Model:
        """This is the model that the coefficients and the shape belong to."""
        return self.request.model

    @property
    def use(self) -> Use | None:
        """This is the use as it was stated. Estimators take `request.use`, which is `as_tested`."""
        return self.request.use and in_service(self.requested.relations, self.request.use)

    @property
    def targets(self) -> tuple[Target, ...]:
        return self.request.targets

    @property
    def headline_target(self) -> Target:
        """This is the first of the `targets`. With none it is the mean life, if that is finite."""
        if self.targets:
            return self.targets[0]
        limits = (model.distribution.mean_spread_limit for model in self.requested.candidates)
        return MEAN if math.inf in limits else B10

    @property
    def typical_target(self) -> Target:
        """This life exists under the model, and so serves to compare its fits.

        With weak units it is a B-life that the test itself has passed.
        """
        if not self.model.has_weak_units:
            return typical_target(self.model.distribution)[0]
        half_failed = max(self.history.failures, 1) / self.history.units / 2
        return Target.b_life(min(10.0 ** math.floor(math.log10(half_failed)), B10.value))

    @property
    def rule(self) -> IntervalRule:
        """The `method`, `confidence` and `side` of every interval."""
        return self.request.rule

    @property
    def estimator(self) -> Estimator:
        return self.request.estimator

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed or converted in reading the files."""
        return self.request.notes

    @property
    def time_unit(self) -> str | None:
        return self.request.time_unit

    # The estimate. A figure that a kind of fit does not have is None.

    @property
    @abstractmethod
    def outcome(self) -> Estimate | str:
        """This is the estimate of a life model, or why there is none. Other fits leave it empty."""

    @property
    def status(self) -> FitStatus:
        return "no_estimate" if self.reason else "ok"

    @property
    def reason(self) -> str | None:
        return (self.outcome or None) if isinstance(self.outcome, str) else None

    @property
    def estimate(self) -> Estimate:
        if isinstance(self.outcome, str):
            raise InputError(f"There is no estimate. {self.outcome}")
        return self.outcome

    @property
    def coefficients(self) -> tuple[float, ...] | None:
        """b0, b1, … in ln scale = b0 + b1·g(stress) + …"""
        return None

    @property
    def standard_errors(self) -> tuple[float, ...] | None:
        return None

    @property
    def shape(self) -> float | None:
        """The Weibull or log-logistic shape. With a trend, at use or else mid-range."""
        return None

    @property
    def sigma(self) -> float | None:
        return None

    @property
    def share(self) -> Bounds | None:
        """The share of weak or defective units as `Bounds`, if the population has any."""
        return None

    @property
    def log_likelihood(self) -> float | None:
        return None

    @property
    def aic(self) -> float | None:
        return None

    @property
    def unphysical(self) -> bool | None:
        """Whether the fitted life grows with stress. If so, do not extrapolate it."""
        return None

    @property
    @abstractmethod
    def highest_stress(self) -> Condition:
        """This is the highest level of each stress that any unit saw."""

    @property
    @abstractmethod
    def equivalent_use(self) -> Condition | None:
        """This is the steady stress that gives the same life as use, if the fit names one."""

    @property
    def steady_use(self) -> Condition:
        """This stands for use where a single stress is needed, as on a chart."""
        return self.equivalent_use or steady(self.request.checked_stress())

    # The answers, with their intervals.

    def at(self, target: Target | str = MEAN, stress: Stress | None = None) -> Bounds:
        """Give the `Bounds` of a target such as "B10", "R(10 years)" or "FIT", by default at use.

        A `stress` stands for another use, so it takes any self-heating in use.
        """
        if stress is not None:
            stress = as_tested(self.model.relations, conditions.checked_use(self.model, stress))
        return self.under_test(target, stress)

    def under_test(self, target: Target | str, stress: Stress | None) -> Bounds:
        """Give the same at a chamber's stress, with any self-heating under test."""
        wanted = target if isinstance(target, Target) else Target.parse(str(target), self.time_unit)
        self.require_defined(wanted)
        # FIT restates a mean life or a reliability, and that is what is estimated.
        estimated = Target(wanted.kind, wanted.value)
        limits = self.target_limits(estimated, self.request.checked_stress(stress))
        return limits.on_side(self.rule.side).restated(wanted)

    def require_defined(self, target: Target) -> None:
        """Refuse a target that has no meaning under this model."""
        target.require_defined(self.model)

    @abstractmethod
    def target_limits(self, target: Target, stress: Use) -> Bounds:
        """Give a life or a reliability with both its limits, whichever side was asked for."""

    @abstractmethod
    def acceleration_factor(self, stress: Stress | None = None) -> Bounds:
        """Give the `Bounds` of life at use over life at `stress`, by default the highest level."""

    @abstractmethod
    def coefficient(self, index: int) -> Bounds:
        """Give the `Bounds` of b0, b1, …"""

    @abstractmethod
    def shape_bounds(self, stress: Stress | None = None) -> Bounds:
        """Give the `Bounds` of the shape or sigma."""

    @property
    def activation_energy(self) -> Bounds | None:
        """Its `Bounds` in eV, for the first Arrhenius or Eyring relation."""
        slope = thermal_slope(self.model)
        if self.reason or slope is None or self.model.interaction:
            return None
        return self.coefficient(slope.coefficient)

    @property
    def bounds(self) -> dict[str, Bounds] | None:
        """With no estimate, the `Bounds` that the data set at use, by target. Their estimates are
        NaN."""
        return None

    @abstractmethod
    def estimate_or_bound(self, target: Target) -> float | None:
        """Give the estimate of a target at use or, where there is none, its lower bound."""

    # How far the answers can be trusted.

    @abstractmethod
    def _find_concerns(self) -> Iterable[Concern]:
        """Give the reasons for doubt other than the checks, in any order."""

    @cached_property
    def concerns(self) -> tuple[Concern, ...]:
        """The `warnings` as data, each with a `subject` and a `gravity`."""
        return one_for_each_subject(self._find_concerns())

    @property
    def warnings(self) -> tuple[str, ...]:
        """A sentence for each cause of doubt, the gravest first."""
        return tuple(concern.warning for concern in self.concerns)

    @property
    @abstractmethod
    def checks(self) -> tuple[Check, ...]:
        """A test of each assumption, with its `name`, `verdict`, `text` and `advice`."""

    @abstractmethod
    def compare(self) -> ComparisonDocument:
        """Give what `--compare` adds to the document."""

    @abstractmethod
    def residuals(self) -> Residuals:
        """Give the arrays `standardised` and `cox_snell`, with a value for each row of the data."""

    @abstractmethod
    def equivalent_times(self, stress: Stress | None = None) -> tuple[Floats, Floats]:
        """Give each row's `time` and `time_from` as equivalent times at `stress`, by default
        use."""

    # Related fits.

    @property
    def lives(self) -> tuple["Fit", ...]:
        """A `Fit` under each life distribution that was weighed."""
        return (self,)

    @property
    def parts(self) -> "dict[str | None, Fit]":
        """A `Fit` for each cause, by name. A fit that is not by cause has itself, under None."""
        return {None: self}

    @property
    def leading(self) -> "Fit":
        """In a fit by cause, the `Fit` of the cause that strikes first at use."""
        return self

    @cached_property
    def lots(self) -> dict[str, "Fit"]:
        """With a `factor`, a `Fit` for each lot, by name. This fit is that of the first."""
        if not self.model.lots:
            return {}
        fits: dict[str, Fit] = {}
        for lot in conditions.failures_by_lot(self.history):
            if lot == self.model.lots[0]:
                fits[lot] = self
            else:
                fits[lot] = self.refit(conditions.about_lot(self.history, self.requested, lot))
        return fits

    @abstractmethod
    def refit(self, model: Model) -> "Fit":
        """Ask the same questions of the same data, under another model."""

    @abstractmethod
    def with_rule(self, rule: IntervalRule) -> "Fit":
        """Keep the estimate, and work out its intervals by another rule."""

    # Documents.

    @abstractmethod
    def answers(self) -> AnswersDocument:
        """Give the document's keys `use` and `bounds`."""

    @abstractmethod
    def _own_document(self, *, checks: bool) -> FitDocument:
        """Give the keys that a test's journal holds of a fit."""

    def to_json(self, *, checks: bool = True) -> FitDocument:
        """Give the document that `stepstress fit --json` prints."""
        document = self._own_document(checks=checks)
        return self.completion(document) if self.completion else document

    def plot(self, kind: str | None = None) -> Any:
        """Give a chart of the report as a plotly figure, by default that of its first page.

        The kinds are "life-stress", "probability", "reliability", "residuals" and "stress", and
        with a second stress "life-stress2" and "stress2". A fit of drift has "paths",
        "extrapolation", "probability" and "stress".
        """
        return presenter().figure(self, kind)


class ThermalSlope(NamedTuple):
    which: int
    """This counts the stresses from 0."""
    coefficient: int
    """This is its place among b0, b1, ..."""


def thermal_slope(model: Model) -> ThermalSlope | None:
    """Find the slope that is an activation energy: that of the first thermal relation."""
    if model.has_tied_stresses:
        return None
    for which, relation in enumerate(model.relations):
        if relation.thermal:
            index = model.slope_index(which)
            return None if index is None else ThermalSlope(which, index)
    return None
