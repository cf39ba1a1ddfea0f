"""One physical port: its link, its drivers and their health. Calls block, one at a time."""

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
    SelfTester,
    SelfTestResult,
)
from benchd.run.station import DRIVER_ERRORS, BackOff, Station, explain

SCAN_SHARE = 0.8
HUSH_SHARE = 0.1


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
        self.period = plan.scan
        self.now = now
        self.watch = watch
        self.down = ""
        if self.shared:
            link.traffic.longest_hush = plan.scan * HUSH_SHARE

    def ration(self, station: Station, share: float) -> None:
        """An instrument that falls silent must leave the others their part of the scan."""
        if len(self.scanned) > 1:
            self.link.traffic.patience = max(share, 2 * station.read_time)

    def open(self, station: Station) -> None:
        if self.watch:
            self.watch(station)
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

    def ready(self, station: Station) -> Driver[Any]:
        """The station's driver, on an open link and connected."""
        if not self.is_open:
            self.open(station)
        if self.watch:
            self.watch(station)
        if station.driver is None:
            station.driver = station.connection.driver(self.link, station.connection.settings)
        if not station.connected:
            station.driver.connect()
            station.connected = True
            if self.watch:
                self.watch(station)
        return station.driver

    def failed(self, station: Station, error: BaseException) -> str:
        """Take note of an error. Only a fault of the port itself closes the link."""
        if isinstance(error, CutShortError):
            raise error
        text = explain(error)
        station.connected = False
        if isinstance(error, LinkDownError):
            self.link.close()
            self.back_off.fail(self.now())
            self.lost(text)
        return text

    def lost(self, why: str) -> None:
        """The link is closed."""
        self.is_open = False
        self.down = why
        self.unsettle()
        self.troubles.update({each.name: why for each in self.stations if not each.scanned})

    def unsettle(self) -> None:
        """A reply may still be on its way, and any driver on the line could take it for its own."""
        for station in self.stations:
            station.connected = False

    def resting(self, station: Station) -> bool:
        now = self.now()
        return station.barred or now < station.back_off.until or now < self.back_off.until

    def ask(self, station: Station, address: str) -> SelfTestResult:
        """One self-test. Whatever is no doing of the unit's is a `LinkDownError`."""
        if self.resting(station):
            raise LinkDownError(station.error or self.down)
        try:
            driver = self.ready(station)
            if not isinstance(driver, SelfTester):
                raise TypeError("it has no self-test")
            result = driver.self_test(address)
            if not isinstance(result, SelfTestResult):
                raise TypeError(f"its self-test returned {type(result).__name__}")
        except DRIVER_ERRORS as error:
            text = self.failed(station, error)
            if isinstance(error, InstrumentError):
                raise
            raise LinkDownError(text) from error
        self.back_off.clear()
        if not station.scanned:
            station.error = ""
            station.back_off.clear()
        return result
