"""A fit as the JSON document that `stepstress fit --json` prints."""

from typing import TYPE_CHECKING, Any

from controller.model.specification import Model, UseProfile
from controller.stats import bounding
from controller.stats.history import History
from controller.stats.lots import factor_document
from controller.text import jsonable

if TYPE_CHECKING:
    from controller.stats.fit import Fit


def document_of(fit: "Fit", *, checks: bool) -> dict[str, Any]:
    model, ok = fit.model, fit.status == "ok"
    shaped, note = ok and model.estimates_shape, bounding.bounds_note(fit)
    document = common_keys(fit, note, shaped=shaped, checks=checks) | fit._details()
    if ok and model.shape_trend:
        lowest = tuple(float(s.min()) for s in fit.estimate.likelihood.exposure.stresses)
        document["shapes"] = [
            {"stress": stress[0], **jsonable(fit.shape_bounds(stress))}
            for stress in (lowest, fit.highest_stress)
        ]
    return jsonable(document)


def common_keys(
    fit: "Fit", bounds_note: str | None, *, shaped: bool, checks: bool
) -> dict[str, Any]:
    """Those of lives and of drift alike. `shaped` says that a shape or sigma was estimated."""
    model, ok = fit.model, fit.status == "ok"
    slopes = range(1, len(model.reported_terms))
    return {
        **heading(fit.history, model, fit.estimator, fit.reason),
        "coefficients": fit.coefficients,
        "standard_errors": fit.standard_errors,
        "shape": fit.shape,
        "sigma": fit.sigma,
        "log_likelihood": fit.log_likelihood,
        "aic": fit.aic,
        "interval": fit.rule,
        "slopes": [fit.coefficient(index) for index in slopes] if ok else None,
        "shape_interval": fit.shape_bounds() if shaped else None,
        "activation_energy": fit.activation_energy,
        **fit._answers(),
        "bounds_note": bounds_note,
        "use_profile": fit.use if isinstance(fit.use, UseProfile) else None,
        "known_slopes": [slope.document() for slope in fit._known_slopes],
        "factor": factor_document(fit, fit._lot_tests) if model.lots else None,
        "unphysical": fit.unphysical,
        "unknown_exposure": fit._readings and fit._readings.document(),
        "warnings": fit.warnings,
        **({"checks": fit.checks} if checks else {}),
    }


def heading(history: History, model: Model, estimator: str, reason: str | None) -> dict[str, Any]:
    """The keys that every estimator's document starts with."""
    return {
        "status": "no_estimate" if reason else "ok",
        "reason": reason,
        "units": history.units,
        "failures": history.failures,
        "estimator": estimator,
        "life": model.life,
        "relations": [relation.name for relation in model.relations if not relation.absent],
        "held_at": [relation.held_at for relation in model.relations if not relation.absent],
        "interaction": model.interaction,
        "stress_units": [relation.unit for relation in model.relations],
        "exposure": "khamis_higgins" if model.khamis_higgins else "cumulative",
    }
