"""What a degradation fit's document adds to any fit's, in words and tables."""

import math
from collections.abc import Iterator
from typing import Any

from controller.model.degradation import title_of
from controller.report.blocks import Block, Table
from controller.text import number, quantity, symbol, titled

Document = dict[str, Any]

_WORST_UNITS, _BRIEF_COLUMNS = 5, 5


def model_in_words(document: Document) -> str:
    drift = document["degradation"]
    return title_of(drift["model"], drift["noise"])


def change_in_words(document: Document, change: float | None, digits: int = 4) -> str:
    """In the value's unit, or in percent where the threshold is."""
    drift = document["degradation"]
    if drift["relative"] and change is not None:
        return f"{number(100 * change, digits)}%"
    return quantity(change, drift["unit"], digits)


def threshold_in_words(document: Document) -> str:
    """Such as "a fall of 10%"."""
    threshold = document["degradation"]["threshold"]
    size = change_in_words(document, abs(threshold), 6)
    return f"a {'rise' if threshold > 0 else 'fall'} of {size}"


def tally(document: Document) -> str:
    """What a fit rests on, as a sentence without its full stop."""
    if not (drift := document.get("degradation")):
        return f"{document['failures']:,} of {document['units']:,} units failed"
    return f"{drift['measurements']:,} measurements of {document['units']:,} units"


def progress_in_words(document: Document) -> str:
    """How far the units have gone, and how many have failed either way."""
    drift, sentences = document["degradation"], []
    if (drift["reached"] or 0) > 0 and document["status"] == "ok":
        sentences.append(f"The median unit is at {drift['reached']:.0%} of the threshold.")
    if crossed := sum(unit["crossed"] for unit in drift["units"]):
        sentences.append(f"{crossed:,} of {document['units']:,} have crossed it.")
    if drift["sudden"]:
        sentences.append(f"{drift['sudden']['failures']:,} failed suddenly.")
    return " ".join(sentences)


def parameters(document: Document) -> Iterator[tuple[str, Document, str | None]]:
    """Rows for the table of estimates."""
    drift, stress_unit = document["degradation"], document["stress_units"][0]
    given = {"estimate": drift["exponent"], "lower": None, "upper": None, "given": True}
    yield "Exponent of time", drift["exponent_interval"] or given, None
    if effect := drift["reversible"]:
        label = f"Reversible effect for each {symbol(stress_unit) or 'unit of stress'}"
        yield label, effect, "%" if drift["relative"] else drift["unit"]


def scatter_in_words(document: Document) -> str:
    drift = document["degradation"]
    if drift["variance"] is not None:
        return f"variance over mean {change_in_words(document, drift['variance'])}"
    if drift["noise"] == "proportional":
        return f"noise {number(drift['measurement_noise'])} in ln change"
    return f"noise {change_in_words(document, drift['measurement_noise'])}"


def models(document: Document, time_unit: str | None) -> Iterator[Block]:
    if not (fitted := document["degradation"]["models"]):
        return
    best, rows = fitted[0]["aic"], []
    for row in fitted:
        name = title_of(row["model"], row["noise"]).removeprefix("the ")
        scores = ("–", "does not compare" if row["b10"] else "cannot be fitted")
        if row["aic"] is not None:
            behind = row["aic"] - best
            scores = (f"{row['log_likelihood']:.2f}", f"+{behind:,.1f}" if behind else "best")
        rows.append((name[0].upper() + name[1:], *scores, number(row["b10"], 3)))
    yield from (
        "",
        Table(("Model", "ln L", "AIC against the best", titled("B10 at use", time_unit)), rows),
    )


def worst_units(document: Document, time_unit: str | None) -> Iterator[Block]:
    if document["status"] == "ok":
        table = units_table(document, time_unit)
        rows = [row[:_BRIEF_COLUMNS] for row in table.rows[:_WORST_UNITS]]
        first = "Unit" if len(rows) == len(table.rows) else "Shortest-lived units"
        yield from ("", Table([first, *table.headings[1:_BRIEF_COLUMNS]], rows))


def units_table(document: Document, time_unit: str | None) -> Table:
    """Those that have drifted furthest towards their end come first."""
    drift = document["degradation"]

    def order(unit: Document) -> tuple[float, float]:
        return unit["life"] or math.inf, -(unit["change"] or 0.0) / drift["threshold"]

    def row(unit: Document) -> tuple[str, ...]:
        own = unit["own"] or {}
        limits = f" ({number(unit['life_lower'], 3)} to {number(unit['life_upper'], 3)})"
        state = "failed suddenly" if unit["sudden"] else "crossed" if unit["crossed"] else ""
        return (
            unit["unit"],
            "–" if unit["change"] is None else change_in_words(document, unit["change"], 3),
            number(unit["crosses_at"], 3),
            number(unit["life"], 3) + limits * bool(unit["life"]),
            number(own.get("life_at_use"), 3),
            number(own.get("exponent"), 3),
            number(unit["baseline"], 6),
            f"{unit['measurements']:,}",
            state,
        )

    times = ("Crosses at", "Life at use", "By itself")
    headings = ("Unit", "Change", *(titled(each, time_unit) for each in times), "Own exponent")
    rows = [row(unit) for unit in sorted(drift["units"], key=order)]
    return Table((*headings, "Baseline", "Measurements", "State"), rows)


UNITS_NOTE = (
    "“Crosses at” is the test time at which a unit reaches the threshold, were its last stress "
    "held. “By itself” is its life at use by a power law through its own values, as a cross-check."
)
