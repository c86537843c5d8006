"""Which life and which relation the data prefer."""

from dataclasses import replace
from typing import Any

from scipy import special

from controller.model.lives import LIVES
from controller.model.specification import Model
from controller.stats.history import History
from controller.stats.mle.estimate import Estimate, estimate


def compare(history: History, model: Model) -> dict[str, Any]:
    """AIC for each life with the model's relations, and likelihood-ratio tests.

    The tests are of a shape of 1, of curvature in each relation of `model`, and of a
    trend in the shape if `model` estimates one.
    """
    free = replace(model, fixed_shape=None, shape_trend=None)
    # A special case is fitted as its family, so that all leave out the same failures at time zero.
    fits = {
        life.name: estimate(history, replace(free, life=life.special_case_of, fixed_shape=1.0))
        if life.special_case_of
        else estimate(history, replace(free, life=life.name))
        for life in LIVES.records()
    }
    least = min((each.aic for each in fits.values() if isinstance(each, Estimate)), default=0.0)
    lives = [_ranked(life, each, least) for life, each in fits.items()]
    tests = [
        _test("shape = 1", fits[life.name], fits[life.special_case_of])
        for life in LIVES.records()
        if life.special_case_of
    ]
    for which, relation in enumerate(model.relations):
        if not relation.is_free:
            continue
        simple, full = (model.with_relation(which, degree=degree) for degree in (1, 2))
        hypothesis = f"no curvature in stress{which + 1}" if which else "no curvature"
        tests.append(_test(hypothesis, estimate(history, simple), estimate(history, full)))
    if model.shape_trend == "estimated":
        level = estimate(history, replace(model, shape_trend=None))
        tests.append(_test("constant shape", level, estimate(history, model)))
    return {"lives": lives, "tests": tests}


def _ranked(life: str, fit: Estimate | str, least: float) -> dict[str, Any]:
    if isinstance(fit, str):
        return {"life": life, "log_likelihood": None, "aic": None, "delta_aic": None, "reason": fit}
    figures = {"log_likelihood": fit.log_likelihood, "aic": fit.aic, "delta_aic": fit.aic - least}
    return {"life": life, **figures, "reason": None}


def _test(hypothesis: str, simple: Estimate | str, full: Estimate | str) -> dict[str, Any]:
    """`full` has one more parameter than `simple`."""
    if isinstance(simple, str) or isinstance(full, str):
        reason = simple if isinstance(simple, str) else full
        return {"hypothesis": hypothesis, "statistic": None, "p_value": None, "reason": reason}
    statistic = max(2 * (full.log_likelihood - simple.log_likelihood), 0.0)
    p_value = float(special.chdtrc(1, statistic))
    return {"hypothesis": hypothesis, "statistic": statistic, "p_value": p_value, "reason": None}
