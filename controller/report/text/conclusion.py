"""What a fit shows, in words for a reader who is no statistician."""

from collections.abc import Iterator, Sequence

from controller.model.relations import RELATIONS
from controller.model.specification import Target
from controller.report.blocks import Block, Caution, Title
from controller.report.text import assumptions
from controller.report.text.fit import Document, FitWords, amount
from controller.schema import SECONDS
from controller.text import number, quantity

_YEAR = 365.25 * SECONDS["d"]
_VAGUE_RATIO = 100.0
"""Where the limits are further apart than this, no single value is named."""


def can_extrapolate(document: Document) -> bool:
    """Whether the fit says anything about life at the use stress."""
    return bool(document["use"]) and not document.get("unphysical")


def supported(document: Document) -> Document:
    """The document without figures at the use stress, unless the fit supports them."""
    return document if can_extrapolate(document) else document | {"use": None}


def stress_phrase(stress: float | list[float], units: Sequence[str | None]) -> str:
    """Such as "85 °C", or "a stress of 0.3" where there is no unit."""
    return "a stress of " * (not units[0]) + FitWords(None, units).stress(stress)


def conclusion(document: Document, time_unit: str | None) -> Iterator[Block]:
    """The headline with any check that failed, what stands behind it, and the fit's warnings."""
    headline, *behind = _findings(document, time_unit)
    yield from (headline, *assumptions.cautions(document), *behind)
    yield from assumptions.other_checks(document)
    yield from map(Caution, document["warnings"])


def _findings(document: Document, time_unit: str | None) -> Iterator[Block]:
    basis = f"{document['failures']:,} of {document['units']:,} units failed"
    if "cause" in document:
        basis += f" of the cause {document['cause']}, which is the only one counted here"
    if document["status"] != "ok":
        yield Title("The data give no estimate of life.")
        yield f"{basis}. {document['reason']}"
    elif not document["use"]:
        yield Title("A model was fitted, but no use stress was given, so no life at use is stated.")
        yield f"{basis}. The estimates below describe how life depends on stress."
    elif not can_extrapolate(document):
        yield Title("The data do not support an estimate of life at the use stress.")
        yield f"{basis}. The fit below describes only the stresses tested."
    else:
        yield from _lives(document, time_unit)
        yield f"{basis}. {_assumptions(document)}"


def _target_name(target: Target, time_unit: str | None) -> str:
    if target.kind == "reliability":
        return f"share of units that still work after {quantity(target.value, time_unit, 12)}"
    if target.kind == "quantile":
        return f"time by which {target.value * 100:g}% of units fail ({target.key.upper()} life)"
    return "mean life"


def _lives(document: Document, time_unit: str | None) -> Iterator[Block]:
    use, rule = document["use"], document["interval"]
    where = stress_phrase(use["stress"], document["stress_units"])
    kind = "probability" if rule["method"] == "credible" else "confidence"
    sure = f"with {rule['confidence'] * 100:g}% {kind}"
    yield Title(_statement(f"mean life at {where}", use["mean"], time_unit, sure))
    if time_unit is None:
        yield "Lives are in the data's own unit of time, which they do not name."
    if in_years := _in_years(use["mean"], time_unit):
        yield in_years
    for key in use:
        if key.startswith(("b", "r(")):
            target = Target.parse(key)
            unit = "%" if target.kind == "reliability" else time_unit
            yield _statement(_target_name(target, time_unit), use[key], unit, sure)


def _statement(name: str, bounds: Document, unit: str | None, sure: str) -> str:
    def told(key: str) -> str:
        return amount(bounds[key], unit) if unit == "%" else quantity(bounds[key], unit, 3)

    lower, upper = bounds["lower"], bounds["upper"]
    if bounds["estimate"] is None and not lower:
        return f"The fit gives no finite {name}."
    if not lower and not upper:
        return f"The data set no limit on the {name}."
    if not lower or not upper:
        limit = f"at least {told('lower')}" if lower else f"at most {told('upper')}"
        return f"The {name} is {limit}, {sure}."
    between = f"between {told('lower')} and {told('upper')}"
    if upper > _VAGUE_RATIO * lower:
        return f"The {name} is known only roughly: it lies {between}, {sure}."
    return f"The {name} is about {told('estimate')}, and lies {between} {sure}."


def _in_years(bounds: Document, time_unit: str | None) -> str | None:
    if time_unit not in SECONDS or not (bounds["lower"] and bounds["upper"]):
        return None
    lower, upper = (bounds[end] * SECONDS[time_unit] / _YEAR for end in ("lower", "upper"))
    return (
        f"That range is {number(lower, 2)} to {number(upper, 2)} years." if lower >= 0.2 else None
    )


def _assumptions(document: Document) -> str:
    life = assumptions.lives_assumed(document)
    if document["estimator"] == "bayes":
        return f"The figures rest on {life} lives, and on a prior guess as well as on the data."
    names = dict.fromkeys(RELATIONS[name].title for name in document["relations"])
    holds = "relations hold" if document["relations"][1:] else "relation holds"
    return (
        f"The figures hold if lives are {life}, if the {' and '.join(names)} {holds} from the "
        "test's stresses to the use stress, and if units fail there in the way they did on test."
    )
