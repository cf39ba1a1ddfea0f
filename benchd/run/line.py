"""Everything that is done on one physical port, as blocking calls by one caller at a time."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

from benchd.config.plan import Plan
from benchd.instruments import (
    Cycle,
    Driver,
    InstrumentError,
    Link,
    LinkDownError,
    NoReplyError,
    RefusedError,
    SelfTester,
    SelfTestResult,
)
from benchd.instruments.settling import SILENCE
from benchd.run.station import DRIVER_ERRORS, BackOff, Station, Write, agrees, explain

SCAN_SHARE = 0.8
HUSH_SHARE = 0.1
SHORTEST_TEND = 0.02
SAFE_ROUNDS = 3
SAFE_PAUSE = 0.2
SAFE_HUSH = 0.1

# By instrument: its values, or why there are none.
Answers = dict[str, list[float] | str]


class CutShortError(LinkDownError):
    """The call had to give way. It says nothing of the instrument or its link."""


class Line:
    """`watch` is told of each driver call before it starts, and may raise `CutShortError`.

    `troubles` are the errors, by instrument, that no read would show.
    """

    def __init__(
        self,
        link: Link,
        stations: Sequence[Station],
        plan: Plan,
        now: Callable[[], float],
        watch: Callable[[Station], None] | None = None,
    ) -> None:
        self.link = link
        self.stations = stations
        self.scanned = [station for station in stations if station.scanned]
        self.tended = [station for station in stations if station.tends]
        self.shared = len(stations) > 1
        self.is_open = False
        self.back_off = BackOff(min(plan.scan, 1.0) / 2)
        self.troubles: dict[str, str] = {}
        self.cycles: deque[Cycle] = deque()
        self.probing = False
        self.tend_until = -math.inf
        self._period = plan.scan
        self._now = now
        self._watch = watch
        self._down = ""
        if self.shared:
            link.traffic.longest_hush = plan.scan * HUSH_SHARE

    def scan(self, answers: Answers, deadline: float) -> None:
        """Read each instrument that is not yet in `answers`, the healthy ones first."""
        stations = self.scanned
        if self.shared:
            stations = sorted(stations, key=lambda station: station.back_off.failures)
        again = []
        for station in stations:
            if station.name not in answers:
                took = self._poll(station, answers, deadline, last=station.back_off.failures > 0)
                if took is not None:
                    again.append((station, took))
        for station, took in again:
            if self._now() + took < deadline:
                self._poll(station, answers, deadline, last=True)
            if station.name not in answers:
                station.back_off.fail(self._now())
                answers[station.name] = station.error
        if not stations:
            self._look_at_port()

    def _poll(
        self, station: Station, answers: Answers, deadline: float, *, last: bool
    ) -> float | None:
        """Try one read. If it failed and deserves another try, return how long it took."""
        began = self._now()
        if began >= deadline:
            return None
        if began < station.back_off.until or began < self.back_off.until or station.barred:
            answers[station.name] = station.error or self._down
            return None
        self.probing = self.shared and station.silent and station.back_off.failures > 0
        if self.shared:
            waiting = sum(s.name not in answers and not s.error for s in self.scanned)
            self._ration(station, (deadline - began) / max(waiting, 1))
        try:
            driver = self._ready(station)
            values = station.accept(driver.read())
            self.cycles.extend(driver.finished_cycles())
        except CutShortError:
            if self.probing:
                station.back_off.fail(self._now())
            raise
        except DRIVER_ERRORS as error:
            station.error = self._failed(station, error)
            station.silent = isinstance(error, NoReplyError)
            if not last:
                return self._now() - began
            station.back_off.fail(self._now())
            answers[station.name] = station.error
            return None
        finally:
            self.probing = False
            self.link.traffic.patience = math.inf
        answers[station.name] = values
        self._answered(station, began, deadline)
        return None

    def _ration(self, station: Station, share: float) -> None:
        """An instrument that falls silent must leave the others their part of the scan."""
        if len(self.scanned) > 1:
            self.link.traffic.patience = max(share, 2 * station.read_time)

    def _answered(self, station: Station, began: float, deadline: float) -> None:
        now = self._now()
        station.read_time = now - began
        if self.back_off.failures:
            self.back_off.clear()
        if station.tends:
            station.tend_at = now
        if now > deadline and now - began > self._period * SCAN_SHARE:
            station.silent = False
            station.error = (
                f"too slow for the scan period: a read took {now - began:.2g} s, and a scan every "
                f"{self._period:g} s allows {self._period * SCAN_SHARE:g} s; lengthen bench.scan"
            )
            if self.shared:
                station.back_off.fail(now)
        elif station.error:
            station.error, station.silent = "", False
            station.back_off.clear()

    def _look_at_port(self) -> None:
        """Find out, without sending anything, whether a port that no scan reads is there."""
        station = self.stations[0]
        # Twice, since a serial server may only have dropped an idle connection.
        for _ in range(2 if self.is_open else 1):
            if self._now() < self.back_off.until or station.barred:
                return
            try:
                if not self.is_open:
                    self._open(station)
                    return
                if self.link.receive(0.0):  # The rest of it must not pass for a whole reply.
                    self.link.traffic.lose_reply(self.link.now(), SILENCE, guarded=False)
                self.back_off.clear()
                return
            except LinkDownError as error:
                self._failed(station, error)

    def _open(self, station: Station) -> None:
        if self._watch:
            self._watch(station)
        try:
            self.link.open()
        except LinkDownError:
            raise
        except DRIVER_ERRORS as error:
            raise LinkDownError(f"the port did not open: {error}") from error
        self.is_open = True
        for each in self.stations:
            if not each.scanned:
                self.troubles.pop(each.name, None)

    def _ready(self, station: Station) -> Driver[Any]:
        """The station's driver, on an open link and connected."""
        if not self.is_open:
            self._open(station)
        if self._watch:
            self._watch(station)
        if station.driver is None:
            station.driver = station.connection.driver(self.link, station.connection.settings)
        if not station.connected:
            station.driver.connect()
            station.connected = True
            if self._watch:
                self._watch(station)
        return station.driver

    def _failed(self, station: Station, error: BaseException) -> str:
        """Take note of an error. Only a fault of the port itself closes the link."""
        if isinstance(error, CutShortError):
            raise error
        text = explain(error)
        station.connected = False
        if isinstance(error, LinkDownError):
            self.link.close()
            self.back_off.fail(self._now())
            self.lost(text)
        return text

    def lost(self, why: str) -> None:
        """The link is closed."""
        self.is_open = False
        self._down = why
        self.unsettle()
        self.troubles.update({each.name: why for each in self.stations if not each.scanned})

    def unsettle(self) -> None:
        """A reply may still be on its way, and any driver on the line could take it for its own."""
        for station in self.stations:
            station.connected = False

    def _resting(self, station: Station) -> bool:
        now = self._now()
        return station.barred or now < station.back_off.until or now < self.back_off.until

    def tend_due(self) -> float:
        """When `tend` next has work; never, once scans have stopped."""
        due = math.inf
        for station in self.tended:
            if station.tend_at < due:
                due = station.tend_at
        return due if due <= self.tend_until else math.inf

    def tend(self) -> None:
        """Do the drivers' timed work that is due."""
        now = self._now()
        for station in self.tended:
            if now > self.tend_until:
                # The next read starts it again.
                station.tend_at = math.inf if station.scanned else self.tend_until + self._period
            elif station.tend_at <= now:
                wait = self._tend(station)
                station.tend_at = self._now() + (
                    wait if station.scanned else min(wait, self._period)
                )

    def _tend(self, station: Station) -> float:
        for _ in range(1 if station.error or station.name in self.troubles else 2):
            if self._resting(station) or (self.shared and station.back_off.failures):
                break
            self._ration(station, self._period * SCAN_SHARE / (2 * len(self.stations)))
            try:
                wait = max(SHORTEST_TEND, float(self._ready(station).tend()))
            except DRIVER_ERRORS as error:
                text = self._failed(station, error)
            else:
                if self.troubles:
                    self.troubles.pop(station.name, None)
                station.tend_every = wait
                return wait
            finally:
                self.link.traffic.patience = math.inf
            if not station.error:
                self.troubles[station.name] = text
        return min(station.tend_every, self._period)

    def write(self, station: Station, writes: Sequence[Write]) -> None:
        """Write in order. Switch on only over setpoints that were just seen to have taken."""
        setpoints: list[Write] = []
        for write in writes:
            if write.withdrawn:
                write.error = "withdrawn"
            elif self._resting(station):
                write.error = station.error or self._down
            elif write.switches_on and (why := self._not_taken(station, setpoints)):
                write.error = why
            elif not write.withdrawn:
                self._write(station, write)
            if write.control.role is None:
                setpoints.append(write)

    def _not_taken(self, station: Station, setpoints: Sequence[Write]) -> str:
        failed = [write for write in setpoints if write.error]
        if setpoints and not failed:
            values = self._read_back(station)
            failed = [
                write
                for write in setpoints
                if values is None
                or not agrees(write.control, write.value, station.readback(write.control, values))
            ]
        return f"left off, since {failed[0].control.name} is not set" if failed else ""

    def _write(self, station: Station, write: Write, driver: Driver[Any] | None = None) -> None:
        control, value = write.control, write.value
        if station.doubts.get(control.name) == value:
            write.error = "an earlier write may have arrived, and no read-back has come since"
            return
        if not control.low <= value <= control.high:
            write.refused = True
            write.error = f"{value:g} is outside {control.low:g} to {control.high:g}"
            return
        try:
            driver = driver or self._ready(station)
            write.attempted = True
            station.doubts[control.name] = value
            driver.write(control.name, value)
        except DRIVER_ERRORS as error:
            write.error = self._failed(station, error)
            write.refused = write.attempted and isinstance(error, RefusedError)
        if write.refused or not write.error:
            del station.doubts[control.name]

    def _read_back(self, station: Station) -> list[float] | None:
        try:
            values = station.accept(self._ready(station).read())
            if self._watch:
                self._watch(station)
        except DRIVER_ERRORS as error:
            self._failed(station, error)
            return None
        self.back_off.clear()
        return values

    def safeguards(self) -> set[str]:
        """The controls that have a safe state."""
        return {f"{s.name}.{control.name}" for s in self.stations for control, _ in s.safeguards}

    def make_safe(self, unconfirmed: set[str]) -> None:
        """Command the safe states, and strike from `unconfirmed` each that reads back."""
        traffic = self.link.traffic
        noisy_until = traffic.noisy_until
        self._secure(unconfirmed)
        traffic.noisy_until = max(traffic.noisy_until, noisy_until)

    def _hurry(self) -> None:
        # After a lost reply the protocol layer lets a whole timeout pass before it speaks again.
        traffic = self.link.traffic
        traffic.noisy_until = min(traffic.noisy_until, self.link.now() + SAFE_HUSH)

    def _secure(self, unconfirmed: set[str]) -> None:
        stations = [s for s in reversed(self.stations) if s.safeguards and not s.barred]
        for attempt in range(SAFE_ROUNDS):
            if attempt:
                self.link.pause(SAFE_PAUSE * attempt)
            healthy = [s for s in stations if not s.back_off.failures]
            groups, stations = (healthy, [s for s in stations if s not in healthy]), []
            for group in groups:
                for station in group:
                    self._command_safe(station, unconfirmed)
                stations += [s for s in group if not self._confirm_safe(s, unconfirmed)]
            if not stations:
                return

    def _command_safe(self, station: Station, unconfirmed: set[str]) -> None:
        for control, safe in station.safeguards:
            if f"{station.name}.{control.name}" not in unconfirmed:
                continue
            write = Write(control, safe)
            self._hurry()
            self._write(station, write)
            if not write.attempted and self.is_open and station.driver and control.role:
                # An instrument that cannot answer may still hear. A switch needs none of the
                # units or scales that `connect` would have learnt, so it is worth sending.
                self._write(station, Write(control, safe), station.driver)

    def _confirm_safe(self, station: Station, unconfirmed: set[str]) -> bool:
        values = self._read_back(station)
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

    def ask(self, station: Station, address: str) -> SelfTestResult:
        """One self-test. Whatever is no doing of the unit's is a `LinkDownError`."""
        if self._resting(station):
            raise LinkDownError(station.error or self._down)
        try:
            driver = self._ready(station)
            if not isinstance(driver, SelfTester):
                raise TypeError("it has no self-test")
            result = driver.self_test(address)
            if not isinstance(result, SelfTestResult):
                raise TypeError(f"its self-test returned {type(result).__name__}")
        except DRIVER_ERRORS as error:
            text = self._failed(station, error)
            if isinstance(error, InstrumentError):
                raise
            raise LinkDownError(text) from error
        self.back_off.clear()
        if not station.scanned:
            station.error = ""
            station.back_off.clear()
        return result
