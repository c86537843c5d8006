"""Command the safe state with neither the machine nor the journal."""

import asyncio
from contextlib import suppress

from controller.core.inputs import Delivered, Heard
from controller.core.state.facts import SafeOutcome
from controller.errors import StorageError
from controller.runtime.clocks import HostClock, RunClock
from controller.runtime.inbox import Inbox
from controller.runtime.link import Link
from drivers.base import Driver
from drivers.events import Reading, Setpoint

LEAVING_SECONDS = 6.0
"""For a chamber that a test leaves. Its units wait for the next one meanwhile."""
_DELIVERY_SECONDS = 20.0
_READ_BACK_SECONDS = 3.0


async def make_safe(
    chamber: Driver, setpoint: Setpoint, patience: float = _DELIVERY_SECONDS
) -> SafeOutcome:
    """Over a connection of its own."""
    inbox = Inbox(RunClock(HostClock(), 1.0), 1.0)
    link = Link("chamber", chamber, inbox.put_with_backpressure)
    task = asyncio.create_task(link.run())
    try:
        return await force_safe(link, inbox, setpoint, patience)
    finally:
        await link.stop(task)


async def force_safe(
    link: Link, inbox: Inbox, setpoint: Setpoint, patience: float = _DELIVERY_SECONDS
) -> SafeOutcome:
    """`link` must be running."""
    outcome: SafeOutcome = "undelivered"
    link.send(setpoint)
    with suppress(TimeoutError):
        async with asyncio.timeout(patience) as deadline:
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
