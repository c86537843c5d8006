"""A fit's JSON document in words and tables, for the terminal and for reports."""

from collections.abc import Iterator, Sequence
from typing import Any

from controller.model.lives import LIVES
from controller.model.relations import RELATIONS
from controller.model.specification import Target
from controller.report.blocks import Block, Caution, Table, Title
from controller.report.text import assumptions, degradation
from controller.report.text.terms import lot_terms, terms_of, varied
from controller.text import number, number_range, quantity, symbol
from controller.units import in_years

Document = dict[str, Any]

_METHODS = {
    "lr": "likelihood ratio",
    "lr-uncorrected": "likelihood ratio, uncorrected",
    "wald": "Wald",
    "bootstrap": "bootstrap",
    "chi2": "χ²",
    "credible": "credible",
}
_HEADINGS = {"cox_snell": "Cox-Snell", "time_at_use": "Time at use"}
_FACTOR = "acceleration_factor"
_SUDDEN_WORTH_A_FIT = 3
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
            if document.get("bounds"):
                yield from ("", self.estimates(document))
            yield from filter(None, [document.get("bounds_note")])
        elif document["estimator"] == "bayes":
            yield from ("", self._levels(document), "", self.estimates(document))
        elif document.get("by_cause"):
            # The parameters stand with each cause.
            if use := {k: v for k, v in (document["use"] or {}).items() if k != _FACTOR}:
                whole: Document = document | {
                    "use": use,
                    "slopes": [],
                    "shape_interval": None,
                    "interaction": False,
                }
                yield "For a unit that is exposed to all causes:"
                yield self.estimates(whole)
        else:
            yield from (*_formula(document), "", self.estimates(document))
        if failed := assumptions.cautions(document):
            yield ""
            yield from failed
        yield from self._profile(document)
        yield from self._lots(document)
        yield from self._sensitivity(document)
        yield from assumptions.lives_weighed(document, self._time_unit)
        if "degradation" in document:
            yield from self._drift(document)
        elif "comparison" in document:
            yield from _comparison(document["comparison"])
        if document.get("residuals"):
            yield from ("", _residuals(document["residuals"]))
        if lines := assumptions.other_checks(document):
            yield from ("", *lines)
        if document["warnings"]:
            yield ""
        for warning in document["warnings"]:
            yield Caution(warning)

    def _drift(self, document: Document) -> Iterator[Block]:
        if progress := degradation.progress_in_words(document):
            yield from ("", progress)
        yield from degradation.models(document, self._time_unit)
        yield from degradation.worst_units(document, self._time_unit)
        sudden = document["degradation"]["sudden"]
        if sudden and sudden["failures"] >= _SUDDEN_WORTH_A_FIT:
            own = sudden["fit"]
            warnings = [f"Sudden failures: {text}" for text in own["warnings"]]
            yield from ("", *self.parts(own | {"warnings": warnings}, "other than drift"))

    def estimates(self, document: Document) -> Table:
        """Without an estimate, the bounds. Lives of a year or more are given in years too."""
        rule, ok = document["interval"], document["status"] == "ok"
        kind = "interval" if rule["side"] == "both" else f"{rule['side']} bound"
        method = _METHODS[rule["method"] if ok or rule["method"] == "chi2" else "lr"]
        heading = f"{rule['confidence'] * 100:g}% {kind} ({method})"
        figures = [*self._at_use(document), *(self._parameters(document) if ok else ())]
        rows = [(label, *_cells(bounds, unit, rule["side"], ok)) for label, bounds, unit in figures]
        years = [_years(bounds, unit) for _, bounds, unit in figures]
        if not any(years):
            return Table(("", "Estimate", heading), rows)
        longer = [(*row, cell) for row, cell in zip(rows, years, strict=True)]
        return Table(("", "Estimate", heading, "In years"), longer)

    def _at_use(self, document: Document) -> Iterator[tuple[str, Document, str | None]]:
        where, use = self.where(document), answers(document)
        for key, bounds in use.items():
            if key == _FACTOR:
                given = {"given": all(term.given for term in terms_of(document))}
                label = f"Acceleration at {self.stress(bounds['stress'])}"
                yield label, bounds | given if document.get("known_slopes") else bounds, None
            elif named := self._target(key):
                yield named[0] + where, bounds, named[1]

    def _target(self, key: str) -> tuple[str, str | None] | None:
        """The label and the unit of a key of `use`, if it is a target's."""
        if key == "scale":
            return "Scale", self._time_unit
        if (target := target_of(key)) is None:
            return None
        time = quantity(target.value, self._time_unit, 12)
        if target.fit_hours:
            return "Failure rate" + f" over {time}" * (target.kind != "mean"), "FIT"
        if target.kind == "reliability":
            return f"Reliability for {time}", "%"
        return f"{'Mean' if target.kind == 'mean' else key.upper()} life", self._time_unit

    def _profile(self, document: Document) -> Iterator[Block]:
        if (mix := document.get("use_profile")) and (use := answers(document)):
            pairs = zip(mix["stresses"], self._stress_units, strict=False)
            spans = (f"{number_range(min(s), max(s))} {symbol(unit)}".strip() for s, unit in pairs)
            text = f"The use profile runs over {' and '.join(spans)}"
            if (off := 1 - sum(mix["shares"])) > 1e-9:
                text += f", and is off for {number(100 * off, 3)}% of the time"
            if use["stress"] is not None and not document.get("by_cause"):
                text += f". It wears as much as a steady {self.stress(use['stress'])}"
            yield from ("", f"{text}.")

    def _lots(self, document: Document) -> Iterator[Block]:
        if not (factor := document.get("factor")):
            return
        rows = [
            ((level["name"], f"{level['failures']:,} of {level['units']:,}", _ratio(level)), level)
            for level in factor["levels"]
        ]
        yield from (
            "",
            self._cases(document, (factor["name"], "Failed", "Against the worst"), rows),
        )
        yield from ("", _tests(factor["tests"]))

    def _sensitivity(self, document: Document) -> Iterator[Block]:
        for known in document.get("known_slopes", ()) if answers(document) else ():
            cases = [*known["sensitivity"], document | {"slope": known["slope"]}]
            if len(cases) > 1:
                thermal = RELATIONS[document["relations"][known["stress"] - 1]].thermal
                name = "activation energy" if thermal else "slope"
                name += f" of stress {known['stress']}" * (len(document["relations"]) > 1)
                rows = [
                    ((quantity(case["slope"], "eV" if thermal else None),), case)
                    for case in sorted(cases, key=lambda case: case["slope"])
                ]
                yield from ("", self._cases(document, (f"If the {name} is",), rows))

    def _cases(
        self, document: Document, headings: tuple[str, ...], rows: list[tuple[Any, Document]]
    ) -> Table:
        """For each row, its first cells and its answers to the targets that were asked for."""
        targets = {
            k: named for k in answers(document) if target_of(k) and (named := self._target(k))
        }
        keys = list(targets)[2:] or list(targets)

        def cell(case: Document, key: str) -> str:
            if key not in answers(case):
                return "–"
            side, ok = document["interval"]["side"], bool(case["use"])
            estimate, limits = _cells(answers(case)[key], targets[key][1], side, ok)
            return f"{estimate} ({limits})" if ok else limits.partition(" (")[0]

        cells = [(*first, *(cell(case, key) for key in keys)) for first, case in rows]
        return Table((*headings, *(targets[key][0] for key in keys)), cells)

    def _parameters(self, document: Document) -> Iterator[tuple[str, Document, str | None]]:
        pairs = zip(terms_of(document), document.get("slopes", ()), strict=False)
        for index, (term, bounds) in enumerate(pairs, start=1):
            label = f"Activation energy (b{index})" if term.thermal else f"Slope (b{index})"
            yield label, bounds | {"given": term.given}, "eV" if term.thermal else None
        if document.get("interaction") and document["activation_energy"]:
            yield "Activation energy at use", document["activation_energy"], "eV"
        for bounds in document.get("shapes", ()):
            yield f"Shape at {self.stress(bounds['stress'])}", bounds, None
        if document.get("shape_interval") and "shapes" not in document:
            name = str(LIVES[document["life"]].shape_name).capitalize()
            yield name, document["shape_interval"], None
        if "degradation" in document:
            yield from degradation.parameters(document)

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

    def where(self, document: Document) -> str:
        """Such as " at 55 °C", to follow the name of a target. Empty for plain life data."""
        stress, factor = answers(document).get("stress"), document.get("factor")
        lot = f" of {factor['name']} {factor['fitted'][0]}" if factor else ""
        if document.get("use_profile"):
            return f"{lot} under the use profile"
        return lot if stress is None else f"{lot} at {self.stress(stress)}"

    def stress(self, stress: float | list[float]) -> str:
        values = stress if isinstance(stress, list) else [stress]
        pairs = zip(values, self._stress_units, strict=False)
        return " and ".join(quantity(value, unit, 6) for value, unit in pairs)


