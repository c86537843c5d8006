"""A history analysed under the ordered Dirichlet model, which assumes no life-stress relation."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NoReturn

import numpy as np

from controller.arrays import Floats
from controller.errors import InputError
from controller.model.conditions import Condition
from controller.model.lives import require_memoryless
from controller.model.specification import Model, Target, Use
from controller.model.targets import target_value
from controller.stats.base_fit import Fit
from controller.stats.bayes.dirichlet import DEFAULT_STRENGTH, OrderedDirichlet, guessed_lives
from controller.stats.bayes.posterior import Posterior
from controller.stats.check import Check
from controller.stats.common_concerns import weak_data, wide_interval
from controller.stats.comparison import compare
from controller.stats.concerns import Concern
from controller.stats.conditions import Stress
from controller.stats.document import heading, use_document
from controller.stats.document_types import (
    AnswersDocument,
    BayesLevelDocument,
    ComparisonDocument,
    FitDocument,
    as_json,
)
from controller.stats.fitting import checked_fit
from controller.stats.history import History
from controller.stats.mle import cautions
from controller.stats.mle.domain import require_defined
from controller.stats.mle.exposure import exposure_of
from controller.stats.mle.intervals import Bounds, IntervalRule
from controller.stats.mle.observations import observe
from controller.stats.mle.plateaus import on_plateaus
from controller.stats.request import B10, MEAN, FitRequest
from controller.stats.unknown_exposure import UnreadTime
from controller.text import quantity

MOST_FAILURES = 1000
MOST_LEVELS = 30

_ONLY_AT_USE = (
    "The Bayesian estimator fits no relation, and answers only at use. Use maximum likelihood."
)


def require_bayesian(request: FitRequest) -> None:
    """Refuse a request that the Bayesian estimator cannot answer."""
    if not isinstance(request.use, tuple) or len(request.guess) < 2:
        raise InputError(
            "--estimator bayes needs --use and two guessed lives, as in --guess 85=1300 "
            "--guess 125=20."
        )
    if request.rule.method != "lr":
        raise InputError("--estimator bayes takes no --interval. Leave that out.")
    if any(target.fit_hours for target in request.targets):
        raise InputError("--estimator bayes gives no FIT. Ask for the mean life.")
    if request.model.by_cause:
        raise InputError("--estimator bayes cannot fit by cause. Pick one with --cause.")


class BayesFit(Fit):
    """Lives are those of the posterior mean rate, and intervals are equal-tailed.

    The model's relation only spreads the guessed lives over the levels.
    """

    def __init__(self, request: FitRequest) -> None:
        assert isinstance(request.use, tuple)
        self.request, self._use = request, request.use
        relation, guess = request.model.relations[0], request.guess
        self._levels, self._time, self._failures = _totals(self.history, self.model, self._use[0])
        require_defined(relation, np.append(self._levels, [stress for stress, _ in guess]))
        given = request.prior_strength
        self._strength = DEFAULT_STRENGTH if given is None else given
        lives = guessed_lives(relation, guess, self._levels)
        self._prior = OrderedDirichlet.from_lives(lives, self._strength)
        self._posterior = Posterior(self._prior, self._time, self._failures)
        mean, deviation = self._posterior.rate_moments()
        self._rates, self._rate_deviations = mean / self._prior.time, deviation / self._prior.time

    @property
    def outcome(self) -> str:
        return ""

    @property
    def estimate(self) -> NoReturn:
        raise InputError(_ONLY_AT_USE)

    @property
    def highest_stress(self) -> Condition:
        return (float(self._levels[-1]),)

    @property
    def equivalent_use(self) -> Condition:
        return self._use

    def target_limits(self, target: Target, stress: Use) -> Bounds:
        if stress != self._use:
            raise InputError(_ONLY_AT_USE)
        with np.errstate(over="ignore", under="ignore", divide="ignore"):
            values = target_value(self.model.distribution, target, 1.0, -self._log_rates_at_use)
        return Bounds(*values.tolist())

    def estimate_or_bound(self, target: Target) -> float:
        return self.at(target).estimate

    @property
    def activation_energy(self) -> None:
        return None

    def acceleration_factor(self, stress: Stress | None = None) -> NoReturn:
        raise InputError(_ONLY_AT_USE)

    def coefficient(self, index: int) -> NoReturn:
        raise InputError(_ONLY_AT_USE)

    def shape_bounds(self, stress: Stress | None = None) -> NoReturn:
        raise InputError("The Bayesian model has a constant hazard, and so no shape.")

    def residuals(self) -> NoReturn:
        raise InputError("--estimator bayes gives no residuals. Use maximum likelihood.")

    def equivalent_times(self, stress: Stress | None = None) -> NoReturn:
        raise InputError(_ONLY_AT_USE)

    def _find_concerns(self) -> Iterator[Concern]:
        yield from cautions.about_data(self.history, self.model)
        yield from UnreadTime(self.history).remarks()
        yield from weak_data(list(wide_interval(self)), "Test more units or for longer.")
        if not self._time[0]:
            yield Concern(
                "the prior",
                "assumed",
                "No unit ran at the use stress. The data can show only that life there is longer "
                "than at the levels tested; how much longer comes from the prior.",
                "Quote the prior with the answer, and try another guess.",
            )

    @cached_property
    def checks(self) -> tuple[Check, ...]:
        # With no use stress the checks quote no figure of maximum likelihood.
        checks = checked_fit(FitRequest(self.history, self.model)).checks
        return tuple(check.for_another_estimator() for check in checks)

    def compare(self) -> ComparisonDocument:
        return compare(self.history, self.model)

    def refit(self, model: Model) -> "BayesFit":
        return BayesFit(replace(self.request, model=model))

    def with_rule(self, rule: IntervalRule) -> "BayesFit":
        return BayesFit(replace(self.request, rule=rule))

    def answers(self) -> AnswersDocument:
        lives = {target.key: self.at(target) for target in (MEAN, B10, *self.targets)}
        use = use_document(self.model, self._use, lives)
        mean = self._posterior.reliability_moment(1)
        variance = max(self._posterior.reliability_moment(2) - mean**2, 0.0)
        use["reference_reliability"] = {"mean": mean, "variance": variance}
        return {"use": use, "bounds": None}

    def _own_document(self, *, checks: bool) -> FitDocument:
        rule = self.rule
        # Beside a `**`, mypy asks for the optional keys too.
        document: FitDocument = {
            **heading(self),  # type: ignore[typeddict-item]
            "interval": {"method": "credible", "confidence": rule.confidence, "side": rule.side},
            "prior": {"strength": self._strength, "reference_time": self._prior.time},
            "levels": [self._level_document(index) for index in range(self._levels.size)],
            "use": self.answers()["use"],
            "warnings": list(self.warnings),
            "concerns": [concern.document() for concern in self.concerns],
            "target": self.headline_target.key,
        }
        if checks:
            document["checks"] = [check.document() for check in self.checks]
        return as_json(document)

    @cached_property
    def _log_rates_at_use(self) -> Floats:
        """These are ln of the mean rate, and its limits from the higher to the lower."""
        tail = (1 - self.rule.two_sided) / 2
        limits = self._posterior.log_rate_quantiles([1 - tail, tail]) - np.log(self._prior.time)
        return np.append(np.log(self._rates[0]), limits)

    def _level_document(self, index: int) -> BayesLevelDocument:
        return {
            "stress": self._levels[index],
            "time_on_test": self._time[index],
            "failures": int(self._failures[index]),
            "guessed_life": self._prior.time / self._prior.rates[index],
            "rate": self._rates[index],
            "rate_sd": self._rate_deviations[index],
        }


def _totals(history: History, model: Model, use: float) -> tuple[Floats, Floats, Floats]:
    """Give the levels, the use stress first, with the time on test and the failures at each."""
    require_memoryless(model.life, "The Bayesian model", "maximum likelihood")
    if model.lots or history.watched_from is not None or any(b is not None for b in model.slopes):
        raise InputError("The Bayesian estimator takes no slope, factor or ages. Leave them out.")
    if history.profile.stress2 is not None:
        raise InputError("The Bayesian model is for one stress. Use maximum likelihood.")
    seen = observe(on_plateaus(history) or history, memoryless=True)
    if seen.has_readouts or (seen.profile.stress != seen.profile.stress_end).any():
        raise InputError("The Bayesian model needs exact failure times and steps without ramps.")
    if not seen.row.size:
        return np.array([use]), np.zeros(1), np.zeros(1)
    exposure = exposure_of(seen, model.relations[0])
    levels = np.unique(np.append(exposure.stresses[0], use))
    if levels[0] < use:
        raise InputError(
            "The Bayesian model needs the use stress to be the lowest level, but units ran at "
            f"{quantity(levels[0], model.relations[0].unit)}. Give a use stress no higher."
        )
    if levels.size > MOST_LEVELS or seen.failures > MOST_FAILURES:
        raise InputError(
            f"The Bayesian model takes up to {MOST_LEVELS} levels and {MOST_FAILURES:,} failures, "
            f"and the data have {levels.size:,} and {seen.failures:,.0f}. Use maximum likelihood."
        )
    is_at_level = exposure.stresses[0] == levels[:, None]
    time = exposure.integrate(is_at_level.astype(float)) @ seen.weight
    failures = (seen.stresses(seen.exact)[0] == levels[:, None]) @ seen.weight[seen.exact]
    return levels, time, failures
