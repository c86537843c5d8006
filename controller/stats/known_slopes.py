"""What a fit says of the slopes that it was given, and how its answers move with them."""

from typing import TYPE_CHECKING, Any, NamedTuple

from controller.model.relations import Relation
from controller.model.specification import Model
from controller.model.targets import typical_target
from controller.text import number, quantity

if TYPE_CHECKING:
    from controller.stats.fit import Fit

_STEP_EV, _STEP_SHARE = 0.1, 0.15
"""How far a slope is varied, unless its sd is greater."""


class KnownSlope(NamedTuple):
    fit: "Fit"
    which: int
    alternatives: dict[float, "Fit"]
    """The fit at a lower and at a higher slope."""

    def sentence(self) -> str:
        model = self.fit.model
        relation = model.relations[self.which]
        text = f"The answers rest on {slope_in_words(model, self.which)}, which was given. "
        if relation.slope_sd:
            text += "The intervals allow for its sd, and the data may shift it."
        else:
            text += "The intervals take it as exact."
        own, changes = _life(self.fit), []
        for slope, other in self.alternatives.items():
            if own and (life := _life(other)):
                changes.append(
                    f"{number(life / own, 2)} times as long at {_value(relation, slope)}"
                )
        return f"{text} Life at use would be {', and '.join(changes)}." if changes else text

    def document(self) -> dict[str, Any]:
        relation = self.fit.model.relations[self.which]
        return {
            "stress": self.which + 1,
            "slope": relation.known_slope,
            "sd": relation.slope_sd,
            "sensitivity": [{"slope": b, **fit._answers()} for b, fit in self.alternatives.items()],
        }


def known_slopes(fit: "Fit") -> list[KnownSlope]:
    found, model = [], fit.requested
    answered = fit.use is not None and (not fit.reason or fit.bounds)
    for which, relation in enumerate(model.relations):
        if (slope := relation.known_slope) is None:
            continue
        step = max(relation.slope_sd, _STEP_EV if relation.thermal else _STEP_SHARE * abs(slope))
        alternatives = {}
        for other in (slope - step, slope + step) if answered and step else ():
            other = 0.0 if relation.life_grows(other) else float(f"{other:.10g}")
            alternatives[other] = fit._refit(model.with_relation(which, known_slope=other))
        found.append(KnownSlope(fit, which, alternatives))
    return found


def slope_in_words(model: Model, which: int) -> str:
    """Such as "an activation energy of 0.7 ± 0.1 eV"."""
    relation = model.relations[which]
    name = "an activation energy" if relation.thermal else "a slope"
    value = _value(relation, relation.slope_sd or relation.known_slope)
    value = f"{number(relation.known_slope)} ± {value}" if relation.slope_sd else value
    return f"{name} of {value}" + f" for {model.stress_name(which)}" * (len(model.relations) > 1)


def _value(relation: Relation, slope: float | None) -> str:
    return quantity(slope, "eV" if relation.thermal else None)


def _life(fit: "Fit") -> float | None:
    """The typical life at use, or else its lower bound."""
    bounds = fit._at_use(typical_target(fit.model.distribution)[0])
    return None if bounds is None else bounds.lower if fit.reason else bounds.estimate
