"""The answer of `next` as text for the terminal."""

from typing import Any

from rich.text import Text

from controller.cli.fit_view import _table as table
from controller.cli.output import console
from controller.cli.progress import life_at_use
from controller.core.spec import Spec
from controller.text import number, printable, quantity


def print_next(document: dict[str, Any], spec: Spec) -> None:
    out, fit, stress_unit = console(), document["fit"], spec.stress.unit

    def time(value: float) -> str:
        return quantity(value, spec.time_unit, 6)

    for note in document["notes"]:
        out.print(printable(f"Note: {note}"))
    out.print(
        printable(
            f"After {time(document['now'])}, {fit['failures']:,} of {fit['units']:,} units have "
            f"failed and {document['running']:,} are running. Mean life at "
            f"{quantity(spec.stress.use, stress_unit, 6)}: {life_at_use(fit, spec.time_unit)}."
        )
    )
    order = "Stop the test."
    if document["action"] == "step":
        order = f"Next: {quantity(document['stress'], stress_unit, 6)} until "
        order += time(document["now"] + document["duration"])
        if count := document["until_failures"]:
            order += f", or until {count} more {'unit has' if count == 1 else 'units have'} failed"
        order += f", then withdraw {document['withdraw']}." if document["withdraw"] else "."
    out.print("", Text(printable(order), style="bold"), printable(document["reason"]), sep="\n")
    if document["candidates"]:
        rows = [
            (
                quantity(each["stress"], stress_unit, 6),
                time(each["duration"]),
                number(each["criterion"], 7),
            )
            for each in document["candidates"]
        ]
        out.print("", table(("Candidate", "For", f"Criterion {spec.policy.criterion}"), rows))
    for warning in document["warnings"]:
        out.print(Text.assemble(("Warning: ", "yellow"), printable(warning)))