def _title(document: Document, cause: str | None) -> str:
    if document["estimator"] == "bayes":
        model = f"ordered Dirichlet prior of strength {document['prior']['strength']:g}"
    else:
        names = list(varied(document).values())
        model = f"{' and '.join(names)} relation" if names else "at one condition"
        model += " with an interaction" * bool(document.get("interaction"))
        model += f", by {document['factor']['name']}" if document.get("factor") else ""
    if document["exposure"] == "khamis_higgins":
        model += ", Khamis-Higgins exposure"
    if "degradation" in document:
        threshold = degradation.threshold_in_words(document)
        life = f"Life to {threshold}, by {degradation.model_in_words(document)}"
    else:
        life = assumptions.life_in_words(document)
    return (
        f"{'' if cause is None else f'Cause {cause}. '}{life}, {model}: "
        f"{degradation.tally(document)}"
    )


def _formula(document: Document) -> tuple[str, str]:
    terms = [*(term.text for term in terms_of(document)), *lot_terms(document)]
    first, *slopes = document["coefficients"]
    line = f"ln scale = {number(first, 7)}"
    for slope, term in zip(slopes, terms, strict=True):
        line += f" {'−' if slope < 0 else '+'} {number(abs(slope), 6)} · {term}"
    line += f"  (standard errors {', '.join(map(number, document['standard_errors']))})"
    facts = [f"By {_ESTIMATORS[document['estimator']]}"]
    for name in ("shape", "sigma"):
        if document[name] is not None and document["shape_interval"] is None:
            facts.append(f"{name} fixed at {number(document[name])}")
    if "degradation" in document:
        facts.append(degradation.scatter_in_words(document))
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


