"""Tests of a fit's assumptions. A new one is a function in a file here, and a line in `CHECKS`."""

from collections.abc import Callable

from controller.stats.base_fit import Fit
from controller.stats.check import Check
from controller.stats.checks.causes import check_causes
from controller.stats.checks.exposure import check_exposure
from controller.stats.checks.life import check_life
from controller.stats.checks.population import check_population, untested
from controller.stats.checks.relation import check_relation
from controller.stats.checks.slope import check_slope
from controller.stats.lots import LOTS_DIFFER

CHECKS: tuple[Callable[[Fit], Check | None], ...] = (
    check_life,
    check_relation,
    check_slope,
    check_causes,
    check_exposure,
    check_population,
)
"""Each is also given fits with no estimate, and returns None where it does not apply."""


def checks_of(fit: Fit) -> tuple[Check, ...]:
    checks = {check.name: check for test in CHECKS if (check := test(fit))}
    if checks["population"].verdict == "failed":
        # A split that is on record explains the failures better than one that is guessed.
        if any(concern.subject == LOTS_DIFFER for concern in fit.concerns):
            checks["population"] = untested("the lots differ, which can look the same")
        elif checks["causes"].verdict == "failed":
            checks["population"] = untested("the causes shift with stress, which can look the same")
    population = checks["population"]
    for name in checks.keys() & {"life", "relation"}:
        if population.verdict == checks[name].verdict == "failed":
            # Weak units explain the data better, so another life or a bend would mislead too.
            checks[name] = Check(name, "failed", "Weak units can cause that.", population.advice)
    if fit.estimator != "mle":
        return tuple(check.for_another_estimator() for check in checks.values())
    return tuple(checks.values())
