"""The public HTTP API. docs/operating.md describes it."""

import asyncio
from pathlib import Path
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.responses import HTMLResponse
from prometheus_client import CONTENT_TYPE_LATEST
from pydantic import BaseModel, ConfigDict

from controller.core.inputs import Action
from controller.daemon.station import Station
from controller.files.testfile import decode_test_text
from controller.runtime.dryrun import MOST_SEED
from controller.store.reading import list_tests, load_test
from controller.web.actions import command_action, log_action, record_action, start_note
from controller.web.guard import Document, failure
from controller.web.orders import READ_BACK_SECONDS, ChamberLog, Order, Reason, Record, Short
from controller.web.reader import Reader, read_heads
from controller.web.uploads import Upload, check, dry_run_of

# The report is one file with its scripts inside, so it gets no share in this server's origin.
_REPORT_POLICY = "sandbox allow-scripts allow-modals; frame-ancestors 'none'"


class Failure(BaseModel):
    error: str
    problems: list[str]


class Overview(BaseModel):
    """One entry of `stepstress list --json`, which has further keys."""

    model_config = ConfigDict(extra="allow")

    name: str
    mode: Literal["live", "simulated", "imported"]
    state: Literal["running", "paused", "finished", "aborted", "damaged"]


class Summary(Overview):
    """The document of `stepstress show --json`, which has further keys."""

    units: list[dict[str, Any]]
    steps: list[dict[str, Any]]
    fit: dict[str, Any]
    safe: Literal["confirmed", "unverified", "undelivered", "refused"] | None


async def _station(request: Request) -> Station:
    return request.app.state.station


async def _reader(request: Request) -> Reader:
    return request.app.state.reader


TheStation = Annotated[Station, Depends(_station)]
TheReader = Annotated[Reader, Depends(_reader)]


async def _upload(
    request: Request,
    station: TheStation,
    reader: TheReader,
    source: Annotated[str, Query(max_length=300, description="For messages.")] = "test file",
) -> Upload:
    station.require_writable()
    return Upload(await reader.run(decode_test_text, await request.body(), source), source)


TheUpload = Annotated[Upload, Depends(_upload)]
_TEST_FILE = {"content": {"application/toml": {"schema": {"type": "string"}}}, "required": True}
_TAKES_A_FILE = {"requestBody": _TEST_FILE}

router = APIRouter(
    responses={status: {"model": Failure, "description": "Refused"} for status in ("4XX", "5XX")}
)


@router.get("/healthz")
async def health(station: TheStation) -> Response:
    """200 while the loop that runs the tests is turning. It needs no token."""
    if await station.responsive():
        return Document({"status": "ok"})
    return failure(503, "The loop that runs the tests has stalled. Restart the process.")


@router.get("/metrics", response_class=Response)
async def metrics(request: Request, station: TheStation) -> Response:
    """For Prometheus."""
    return Response(request.app.state.metrics.render(station), media_type=CONTENT_TYPE_LATEST)


@router.get("/api/tests", response_model=list[Overview])
async def list_(reader: TheReader) -> Response:
    """Every test in the database, oldest first."""
    return Document(await reader.run(list_tests, reader.db))


@router.get("/api/tests/{name}", response_model=Summary)
async def show(name: str, reader: TheReader) -> Response:
    """A test's state, units, steps and fit."""
    return await reader.run(_summary, reader.db, name)


@router.get("/api/tests/{name}/report", response_class=HTMLResponse)
async def report(name: str, reader: TheReader) -> Response:
    """The page that `stepstress report` writes."""
    page = await reader.run(_report, reader.db, name)
    return HTMLResponse(page, headers={"content-security-policy": _REPORT_POLICY})


@router.post("/api/tests", response_model=Summary, openapi_extra=_TAKES_A_FILE)
async def start(
    upload: TheUpload, station: TheStation, reader: TheReader, by: Short, why: Reason = ""
) -> Response:
    """Start the live test in this file. It answers once the rig has, and the test is stored."""
    return await show(await station.start(*upload, start_note(Order(by=by, why=why))), reader)


@router.post("/api/checks", openapi_extra=_TAKES_A_FILE)
async def check_file(upload: TheUpload, reader: TheReader) -> Response:
    """Validate a test file, and try its instruments read-only unless its chamber is in use."""
    return Document(await check(upload, reader))


@router.post("/api/dry-runs", response_model=Summary, status_code=202, openapi_extra=_TAKES_A_FILE)
async def dry_run(
    upload: TheUpload,
    station: TheStation,
    reader: TheReader,
    seed: Annotated[int, Query(ge=0, le=MOST_SEED)] = 0,
) -> Response:
    """Begin a dry run, which goes on under the name in the answer."""
    name = await station.rehearse(await reader.run(dry_run_of, upload, reader.db, seed))
    return await reader.run(_summary, reader.db, name, 202)


@router.post("/api/tests/{name}/pause", response_model=Summary)
async def pause(name: str, order: Order, station: TheStation) -> Response:
    """Make the rig safe and hold the test. `safe` in the answer is what the rig read back."""
    return await _act(station, name, command_action("pause", order))


@router.post("/api/tests/{name}/resume", response_model=Summary)
async def resume(name: str, order: Order, station: TheStation) -> Response:
    """Apply the stress again."""
    return await _act(station, name, command_action("resume", order))


@router.post("/api/tests/{name}/abort", response_model=Summary)
async def abort(name: str, order: Order, station: TheStation) -> Response:
    """Make the rig safe and end the test for good."""
    return await _act(station, name, command_action("abort", order))


@router.post("/api/tests/{name}/records", response_model=Summary)
async def record(name: str, entry: Record, station: TheStation) -> Response:
    """Enter a failure, a withdrawal or a note, or correct a false failure."""
    return await _act(
        station, name, await asyncio.to_thread(record_action, entry, station.db, name)
    )


@router.post("/api/tests/{name}/exposure", response_model=Summary)
async def fill_gaps(name: str, entry: ChamberLog, station: TheStation) -> Response:
    """Fill the gaps in the readings from the chamber's own log."""
    return await _act(station, name, log_action(entry))


async def _act(station: Station, name: str, action: Action) -> Response:
    """It does not queue behind the readers."""
    if name not in station.runners:
        # For its error on an unknown name. A running test is reached even if no read succeeds.
        await asyncio.to_thread(read_heads, station.db, name)
    await station.act(name, action)
    if action.kind in ("pause", "abort"):
        await _await_read_back(station.db, name)
    return await asyncio.to_thread(_summary, station.db, name)


async def _await_read_back(db: Path, name: str) -> None:
    """Whoever pauses a test may be about to open its chamber."""
    loop = asyncio.get_running_loop()
    deadline = loop.time() + READ_BACK_SECONDS
    while loop.time() < deadline:
        ledger = (await asyncio.to_thread(load_test, db, name)).ledger
        if ledger is None or ledger.safe or ledger.state == "running":
            return
        await asyncio.sleep(0.2)


def _summary(db: Path, name: str, status: int = 200) -> Response:
    return Document(load_test(db, name).summary(), status)


def _report(db: Path, name: str) -> str:
    from controller.report.pages.recorded import report_html

    return report_html(load_test(db, name))
