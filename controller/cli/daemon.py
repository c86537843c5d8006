"""The process behind `serve`."""

import asyncio
import logging
from contextlib import AsyncExitStack, suppress
from pathlib import Path

from controller.cli.browser import open_in_browser
from controller.cli.document_types import ServerDocument
from controller.cli.live import serve_at_any_port
from controller.cli.output import print_json
from controller.core.state.facts import UNSAFE
from controller.daemon import systemd
from controller.daemon.alerts import Alerts
from controller.daemon.logs import EventLog, logging_to, standard_error
from controller.daemon.metrics import Metrics
from controller.daemon.station import Station
from controller.runtime.runner import Runner
from controller.runtime.signals import on_stop_signals
from controller.runtime.supervisor import Supervisor
from controller.store.locks import BusyError
from controller.store.reading import list_names
from controller.web.access import Address, announce, is_announced, token_for
from controller.web.server import listen, serving

RETRY_SECONDS = 30.0

log = logging.getLogger(__name__)


async def serve(
    db: Path, host: str, port: int, *, as_json: bool, open_browser: bool = False
) -> bool:
    """Runs until a signal comes. Returns whether every rig was then made safe."""
    token, metrics, stopped = token_for(host), Metrics(), asyncio.Event()
    if is_announced(db, None):
        raise BusyError(f"Another `stepstress serve` has {db}. Use that one, or add --read-only.")
    with logging_to(standard_error()), Alerts(metrics.alerts) as alerts:
        supervisor = Supervisor(db, [EventLog(), alerts, metrics], retry_seconds=RETRY_SECONDS)
        station = Station(db, "serve", supervisor)
        interrupted: list[Runner] = []

        def stop(reason: str) -> None:
            interrupted.extend(supervisor.runners.values())
            supervisor.interrupt(reason)
            stopped.set()

        with on_stop_signals(stop):
            async with systemd.watchdog(), AsyncExitStack() as web, supervisor, station:
                await supervisor.resume_all()
                if not (supervisor.runners or supervisor.faults):
                    # With no test at stake, a busy port is the user's to mend.
                    listen(host, port).close()
                if address := await serve_at_any_port(web, station, host, port, token, metrics):
                    web.enter_context(announce(db, None, address))
                await _stay(db, address, stopped, as_json=as_json, open_browser=open_browser)
    return all(runner.ledger.safe not in UNSAFE for runner in interrupted)


async def serve_read_only(
    db: Path, host: str, port: int, *, as_json: bool, open_browser: bool = False
) -> None:
    token, stopped = token_for(host), asyncio.Event()
    # A wrong path is refused here, and not on the first page.
    list_names(db)
    with (
        logging_to(standard_error()),
        listen(host, port) as listener,
        on_stop_signals(lambda _: stopped.set()),
    ):
        station = Station(db, "read-only")
        async with systemd.watchdog(), serving(station, listener, token, Metrics()) as address:
            await _stay(db, address, stopped, as_json=as_json, open_browser=open_browser)


async def _stay(
    db: Path, address: Address | None, stopped: asyncio.Event, *, as_json: bool, open_browser: bool
) -> None:
    url = address.url if address else None
    log.info("Serving %s at %s", db, url or "no address", extra={"event": "ready", "url": url})
    if as_json:
        with suppress(OSError):
            print_json(ServerDocument(url=url, db=str(db.resolve())))
    systemd.notify("READY=1")
    if url and open_browser:
        open_in_browser(url)
    await stopped.wait()
    systemd.notify("STOPPING=1")
    log.info("Stopping", extra={"event": "stopping"})
