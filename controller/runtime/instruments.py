"""From the [chamber] and [monitor] tables to drivers."""

import asyncio
import difflib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from pydantic import ValidationError

from controller.config.consistency import Mistake
from controller.config.spec import Spec
from controller.config.validation import Check, explain, parse_spec
from controller.core.state.facts import Role
from controller.runtime.link import FIRST_READING_SECONDS, reason_of
from drivers.base import Chamber, Context, Driver, Monitor
from drivers.events import Malformed, Notice, Reading, Report
from drivers.registry import driver_class, driver_names


def parse_live_spec(
    text: str, source: str, *, needs_chamber: bool = True, extra_checks: Sequence[Check] = ()
) -> Spec:
    """Like `parse_spec`, with the instruments' tables checked as well."""
    checks = [_chamber_mistakes, _monitor_mistakes, *([_missing_chamber] if needs_chamber else [])]
    return parse_spec(text, source, [*checks, *extra_checks])


def context_of(spec: Spec, **live: Any) -> Context:
    stresses = spec.stresses
    live.setdefault("running", lambda: spec.units)
    extremes = (min(stresses), max(stresses))
    return Context(spec.name, tuple(spec.units), spec.stress.unit, extremes, **live)


def build_drivers(spec: Spec, context: Context) -> dict[Role, Driver]:
    """A chamber that is its own monitor appears once."""
    drivers: dict[Role, Driver] = {}
    tables: dict[Role, dict[str, Any] | None] = {"chamber": spec.chamber, "monitor": spec.monitor}
    for role, table in tables.items():
        if table is None:
            continue
        kind = driver_class(table["driver"])
        driver = kind(kind.settings_type.model_validate(_settings(table)), context)
        if not any(type(d) is kind and d.address == driver.address for d in drivers.values()):
            drivers[role] = driver
    return drivers


async def probe(spec: Spec) -> list[dict[str, Any]]:
    """Try each instrument without changing anything."""
    drivers = build_drivers(spec, context_of(spec, applied=lambda: False, check_only=True))
    return [await _probe(role, driver) for role, driver in drivers.items()]


async def _probe(role: Role, driver: Driver) -> dict[str, Any]:
    result: dict[str, Any] = {
        "role": role,
        "address": driver.address,
        "ok": True,
        "found": "",
        "stress": None,
        "notes": [],
    }
    try:
        result["found"] = await driver.connect()
        if role == "chamber":
            with suppress(TimeoutError):
                async with asyncio.timeout(FIRST_READING_SECONDS):
                    result["stress"] = await _first_stress(driver, result)
    except Exception as error:
        result.update(ok=False, found=reason_of(error))
    finally:
        await driver.close()
    return result


async def _first_stress(driver: Driver, result: dict[str, Any]) -> float | None:
    """What comes before it goes into `result`."""
    notes = result["notes"]
    async for event in driver.events():
        if isinstance(event, Reading):
            return event.stress
        if isinstance(event, Notice):
            notes.append(event.text)
        elif isinstance(event, Report) and event.kind == "alarm":
            notes.append(f"Alarm: {event.cause}")
            result["ok"] = False
        elif isinstance(event, Malformed):
            notes.append(f"A message would be rejected: {event.reason}")
    return None


def _settings(table: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if key != "driver"}


def _missing_chamber(spec: Spec) -> Iterator[Mistake]:
    if spec.chamber is None:
        yield "chamber", "missing. A live test needs this table; `simulate` does not."


def _chamber_mistakes(spec: Spec) -> Iterator[Mistake]:
    if spec.chamber is None:
        return
    yield from _table_mistakes("chamber", spec.chamber)
    name = spec.chamber.get("driver")
    blind = name in driver_names() and not issubclass(driver_class(name), Monitor)
    if blind and spec.monitor is None:
        yield (
            "monitor",
            f"missing, and the {name} driver sees no failures. Add a monitor, or one with "
            'driver = "manual" to record them by hand.',
        )


def _monitor_mistakes(spec: Spec) -> Iterator[Mistake]:
    if spec.monitor is not None:
        yield from _table_mistakes("monitor", spec.monitor)


def _table_mistakes(role: Role, table: dict[str, Any]) -> Iterator[Mistake]:
    name, known = table.get("driver"), driver_names()
    if name not in known:
        near = difflib.get_close_matches(str(name), known, n=1)
        hint = f"Did you mean {near[0]!r}?" if near else f"The drivers are {', '.join(known)}."
        yield f"{role}.driver", f"{'missing' if name is None else f'{name!r} is unknown'}. {hint}"
        return
    kind = driver_class(name)
    if not issubclass(kind, Chamber if role == "chamber" else Monitor):
        yield f"{role}.driver", f"{name} cannot serve as a {role}. Choose another driver."
        return
    try:
        kind.settings_type.model_validate(_settings(table))
    except ValidationError as error:
        yield from explain(error, kind.settings_type, role)
