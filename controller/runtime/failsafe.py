"""Command the safe state with neither the machine nor the journal, when one of them has failed."""

import asyncio
from contextlib import suppress

from controller.core.inputs import Delivered, Heard
from controller.core.state.facts import SafeOutcome
from controller.errors import StorageError
from controller.runtime.inbox import Inbox
from controller.runtime.link import Link
from drivers.events import Reading, Setpoint

_DELIVERY_SECONDS = 20.0
_READ_BACK_SECONDS = 3.0


async def force_safe(link: Link, inbox: Inbox, setpoint: Setpoint) -> SafeOutcome:
    """`link` must be running."""
    outcome: SafeOutcome = "undelivered"
    link.send(setpoint)
    with suppress(TimeoutError):
        async with asyncio.timeout(_DELIVERY_SECONDS) as deadline:
            while outcome != "confirmed":
                for _, item, reply in await inbox.batch():
                    if reply and not reply.done():
                        reply.set_exception(StorageError("The test is stopping on a fault."))
                    match item:
                        case Delivered(setpoint.seq):
                            outcome = "unverified"
                            now = asyncio.get_running_loop().time()
                            deadline.reschedule(now + _READ_BACK_SECONDS)
                        case Heard(event=Reading(output=False)) if outcome == "unverified":
                            outcome = "confirmed"
    return outcome
