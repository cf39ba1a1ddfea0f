"""A plain TCP socket."""

import socket
import struct
import sys
from contextlib import suppress

from benchd.instruments.links.base import CHUNK, OPEN_TIMEOUT, SEND_TIMEOUT, HardwareLink

_NO_LINGER = struct.pack("HH" if sys.platform == "win32" else "ii", 1, 0)


def tune(connection: socket.socket) -> None:
    """Send at once, notice a dead peer, and drop on closing whatever is still unsent.

    The system would go on resending it, and an old "on" could land after a new connection's "off".
    """
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _NO_LINGER)


class TcpLink(HardwareLink[socket.socket]):
    def __init__(self, host: str, port: int) -> None:
        super().__init__(f"{host}:{port}")
        self._peer = (host, port)

    def _connect(self) -> socket.socket:
        connection = socket.create_connection(self._peer, OPEN_TIMEOUT)
        tune(connection)
        return connection

    def _release(self, handle: socket.socket) -> None:
        with suppress(OSError):  # Wakes a worker that is waiting in `receive`.
            handle.shutdown(socket.SHUT_RDWR)
        handle.close()

    def send(self, data: bytes) -> None:
        with self._using() as connection:
            connection.settimeout(SEND_TIMEOUT)
            connection.sendall(data)

    def receive(self, timeout: float) -> bytes:
        with self._using() as connection:
            connection.settimeout(max(timeout, 0.0))
            try:
                data = connection.recv(CHUNK)
            except (TimeoutError, BlockingIOError):
                return b""
            if not data:
                raise ConnectionError("the other end closed the connection")
            return data
