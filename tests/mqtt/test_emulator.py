"""The emulated rig, as a controller that knows only the contract would see it."""

import asyncio
from contextlib import asynccontextmanager
from datetime import datetime

import pytest

from sim_rig.chamber import Dynamics
from sim_rig.emulators import mqtt
from sim_rig.emulators.mqtt import MqttEmulator, rig_settings
from sim_rig.rig import Scenario
from sim_rig.units import Truth
from tests.mosquitto import Peer
from tests.mqtt.support import until

TRUTH = Truth(((85, 1e6), (125, 0.2)), cause="wear")
SCENARIO = Scenario(("a", "b", "c"), TRUTH, Dynamics(ambient=25), seconds=1, seed=3)


@asynccontextmanager
async def emulator(broker, scenario=SCENARIO, faults=()):
    said, ready = [], asyncio.Event()
    rig = MqttEmulator(scenario, rig_settings(None, port=broker.port), said.append, faults)
    playing = asyncio.create_task(rig.run(ready.set))
    await ready.wait()
    try:
        yield said
    finally:
        playing.cancel()
        await asyncio.wait([playing])
    assert playing.cancelled()


def command(peer, stress, *, output=True, test="lot-7", seq=1, retain=False):
    setpoint = {"test": test, "seq": seq, "stress": stress, "output": output}
    peer.publish("setpoint", setpoint, retain=retain)


async def reads(peer, **expected):
    def latest():
        return any(reading.items() >= expected.items() for reading in peer.seen("reading")[-1:])

    await until(latest, f"a reading of {expected}")


async def test_it_follows_setpoints_and_survives_bad_ones(broker, peer):
    async with emulator(broker) as said:
        await reads(peer, stress=25, output=False)
        for bad in (b"\xff", [], {"test": "lot-7", "stress": float("nan"), "output": True}):
            peer.publish("setpoint", bad)
        command(peer, 85)
        await reads(peer, stress=85, output=True)
        command(peer, 85, output=False)
        await reads(peer, stress=25, output=False)
    assert sum("breaks the contract" in line for line in said) == 3


async def test_failures_carry_their_true_times_and_are_resent_until_acknowledged(
    broker, peer, monkeypatch
):
    monkeypatch.setattr(mqtt, "RESEND_AFTER", 0.1)

    def copies(event):
        return peer.seen("event").count(event)

    async with emulator(broker):
        command(peer, 125)
        await until(lambda: len({event["id"] for event in peer.seen("event")}) == 3, "failures")
        first, second, third = {event["id"]: event for event in peer.seen("event")}.values()
        peer.publish("ack", {"id": first["id"], "accepted": True})
        peer.publish("ack", {"id": second["id"], "accepted": False, "reason": "withdrawn"})
        command(peer, 85)
        await reads(peer, stress=85)
        before = [copies(event) for event in (first, second, third)]
        await until(lambda: copies(third) > before[2] + 1, "more copies")
    assert [copies(first), copies(second)] == before[:2]
    assert first["cause"] == "wear"
    lives = sorted(0.2 * TRUTH.endurances(3, 3))
    span = datetime.fromisoformat(third["time"]) - datetime.fromisoformat(first["time"])
    assert span.total_seconds() == pytest.approx(lives[2] - lives[0], abs=1e-5)


async def test_it_resends_at_once_when_the_broker_or_the_controller_is_back(broker, monkeypatch):
    monkeypatch.setattr(mqtt, "RESEND_AFTER", 1e6)
    async with emulator(broker):
        with Peer(broker) as peer:
            command(peer, 125)
            await until(lambda: len(peer.seen("event")) == 3, "failures")
        broker.stop()
        broker.start()
        with Peer(broker) as peer:
            await reads(peer, stress=125)
            before = len(peer.seen("event"))
            peer.publish("status", {"online": True})
            await until(lambda: len(peer.seen("event")) >= before + 3, "the resent failures")


async def test_it_makes_itself_safe_when_the_controller_stays_away(broker, peer, monkeypatch):
    monkeypatch.setattr(mqtt, "SAFE_AFTER", 0.1)
    async with emulator(broker):
        command(peer, 85)
        await reads(peer, output=True)
        peer.publish("status", {"online": False})
        await reads(peer, output=False)
    peer.publish("status", {"online": False}, retain=True)
    command(peer, 85, retain=True)
    async with emulator(broker) as said:
        await until(lambda: "no controller for 0.1 s: output off" in said, "the safe state")


async def test_each_rehearsal_gets_fresh_units(broker, peer):
    async with emulator(broker) as said:
        for count, test in enumerate(["a", "b", "b"], 1):
            command(peer, 125, test=test)
            command(peer, 125, test=test, seq=2)
            await until(lambda n=count: said.count("unit a failed") == n, "a failure")
    peer.catch_up()
    assert len({event["id"] for event in peer.seen("event") if event["unit"] == "a"}) == 3


def test_it_keeps_off_a_remote_rig_unless_told():
    table = {"driver": "mqtt", "url": "mqtts://broker.example", "id": "oven2", "ca_file": "ca.crt"}
    with pytest.raises(ValueError, match="may be a real rig"):
        rig_settings(table)
    assert rig_settings(table, port=1884).address == "mqtt://127.0.0.1:1884/oven2"
    assert rig_settings(table, url=table["url"], id="spare").ca_file == "ca.crt"
    assert rig_settings({"driver": "f4t", "port": 502}).address == "mqtt://127.0.0.1:1883/oven1"
    with pytest.raises(ValueError, match=r"^id: must be one level"):
        rig_settings(None, id="a/b")
