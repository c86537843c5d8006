"""The driver against a real Mosquitto."""

import asyncio
import gc
import signal
import socket
from contextlib import suppress

import pytest

from drivers.errors import DriverError, SetupError
from drivers.events import Malformed, Notice, Reading, Report, Setpoint
from drivers.mqtt import link as mqtt_link
from drivers.mqtt import rig as mqtt
from tests.mosquitto import Mosquitto, Peer, retained
from tests.mqtt.support import connected, failure, make_rig, take, until
from tests.support import free_port

ON = Setpoint("lot-7", 1, 85.0, True)
OFFLINE = {"online": False}


@pytest.fixture(autouse=True)
async def nothing_is_left_behind(caplog):
    yield
    await asyncio.sleep(0.01)
    gc.collect(1)
    assert asyncio.all_tasks() == {asyncio.current_task()}
    assert not caplog.get_records("call")


async def test_the_contract(broker, peer):
    async with connected(broker.url) as rig:
        assert retained(broker, "status").items() >= {"online": True, "test": "lot-7"}.items()
        await rig.apply(ON)
        peer.publish("reading", {"stress": 84.5})
        peer.publish("event", failure("a"))
        peer.publish("event", failure(12, unit=None))
        reading, report, bad = await take(rig, 3)
        await rig.acknowledge(report.id, True, None)
        await rig.acknowledge(bad.id, False, bad.reason)
    assert (reading, report) == (Reading(84.5), Report("a", "failed", "1", test="lot-7"))
    peer.catch_up()
    assert peer.seen("ack") == [
        {"id": "a", "accepted": True},
        {"id": 12, "accepted": False, "reason": "event: unit is missing"},
    ]
    assert {message.qos for message in peer.messages} == {1}
    assert retained(broker, "setpoint") == {"test": "lot-7", "seq": 1, "stress": 85, "output": True}
    assert retained(broker, "status") == OFFLINE
    assert retained(broker, "ack") is None


async def test_a_retained_reading_is_no_measurement_but_a_retained_event_counts(broker, peer):
    peer.publish("reading", {"stress": 1}, retain=True)
    peer.publish("event", failure("old"), retain=True)
    async with connected(broker.url) as rig:
        peer.publish("reading", {"stress": 2}, retain=True)
        report, reading = await take(rig, 2)
    assert (report.id, reading.stress) == ("old", 2)


async def test_a_burst_is_acknowledged_whole_and_in_order(tmp_path):
    names = [f"e{number}" for number in range(1500)]
    with Mosquitto(tmp_path, lines=["max_queued_messages 0"]) as broker, Peer(broker) as peer:
        async with connected(broker.url) as rig:
            for name in names:
                peer.publish("event", failure(name), wait=False)
            for report in await take(rig, len(names)):
                await rig.acknowledge(report.id, True, None)
            await until(lambda: len(peer.messages) > 2 * len(names), "the acks")
        assert [ack["id"] for ack in peer.seen("ack")] == names


async def test_a_flood_is_bounded_and_reported(broker, peer, monkeypatch):
    monkeypatch.setattr(mqtt, "MAX_WAITING", 5)
    async with connected(broker.url) as rig:
        for _ in range(8):
            peer.publish("event", b"noise")
        await rig.apply(ON)  # its confirmation comes behind the flood
        *kept, notice = await take(rig, 6)
        peer.publish("reading", {"stress": 85})
        assert await take(rig, 1) == [Reading(85)]
    assert all(isinstance(event, Malformed) for event in kept)
    assert "3 messages came too fast" in notice.text


async def test_a_check_leaves_no_trace(broker, peer):
    async with connected(broker.url, check_only=True) as rig:
        await rig.apply(ON)
        await rig.acknowledge("a", True, None)
    peer.catch_up()
    assert peer.messages == []


@pytest.mark.parametrize("test", ["lot-8", "lot-7"])
async def test_another_host_is_refused_without_a_sound(broker, peer, test, monkeypatch):
    monkeypatch.setattr(socket, "gethostname", lambda: "bench-1")
    async with connected(broker.url) as first:
        monkeypatch.setattr(socket, "gethostname", lambda: "bench-2")
        with pytest.raises(SetupError, match=r"'lot-7' of host 'bench-1'.*oven1/status -r -n"):
            await make_rig(broker.url, test=test).connect()
        checker = make_rig(broker.url, check_only=True)
        assert "is running on it" in await checker.connect()
        await checker.close()
        peer.catch_up()
        assert len(peer.messages) == 1
        await first.apply(ON)


