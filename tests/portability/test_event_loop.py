"""MQTT on a loop that cannot watch sockets, as Windows's usual one cannot."""

import asyncio
import threading

import pytest

from drivers.errors import DriverError
from drivers.events import Reading, Setpoint
from tests.mosquitto import retained
from tests.mqtt.support import connected, take, until
from tests.support import free_port


class LikeProactor(asyncio.SelectorEventLoop):
    add_reader = asyncio.AbstractEventLoop.add_reader
    add_writer = asyncio.AbstractEventLoop.add_writer
    remove_reader = asyncio.AbstractEventLoop.remove_reader
    remove_writer = asyncio.AbstractEventLoop.remove_writer


def watchers():
    return [thread for thread in threading.enumerate() if "selector" in thread.name]


def test_mqtt_connects_reconnects_and_leaves_no_thread(broker, peer, caplog):
    async def scene():
        with pytest.raises(DriverError, match="cannot reach the broker"):
            async with connected(f"mqtt://127.0.0.1:{free_port()}"):
                pass
        for seq in (1, 2):
            async with connected(broker.url) as rig:
                await rig.apply(Setpoint("lot-7", seq, 85.0, True))
                peer.publish("reading", {"stress": 84.5})
                assert await take(rig, 1) == [Reading(84.5)]
                assert watchers()
            assert retained(broker, "setpoint")["seq"] == seq
        await until(lambda: not watchers(), "the threads to end")

    with asyncio.Runner(loop_factory=LikeProactor) as loop:
        loop.run(scene())
    assert not caplog.records
