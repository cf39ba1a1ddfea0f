"""Settings and safe states on one line, each trusted only once it reads back."""

from collections.abc import Sequence
from typing import Any

from benchd.instruments import Driver, RefusedError
from benchd.run.line import Line
from benchd.run.station import DRIVER_ERRORS, Station, Write, agrees

SAFE_ROUNDS = 3
SAFE_PAUSE = 0.2
SAFE_HUSH = 0.1


def write(line: Line, station: Station, writes: Sequence[Write]) -> None:
    """Write in order. Switch on only over setpoints that were just seen to have taken."""
    setpoints: list[Write] = []
    for write in writes:
        if write.withdrawn:
            write.error = "withdrawn"
        elif line.resting(station):
            write.error = station.error or line.down
        elif write.switches_on and (why := _not_taken(line, station, setpoints)):
            write.error = why
        elif not write.withdrawn:
            _write(line, station, write)
        if write.control.role is None:
            setpoints.append(write)


def _not_taken(line: Line, station: Station, setpoints: Sequence[Write]) -> str:
    failed = [write for write in setpoints if write.error]
    if setpoints and not failed:
        values = _read_back(line, station)
        failed = [
            write
            for write in setpoints
            if values is None
            or not agrees(write.control, write.value, station.readback(write.control, values))
        ]
    return f"left off, since {failed[0].control.name} is not set" if failed else ""


def _write(line: Line, station: Station, write: Write, driver: Driver[Any] | None = None) -> None:
    control, value = write.control, write.value
    if station.doubts.get(control.name) == value:
        write.error = "an earlier write may have arrived, and no read-back has come since"
        return
    if not control.low <= value <= control.high:
        write.refused = True
        write.error = f"{value:g} is outside {control.low:g} to {control.high:g}"
        return
    try:
        driver = driver or line.ready(station)
        write.attempted = True
        station.doubts[control.name] = value
        driver.write(control.name, value)
    except DRIVER_ERRORS as error:
        write.error = line.failed(station, error)
        write.refused = write.attempted and isinstance(error, RefusedError)
    if write.refused or not write.error:
        del station.doubts[control.name]


def _read_back(line: Line, station: Station) -> list[float] | None:
    try:
        values = station.accept(line.ready(station).read())
        if line.watch:
            line.watch(station)
    except DRIVER_ERRORS as error:
        line.failed(station, error)
        return None
    line.back_off.clear()
    return values


def safeguards(line: Line) -> set[str]:
    """The controls that have a safe state."""
    return {f"{s.name}.{control.name}" for s in line.stations for control, _ in s.safeguards}


def make_safe(line: Line, unconfirmed: set[str]) -> None:
    """Command the safe states, and strike from `unconfirmed` each that reads back."""
    traffic = line.link.traffic
    noisy_until = traffic.noisy_until
    _secure(line, unconfirmed)
    traffic.noisy_until = max(traffic.noisy_until, noisy_until)


def _hurry(line: Line) -> None:
    # After a lost reply the protocol layer lets a whole timeout pass before it speaks again.
    traffic = line.link.traffic
    traffic.noisy_until = min(traffic.noisy_until, line.link.now() + SAFE_HUSH)


def _secure(line: Line, unconfirmed: set[str]) -> None:
    stations = [s for s in reversed(line.stations) if s.safeguards and not s.barred]
    for attempt in range(SAFE_ROUNDS):
        if attempt:
            line.link.pause(SAFE_PAUSE * attempt)
        healthy = [s for s in stations if not s.back_off.failures]
        groups, stations = (healthy, [s for s in stations if s not in healthy]), []
        for group in groups:
            for station in group:
                _command_safe(line, station, unconfirmed)
            stations += [s for s in group if not _confirm_safe(line, s, unconfirmed)]
        if not stations:
            return


def _command_safe(line: Line, station: Station, unconfirmed: set[str]) -> None:
    for control, safe in station.safeguards:
        if f"{station.name}.{control.name}" not in unconfirmed:
            continue
        write = Write(control, safe)
        _hurry(line)
        _write(line, station, write)
        if not write.attempted and line.is_open and station.driver and control.role:
            # An instrument that cannot answer may still hear. A switch needs none of the
            # units or scales that `connect` would have learnt, so it is worth sending.
            _write(line, station, Write(control, safe), station.driver)


def _confirm_safe(line: Line, station: Station, unconfirmed: set[str]) -> bool:
    values = _read_back(line, station)
    if values is None:
        return False
    confirmed = True
    for control, safe in station.safeguards:
        name = f"{station.name}.{control.name}"
        if agrees(control, safe, station.readback(control, values)):
            unconfirmed.discard(name)
        else:
            unconfirmed.add(name)
            confirmed = False
    return confirmed
