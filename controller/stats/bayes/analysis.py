"""A history analysed under the ordered Dirichlet model, which assumes no life-stress relation."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from controller.arrays import Floats
from controller.errors import InputError
from controller.model.lives import require_memoryless
from controller.model.specification import Model, Target
from controller.model.targets import target_value
from controller.stats.bayes.dirichlet import DEFAULT_STRENGTH, OrderedDirichlet, guessed_lives
from controller.stats.bayes.posterior import Posterior
from controller.stats.document import heading
from controller.stats.fit import B10, MEAN
from controller.stats.history import History
from controller.stats.mle import cautions
from controller.stats.mle.domain import require_defined
from controller.stats.mle.exposure import exposure_of
from controller.stats.mle.intervals import Bounds, IntervalRule
from controller.stats.mle.observations import observe
from controller.stats.mle.plateaus import on_plateaus
from controller.stats.unknown_exposure import UnreadTime
from controller.text import jsonable, quantity

MOST_FAILURES = 1000
MOST_LEVELS = 30


def bayes_document(
    history: History,
    model: Model,
    *,
    use: float,
    guess: Sequence[tuple[float, float]],
    strength: float = DEFAULT_STRENGTH,
    targets: Sequence[Target] = (),
    rule: IntervalRule | None = None,
) -> dict[str, Any]:
    """The `fit` document, with life at the posterior mean rate and equal-tailed intervals.

    The model's relation only spreads the guessed lives over the levels.
    """
    rule, relation = rule or IntervalRule(), model.relations[0]
    levels, exposure, failures = _totals(history, model, use)
    require_defined(relation, np.append(levels, [stress for stress, _ in guess]))
    prior = OrderedDirichlet.from_lives(guessed_lives(relation, guess, levels), strength)
    posterior = Posterior(prior, exposure, failures)
    rate, deviation = (moment / prior.time for moment in posterior.rate_moments())
    tail = (1 - rule.two_sided) / 2
    log_rates = posterior.log_rate_quantiles([1 - tail, tail]) - np.log(prior.time)
    log_rates = np.append(np.log(rate[0]), log_rates)
    mean = posterior.reliability_moment(1)
    warnings = [*cautions.about_data(history, model), *UnreadTime(history).remarks()]
    if not exposure[0]:
        warnings.append(
            "No unit ran at the use stress. The data can show only that life there is longer than "
            "at the levels tested; how much longer comes from the prior."
        )
    document = {
        **heading(history, model, "bayes", None),
        **dict.fromkeys(("coefficients", "standard_errors", "shape", "sigma", "log_likelihood")),
        "interval": {"method": "credible", "confidence": rule.confidence, "side": rule.side},
        "prior": {"strength": strength, "reference_time": prior.time},
        "levels": [
            {
                "stress": levels[index],
                "time_on_test": exposure[index],
                "failures": int(failures[index]),
                "guessed_life": prior.time / prior.rates[index],
                "rate": rate[index],
                "rate_sd": deviation[index],
            }
            for index in range(levels.size)
        ],
        "use": {
            "stress": use,
            **{
                target.key: _bounds(model, target, log_rates, rule)
                for target in (MEAN, B10, *targets)
            },
            "reference_reliability": {
                "mean": mean,
                "variance": max(posterior.reliability_moment(2) - mean**2, 0.0),
            },
        },
        "warnings": warnings,
    }
    return jsonable(document)


def _totals(history: History, model: Model, use: float) -> tuple[Floats, Floats, Floats]:
    """The levels, the use stress first, with the time on test and the failures at each."""
    require_memoryless(model.life, "The Bayesian model", "maximum likelihood")
    if model.lots or history.watched_from is not None or any(b is not None for b in model.slopes):
        raise InputError("The Bayesian estimator takes no slope, factor or ages. Leave them out.")
    if history.profile.stress2 is not None:
        raise InputError("The Bayesian model is for one stress. Use maximum likelihood.")
    with np.errstate(all="ignore"):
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
    time = exposure.integrate((exposure.stresses[0] == levels[:, None]) * 1.0) @ seen.weight
    failures = (seen.stresses(seen.exact)[0] == levels[:, None]) @ seen.weight[seen.exact]
    return levels, time, failures


def _bounds(model: Model, target: Target, log_rates: Floats, rule: IntervalRule) -> Bounds:
    with np.errstate(all="ignore"):
        values = target_value(model.distribution, target, 1.0, -log_rates)
    return Bounds(*values.tolist()).on_side(rule.side)
