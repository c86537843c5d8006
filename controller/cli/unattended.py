"""An operator's command on a test that no process is running."""

import asyncio
from contextlib import suppress
from pathlib import Path
from typing import Any

from controller.core.inputs import Action
from controller.runtime.signals import on_stop_signals
from controller.runtime.supervisor import Supervisor
from controller.store.reading import load_test
from controller.web.actions import command_action, log_action, record_action
from controller.web.orders import READ_BACK_SECONDS, ChamberLog, Command, Order, Record


def command_here(db: Path, name: str, kind: Command, order: Order) -> dict[str, Any]:
    """A pause or an abort also makes safe the rig that a dead process left under stress."""
    return asyncio.run(_act(db, name, command_action(kind, order)))


def record_here(db: Path, name: str, entry: Record) -> dict[str, Any]:
    return asyncio.run(_act(db, name, record_action(entry, db, name)))


def fill_gaps_here(db: Path, name: str, entry: ChamberLog) -> dict[str, Any]:
    return asyncio.run(_act(db, name, log_action(entry)))


async def _act(db: Path, name: str, action: Action) -> dict[str, Any]:
    supervisor = Supervisor(db)
    with on_stop_signals(supervisor.interrupt):
        async with supervisor:
            await supervisor.act(name, action)
            if action.kind in ("abort", "finish"):
                # The rig may hold reports from the time when no process listened.
                with suppress(TimeoutError):
                    await asyncio.wait_for(supervisor.wait(name), READ_BACK_SECONDS)
    return load_test(db, name).summary()
