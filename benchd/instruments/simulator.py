"""The instrument's side of the wire."""

from abc import ABC, abstractmethod
from typing import Generic, Protocol

from benchd.instruments.driver import S, SelfTestResult


class Plant(Protocol):
    """The physics behind one simulated instrument, under its driver's own names and units."""

    def measure(self, channel: str) -> float:
        """The present value of any channel that the driver describes, read-backs included."""

    def command(self, control: str, value: float) -> None:
        """Set a control that the driver describes."""

    def feed_watchdog(self, timeout: float) -> None:
        """A heartbeat came: stop if the next does not follow within `timeout` seconds."""

    def self_test(self, address: str) -> SelfTestResult | None:
        """The answer of the unit at `address`, or None if it is absent, dead or unpowered."""


class Simulator(ABC, Generic[S]):
    """Turns requests into replies, byte for byte as the instrument would. It does no I/O.

    All state that matters lives in the plant, so that a simulated run survives a restart.
    """

    def __init__(self, plant: Plant, settings: S) -> None:
        self.plant = plant
        self.settings = settings

    @abstractmethod
    def receive(self, data: bytes) -> bytes:
        """Take bytes from the wire, in pieces of any size; return the bytes to send back."""
