"""A degradation fit as JSON: the keys of any fit, and `degradation`."""

from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np

from controller.model.lives import PATH_LIFE
from controller.model.specification import UseProfile
from controller.stats.degradation.units import unit_rows
from controller.stats.document import heading
from controller.stats.measurements import Mark
from controller.text import jsonable

if TYPE_CHECKING:
    from controller.stats.degradation.fit import DegradationFit


def document_of(fit: "DegradationFit", *, checks: bool) -> dict[str, Any]:
    """The comparison of the models is one of the checks, and is left out with them."""
    ok, slopes = not fit.reason, range(1, len(fit.model.reported_terms))
    scattered = ok and not fit.drift.is_process and fit.drift.sigma is None
    return jsonable(
        {
            **heading(fit.history, fit.model, fit.estimator, fit.reason),
            "life": None if fit.drift.is_process else PATH_LIFE,
            "coefficients": fit.coefficients,
            "standard_errors": fit.standard_errors,
            "shape": None,
            "sigma": fit.sigma,
            "log_likelihood": fit.log_likelihood,
            "aic": fit.aic,
            "interval": fit.rule,
            "slopes": [fit.coefficient(index) for index in slopes] if ok else None,
            "shape_interval": fit.shape_bounds() if scattered else None,
            "activation_energy": fit.activation_energy,
            **fit._answers(),
            "bounds_note": fit._lower_bound.note if fit.bounds and fit._lower_bound else None,
            "use_profile": fit.use if isinstance(fit.use, UseProfile) else None,
            "known_slopes": [slope.document() for slope in fit._known_slopes],
            "factor": None,
            "unphysical": fit.unphysical,
            "unknown_exposure": None,
            "warnings": fit.warnings,
            **({"checks": fit.checks} if checks else {}),
            "degradation": _details(fit, checks=checks),
        }
    )


def _details(fit: "DegradationFit", *, checks: bool) -> dict[str, Any]:
    drift, sheet, ok = fit.drift, fit.sheet, not fit.reason
    marks, size = np.bincount(sheet.mark, minlength=len(Mark)), abs(drift.threshold.change)
    noise = variance = None
    if ok and drift.is_process:
        variance = fit.found.point.spread * size
    elif ok:
        noise = np.exp(fit.found.point.log_noise.value[0]) * (size if drift.is_additive else 1)
    failed = fit.sudden_history.failed
    with np.errstate(all="ignore"):
        units = unit_rows(fit.unit_paths, failed, fit.use, fit.rule.two_sided, predict=ok)
    return {
        "model": drift.model,
        "noise": None if drift.is_process else drift.noise,
        "threshold": drift.threshold.change,
        "relative": drift.threshold.relative,
        "unit": sheet.measurements.unit,
        "measurements": marks[Mark.NONE],
        "left_out": {mark.name.lower(): marks[mark] for mark in Mark if mark},
        "exponent": fit.exponent,
        "exponent_interval": fit._exponent_bounds() if ok and drift.exponent is None else None,
        "measurement_noise": noise,
        "reversible": fit._reversible_bounds() if ok else None,
        "variance": variance,
        "reached": fit.reached,
        "units": units,
        "models": fit.models if checks else None,
        "sudden": fit.sudden
        and {
            "failures": fit.sudden_history.failures,
            "units": list(compress(fit.history.names, failed)),
            "fit": fit.sudden.to_json(checks=False),
        },
    }
