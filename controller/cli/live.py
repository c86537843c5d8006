"""The process behind `run`."""

import asyncio
from pathlib import Path

from controller.cli.progress import Narrator
from controller.runtime.signals import on_stop_signals
from controller.runtime.supervisor import Supervisor


async def run_live(text: str, source: str, db: Path, *, as_json: bool) -> str:
    """Returns the test's name once it has ended, or has been interrupted with its rig safe."""
    with Narrator(stderr=as_json, every_failure=True) as narrator:
        supervisor = Supervisor(db, [narrator])
        with on_stop_signals(supervisor.interrupt):
            async with supervisor:
                name = await supervisor.start(text, source)
                finished = asyncio.create_task(supervisor.wait(name))
                while not (await asyncio.wait([finished], timeout=1))[0]:
                    if runner := supervisor.runners.get(name):
                        stress = runner.latest.stress if runner.latest else None
                        narrator.update(runner.ledger, runner.clock.now(), stress)
                await finished
    return name
