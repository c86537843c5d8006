import asyncio

from controller.runtime.link import Link
from controller.runtime.virtual import VirtualLoop
from controller.runtime.wiring import Wiring
from drivers.base import Chamber
from drivers.errors import DriverError
from drivers.events import Reading, Setpoint


class DropsWhenClosed:
    """Its first connection fails in the same moment as it is cancelled."""

    connections = 0

    async def connect(self):
        self.connections += 1
        return "a monitor"

    async def events(self):
        try:
            yield await asyncio.Event().wait()
        finally:
            if self.connections == 1:
                raise DriverError("The link was lost.")

    async def close(self):
        pass


def test_a_link_that_fails_just_as_it_is_closed_stays_closed():
    async def close():
        wiring = Wiring({"monitor": driver}, asyncio.Queue().put)
        await wiring.connect()
        await asyncio.sleep(0)
        return await asyncio.wait([asyncio.create_task(wiring.close())], timeout=5)

    driver = DropsWhenClosed()
    with asyncio.Runner(loop_factory=VirtualLoop) as loop:
        closed, _ = loop.run(close())
    assert closed and driver.connections == 1


class SilentAfterADrop(DropsWhenClosed, Chamber):
    address = "an oven"

    def __init__(self):
        self.setpoints = []

    async def events(self):
        if self.connections == 1:
            yield Reading(85)
            await asyncio.sleep(1)
            raise DriverError("The link was lost.")
        await asyncio.Event().wait()

    async def apply(self, setpoint):
        self.setpoints.append(setpoint)


def test_a_chamber_that_comes_back_silent_still_gets_the_safe_state():
    async def drop():
        link = Link("chamber", driver, asyncio.Queue().put)
        running = asyncio.create_task(link.run())
        await asyncio.sleep(1.1)
        link.send(safe)
        await asyncio.sleep(10)
        # Before Python 3.11.3, a cancellation that is left over ends the task at its next timeout.
        assert (running.done(), running.cancelling()) == (False, 0)
        await link.stop(running)

    driver, safe = SilentAfterADrop(), Setpoint("oven", 2, 85, output=False)
    with asyncio.Runner(loop_factory=VirtualLoop) as loop:
        loop.run(drop())
    assert driver.setpoints == [safe]
