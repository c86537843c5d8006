"""Work out every journaled fit and decision again, from the facts that it was based on."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from controller.core.facts import Fact
from controller.core.ledger import Ledger
from controller.core.questions import fit_document
from controller.core.rules import Rules
from controller.core.spec import Spec
from controller.policies.decision import Decision, Situation
from controller.policies.live import decide
from controller.text import jsonable

TOLERANCE = 1e-5
"""Relative. Another processor's rounding moves a result by far less."""
_ZERO = 1e-9
# Words hold rounded numbers, whose last digit rounding can tip. Step and as_of are bookkeeping.
_UNCOMPARED = ("reason", "warnings", "step", "as_of")


@dataclass(frozen=True)
class Mismatch:
    field: str
    recorded: Any
    recomputed: Any


def results(spec: Spec, facts: Sequence[Fact]) -> Iterator[tuple[Fact, Situation]]:
    """Each fit and decision, with the situation that it answered."""
    ledger = Ledger(spec)
    for fact in facts:
        if fact.kind in ("fit", "decision"):
            # One question is open at a time, so their numbers never fall.
            for earlier in facts[ledger.seq : fact.data["as_of"]]:
                ledger.apply(earlier)
            yield fact, ledger.situation()


def recompute(spec: Spec, facts: Sequence[Fact], fact: Fact, asked: Situation) -> Mismatch | None:
    """The first value of a fit, or of a decision and its step, that now comes out otherwise."""
    if fact.kind == "fit":
        return mismatch(fact.data["fit"], fit_document(spec, asked.history), "fit")
    decision = decide(spec.problem, spec.policy, asked)
    if found := mismatch(fact.data, jsonable(decision), "decision"):
        return found
    # A warning may stand between a decision and its step.
    step = next((each for each in facts[fact.seq : fact.seq + 2] if each.kind == "step"), None)
    return mismatch(step.data, _step(spec, decision, asked), "step") if step else None


def mismatch(recorded: Any, again: Any, field: str) -> Mismatch | None:
    """Keys that only `again` has do not count: a later version may add some."""
    if isinstance(recorded, dict) and isinstance(again, dict):
        keys = (key for key in recorded if key not in _UNCOMPARED)
        parts = (mismatch(recorded[key], again.get(key), f"{field}.{key}") for key in keys)
        return next(filter(None, parts), None)
    if isinstance(recorded, list) and isinstance(again, list) and len(recorded) == len(again):
        pairs = enumerate(zip(recorded, again, strict=True))
        return next(filter(None, (mismatch(a, b, f"{field}[{i}]") for i, (a, b) in pairs)), None)
    if isinstance(recorded, float) and isinstance(again, float):
        same = math.isclose(recorded, again, rel_tol=TOLERANCE, abs_tol=_ZERO)
    else:
        same = recorded == again
    return None if same else Mismatch(field, recorded, again)


def _step(spec: Spec, decision: Decision, asked: Situation) -> dict[str, Any]:
    stress, duration = Rules.of(spec).restrain(decision, asked.steps)
    return jsonable(decision) | {"stress": stress, "duration": duration}
