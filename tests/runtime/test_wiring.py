import asyncio

from controller.runtime.virtual import VirtualLoop
from controller.runtime.wiring import Wiring
from drivers.errors import DriverError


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
