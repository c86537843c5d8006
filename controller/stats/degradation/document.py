"""A degradation fit as JSON: the keys of any fit, and `degradation`."""

from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np

from controller.model.lives import PATH_LIFE
from controller.stats.degradation.units import unit_rows
from controller.stats.document import common_keys
from controller.stats.measurements import Mark
from controller.text import jsonable

if TYPE_CHECKING:
    from controller.stats.degradation.fit import DegradationFit


def document_of(fit: "DegradationFit", *, checks: bool) -> dict[str, Any]:
    """The comparison of the models is one of the checks, and is left out with them."""
    shaped = not fit.reason and not fit.drift.is_process and fit.drift.sigma is None
    note = fit._lower_bound.note if fit.bounds and fit._lower_bound else None
    return jsonable(
        {
            **common_keys(fit, note, shaped=shaped, checks=checks),
            "life": None if fit.drift.is_process else PATH_LIFE,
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
