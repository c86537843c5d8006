"""What a fit shows, in words for a reader who is no statistician."""

from collections.abc import Iterator, Sequence

from controller.model.relations import RELATIONS
from controller.model.specification import Target
from controller.report.blocks import Block, Caution, Title
from controller.report.text import assumptions, degradation
from controller.report.text.fit import Document, FitWords, amount, answers, target_of
from controller.report.text.terms import varied
from controller.text import number, quantity
from controller.units import in_years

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
    basis = degradation.tally(document)
    if "degradation" in document:
        threshold = degradation.threshold_in_words(document)
        basis = f"Life is the time to {threshold}. The fit rests on {basis}"
    if "cause" in document:
        basis += f" of the cause {document['cause']}, which is the only one counted here"
    if document.get("bounds"):
        yield from _lives(document, time_unit)
        yield f"{basis}. There is a bound, and no estimate. {document['reason']}"
        yield document["bounds_note"]
    elif document["status"] != "ok":
        yield Title("The data give no estimate of life.")
        yield f"{basis}. {document['reason']} {document.get('bounds_note') or ''}".strip()
    elif not document["use"]:
        yield Title("A model was fitted, but no use stress was given, so no life at use is stated.")
        yield f"{basis}. The estimates below describe how life depends on stress."
    elif not can_extrapolate(document):
        yield Title("The data do not support an estimate of life at the use stress.")
        yield f"{basis}. The fit below describes only the stresses tested."
    else:
        yield from _lives(document, time_unit)
        progress = degradation.progress_in_words(document) if "degradation" in document else ""
        yield " ".join(filter(None, (f"{basis}.", progress, _assumptions(document))))


def _target_name(target: Target, time_unit: str | None) -> str:
    if target.fit_hours:
        over = f" over {quantity(target.value, time_unit, 12)}"
        return "failure rate" + over * (target.kind == "reliability")
    if target.kind == "reliability":
        return f"share of units that still work after {quantity(target.value, time_unit, 12)}"
    if target.kind == "quantile":
        return f"time by which {target.value * 100:g}% of units fail ({target.key.upper()} life)"
    return "mean life"


def _lives(document: Document, time_unit: str | None) -> Iterator[Block]:
    use, rule, units = answers(document), document["interval"], document["stress_units"]
    where = FitWords(None, units).where(document)
    if not units[0] and use["stress"] is not None and not document.get("use_profile"):
        where = " at a stress of ".join(where.rsplit(" at ", 1))
    kind = "probability" if rule["method"] == "credible" else "confidence"
    sure = f"with {rule['confidence'] * 100:g}% {kind}"
    given = ", if the given slope holds" * bool(document.get("known_slopes"))
    yield Title(_statement(f"mean life{where}", use["mean"], time_unit, sure + given))
    if time_unit is None:
        yield "Lives are in the data's own unit of time, which they do not name."
    if years := _in_years(use["mean"], time_unit):
        yield years
    for key in use:
        if key != "mean" and (target := target_of(key)):
            unit = "%" if target.kind == "reliability" else time_unit
            name = _target_name(target, time_unit)
            yield _statement(name, use[key], "FIT" if target.fit_hours else unit, sure)
    if (factor := document.get("factor")) and document["use"]:
        yield f"That {factor['name']} has the shortest life. The estimates below give each."


def _statement(name: str, bounds: Document, unit: str | None, sure: str) -> str:
    def told(key: str) -> str:
        return amount(bounds[key], unit) if unit == "%" else quantity(bounds[key], unit, 3)

    lower, upper = bounds["lower"], bounds["upper"]
    if bounds["estimate"] is None and not lower and not upper:
        return f"The fit gives no finite {name}."
    if not lower and not upper:
        return f"The data set no limit on the {name}."
    if not lower or not upper:
        limit = f"at least {told('lower')}" if lower else f"at most {told('upper')}"
        return f"The {name} is {limit}, {sure}."
    between = f"between {told('lower')} and {told('upper')}"
    if bounds["estimate"] is None:
        return f"The {name} lies {between}, {sure}."
    if upper > _VAGUE_RATIO * lower:
        return f"The {name} is known only roughly: it lies {between}, {sure}."
    return f"The {name} is about {told('estimate')}, and lies {between} {sure}."


def _in_years(bounds: Document, time_unit: str | None) -> str | None:
    lower, upper = (in_years(bounds[end] or 0.0, time_unit) for end in ("lower", "upper"))
    if time_unit == "years" or not lower or lower < 0.2:
        return None
    if not upper:
        return f"That is at least {number(lower, 2)} years."
    return f"That range is {number(lower, 2)} to {number(upper, 2)} years."


def _assumptions(document: Document) -> str:
    if "degradation" in document:
        premise = f"the units follow {degradation.model_in_words(document)} up to the threshold"
    else:
        premise = f"lives are {assumptions.lives_assumed(document)}"
    if document["estimator"] == "bayes":
        life = assumptions.lives_assumed(document)
        return f"The figures rest on {life} lives, and on a prior guess as well as on the data."
    if not (names := dict.fromkeys(RELATIONS[name].title for name in varied(document).values())):
        return f"The figures hold if {premise}, under the conditions that these units met."
    holds = "relations hold" if document["relations"][1:] else "relation holds"
    return (
        f"The figures hold if {premise}, if the {' and '.join(names)} {holds} from the "
        "test's stresses to the use stress, and if units fail there in the way they did on test."
    )