async def test_output_left_on_bars_other_tests_until_it_is_cleared(broker, peer):
    async with connected(broker.url) as rig:
        await rig.apply(ON)
    with pytest.raises(SetupError, match="'lot-7' has left its output on") as caught:
        await make_rig(broker.url, test="lot-8").connect()
    advice = str(caught.value).partition("your login: ")[2].split()
    await (await asyncio.create_subprocess_exec(*advice)).wait()
    async with connected(broker.url, test="lot-8") as rig:
        await rig.apply(Setpoint("lot-8", 1, 85.0, False))
    async with connected(broker.url, test="lot-9"):
        assert retained(broker, "status")["test"] == "lot-9"


async def test_a_resumed_test_takes_over_its_own_half_open_connection(broker, peer):
    async with connected(broker.url) as old:
        await old.apply(ON)
        async with connected(broker.url):
            with pytest.raises(DriverError, match="lost the broker"):
                await take(old, 1)
            await old.close()
            assert retained(broker, "status")["online"]


async def test_a_live_status_that_is_cleared_comes_back(broker, peer):
    async with connected(broker.url):
        peer.publish("status", b"", retain=True)
        await until(lambda: len(peer.seen("status")) == 2, "the status")
        assert retained(broker, "status")["online"]


async def test_a_stranger_s_setpoints_are_reported_once(broker, peer):
    async with connected(broker.url) as rig:
        await rig.apply(ON)
        for _ in range(2):
            peer.publish("setpoint", {"test": "lot-8", "seq": 1, "stress": 125, "output": True})
        peer.publish("reading", {"stress": 85})
        notice, reading = await take(rig, 2)
    assert isinstance(notice, Notice)
    assert "lot-8" in notice.text
    assert reading == Reading(85)


async def test_every_call_fails_while_the_broker_is_down_and_works_when_it_is_back(broker):
    async with connected(broker.url) as rig:
        broker.stop()
        for call in (take(rig, 1), rig.apply(ON), rig.acknowledge("a", True, None), rig.connect()):
            with pytest.raises(DriverError) as caught:
                await call
            assert not isinstance(caught.value, SetupError)
        broker.start()
        await rig.connect()
        await rig.apply(ON)
    assert retained(broker, "setpoint")["output"]


async def test_no_broker():
    with pytest.raises(DriverError, match=r"cannot reach the broker.*Start it"):
        await make_rig(f"mqtt://127.0.0.1:{free_port()}").connect()


async def test_a_frozen_broker_meets_a_deadline(broker, monkeypatch):
    async with connected(broker.url) as rig:
        broker.process.send_signal(signal.SIGSTOP)
        monkeypatch.setattr(mqtt_link, "DEADLINE", 0.2)
        monkeypatch.setattr(mqtt_link, "_FAREWELL_DEADLINE", 0.2)
        for call in (rig.apply(ON), rig.connect()):
            with pytest.raises(DriverError, match="did not answer"):
                await call
    broker.process.send_signal(signal.SIGCONT)
    assert retained(broker, "status") == OFFLINE


async def test_a_dead_link_is_noticed_while_idle(broker, monkeypatch):
    monkeypatch.setattr(mqtt_link, "KEEPALIVE", 2)
    async with connected(broker.url) as rig:
        broker.process.send_signal(signal.SIGSTOP)
        with pytest.raises(DriverError, match="lost the broker"):
            await take(rig, 1)


async def test_connecting_can_be_cancelled_at_any_point(broker):
    rig = make_rig(broker.url)
    for turns in range(0, 400, 7):
        connecting = asyncio.create_task(rig.connect())
        for _ in range(turns):
            await asyncio.sleep(0)
        connecting.cancel()
        with suppress(asyncio.CancelledError):
            await connecting
        await rig.close()
    await until(lambda: retained(broker, "status") in (None, OFFLINE), "no connection to be left")
