"""Driving the MQTT driver from inside a test's event loop."""

import asyncio
from contextlib import asynccontextmanager

from drivers.base import Context
from drivers.mqtt.rig import MqttRig
from drivers.mqtt.settings import MqttSettings
from tests.support import wait_for


def make_rig(url, *, test="lot-7", check_only=False, measure_every=None, **keys):
    units = ("1", "2")
    context = Context(
        test,
        units,
        "degC",
        (85, 125),
        lambda: units,
        check_only=check_only,
        measure_every=measure_every,
    )
    return MqttRig(MqttSettings.model_validate({"url": url, "id": "oven1", **keys}), context)


@asynccontextmanager
async def connected(url, **options):
    rig = make_rig(url, **options)
    await rig.connect()
    try:
        yield rig
    finally:
        await rig.close()


async def take(rig, count):
    events = []
    async for event in rig.events():
        events.append(event)
        if len(events) == count:
            break
    return events


async def until(condition, what):
    return await asyncio.to_thread(wait_for, condition, what)


def failure(name, unit="1", **keys):
    return {"id": name, "test": "lot-7", "kind": "failed", "unit": unit, **keys}
