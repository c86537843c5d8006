"""A simulated rig behind a bad link, and a process that can die at any commit."""

import asyncio
from contextlib import contextmanager
from dataclasses import dataclass

from controller.store.database import Database
from drivers.base import Chamber, Monitor
from drivers.errors import DriverError
from drivers.events import Reading, Report
from sim_rig.rig import Rig

READING_SECONDS = 30.0
RESEND_SECONDS = 3.0


@dataclass(frozen=True)
class Faults:
    """Each is a chance per message, except `untimed`, which is per failure."""

    drop: float = 0.0
    repeat: float = 0.0
    delay: float = 0.0
    disconnect: float = 0.0
    untimed: float = 0.0


class World:
    """It outlives the controller's processes, and resends each failure until it is acknowledged."""

    def __init__(self, name, scenario, faults, random, date):
        self.name, self.faults, self.random, self.date = name, faults, random, date
        self.rig = Rig(scenario)
        self.unacknowledged, self.acks, self.commands = {}, {}, []
        self.listener = None
        self.down_until = 0.0
        self.loop = asyncio.get_running_loop()

    async def run(self):
        reading_due = 0.0
        while True:
            self.advance()
            if self.rig.now >= reading_due:
                reading_due = self.rig.now + READING_SECONDS
                self.read()
            for report in self.unacknowledged.values():
                self.transmit(report)
            due = min(reading_due, self.rig.next_change())
            pause = max(due - self.rig.now, 1e-6)
            await asyncio.sleep(min(pause, RESEND_SECONDS) if self.unacknowledged else pause)

    def advance(self):
        for unit, time in self.rig.advance(self.loop.time()):
            stamp = None if self.chance(self.faults.untimed) else self.date + time
            seq = list(self.rig.failures).index(unit)
            report = Report(f"e{seq}", "failed", unit, stamp, seq=seq, test=self.name)
            self.unacknowledged[report.id] = report

    def read(self):
        reading = Reading(self.rig.read(), self.date + self.rig.now, self.rig.chamber.output)
        self.transmit(reading)

    def chance(self, probability):
        return self.random.random() < probability

    def transmit(self, event):
        if (listener := self.listener) is None or self.chance(self.faults.drop):
            return
        if self.chance(self.faults.disconnect):
            self.down_until = self.loop.time() + self.random.expovariate(1 / 200)
            self.listener, event = None, None
        for _ in range(1 + self.chance(self.faults.repeat)):
            delay = self.random.uniform(0, 20) if self.chance(self.faults.delay) else 0
            self.loop.call_later(delay, listener.put_nowait, event)


class FlakyDriver(Chamber, Monitor):
    address = "flaky"

    def __init__(self, world, context, alive=lambda: True):
        super().__init__(None, context)
        self.world, self.alive, self.queue = world, alive, None

    async def connect(self):
        if not self.alive() or self.world.loop.time() < self.world.down_until:
            raise DriverError("unreachable")
        self.queue = self.world.listener = asyncio.Queue()
        self.world.advance()
        self.world.read()
        return "a flaky rig"

    async def events(self):
        while event := await self.queue.get():
            yield event
        raise DriverError("the link dropped")

    async def apply(self, setpoint):
        world = self._connected()
        world.advance()
        world.rig.command(setpoint.stress, setpoint.output)
        world.commands.append((world.rig.now, setpoint))
        world.read()

    async def acknowledge(self, report_id, accepted, reason):
        world = self._connected()
        if not world.chance(world.faults.drop):
            world.unacknowledged.pop(report_id, None)
            world.acks.setdefault(report_id, set()).add(accepted)

    async def close(self):
        if self.world.listener is self.queue:
            self.world.listener = None

    def _connected(self):
        if not self.alive() or self.world.listener is not self.queue:
            raise DriverError("not connected")
        return self.world


class KilledError(Exception):
    pass


class MortalDatabase(Database):
    """Once dead it writes nothing more, as after SIGKILL. It may die either side of a commit."""

    def __init__(self, path, dies):
        super().__init__(path, create=True)
        self.dies, self.dead = dies, False

    @contextmanager
    def transaction(self):
        if self.dead:
            raise KilledError
        with super().transaction() as connection:
            yield connection
            self._maybe_die()
        self._maybe_die()

    def _maybe_die(self):
        if self.dies():
            self.dead = True
            raise KilledError
