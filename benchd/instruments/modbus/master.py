"""A Modbus master over any link.

A TCP reply carries its request's number. An RTU reply says only who sent it, for which function
and how long it is, so a late one can pass for another register's value. The master therefore
keeps, in order, the shape of each reply that a device owes. Devices answer in order, so a frame
strikes off the oldest entry that it could answer, and all before that. While a reply of some shape
is owed, no read of that shape is made: reads of another length go first, until it is struck off.
"""

from contextlib import suppress
from typing import Literal

from pydantic import Field

from benchd.instruments.driver import Settings
from benchd.instruments.errors import BadReplyError, LinkDownError, NoReplyError, RefusedError
from benchd.instruments.link import Link
from benchd.instruments.modbus import frames
from benchd.instruments.modbus.frames import EXCEPTION, MBAP, SPAN
from benchd.instruments.modbus.registers import Point, RegisterMap
from benchd.instruments.settling import settle
from benchd.quantities import Seconds

MOST_OWED = 32
"""Of one shape. A device that seems to owe more has dropped them."""

MOST_FRAMES_SKIPPED = 64

_EXCEPTIONS = {
    1: "illegal function",
    2: "illegal data address",
    3: "illegal data value",
    4: "device failure",
    6: "device busy",
    10: "the gateway has no path to the device",
    11: "the device behind the gateway did not answer",
}


class ModbusSettings(Settings):
    """Settings that every Modbus instrument has."""

    device_id: int = Field(default=1, ge=0, le=255)
    """The device's Modbus address, also called unit or slave id."""

    framing: Literal["auto", "tcp", "rtu"] = "auto"
    """By default RTU on a serial port, and TCP otherwise. A plain serial server needs "rtu"."""

    word_order: Literal["high-first", "low-first"] = "high-first"
    """The order of the registers in a value that takes several."""

    bridge: int = Field(default=0, ge=0, le=123)
    """How many unmapped registers one request may read across."""

    gap: Seconds = Field(default=0.005, ge=0, le=10)
    """The silence between RTU frames. The default serves 9600 baud and above."""

    echo: bool = False
    """The RS-485 adapter hears its own requests."""


