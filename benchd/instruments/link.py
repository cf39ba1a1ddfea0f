"""How bytes reach an instrument, whatever carries them."""

from abc import ABC, abstractmethod


class Link(ABC):
    """A blocking byte stream. One worker uses it at a time; only `close` may come from another.

    Every method raises `LinkDownError` when the port or socket is gone.
    """

    @abstractmethod
    def open(self) -> None:
        """Connect. Does nothing if already open."""

    @abstractmethod
    def close(self) -> None:
        """Disconnect. Never raises, and the link can be opened again."""

    @abstractmethod
    def send(self, data: bytes) -> None:
        """Write all of `data`."""

    @abstractmethod
    def receive(self, timeout: float) -> bytes:
        """Return what has arrived, waiting up to `timeout` seconds for it; b"" if nothing has."""

    @abstractmethod
    def now(self) -> float:
        """Monotonic seconds. Drivers keep time by their link, so that simulation can replace it."""

    @abstractmethod
    def pause(self, seconds: float) -> None:
        """Wait, for an instrument that needs a gap between commands."""
