"""The public HTTP API. docs/reference/routes.md describes it."""

import asyncio
import json
from pathlib import Path
from typing import Annotated, Any, Literal

from anyio import to_thread
from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.responses import HTMLResponse
from prometheus_client import CONTENT_TYPE_LATEST
from pydantic import BaseModel, ConfigDict, ValidationError

from controller.daemon.station import Station
from controller.errors import InputError
from controller.files.testfile import decode_test_text
from controller.runtime.dryrun import MOST_SEED
from controller.store.reading import list_tests, load_test, require_test
from controller.web.actions import start_note
from controller.web.delivery import STOPS
from controller.web.guard import Document, failure
from controller.web.orders import (
    Amendment,
    Approval,
    ChamberLog,
    Change,
    Order,
    Readout,
    Reason,
    Record,
    Short,
    Steering,
    Verb,
    refusal,
)
from controller.web.programme_operation import GroupsOperation, operation_for
from controller.web.reader import Reader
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


class AtTheRig(BaseModel):
    outcome: Literal["confirmed", "unverified", "waiting", "undelivered", "refused"]
    message: str


class Done(Summary):
    """With what became of the order at the rig, or null for one that does not concern it."""

    delivery: AtTheRig | None


class Changed(Done):
    """With what the order does, or under `dry_run` would do."""

    applied: bool
    changes: list[dict[str, Any]]
    forecast: dict[str, dict[str, float | None]]
    preview: dict[str, list[str]]


async def _station(request: Request) -> Station:
    return request.app.state.station


async def _reader(request: Request) -> Reader:
    return request.app.state.reader


TheStation = Annotated[Station, Depends(_station)]
TheReader = Annotated[Reader, Depends(_reader)]
TheGroup = Annotated[
    Short | None, Query(description="In a test with groups, take this group alone.")
]
_BY = Query(description="Who asks, for the journal.")
_WHY = Query(description="The reason, for the journal.")
_DRY_RUN = Query(description="Show what it would do, and change nothing.")


async def _upload(
    request: Request,
    station: TheStation,
    reader: TheReader,
    source: Annotated[
        str, Query(max_length=300, description="The name of the test file, for messages.")
    ] = "test file",
) -> Upload:
    station.require_writable()
    return Upload(await reader.run(decode_test_text, await request.body(), source), source)


TheUpload = Annotated[Upload, Depends(_upload)]
_AS_TOML = {"application/toml": {"schema": {"type": "string"}}}
_TEST_FILE = {"content": _AS_TOML, "required": True}
_TAKES_A_FILE = {"requestBody": _TEST_FILE}
_AS_JSON = {"application/json": {"schema": Amendment.model_json_schema()}}
_TAKES_AN_AMENDMENT = {"requestBody": _TEST_FILE | {"content": _AS_TOML | _AS_JSON}}

router = APIRouter(
    responses={status: {"model": Failure, "description": "Refused"} for status in ("4XX", "5XX")}
)


@router.get("/healthz")
async def health(station: TheStation) -> Response:
    """Answer 200, or 503 if the loop that runs the tests has stalled for 5 s. It needs no token."""
    if await station.responsive():
        return Document({"status": "ok"})
    return failure(503, "The loop that runs the tests has stalled. Restart the process.")


@router.get("/metrics", response_class=Response)
async def metrics(request: Request, station: TheStation) -> Response:
    """Give the metrics for Prometheus."""
    return Response(request.app.state.metrics.render(station), media_type=CONTENT_TYPE_LATEST)


@router.get("/api/tests", response_model=list[Overview])
async def list_(reader: TheReader) -> Response:
    """List every test in the database, oldest first."""
    return Document(await reader.run(list_tests, reader.db))


@router.get("/api/tests/{name}", response_model=Summary)
async def show(name: str, reader: TheReader, group: TheGroup = None) -> Response:
    """Give a test's state, units, steps and fit."""
    return await reader.run(_summary, reader.db, name, 200, group)


@router.get("/api/tests/{name}/report", response_class=HTMLResponse)
async def report(name: str, reader: TheReader) -> Response:
    """Give the HTML page that `stepstress report` writes."""
    page = await reader.run(_report, reader.db, name)
    return HTMLResponse(page, headers={"content-security-policy": _REPORT_POLICY})


@router.post("/api/tests", response_model=Summary, openapi_extra=_TAKES_A_FILE)
async def start(
    upload: TheUpload,
    station: TheStation,
    reader: TheReader,
    by: Annotated[Short, _BY],
    why: Annotated[Reason, _WHY] = "",
    group: TheGroup = None,
) -> Response:
    """Start the live test in this file. The answer comes once the rig has answered."""
    name = await station.start(*upload, start_note(Order(by=by, why=why)), group)
    return await show(name, reader)


@router.post("/api/checks", openapi_extra=_TAKES_A_FILE)
async def check_file(upload: TheUpload, reader: TheReader) -> Response:
    """Give the document of `stepstress check`. A chamber that a test is using is not tried."""
    return Document(await check(upload, reader))


@router.post("/api/dry-runs", response_model=Summary, status_code=202, openapi_extra=_TAKES_A_FILE)
async def dry_run(
    upload: TheUpload,
    station: TheStation,
    reader: TheReader,
    seed: Annotated[
        int, Query(ge=0, le=MOST_SEED, description="The seed of the simulated units.")
    ] = 0,
) -> Response:
    """Begin a dry run. It goes on after the answer, under the name given there."""
    name = await station.rehearse(await reader.run(dry_run_of, upload, reader.db, seed))
    return await reader.run(_summary, reader.db, name, 202)


