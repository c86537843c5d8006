"""No instrument: operators look at the units, and enter failures with `stepstress record`."""

import asyncio
from collections.abc import AsyncIterator

from drivers.base import Monitor
from drivers.events import RigEvent


class Manual(Monitor):
    sends_measurements = True  # by `stepstress record`

    @property
    def address(self) -> str:
        return f"manual:{self.context.test}"

    async def connect(self) -> str:
        return "Operators enter failures with `stepstress record`"

    async def events(self) -> AsyncIterator[RigEvent]:
        yield await asyncio.Future[RigEvent]()  # which never comes

    async def close(self) -> None:
        """There is no connection."""
