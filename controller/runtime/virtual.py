"""An asyncio loop whose clock jumps to the next timer, so that weeks pass in seconds."""

import asyncio
import math
import selectors
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any, TypeVar, TypeVarTuple

from controller.runtime.clocks import HostClock

T = TypeVar("T")
Ts = TypeVarTuple("Ts")


class _SkippingSelector(selectors.SelectSelector):
    def __init__(self, speed: float) -> None:
        super().__init__()
        self.now = 0.0
        self._speed = speed

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        ready = super().select(None if timeout is None else timeout / self._speed)
        if timeout and not ready:
            self.now += timeout
        # asyncio fires a timer once time() + 1 ns is past it, which rounding defeats after months.
        if self.now + 1e-9 == self.now:
            self.now = math.nextafter(self.now, math.inf)
        return ready


class VirtualLoop(asyncio.SelectorEventLoop):
    """`speed` is virtual seconds for each real one. Work meant for a thread takes no time."""

    def __init__(self, speed: float = math.inf) -> None:
        self._skipper = _SkippingSelector(speed)
        super().__init__(self._skipper)

    def time(self) -> float:
        return self._skipper.now

    def run_in_executor(
        self, executor: Executor | None, func: Callable[[*Ts], T], *args: *Ts
    ) -> asyncio.Future[T]:
        future: asyncio.Future[Any] = self.create_future()
        try:
            future.set_result(func(*args))
        except Exception as error:
            future.set_exception(error)
        return future


class VirtualHost(HostClock):
    """The clocks of a host that lives on the running virtual loop."""

    can_sleep = False

    def __init__(self, date: float = 0.0) -> None:
        self.boot = "virtual"
        self.date = date
        """The POSIX time at the loop's time zero."""
        self._loop = asyncio.get_running_loop()

    def wall(self) -> float:
        return self.date + self._loop.time()

    def uptime(self) -> float:
        return self._loop.time()
