"""A rig that speaks the MQTT contract of the manual. It is both chamber and monitor.

docs/reference/mqtt.md gives the contract.
"""

import asyncio
import hashlib
import math
import socket
from collections import deque
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Any

from drivers.base import Chamber, Context, Monitor
from drivers.chambers.humidity_control import pair_mistakes
from drivers.errors import DriverError, SetupError
from drivers.events import Notice, RigEvent, Setpoint
from drivers.mqtt.codec import (
    JsonObject,
    RawId,
    parse_event,
    parse_measurement,
    parse_object,
    parse_reading,
)
from drivers.mqtt.link import BrokerLink
from drivers.mqtt.settings import MqttSettings
from drivers.shell import command_line

MAX_WAITING = 10_000
"""Messages that may wait for the controller. Later ones are dropped; the rig resends its events."""
MAX_WAITING_MEASUREMENTS = MAX_WAITING // 2
"""A flood of measurements must leave room for the readings that keep the rig safe."""

_OFFLINE = ("status", {"online": False})
_ECHO_DEADLINE = 3.0


class MqttRig(Chamber, Monitor):
    """Sessions are clean: delivery rests on the rig's resending, never on the broker's disk."""

    settings_type = MqttSettings
    settings: MqttSettings
    sends_measurements = True
    second_stresses = ("humidity", "voltage", "current", None)

    @classmethod
    def measures_power(cls, settings: Any) -> bool:
        return True

    def __init__(self, settings: MqttSettings, context: Context) -> None:
        super().__init__(settings, context)
        self._online = {"online": True, "test": context.test, "host": socket.gethostname()}
        self._link: BrokerLink | None = None
        self._waiting: deque[RigEvent] = deque()
        self._dropped = 0
        self._numeric_ids: dict[str, RawId] = {}
        self._last_intrusion = ""
        self._status_shown = asyncio.Event()
        self._stirred = asyncio.Event()

    @classmethod
    def mistakes(cls, settings: MqttSettings, context: Context) -> dict[str, str]:
        return dict(pair_mistakes(context, settings.envelope, settings.max_pressure_kpa))

    @property
    def address(self) -> str:
        return self.settings.address

    async def connect(self) -> str:
        await self.close()
        found = await self._survey()
        self._waiting.clear()
        self._status_shown, self._stirred = asyncio.Event(), asyncio.Event()
        if self.context.check_only:
            link = BrokerLink(self.settings, self._receive)
        else:
            # Under a steady id a new connection ends a half-open one, whose will cannot come late.
            digest = hashlib.sha256(repr((self.settings.id, self._online)).encode()).hexdigest()
            link = BrokerLink(
                self.settings, self._receive, f"stepstress{digest[:13]}", will=_OFFLINE
            )
        self._link = link
        link.lost.add_done_callback(lambda _: self._stirred.set())
        try:
            await link.open()
            measured = ["measurement"] if self.context.measure_every else []
            await link.subscribe("reading", "event", "status", "setpoint", *measured)
            if not self.context.check_only:
                await self._announce(link)
        except BaseException:
            await self.close()
            raise
        return f"MQTT broker at {self.settings.endpoint}, rig {self.settings.id}; {found}"

    async def events(self) -> AsyncIterator[RigEvent]:
        link = self._connected()
        while True:
            self._stirred.clear()
            while self._waiting:
                yield self._waiting.popleft()
            if self._dropped:
                dropped, self._dropped = self._dropped, 0
                yield Notice(
                    f"{self.address}: {dropped:,} messages came too fast and were dropped. "
                    "Events will be resent; have the rig send fewer readings or measurements."
                )
            elif link.lost.done():
                raise link.failure()
            else:
                await self._stirred.wait()

    async def apply(self, setpoint: Setpoint) -> None:
        if not self.context.check_only:
            await self._connected().publish("setpoint", self._payload(setpoint), retain=True)

    async def acknowledge(self, report_id: str, accepted: bool, reason: str | None) -> None:
        if not self.context.check_only:
            ack = {"id": self._numeric_ids.get(report_id, report_id), "accepted": accepted}
            await self._connected().post("ack", {**ack, "reason": reason} if reason else ack)

    async def close(self) -> None:
        link, self._link = self._link, None
        if link:
            await link.close(None if self.context.check_only else _OFFLINE)

    def _payload(self, setpoint: Setpoint) -> JsonObject:
        payload = {key: getattr(setpoint, key) for key in ("test", "seq", "stress", "output")}
        if self.context.stress2:
            payload["stress2"] = setpoint.stress2
        if self.is_humid:
            payload["bias"] = setpoint.output and setpoint.bias
        return payload

    def _connected(self) -> BrokerLink:
        if self._link is None:
            raise DriverError(f"{self.address}: not connected to the broker.")
        return self._link

    async def _survey(self) -> str:
        """Refuse a rig that is taken. This connection has no will and no id that could harm."""
        retained: dict[str, JsonObject] = {"status": {}, "setpoint": {}}
        link = BrokerLink(
            self.settings, lambda topic, data, _: retained.update({topic: _lenient(data)})
        )
        try:
            await link.open()
            await link.subscribe(*retained)
            await link.catch_up()
        finally:
            await link.close()
        status, setpoint = retained["status"], retained["setpoint"]
        if status.get("online") is True:
            if status.get("test") == self.context.test and self.context.check_only:
                return f"{_owner(status)} is running on it"
            # Our own status is a leftover: on one host, a lock keeps a second process out.
            if not self._is_ours(status):
                raise self._taken("status", f"{_owner(status)} is running on it")
        if setpoint.get("output") is not True:
            return "no stress is commanded"
        if setpoint.get("test") != self.context.test:
            raise self._taken("setpoint", f"{_owner(setpoint)} has left its output on")
        return "this test has left its output on"

    def _taken(self, topic: str, sign: str) -> SetupError:
        endpoint, name = self.settings.endpoint, f"stepstress/{self.settings.id}/{topic}"
        clear = ["mosquitto_pub", "-h", endpoint.host, "-p", str(endpoint.port), "-t", name]
        return SetupError(
            f"{self.address}: this rig is in use: {sign}. Finish or abort that test first. If it "
            "is gone for good, make the rig safe, then clear what it left, adding your login: "
            f"{command_line(*clear)} -r -n"
        )

    async def _announce(self, link: BrokerLink) -> None:
        await link.publish("status", self._online, retain=True)
        # MQTT 3.1.1 confirms even a message that the access list drops, so look for the echo.
        with suppress(TimeoutError):
            async with asyncio.timeout(_ECHO_DEADLINE):
                await self._status_shown.wait()
                return
        self._deliver(
            Notice(
                f"{self.address}: the broker did not pass our status on. Check that its access "
                "list lets this user read and write status and setpoint, and write ack."
            )
        )

    def _is_ours(self, status: JsonObject) -> bool:
        return status.items() >= self._online.items()

    def _receive(self, topic: str, payload: bytes, retained: bool) -> None:
        if topic == "event":
            self._receive_event(payload, retained)
        elif retained:
            return  # of unknown age, so no measurement
        elif topic == "reading":
            self._deliver(
                parse_reading(payload, humid=self.is_humid, powered=self.context.wants_power)
            )
        elif topic == "measurement":
            self._deliver(parse_measurement(payload), MAX_WAITING_MEASUREMENTS)
        elif not self.context.check_only:
            self._watch(topic, _lenient(payload))

    def _receive_event(self, payload: bytes, retained: bool) -> None:
        event, raw_id = parse_event(payload, retained)
        if self._deliver(event) and event.id:
            self._numeric_ids.pop(event.id, None)
            if isinstance(raw_id, int | float):
                self._numeric_ids[event.id] = raw_id
            if len(self._numeric_ids) > 2 * MAX_WAITING:
                del self._numeric_ids[next(iter(self._numeric_ids))]

    def _watch(self, topic: str, document: JsonObject) -> None:
        """Notice what others publish on the controller's topics."""
        if self._is_ours(document):
            self._status_shown.set()
        elif topic == "status" and document.get("online") is not True:
            if self._link and self._status_shown.is_set():
                self._link.send("status", self._online, retain=True)
        elif topic == "status" or (document and document.get("test") != self.context.test):
            self._report_intruder(topic, _owner(document))

    def _report_intruder(self, topic: str, owner: str) -> None:
        text = f"{self.address}: something else publishes its {topic}, for {owner}. Stop it."
        if text != self._last_intrusion:
            self._last_intrusion = text
            self._deliver(Notice(text))

    def _deliver(self, event: RigEvent, limit: float = math.inf) -> bool:
        self._stirred.set()
        if len(self._waiting) >= min(limit, MAX_WAITING):
            self._dropped += 1
            return False
        self._waiting.append(event)
        return True


def _lenient(payload: bytes) -> JsonObject:
    with suppress(ValueError):
        return parse_object(payload)
    return {}


def _owner(document: JsonObject) -> str:
    test, host = document.get("test"), document.get("host")
    name = f"test {test[:100]!r}" if isinstance(test, str) else "another test"
    return f"{name} of host {host[:100]!r}" if isinstance(host, str) else name