@router.post("/api/tests/{name}/pause", response_model=Done)
async def pause(name: str, order: Order, station: TheStation, group: TheGroup = None) -> Response:
    """Switch the stress off until `resume`. `safe` in the answer is what the rig read back."""
    return await _act(station, name, "pause", order, group)


@router.post("/api/tests/{name}/resume", response_model=Done)
async def resume(name: str, order: Order, station: TheStation, group: TheGroup = None) -> Response:
    """Apply the stress again."""
    return await _act(station, name, "resume", order, group)


@router.post("/api/tests/{name}/abort", response_model=Done)
async def abort(name: str, order: Order, station: TheStation, group: TheGroup = None) -> Response:
    """Make the rig safe and end the test for good."""
    return await _act(station, name, "abort", order, group)


@router.post("/api/tests/{name}/finish", response_model=Done)
async def finish(name: str, order: Order, station: TheStation, group: TheGroup = None) -> Response:
    """End the test normally. `finishing` is true while a last sweep or inspection is still due."""
    return await _act(station, name, "finish", order, group)


@router.post("/api/tests/{name}/amend", response_model=Changed, openapi_extra=_TAKES_AN_AMENDMENT)
async def amend(
    name: str,
    upload: TheUpload,
    station: TheStation,
    by: Annotated[str | None, _BY] = None,
    why: Annotated[str | None, _WHY] = None,
    dry_run: Annotated[bool | None, _DRY_RUN] = None,
    group: TheGroup = None,
) -> Response:
    """Apply an edited test file. Send the file with the rest in the query, or all of it as JSON."""
    query = {"by": by, "why": why, "dry_run": dry_run, "source": upload.source}
    fields = {key: value for key, value in query.items() if value is not None}
    return await _act(station, name, "amend", _amendment(upload.text, fields), group)


@router.post("/api/tests/{name}/steer", response_model=Changed)
async def steer(
    name: str,
    order: Steering,
    station: TheStation,
    dry_run: Annotated[bool, _DRY_RUN] = False,
    group: TheGroup = None,
) -> Response:
    """Begin a manual override of the stress, or give control back to the policy."""
    order.dry_run |= dry_run
    return await _act(station, name, "steer", order, group)


@router.post("/api/tests/{name}/approve", response_model=Done)
async def approve(
    name: str, order: Approval, station: TheStation, group: TheGroup = None
) -> Response:
    """Allow the change of stress that is waiting."""
    return await _act(station, name, "approve", order, group)


@router.post("/api/tests/{name}/records", response_model=Summary)
async def record(name: str, entry: Record, station: TheStation, group: TheGroup = None) -> Response:
    """Enter a failure, a withdrawal, a cause, a note or an exclusion, or take an entry back."""
    return await _act(station, name, "records", entry, group)


@router.post("/api/tests/{name}/exposure", response_model=Summary)
async def fill_gaps(
    name: str, entry: ChamberLog, station: TheStation, group: TheGroup = None
) -> Response:
    """Fill the gaps in the readings from the chamber's own log."""
    return await _act(station, name, "exposure", entry, group)


@router.post("/api/tests/{name}/measurements", response_model=Summary)
async def enter_readout(
    name: str, entry: Readout, station: TheStation, group: TheGroup = None
) -> Response:
    """Enter the measurements of a degradation test that were taken by hand."""
    return await _act(station, name, "measurements", entry, group)


async def _act(
    station: Station, name: str, verb: Verb, order: Order, group: str | None
) -> Response:
    """It does not queue behind the readers."""
    if group is not None and order.group not in (None, group):
        raise InputError("The query and the body name different groups. Give one.")
    order.group = order.group or group
    starting = station.is_starting(name)
    if not (running := station.running(name)):
        # For its error on an unknown name. A running test is reached even if no read succeeds.
        await asyncio.to_thread(require_test, station.db, name)
    station.require_writable()
    # A preview may wait for its forecast, so it must not take a thread from a pause.
    in_thread = to_thread.run_sync if isinstance(order, Change) else asyncio.to_thread
    start = station.start_groups if station.commands(name, "live") else None
    operation = await in_thread(operation_for, station.db, name, verb, order, running, start)
    await operation.carry_out(station.act, station.status_of)
    if starting and verb in STOPS and isinstance(operation, GroupsOperation):
        # The groups that were on are stopped first, and then those that have come on since.
        await station.wait_for_start(name)
        if set(station.running(name)) - set(running):
            running = station.running(name)
            operation = await in_thread(operation_for, station.db, name, verb, order, running)
            await operation.carry_out(station.act, station.status_of)
    return Document(await in_thread(operation.answer))


def _amendment(body: str, fields: dict[str, Any]) -> Amendment:
    """No test file begins with a brace, so the body tells which form it has."""
    try:
        given = json.loads(body) if body.lstrip().startswith("{") else {"test_file": body}
        return Amendment.model_validate(fields | given)
    except ValidationError as error:
        raise refusal(error.errors()) from None
    except (ValueError, RecursionError):
        raise InputError("The request is neither a test file nor valid JSON.") from None


def _summary(db: Path, name: str, status: int = 200, group: str | None = None) -> Response:
    return Document(load_test(db, name, group).summary(), status)


def _report(db: Path, name: str) -> str:
    from controller.report.pages.recorded import report_html

    return report_html(load_test(db, name), names_database=False)
