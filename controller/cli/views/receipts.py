"""What an operator's command prints, from the document that answered it."""

from collections.abc import Iterator

import typer

from controller.cli.output import print_json
from controller.cli.views.blocks import print_blocks
from controller.cli.views.entries import concerned
from controller.core.state.facts import UNSAFE
from controller.narration import SAFE_OUTCOMES, stresses_in_words
from controller.report.blocks import Block, Callout, Title
from controller.report.text.changes import override_in_words
from controller.report.text.summary import has_ended, is_unattended
from controller.review.document_types import ReceiptDocument
from controller.store.document_types import SummaryDocument
from controller.text import printable, quantity
from controller.web.orders import Verb
from drivers.shell import quote

_STOPS = ("pause", "abort", "finish")
_UNHEARD = "The rig has not confirmed the safe state yet. Check it yourself."


def conclude(verb: Verb, test: ReceiptDocument, *, as_json: bool) -> None:
    """The exit code is 3 where the rig may not be doing what it was told."""
    if as_json:
        print_json(test)
    else:
        print_blocks(_blocks(verb, test))
    raise typer.Exit(3 if _fell_short(verb, test) or _left_unsafe(verb, test) else 0)


def standing(test: SummaryDocument) -> str:
    if groups := test.get("groups"):
        lines = [standing(group | {"name": f"Group {group['name']}"}) for group in groups]
        return "\n".join([*lines, *(f"Group {name} has not begun." for name in test["waiting"])])
    # The first moments of a test would otherwise read as "1.1243e-05 h".
    when = quantity(round(test["time"], 3), test["time_unit"], 5)
    return printable(f"{test['name']} is {test['state']} at {when}. {test['reason'] or ''}".strip())


def _fell_short(verb: Verb, test: ReceiptDocument) -> bool:
    # A process of an earlier version tells only of the safe state.
    if delivery := test.get("delivery"):
        return delivery["outcome"] in UNSAFE
    return _tells_of_safety(verb, test) and test["safe"] in (None, *UNSAFE)


def _tells_of_safety(verb: Verb, test: ReceiptDocument) -> bool:
    """An amendment with no process may have had to make the rig safe by itself."""
    alone = verb == "amend" and test["applied"] and not test["active"]
    return verb in _STOPS or (alone and test["safe"] is not None)


def _left_unsafe(verb: Verb, test: ReceiptDocument) -> bool:
    if verb != "amend" or not test["applied"]:
        return False
    return any(each["old_chamber"] not in (None, "confirmed") for each in test["amendments"][-1:])


def _blocks(verb: Verb, test: ReceiptDocument) -> Iterator[Block]:
    delivery, fell_short = test.get("delivery"), _fell_short(verb, test)
    if delivery and fell_short:
        yield Callout(delivery["message"], is_danger=True)
    yield from _outcome(verb, test)
    if delivery and not fell_short:
        yield delivery["message"]
    untold = not delivery or (delivery["outcome"] == "waiting" and "staging" not in test)
    if untold and _tells_of_safety(verb, test) and test["state"] != "running":
        safety = SAFE_OUTCOMES[test["safe"]] if test["safe"] else _UNHEARD
        yield Callout(safety, is_danger=True) if fell_short else safety
    for each in concerned(test):
        if has_ended(each) and verb in _STOPS and (unseen := each.get("unseen")):
            yield Callout(unseen["message"])
    if is_unattended(test) and test.get("applied", verb == "approve"):
        is_running = test["state"] == "running"
        danger = ", and its rig may still be at its earlier stress" if is_running else ""
        yield Callout(f"No process is running this test{danger}. Go on with `run` or `serve`.")


def _outcome(verb: Verb, test: ReceiptDocument) -> Iterator[Block]:
    if preview := test.get("preview"):
        yield Title(_headline(verb, test))
        yield from (f"  {line}" for line in preview["differences"])
        yield from preview["effects"]
        yield from map(Callout, preview["warnings"])
        if _left_unsafe(verb, test):
            yield Callout(
                "The old chamber could not be confirmed safe. Unless it is the same one under a "
                "new address, it may still be under stress: switch it off yourself.",
                is_danger=True,
            )
    elif verb == "approve":
        yield from map(_approval, concerned(test))
    else:
        yield from standing(test).splitlines()
    if verb == "finish":
        yield from dict.fromkeys(line for each in concerned(test) for line in _after_finish(each))


def _headline(verb: Verb, test: ReceiptDocument) -> str:
    name, steering = test["name"], test["steering"]
    if verb == "amend" and not test["changes"]:
        return f"The file changes nothing in {name}."
    if not test["applied"]:
        return f"Nothing was changed. Without --dry-run, this is what happens to {name}:"
    if verb == "amend":
        return f"Amended {name}:"
    if steering is None:
        return f"The policy is in control of {name} again."
    words = override_in_words(steering, test)
    return f"{words} To give control back: stepstress steer {quote(name)} --auto"


def _approval(test: SummaryDocument) -> str:
    proposal = test["proposal"]
    if proposal is None:
        stress = stresses_in_words(test["steps"][-1], test)
        return f"The change to {stress} is approved."
    words = f"The change to {stresses_in_words(proposal, test)} is approved."
    if proposal["opens"] is not None:
        opens = quantity(proposal["opens"], test["time_unit"], 5)
        return f"{words} It waits for the change window, at {opens}."
    return words


def _after_finish(test: SummaryDocument) -> Iterator[str]:
    name = quote(test["name"])
    if test["state"] == "running":
        yield "The stress is still on. The test finishes by itself after a last sweep of the units."
    elif test["last_inspection"] is not None:
        yield f"For units found failed: stepstress record {name} failure UNIT... --at-inspection"
    if test["state"] == "paused" and test["finishing"]:
        yield f"A last inspection is due. After it: stepstress resume {name}"
