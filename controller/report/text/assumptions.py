"""What a fit's document says of its assumptions: the checks, the lives weighed, and the causes."""

from collections.abc import Iterator
from typing import Any

from controller.model.lives import LIVES
from controller.report.blocks import Block, Caution, Table
from controller.stats.checks.check import failure_in_words
from controller.text import number, quantity

Document = dict[str, Any]


def failed_checks(document: Document) -> list[Document]:
    return [check for check in document.get("checks", ()) if check["verdict"] == "failed"]


def cautions(document: Document) -> list[Caution]:
    """They go beside the headline figure."""
    return [Caution(failure_in_words(check)) for check in failed_checks(document)]


def other_checks(document: Document) -> list[str]:
    """A line for each check that did not fail. With no estimate they would only repeat that."""
    return [
        f"The check of the {check['name']} passed. " * (check["verdict"] == "passed")
        + check["text"]
        for check in document.get("checks", ())
        if check["verdict"] != "failed" and document["status"] == "ok"
    ]


def of_cause(document: Document, cause: str) -> Document:
    """One cause's own document, without what has been said of the whole."""
    own, said = document["causes"][cause], document["warnings"]
    # The last cause's warnings end the output, where they could pass for those of the whole.
    named = (f"Cause {cause}: {text}" for text in own["warnings"] if text not in said)
    return own | {"checks": failed_checks(own), "warnings": [t for t in named if t not in said]}


def life_in_words(document: Document) -> str:
    """For a title, such as "Weibull life"."""
    title = LIVES[document["life"]].title
    words = f"{title.capitalize()} life"
    if "lives" in document:
        best = document["status"] == "ok" and not document.get("by_cause")
        words = "Unknown life" + f" ({title} fits best)" * best
    return words + " for each cause" * bool(document.get("by_cause"))


def lives_assumed(document: Document) -> str:
    """To follow "lives are"."""
    *others, last = (LIVES[row["life"]].title for row in document.get("lives", [document]))
    lives = f"{', '.join(others)} or {last}" if others else last
    return lives + " for each cause" * bool(document.get("by_cause"))


def lives_weighed(document: Document, time_unit: str | None) -> Iterator[Block]:
    if "lives" not in document or document["status"] != "ok" or document.get("by_cause"):
        return
    keys = ("mean", "b10") if document["use"] else ()
    rows = []
    for row in document["lives"]:
        cells = ["no estimate", *["–"] * (2 + len(keys))]
        if not row["reason"]:
            name = str(LIVES[row["life"]].shape_name)
            cells = [f"{row['weight']:.0%}", f"{row['log_likelihood']:.2f}"]
            cells.append(f"{name} {number(row[name], 3)}")
            lives = (row["use"][key]["estimate"] for key in keys)
            cells += ["infinite" if life is None else quantity(life, time_unit) for life in lives]
        rows.append((row["life"], *cells))
    headings = ("Life", "Weight", "ln L", "Scatter", *("Mean at use", "B10 at use")[: len(keys)])
    yield from ("", Table(headings, rows))
