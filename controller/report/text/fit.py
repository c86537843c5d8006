"""A fit's JSON document in words and tables, for the terminal and for reports."""

from collections.abc import Iterator, Sequence
from typing import Any

from controller.model.lives import LIVES
from controller.model.relations import RELATIONS
from controller.report.blocks import Block, Caution, Table, Title
from controller.report.text import assumptions
from controller.text import number, quantity

Document = dict[str, Any]

_METHODS = {
    "lr": "likelihood ratio",
    "lr-uncorrected": "likelihood ratio, uncorrected",
    "wald": "Wald",
    "bootstrap": "bootstrap",
    "credible": "credible",
}
_HEADINGS = {"cox_snell": "Cox-Snell", "time_at_use": "Time at use"}
_FACTOR = "acceleration_factor"
_ESTIMATORS = {"mle": "maximum likelihood", "least_squares": "least squares"}


def fit_blocks(
    document: Document, *, time_unit: str | None = None, stress_unit: str | None = None
) -> Iterator[Block]:
    """The units stand in for any that the document does not name."""
    first, *others = document["stress_units"]
    words = FitWords(document.get("time_unit") or time_unit, [first or stress_unit, *others])
    yield from (f"Note: {note}" for note in document.get("notes", ()))
    yield from words.parts(document, document.get("cause"))
    for cause in document.get("causes", {}):
        yield from ("", *words.parts(assumptions.of_cause(document, cause), cause))


class FitWords:
    def __init__(self, time_unit: str | None, stress_units: Sequence[str | None]) -> None:
        self._time_unit, self._stress_units = time_unit, stress_units

    def parts(self, document: Document, cause: str | None) -> Iterator[Block]:
        yield Title(_title(document, cause))
        if document["status"] != "ok":
            yield f"No estimate. {document['reason']}"
        elif document["estimator"] == "bayes":
            yield from ("", self._levels(document), "", self._estimates(document))
        elif document.get("by_cause"):
            # The parameters stand with each cause.
            if use := {k: v for k, v in (document["use"] or {}).items() if k != _FACTOR}:
                whole = {"use": use, "interval": document["interval"], "relations": []}
                yield "For a unit that is exposed to all causes:"
                yield self._estimates(whole)
        else:
            yield from (*_formula(document), "", self._estimates(document))
        if failed := assumptions.cautions(document):
            yield ""
            yield from failed
        yield from assumptions.lives_weighed(document, self._time_unit)
        if "comparison" in document:
            yield from _comparison(document["comparison"])
        if document.get("residuals"):
            yield from ("", _residuals(document["residuals"]))
        if lines := assumptions.other_checks(document):
            yield from ("", *lines)
        if document["warnings"]:
            yield ""
        for warning in document["warnings"]:
            yield Caution(warning)

    def _estimates(self, document: Document) -> Table:
        rule = document["interval"]
        kind = "interval" if rule["side"] == "both" else f"{rule['side']} bound"
        heading = f"{rule['confidence'] * 100:g}% {kind} ({_METHODS[rule['method']]})"
        rows = [
            (label, *_cells(bounds, unit, rule["side"]))
            for label, bounds, unit in (*self._at_use(document), *self._parameters(document))
        ]
        return Table(("", "Estimate", heading), rows)

    def _at_use(self, document: Document) -> Iterator[tuple[str, Document, str | None]]:
        use = document["use"] or {}
        for key, bounds in use.items():
            at = f"at {self.stress(use['stress'])}"
            if key == "mean":
                yield f"Mean life {at}", bounds, self._time_unit
            elif key.startswith("b"):
                yield f"{key.upper()} life {at}", bounds, self._time_unit
            elif key.startswith("r("):
                time = quantity(float(key[2:-1]), self._time_unit, 12)
                yield f"Reliability for {time} {at}", bounds, "%"
            elif key == _FACTOR:
                yield f"Acceleration at {self.stress(bounds['stress'])}", bounds, None

    def _parameters(self, document: Document) -> Iterator[tuple[str, Document, str | None]]:
        names = [name for name in document["relations"] for _ in RELATIONS[name].terms]
        for index, bounds in enumerate(document.get("slopes", ()), start=1):
            thermal = RELATIONS[names[index - 1]].thermal
            label = f"Activation energy (b{index})" if thermal else f"Slope (b{index})"
            yield label, bounds, "eV" if thermal else None
        for bounds in document.get("shapes", ()):
            yield f"Shape at {self.stress(bounds['stress'])}", bounds, None
        if document.get("shape_interval") and "shapes" not in document:
            name = str(LIVES[document["life"]].shape_name).capitalize()
            yield name, document["shape_interval"], None

    def _levels(self, document: Document) -> Table:
        rows = [
            (
                self.stress(level["stress"]),
                quantity(level["time_on_test"], self._time_unit),
                f"{level['failures']:,}",
                quantity(level["guessed_life"], self._time_unit),
                f"{number(level['rate'], 3)} ± {number(level['rate_sd'], 2)}",
            )
            for level in document["levels"]
        ]
        rate = f"Failures per {self._time_unit or 'unit of time'} (mean ± sd)"
        return Table(("Stress", "Time on test", "Failures", "Guessed life", rate), rows)

    def stress(self, stress: float | list[float]) -> str:
        values = stress if isinstance(stress, list) else [stress]
        pairs = zip(values, self._stress_units, strict=False)
        return " and ".join(quantity(value, unit, 6) for value, unit in pairs)


