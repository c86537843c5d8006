"""Puts a device on a loopback port or a pseudo-terminal, and injects the faults of the link."""

import asyncio
import os
import sys
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from time import monotonic

from sim_rig.emulators.device import Device

HOST = "127.0.0.1"
LATE_S = 4.0
_TICK_S = 0.05
_LONGEST_REQUEST = 16_384
_FRAME_GAP_S = 2.0
"""On a serial line, part of a request is forgotten after so long a silence."""


async def _talk(
    device: Device, reader: asyncio.StreamReader, send: Callable[[bytes], None], late_s: float
) -> None:
    """Answer requests in order, until the client leaves or the link is dropped."""
    bench, data, heard = device.bench, b"", monotonic()
    while len(data) <= _LONGEST_REQUEST and (more := await reader.read(4096)):
        data = more if device.serial and monotonic() - heard > _FRAME_GAP_S else data + more
        heard = monotonic()
        while length := device.split(data):
            request, data = data[:length], data[length:]
            device.catch_up()
            if device.has("drop-link"):
                return
            if device.has("no-reply"):
                continue
            writes = bench.writes
            reply = device.answer(request)
            if device.has("lost-reply") and bench.writes > writes:
                return
            if reply:
                await _deliver(device, reply, send, late_s)


async def _deliver(
    device: Device, reply: bytes, send: Callable[[bytes], None], late_s: float
) -> None:
    if device.has("garbage"):
        reply = bytes(byte ^ 0x55 for byte in reply[:-2]) + reply[-2:]
    if device.has("late-reply"):
        await asyncio.sleep(late_s)
    if device.has("split-frames"):
        for _ in range(3):
            send(reply[:1])
            reply = reply[1:]
            await asyncio.sleep(0.002)
    send(reply)


async def _keep_time(device: Device, drop: Callable[[], None]) -> None:
    while True:
        device.catch_up()
        if device.has("drop-link"):
            drop()
        await asyncio.sleep(_TICK_S)


async def _end(*tasks: asyncio.Task[None]) -> None:
    for task in tasks:
        task.cancel()
    await asyncio.gather(*tasks, return_exceptions=True)


@asynccontextmanager
async def on_port(device: Device, port: int = 0, late_s: float = LATE_S) -> AsyncIterator[str]:
    """Yields the URL. Port 0 takes a free one."""
    clients: dict[asyncio.Task[None], asyncio.StreamWriter] = {}

    async def serve(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        def send(data: bytes) -> None:
            if writer.transport.get_write_buffer_size() > 1 << 20:
                raise ConnectionError  # The client asks and never reads.
            if not writer.is_closing():
                writer.write(data)

        with suppress(ConnectionError):
            await _talk(device, reader, send, late_s)

    def accept(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        task = asyncio.create_task(serve(reader, writer))
        clients[task] = writer
        task.add_done_callback(lambda done: clients.pop(done).close())

    def drop() -> None:
        for task in clients:
            task.cancel()

    async with await asyncio.start_server(accept, HOST, port) as server:
        clock = asyncio.create_task(_keep_time(device, drop))
        try:
            yield f"tcp://{HOST}:{server.sockets[0].getsockname()[1]}"
        finally:
            server.close()
            await _end(clock, *clients)


@asynccontextmanager
async def on_terminal(device: Device, late_s: float = LATE_S) -> AsyncIterator[str]:
    """Yields the URL. A serial line cannot hang up, so a dropped link is silence."""
    if sys.platform == "win32":
        raise OSError("Windows has no pseudo-terminals.")
    import tty

    ours, theirs = os.openpty()
    tty.setraw(theirs)
    os.set_blocking(ours, False)
    loop, reader = asyncio.get_running_loop(), asyncio.StreamReader()

    def receive() -> None:
        with suppress(BlockingIOError):
            reader.feed_data(os.read(ours, 4096))

    def send(data: bytes) -> None:
        with suppress(BlockingIOError):  # Nobody is reading.
            os.write(ours, data)

    async def serve() -> None:
        while True:
            await _talk(device, reader, send, late_s)

    loop.add_reader(ours, receive)
    tasks = asyncio.create_task(serve()), asyncio.create_task(_keep_time(device, lambda: None))
    try:
        # `theirs` stays open, or the terminal would vanish when the first client closes it.
        yield f"serial://{os.ttyname(theirs)}"
    finally:
        loop.remove_reader(ours)
        await _end(*tasks)
        os.close(ours)
        os.close(theirs)
