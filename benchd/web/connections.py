"""Bounds on what clients can take from a daemon: its file handles, memory and processor."""

import asyncio
import contextlib
import socket
from collections.abc import Callable
from dataclasses import dataclass

from aiohttp import web
from aiohttp.typedefs import Handler

from benchd.web.access import is_open, is_reading
from benchd.web.listen import Listener

MAX_CONNECTIONS = 256
# Fewer than the connections, so that one is always left for a command.
MAX_READS = 192
_HANDSHAKE_TIMEOUT = 10.0


@dataclass(eq=False, slots=True)
class _Connection:
    socket: socket.socket
    protocol: web.RequestHandler
    opening: asyncio.Task[None]


class Connections:
    """When all places are taken, the oldest connection that is not being answered gives way.

    So clients that connect and fall silent cannot keep out an operator's stop.
    """

    def __init__(self) -> None:
        self._open: list[_Connection] = []
        self._answering: set[web.RequestHandler] = set()

    @web.middleware
    async def count(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        if is_open(request):
            return await handler(request)
        if is_reading(request) and len(self._answering) >= MAX_READS:
            raise web.HTTPServiceUnavailable(text="too many requests at once; try again")
        self._answering.add(request.protocol)
        try:
            return await handler(request)
        finally:
            self._answering.discard(request.protocol)

    async def accept(self, listener: Listener, factory: Callable[[], web.RequestHandler]) -> None:
        """Take connections until cancelled."""
        loop = asyncio.get_running_loop()
        listener.socket.setblocking(False)
        try:
            while True:
                try:
                    client, _ = await loop.sock_accept(listener.socket)
                except OSError:  # The client gave up, or the process is out of file handles.
                    await asyncio.sleep(0.1)
                    continue
                if self._make_room():
                    protocol = factory()
                    opening = loop.create_task(_open(client, protocol, listener))
                    self._open.append(_Connection(client, protocol, opening))
                else:
                    client.close()
                await asyncio.sleep(0)  # A queue of clients must not hold the loop.
        finally:
            for connection in self._open:
                connection.opening.cancel()

    async def drop_all(self) -> None:
        for connection in self._open:
            _drop(connection)
        await asyncio.gather(*(each.opening for each in self._open), return_exceptions=True)
        await asyncio.sleep(0)

    def _make_room(self) -> bool:
        self._open = [each for each in self._open if each.socket.fileno() != -1]
        if len(self._open) < MAX_CONNECTIONS:
            return True
        idle = next((each for each in self._open if each.protocol not in self._answering), None)
        if idle is not None:
            self._open.remove(idle)
            _drop(idle)
        return idle is not None


async def _open(client: socket.socket, protocol: web.RequestHandler, listener: Listener) -> None:
    context = listener.tls.context if listener.tls else None
    try:
        await asyncio.get_running_loop().connect_accepted_socket(
            lambda: protocol,
            client,
            ssl=context,
            ssl_handshake_timeout=_HANDSHAKE_TIMEOUT if context else None,
        )
    except OSError:
        client.close()


def _drop(connection: _Connection) -> None:
    connection.opening.cancel()
    if (transport := connection.protocol.transport) is not None:
        transport.abort()
    else:  # It may be closing, and waiting for its client to read the rest.
        with contextlib.suppress(OSError):
            connection.socket.shutdown(socket.SHUT_RDWR)
