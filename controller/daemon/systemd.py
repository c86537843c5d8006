"""Tell systemd how the daemon is, as sd_notify(3) does. Without systemd it does nothing."""

import asyncio
import os
import socket
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress


def notify(state: str) -> None:
    if sys.platform == "win32":
        return
    if not (address := os.environ.get("NOTIFY_SOCKET")):
        return
    with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
        channel.setblocking(False)
        channel.sendto(state.encode(), "\0" + address[1:] if address[0] == "@" else address)


@asynccontextmanager
async def watchdog() -> AsyncIterator[None]:
    """Signs of life come from the running loop, so they stop when it hangs."""
    task = asyncio.create_task(_beat())
    try:
        yield
    finally:
        task.cancel()


async def _beat() -> None:
    microseconds, pid = os.environ.get("WATCHDOG_USEC", ""), str(os.getpid())
    if microseconds.isdecimal() and os.environ.get("WATCHDOG_PID", pid) == pid:
        while int(microseconds):
            notify("WATCHDOG=1")
            await asyncio.sleep(int(microseconds) / 3e6)
