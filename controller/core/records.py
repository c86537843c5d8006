"""What an operator may enter by hand: failures, withdrawals, corrections and notes."""

import math

from controller.core.effects import Recorder
from controller.core.inputs import Action
from controller.core.rig.intake import objection, record_exit
from controller.errors import InputError


def take_record(recorder: Recorder, action: Action) -> None:
    """Raises InputError, with nothing recorded, for an entry that cannot be true."""
    author = {"by": action.by, "why": action.why}
    if action.kind == "note":
        if not action.why.strip():
            raise InputError("A note needs some text.")
        recorder.record("note", unit=action.unit, **author)
        return
    if action.unit is None:
        raise InputError(f"A {action.kind} needs the name of a unit.")
    if action.kind == "correction":
        if action.unit not in recorder.ledger.exits:
            raise InputError(
                f"Unit {action.unit} has no failure or withdrawal to correct. `show` lists them."
            )
        recorder.record("retracted", unit=action.unit, **author)
        return
    kind = "failed" if action.kind == "failure" else "withdrawn"
    at, since = _when(recorder, action)
    if reason := objection(recorder.ledger, kind, action.unit, at if since is None else since):
        raise InputError(f"The {action.kind} was not recorded: {reason}.")
    record_exit(recorder, kind, action.unit, at, since, cause=action.cause, **author)


def _when(recorder: Recorder, action: Action) -> tuple[float, float | None]:
    ledger, since = recorder.ledger, action.since
    latest = recorder.now if ledger.ended_at is None else ledger.ended_at
    at = latest if action.time is None else action.time
    if not (math.isfinite(at) and 0 < at <= latest):
        raise InputError(
            f"The time must lie after 0 and by {recorder.span(latest)} on the test's clock."
        )
    if since is not None and not 0 <= since < at:
        raise InputError(f"`since` must lie between 0 and the time, {recorder.span(at)}.")
    if action.kind != "failure" or action.time is not None or since is not None:
        return at, since
    inspection, times = recorder.spec.inspection, [0.0, 0.0, *ledger.inspections]
    # The latest inspection is the one that found the failure.
    if ledger.inspecting:
        return times[-1], times[-2]
    if inspection and not inspection.pause:
        return latest, times[-2]
    if inspection or ledger.ended or (recorder.spec.monitor or {}).get("driver") == "manual":
        raise InputError(
            "Say when the unit failed (time), or when it was last seen working (since)."
        )
    return at, None
