"""The terms of a fitted model, as its JSON document gives them."""

from typing import Any, NamedTuple

from controller.model.relations import RELATIONS, STRESS_COLUMNS

Document = dict[str, Any]


class Term(NamedTuple):
    text: str
    thermal: bool
    given: bool


def varied(document: Document) -> dict[int, str]:
    """The relation of each stress that has a term, by the stress's place."""
    held = document.get("held_at") or [None] * len(document["relations"])
    return {i: name for i, name in enumerate(document["relations"]) if held[i] is None}


def terms_of(document: Document) -> list[Term]:
    """Those of b1, b2, ..., without the lots'."""
    exact = {each["stress"] - 1 for each in document.get("known_slopes", ()) if not each["sd"]}
    crossed, terms, firsts = document.get("interaction"), [], []
    for which, name in varied(document).items():
        form = RELATIONS[name]
        texts = [term.format(s=STRESS_COLUMNS[which]) for term in form.terms]
        firsts.append(texts[0].partition(" − ")[0])
        thermal = form.thermal and not (crossed and which < 2)
        terms += [Term(text, thermal, which in exact) for text in texts]
    return [*terms, Term(" · ".join(firsts[:2]), False, False)] if crossed else terms


def lot_terms(document: Document) -> list[str]:
    factor = document.get("factor")
    return [f"[{factor['name']} {lot}]" for lot in factor["fitted"][1:]] if factor else []