def _title(document: Document, cause: str | None) -> str:
    if document["estimator"] == "bayes":
        model = f"ordered Dirichlet prior of strength {document['prior']['strength']:g}"
    else:
        model = f"{' and '.join(document['relations'])} relation"
    if document["exposure"] == "khamis_higgins":
        model += ", Khamis-Higgins exposure"
    life = assumptions.life_in_words(document)
    return (
        f"{'' if cause is None else f'Cause {cause}. '}{life}, "
        f"{model}: {document['failures']:,} of {document['units']:,} units failed"
    )


def _formula(document: Document) -> tuple[str, str]:
    terms = [
        term.format(s=stress)
        for name, stress in zip(document["relations"], ("stress", "stress2"), strict=False)
        for term in RELATIONS[name].terms
    ]
    first, *slopes = document["coefficients"]
    line = f"ln scale = {number(first, 7)}"
    for slope, term in zip(slopes, terms, strict=True):
        line += f" {'−' if slope < 0 else '+'} {number(abs(slope), 6)} · {term}"
    line += f"  (standard errors {', '.join(map(number, document['standard_errors']))})"
    facts = [f"By {_ESTIMATORS[document['estimator']]}"]
    for name in ("shape", "sigma"):
        if document[name] is not None and document["shape_interval"] is None:
            facts.append(f"{name} fixed at {number(document[name])}")
    facts.append(f"ln L = {document['log_likelihood']:.4f}")
    if document["aic"] is not None:
        facts.append(f"AIC = {document['aic']:.2f}")
    return line, ", ".join(facts)


def amount(value: float | None, unit: str | None) -> str:
    if unit != "%" or value is None:
        return quantity(value, unit)
    # Near 1, the digits that matter are those of the share that fails.
    digits = next((n for n in range(4, 12) if 1 - value > 10.0 ** (2 - n)), 12)
    return f"{number(100 * value, digits)}%"


def interval(bounds: Document, unit: str | None, side: str) -> str:
    lower, upper = (
        None if bounds[e] is None else amount(bounds[e], unit) for e in ("lower", "upper")
    )
    if lower and upper:
        return f"{lower} to {upper}"
    if not lower and not upper:
        return "open at both ends" if side == "both" else "open"
    limit, other = (f"at least {lower}", "above") if lower else (f"at most {upper}", "below")
    return f"{limit} (open {other})" if side == "both" else limit


def _cells(bounds: Document, unit: str | None, side: str) -> tuple[str, str]:
    """JSON has null for an infinite estimate, and then for an infinite lower limit too."""
    if bounds["estimate"] is None:
        return "infinite", interval(bounds, unit, side) if bounds["lower"] else "–"
    return amount(bounds["estimate"], unit), interval(bounds, unit, side)


def _comparison(comparison: Document) -> Iterator[Block]:
    lives = [
        (row["life"], "–", "–", "no estimate")
        if row["reason"]
        else (
            row["life"],
            f"{row['log_likelihood']:.4f}",
            f"{row['aic']:.2f}",
            f"+{row['delta_aic']:.2f}" if row["delta_aic"] else "best",
        )
        for row in comparison["lives"]
    ]
    tests = [
        (row["hypothesis"], number(row["statistic"]), row["reason"] or number(row["p_value"], 2))
        for row in comparison["tests"]
    ]
    yield from ("", Table(("Life", "ln L", "AIC", "Against the best"), lives))
    yield from ("", Table(("Hypothesis", "Likelihood ratio", "p"), tests))


def _residuals(rows: list[Document]) -> Table:
    cells = [[c if isinstance(c, str) else number(c, 6) for c in row.values()] for row in rows]
    return Table([_HEADINGS.get(key, key.capitalize()) for key in rows[0]], cells)
