"""Which life and which relation the data prefer."""

from dataclasses import replace
from typing import Any

from scipy import special

from controller.stats.fit import Fit, fit
from controller.stats.history import History
from controller.stats.model import LifeName, Model

_LIVES: tuple[LifeName, ...] = ("exponential", "weibull", "lognormal")


def compare(history: History, model: Model) -> dict[str, Any]:
    """AIC for each life with the model's relations, and likelihood-ratio tests.

    The tests are of a Weibull shape of 1, of curvature in each relation of `model`, and of a
    trend in the shape if `model` estimates one.
    """
    fits = {
        life: fit(history, replace(model, life=life, fixed_shape=None, shape_trend=None))
        for life in _LIVES
    }
    # A failure at time zero counts under an exponential life only, so compare without it.
    fits["exponential"] = fit(
        history, replace(model, life="weibull", fixed_shape=1.0, shape_trend=None)
    )
    least = min((each.aic for each in fits.values() if each.aic is not None), default=0.0)
    lives = [
        {
            "life": life,
            "log_likelihood": each.log_likelihood,
            "aic": each.aic,
            "delta_aic": None if each.aic is None else each.aic - least,
            "reason": each.reason,
        }
        for life, each in fits.items()
    ]
    tests = [_test("shape = 1", fits["exponential"], fits["weibull"])]
    for which, relation in enumerate(model.relations):
        straight = replace(relation, name="linear") if relation.name == "quadratic" else relation
        simple, full = (
            replace(model, relations=(*model.relations[:which], r, *model.relations[which + 1 :]))
            for r in (straight, replace(straight, curved=True))
        )
        hypothesis = "no curvature in stress2" if which else "no curvature"
        tests.append(_test(hypothesis, fit(history, simple), fit(history, full)))
    if model.shape_trend == "estimated":
        level = fit(history, replace(model, shape_trend=None))
        tests.append(_test("constant shape", level, fit(history, model)))
    return {"lives": lives, "tests": tests}


def _test(hypothesis: str, simple: Fit, full: Fit) -> dict[str, Any]:
    """`full` has one more parameter than `simple`."""
    statistic = p_value = None
    if simple.log_likelihood is not None and full.log_likelihood is not None:
        statistic = max(2 * (full.log_likelihood - simple.log_likelihood), 0.0)
        p_value = float(special.chdtrc(1, statistic))
    return {
        "hypothesis": hypothesis,
        "statistic": statistic,
        "p_value": p_value,
        "reason": simple.reason or full.reason,
    }
