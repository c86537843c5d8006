"""Check or rehearse a test file inside a process that may be running live tests."""

import asyncio
from pathlib import Path
from typing import Any, NamedTuple

from controller.core.rules import Rules
from controller.core.spec import Spec
from controller.errors import InputError
from controller.runtime.dryrun import DryRun
from controller.runtime.instruments import build_drivers, context_of, parse_live_spec, probe
from controller.store.locks import BusyError, hold_chamber
from controller.text import jsonable
from controller.web.reader import Reader

MOST_DRY_RUN_UNITS = 10_000
MOST_DRY_RUN_READINGS = 100_000


class Upload(NamedTuple):
    text: str
    source: str


async def check(upload: Upload, reader: Reader) -> dict[str, Any]:
    """The document of `stepstress check`."""
    spec = await reader.run(lambda: parse_live_spec(*upload, needs_chamber=False))
    instruments = await asyncio.to_thread(_in_use, spec) or await probe(spec)
    rules, ok = Rules.of(spec), all(instrument["ok"] for instrument in instruments)
    limits = {"max": rules.max, "tolerance": rules.tolerance}
    return jsonable({"name": spec.name, "ok": ok, "safety": limits, "instruments": instruments})


def dry_run_of(upload: Upload, db: Path, seed: int) -> DryRun:
    dry_run = DryRun(*upload, db, seed)
    spec = dry_run.spec
    readings = spec.duration / (spec.simulation.reading_interval or spec.duration)
    if len(spec.units) > MOST_DRY_RUN_UNITS or readings > MOST_DRY_RUN_READINGS:
        raise InputError(
            f"{upload.source}: beside live tests, a dry run takes at most {MOST_DRY_RUN_UNITS:,} "
            f"units and {MOST_DRY_RUN_READINGS:,} readings. Use `stepstress simulate`."
        )
    return dry_run


def _in_use(spec: Spec) -> list[dict[str, Any]]:
    """Many instruments drop their first client when a second one connects."""
    if chamber := build_drivers(spec, context_of(spec, check_only=True)).get("chamber"):
        try:
            with hold_chamber(chamber.address):
                pass
        except BusyError as refusal:
            found = {"ok": False, "found": str(refusal), "stress": None, "notes": []}
            return [{"role": "chamber", "address": chamber.address, **found}]
    return []
