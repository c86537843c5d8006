"""aiomqtt has its event loop watch a socket, which Windows's usual loop cannot do.

Another loop is no answer, because COM ports need that one.
"""

import asyncio
from typing import Any

_OF_A_SELECTOR = ("add_reader", "remove_reader", "add_writer", "remove_writer")


class WatchingLoop:
    """Stands in for `loop`, with a thread to watch the sockets where it has no selector."""

    def __init__(self, loop: asyncio.AbstractEventLoop) -> None:
        self._loop = loop
        self._selector = None
        if type(loop).add_reader is asyncio.AbstractEventLoop.add_reader:
            from tornado.platform.asyncio import SelectorThread

            self._selector = SelectorThread(loop)

    def __getattr__(self, name: str) -> Any:
        selector = self._selector if name in _OF_A_SELECTOR else None
        return getattr(selector or self._loop, name)

    def stop_watching(self) -> None:
        if self._selector:
            self._selector.close()