def answers(document: Document) -> Document:
    """The figures at use: estimates, else bounds, else none."""
    return document["use"] or document.get("bounds") or {}


def target_of(key: str) -> Target | None:
    """Of a key of `use`, if it names one."""
    return Target.parse(key) if key.startswith(("mean", "b", "r(", "fit")) else None


def _cells(bounds: Document, unit: str | None, side: str, estimated: bool) -> tuple[str, str]:
    """JSON has null for an infinite estimate, and then for an infinite lower limit too."""
    if bounds.get("given"):
        return amount(
            bounds["estimate"] or bounds["lower"] or bounds["upper"] or 0.0, unit
        ), "given"
    if not estimated:
        return "–", interval(bounds, unit, side)
    if bounds["estimate"] is None:
        return "infinite", interval(bounds, unit, side) if bounds["lower"] else "–"
    return amount(bounds["estimate"], unit), interval(bounds, unit, side)


def _ratio(level: Document) -> str:
    ratio = level["life_ratio"]
    return f"{number(ratio['estimate'], 3)} ({interval(ratio, None, 'lower')})" if ratio else "–"


def _years(bounds: Document, unit: str | None) -> str:
    """The estimate, or else the bound."""
    key = next((key for key in ("estimate", "lower", "upper") if bounds[key]), "estimate")
    years = None if unit == "years" else in_years(bounds[key] or 0.0, unit)
    words = {"estimate": "", "lower": "at least ", "upper": "at most "}
    return words[key] + number(years, 3) if years and years >= 1 else ""


def _tests(tests: list[Document]) -> Table:
    rows = [
        (row["hypothesis"], number(row["statistic"]), row["reason"] or number(row["p_value"], 2))
        for row in tests
    ]
    return Table(("Hypothesis", "Likelihood ratio", "p"), rows)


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
    yield from ("", Table(("Life", "ln L", "AIC", "Against the best"), lives))
    yield from ("", _tests(comparison["tests"]))


def _residuals(rows: list[Document]) -> Table:
    cells = [[c if isinstance(c, str) else number(c, 6) for c in row.values()] for row in rows]
    return Table([_HEADINGS.get(key, key.capitalize()) for key in rows[0]], cells)