class Modbus:
    """One device on a link."""

    def __init__(self, link: Link, settings: ModbusSettings) -> None:
        self._link = link
        self._traffic = link.traffic
        self._unit = settings.device_id
        self._device = f"modbus {self._unit}"
        self._timeout = settings.timeout
        self._gap = settings.gap
        self._echo = settings.echo
        self._rtu = settings.framing == "rtu" or (settings.framing == "auto" and link.is_serial)
        self._buffer = b""

    def read(self, registers: RegisterMap) -> dict[str, float]:
        """Every value of the map."""
        values = {}
        for block in registers.blocks:
            data = self._read_words(block.function, block.address, block.count)
            for name, point, at in block.points:
                values[name] = point.decode(data, at)
        return values

    def write(self, registers: RegisterMap, name: str, value: float) -> None:
        """Set one value of the map. A bit of a register is read, changed and written back."""
        point = registers.points[name]
        if point.function not in (1, 3):
            raise RefusedError(f"{name} is in a table that cannot be written")
        present = b"" if point.bit is None else self._read_words(3, point.address, point.words)
        try:
            request = _write_request(point, point.encode(value, present))
        except ValueError as error:
            raise RefusedError(f"{name}: {error}") from None
        self._exchange(request, request[:5], 5)

    def _read_words(self, function: int, address: int, count: int) -> bytes:
        size = 2 * count if function > 2 else (count + 7) // 8
        shape = bytes((function, size))
        while self._rtu and shape in self._traffic.owed.get(self._device, ()):
            self._read_aside(function, address, size)
        data = self._exchange(SPAN.pack(function, address, count), shape, size + 2)[2:]
        return data if function > 2 else frames.bits_to_words(data, count)

    def _read_aside(self, function: int, address: int, avoid: int) -> None:
        """Make the shortest read whose reply is not `avoid` bytes of data."""
        step = 2 if function > 2 else 1
        size = 2 * step if avoid == step else step
        request = SPAN.pack(function, address, size // 2 if function > 2 else 8 * size - 7)
        with suppress(RefusedError):  # It may run past the device's map; that is an answer too.
            self._exchange(request, bytes((function, size)), size + 2)

    def _exchange(self, request: bytes, shape: bytes, length: int) -> bytes:
        """The reply, which must start with `shape`."""
        reply = self._over_rtu(request, shape) if self._rtu else self._over_tcp(request)
        if len(reply) == length and reply.startswith(shape):
            return reply
        if len(reply) != 2 or reply[0] != request[0] | EXCEPTION:
            raise BadReplyError(f"{reply[:20].hex(' ')} is no answer to {self._name(request)}")
        reason = f"exception {reply[1]}, {_EXCEPTIONS.get(reply[1], 'of unknown meaning')}"
        if reply[1] in (10, 11):
            raise NoReplyError(f"no reply to {self._name(request)}: {reason}")
        raise RefusedError(f"{self._name(request)} was refused: {reason}")

    def _over_tcp(self, request: bytes) -> bytes:
        link, traffic = self._link, self._traffic
        if link.receive(0.0):
            settle(link, self._timeout)
        self._buffer = b""
        traffic.transaction = number = (traffic.transaction + 1) & 0xFFFF
        link.send(frames.tcp_frame(number, self._unit, request))
        deadline = link.now() + self._timeout
        for _ in range(MOST_FRAMES_SKIPPED):
            self._fill(MBAP.size, deadline, request)
            transaction, protocol, length, unit = MBAP.unpack_from(self._buffer)
            if protocol or not 2 <= length <= frames.LONGEST_PDU + 1:
                raise BadReplyError(f"{self._buffer[:20].hex(' ')} is not Modbus TCP")
            reply = self._take(6 + length, deadline, request)[7:]
            if transaction == number and unit == self._unit:
                return reply
        raise BadReplyError(f"many frames came, and none for {self._name(request)}")

    def _over_rtu(self, request: bytes, shape: bytes) -> bytes:
        link, traffic = self._link, self._traffic
        try:
            if link.receive(0.0) or link.now() < traffic.hush_end(guarded=True):
                settle(link, self._timeout, guarded=True)
            if (wait := traffic.ready_at - link.now()) > 0:
                link.pause(wait)
            return self._ask_rtu(request, shape)
        except (NoReplyError, BadReplyError, LinkDownError):
            traffic.lose_reply(link.now(), self._timeout, guarded=True)
            raise
        finally:
            traffic.ready_at = link.now() + self._gap

    def _owe(self, shape: bytes) -> None:
        owed = self._traffic.owed.setdefault(self._device, [])
        entry = shape if shape[0] <= 4 else shape[:1]
        if owed.count(entry) < MOST_OWED:
            owed.append(entry)

    def _strike_off(self, reply: bytes) -> None:
        owed = self._traffic.owed.get(self._device, [])
        for index, entry in enumerate(owed):
            if reply.startswith(entry) or reply[0] == entry[0] | EXCEPTION:
                del owed[: index + 1]
                break
        if not owed:
            self._traffic.owed.pop(self._device, None)

    def _ask_rtu(self, request: bytes, shape: bytes) -> bytes:
        sent = frames.rtu_frame(self._unit, request)
        self._buffer = b""
        self._owe(shape)
        self._link.send(sent)
        deadline = self._link.now() + self._timeout
        if self._echo and self._take(len(sent), deadline, request) != sent:
            raise BadReplyError("`echo` is set, but the request did not come back as sent")
        for _ in range(MOST_FRAMES_SKIPPED):
            self._fill(3, deadline, request)
            function = self._buffer[1]
            size = 5 if function & EXCEPTION else 5 + self._buffer[2] if function <= 4 else 8
            frame = self._take(size, deadline, request)
            if not frames.rtu_is_sound(frame):
                hint = "; if the adapter echoes, set `echo`" if frame[:5] == sent[:5] else ""
                raise BadReplyError(f"bad CRC in {frame[:20].hex(' ')}{hint}")
            if frame[0] != self._unit:
                continue
            reply = frame[1:-2]
            self._strike_off(reply)
            if reply.startswith(shape) or function == request[0] | EXCEPTION:
                return reply
        raise BadReplyError(f"many frames came, and none for {self._name(request)}")

    def _take(self, size: int, deadline: float, request: bytes) -> bytes:
        self._fill(size, deadline, request)
        frame, self._buffer = self._buffer[:size], self._buffer[size:]
        return frame

    def _fill(self, size: int, deadline: float, request: bytes) -> None:
        while len(self._buffer) < size:
            left = deadline - self._link.now()
            data = self._link.receive(left) if left > 0 else b""
            if not data:
                detail = f"; only {self._buffer[:20].hex(' ')} came" if self._buffer else ""
                raise NoReplyError(
                    f"no reply to {self._name(request)} within {self._timeout:g} s{detail}"
                )
            self._buffer += data

    def _name(self, request: bytes) -> str:
        function, address, _ = SPAN.unpack_from(request)
        framing = "RTU" if self._rtu else "TCP"
        return f"Modbus {framing} function {function} at address {address} of device {self._unit}"


def _write_request(point: Point, data: bytes) -> bytes:
    if point.function == 1:
        return SPAN.pack(frames.WRITE_COIL, point.address, 0xFF00 if data[1] else 0)
    if point.words == 1:
        return SPAN.pack(frames.WRITE_REGISTER, point.address, int.from_bytes(data, "big"))
    header = SPAN.pack(frames.WRITE_REGISTERS, point.address, point.words)
    return header + bytes((len(data),)) + data
