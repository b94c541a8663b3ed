"""Runs the web server on a thread of its own."""

import asyncio
import logging
import socket
import threading
from collections.abc import Callable
from typing import Any

from aiohttp import web
from aiohttp.http import HttpProcessingError

from clp_snn_ros.console.access import Access
from clp_snn_ros.console.hub import Hub
from clp_snn_ros.console.routes import Routes

MAX_CONNECTIONS = 128
IDLE_TIMEOUT = 30.0  # Seconds that an HTTP connection is kept without a request.

# A malformed request gets its 400, and a browser may leave. Neither is worth a traceback.
_logger = logging.getLogger(__name__)
_logger.addFilter(
    lambda record: (
        not (
            record.exc_info
            and isinstance(record.exc_info[1], HttpProcessingError | ConnectionError)
        )
    )
)


class Server:
    """Serves from construction until `close`, which also closes the listener."""

    def __init__(self, listener: socket.socket, hub: Hub, access: Access) -> None:
        self._hub = hub
        self._routes = Routes(hub, access)
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="web", daemon=True)
        self._thread.start()
        asyncio.run_coroutine_threadsafe(self._start(listener), self._loop).result()

    def relay(self, call: Callable[[Any], None]) -> Callable[[Any], None]:
        """A callback for any thread that hands its message to `call` on the server's."""

        def hand_over(message: Any) -> None:
            self._loop.call_soon_threadsafe(call, message)

        return hand_over

    def close(self) -> None:
        asyncio.run_coroutine_threadsafe(self._stop(), self._loop).result()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()
        self._hub.close()

    async def _start(self, listener: socket.socket) -> None:
        self._http = web.Server(
            self._routes.handle, access_log=None, logger=_logger, keepalive_timeout=IDLE_TIMEOUT
        )
        self._listening = await self._loop.create_server(self._accept, sock=listener)

    def _accept(self) -> asyncio.Protocol:
        """At the limit the oldest connections give way, so idle ones cannot lock operators out."""
        open_now = [c for c in self._http.connections if c.transport]
        spare = [c for c in open_now if c not in self._routes.websockets]
        _abort(spare[: max(len(open_now) + 1 - MAX_CONNECTIONS, 0)])
        return self._http()

    async def _stop(self) -> None:
        """Waits for no browser: each finds out by itself, and reconnects."""
        self._listening.close()
        _abort(self._http.connections)
        tasks = asyncio.all_tasks() - {asyncio.current_task()}
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)


def _abort(connections: list[web.RequestHandler]) -> None:
    for connection in connections:
        if connection.transport:
            connection.transport.abort()
