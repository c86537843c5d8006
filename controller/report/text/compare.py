"""Several fits side by side, in words and tables."""

from collections.abc import Iterator, Sequence

from controller.report.blocks import Block, Caution, Table, Title
from controller.report.text.assumptions import cautions
from controller.report.text.degradation import model_in_words, threshold_in_words
from controller.report.text.fit import Document, answers, fit_blocks
from controller.text import number

Column = tuple[str, Document]


def compare_blocks(document: Document) -> Iterator[Block]:
    tests = document["tests"]
    columns = [(_label(test, tests), test["fit"]) for test in tests]
    same_data = len({(test["name"], *test["left_out"]) for test in tests}) == 1
    yield from side_by_side(columns, same_data=same_data)
    remarks: list[Block] = [f"Note: {note}" for note in document["notes"]]
    for label, fit in columns:
        remarks += [f"{label}: no estimate. {fit['reason']}"] if fit["reason"] else []
        remarks += [f"{label}: {fit['bounds_note']}"] if fit.get("bounds") else []
        remarks += [Caution(f"{label}: {failed.text}") for failed in cautions(fit)]
        remarks += [Caution(f"{label}: {warning}") for warning in fit["warnings"]]
    yield from [""] * bool(remarks) + remarks
    if document["pooled"]:
        yield from ("", *_agreement(document["agreement"], len(tests)), "", "Pooled:")
        yield from fit_blocks(document["pooled"])


def side_by_side(columns: Sequence[Column], *, same_data: bool) -> Iterator[Block]:
    """AIC compares only fits of the same data."""
    cells = [dict(_cells(fit, same_data)) for _, fit in columns]
    labels = dict.fromkeys(label for each in sorted(cells, key=len, reverse=True) for label in each)
    rows = [(label, *(each.get(label, "–") for each in cells)) for label in labels]
    yield Table(("", *(heading for heading, _ in columns)), rows)
    yield "The 95% intervals are in brackets."


def _label(test: Document, tests: Sequence[Document]) -> str:
    marks = ["dry run"] * (test["mode"] == "simulated")
    if sum(each["name"] == test["name"] for each in tests) > 1:
        marks.append("refit" if test["refitted"] else "as recorded")
    return f"{test['name']} ({', '.join(marks)})" if marks else test["name"]


def _cells(fit: Document, same_data: bool) -> Iterator[tuple[str, str]]:
    exposure = ["Khamis-Higgins"] * (fit["exposure"] == "khamis_higgins")
    life = f"auto ({fit['life']})" if "lives" in fit else fit["life"]
    if "degradation" in fit:
        life = model_in_words(fit).removeprefix("the ")
    causes = ["by cause"] * bool(fit.get("by_cause"))
    yield "Model", ", ".join([life, *fit["relations"], *exposure, *causes])
    if "degradation" in fit:
        yield "Threshold", threshold_in_words(fit)
    yield "Failed", f"{fit['failures']:,} of {fit['units']:,}"
    if (fit["reason"] or causes) and not answers(fit):
        return
    estimates = next(block for block in fit_blocks(fit) if isinstance(block, Table))
    for label, estimate, interval, *_ in estimates.rows:
        cells = [cell for cell in (estimate, interval) if cell != "–"]
        yield label, f"{estimate} ({interval})" if len(cells) > 1 else "".join(cells)
    if fit["reason"]:
        return
    for name in ("shape", "sigma"):
        if fit[name] is not None and fit["shape_interval"] is None:
            yield name.title(), f"{number(fit[name])} (fixed)"
    # The likelihood by cause is also that of which cause struck.
    if same_data and not causes:
        yield "AIC (lower is better)", f"{fit['aic']:.2f}"


def _agreement(result: Document, count: int) -> Iterator[Block]:
    if result["agree"] is None:
        yield Title("Whether the tests agree cannot be tested.")
        yield "That needs two of them to have units and an estimate of their own."
        return
    figures = (
        f"Likelihood ratio {number(result['statistic'])} on {result['degrees_of_freedom']} degrees "
        f"of freedom, p = {number(result['p_value'], 2)}."
    )
    if result["agree"]:
        yield Title("The tests agree, as far as their data can tell.")
        yield f"{figures} With few failures, only a large difference would show."
    else:
        yield Title("The tests disagree.")
        yield f"{figures} The pooled fit describes none of them, so report them apart."
    if len(result["tests"]) < count:
        yield f"This covers only those with an estimate of their own: {', '.join(result['tests'])}."
