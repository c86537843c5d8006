"""The answer of `next` in words."""

from collections.abc import Iterator
from typing import Any

from controller.cli.views.progress import life_at_use
from controller.config.spec import Spec
from controller.report.blocks import Block, Caution, Table, Title
from controller.text import number, quantity


def next_blocks(document: dict[str, Any], spec: Spec) -> Iterator[Block]:
    fit, running = document["fit"], document["running"]
    yield from (f"Note: {note}" for note in document["notes"])
    tally = f"{fit['failures']:,} of {fit['units']:,} units have failed and {running:,} are running"
    if spec.degradation:
        tally = f"{running:,} of {fit['units']:,} units are on test"
    yield (
        f"After {_time(document['now'], spec)}, {tally}. Mean life at "
        f"{spec.use_in_words}: {life_at_use(fit, spec.time_unit)}."
    )
    yield from ("", Title(_order(document, spec)), document["reason"])
    rows = [
        (_stress(each["stress"], spec), _time(each["duration"], spec), number(each["criterion"], 7))
        for each in document["candidates"]
    ]
    if rows:
        yield from ("", Table(("Candidate", "For", f"Criterion {spec.policy.criterion}"), rows))
    yield from map(Caution, document["warnings"])


def _order(document: dict[str, Any], spec: Spec) -> str:
    if document["action"] == "stop":
        return "Stop the test."
    end = _time(document["now"] + document["duration"], spec)
    order = f"Next: {_stress(document['stress'], spec)} until {end}"
    if count := document["until_failures"]:
        order += f", or until {count} more {'unit has' if count == 1 else 'units have'} failed"
    return (
        f"{order}, then withdraw {document['withdraw']}." if document["withdraw"] else f"{order}."
    )


def _time(value: float, spec: Spec) -> str:
    return quantity(value, spec.time_unit, 6)


def _stress(value: float, spec: Spec) -> str:
    return quantity(value, spec.stress.unit, 6)
