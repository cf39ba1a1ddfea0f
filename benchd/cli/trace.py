"""A link that shows its bytes."""

from typing import TextIO

from benchd.instruments import Link

_TEXT = frozenset(range(32, 127)) | {9, 10, 13}


class TracedLink(Link):
    """One line a transfer: seconds since the start, > for sent or < for received, the bytes."""

    def __init__(self, link: Link, out: TextIO) -> None:
        self._link, self._out = link, out
        self._began = link.now()
        self._binary = False
        self.is_serial = link.is_serial

    def open(self) -> None:
        self._link.open()

    def close(self) -> None:
        self._link.close()

    def send(self, data: bytes) -> None:
        # A piece of a binary reply can look like text, so the request decides.
        self._binary = sum(byte not in _TEXT for byte in data if byte < 128) > 1
        self._show(">", data)
        self._link.send(data)

    def receive(self, timeout: float) -> bytes:
        data = self._link.receive(timeout)
        if data:
            self._show("<", data)
        return data

    def now(self) -> float:
        return self._link.now()

    def pause(self, seconds: float) -> None:
        self._link.pause(seconds)

    def _show(self, direction: str, data: bytes) -> None:
        text = data.hex(" ") if self._binary else repr(data)[1:]
        print(f"{self.now() - self._began:7.3f} {direction} {text}", file=self._out, flush=True)
