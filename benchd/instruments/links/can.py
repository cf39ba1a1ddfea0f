"""A CAN interface through python-can, made to look like an SLCAN adapter."""

from typing import TYPE_CHECKING

from benchd.instruments.address import NO_PYTHON_CAN
from benchd.instruments.can_frame import CanFrame
from benchd.instruments.links.base import CHUNK, SEND_TIMEOUT, HardwareLink

if TYPE_CHECKING:
    from can import BusABC


class CanLink(HardwareLink["BusABC"]):
    """Of an adapter's commands it answers `V`, and passes over the rest: the address set it up."""

    def __init__(self, target: str, bitrate: int | None) -> None:
        super().__init__(f"can://{target}")
        self._interface, _, self._channel = target.partition("/")
        self._bitrate = bitrate
        self._partial = self._answer = b""

    def _connect(self) -> "BusABC":
        try:
            import can
        except ImportError:
            raise ImportError(NO_PYTHON_CAN) from None
        self._partial = self._answer = b""
        channel = int(self._channel) if self._channel.isdecimal() else self._channel
        if self._bitrate is None:
            return can.Bus(channel, self._interface)
        return can.Bus(channel, self._interface, bitrate=self._bitrate)

    def _release(self, handle: "BusABC") -> None:
        handle.shutdown()

    def send(self, data: bytes) -> None:
        with self._using() as bus:
            from can import Message

            lines, self._partial = CanFrame.split(self._partial + data)
            for line in lines:
                if frame := CanFrame.decode(line):
                    message = Message(
                        arbitration_id=frame.identifier,
                        data=frame.data,
                        is_extended_id=frame.extended,
                    )
                    bus.send(message, SEND_TIMEOUT)
                elif line == b"V":
                    self._answer = b"V0101\r"

    def receive(self, timeout: float) -> bytes:
        with self._using() as bus:
            text, self._answer = self._answer, b""
            deadline = self.now() + timeout
            for _ in range(CHUNK):
                message = bus.recv(0.0 if text else max(deadline - self.now(), 0.0))
                if message is None:
                    break
                if not (message.is_error_frame or message.is_remote_frame or message.is_fd):
                    data = bytes(message.data)
                    text += CanFrame(message.arbitration_id, data, message.is_extended_id).encode()
                if len(text) >= CHUNK:
                    break
            return text
