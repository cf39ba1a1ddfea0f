"""One command and one line of reply, on a port a unit or on an addressed bus."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import ClassVar

from benchd.instruments import (
    Description,
    Dialogue,
    Link,
    RefusedError,
    SelfTester,
    SelfTestResult,
    parse_number,
)
from benchd_drivers.serial_selftest.settings import FIELD, SerialSelfTestSettings, compile_pattern
from benchd_drivers.serial_selftest.simulator import SerialSelfTestSimulator

LONGEST_REPLY = 1024


class SerialSelfTest(SelfTester[SerialSelfTestSettings]):
    summary = "Units that answer a self-test command with a line of text"
    checked_against = "its own simulator, as the configuration defines the protocol; no hardware"
    links = "an RS-485 bus, or a serial port for each unit"
    example: ClassVar[Mapping[str, object]] = {"command": "TEST {address}"}
    settings_type = SerialSelfTestSettings
    simulator_type = SerialSelfTestSimulator

    def __init__(self, link: Link, settings: SerialSelfTestSettings) -> None:
        super().__init__(link, settings)
        self._dialogue = Dialogue(
            link, settings.timeout, end=settings.terminator, gap=settings.gap, longest=LONGEST_REPLY
        )

    @classmethod
    def describe(cls, settings: SerialSelfTestSettings) -> Description:
        return Description("selftest")

    def self_test(self, address: str) -> SelfTestResult:
        try:
            self.settings.check_address(address)
        except ValueError as error:
            raise RefusedError(str(error)) from None
        command = self.settings.command.replace(FIELD, address).strip(" ")
        return self._dialogue.query_afresh(
            command,
            self._judge,
            accept=lambda line: self._may_be_from(address, line),
            sender="" if self.settings.anonymous_replies else command,
            harmless=lambda result: not result.passed,  # A late fail is a fail all the same.
        )

    def _may_be_from(self, address: str, line: str) -> bool:
        verdicts = self.settings.verdicts(line)
        if not verdicts:  # What is not known as chatter is garble, and is reported.
            ignore = self.settings.ignore_pattern
            return not (ignore and compile_pattern(ignore).search(line))
        on_bus = FIELD in self.settings.command
        senders = (match["address"] for _, match in verdicts if "address" in match.re.groupindex)
        return all(_same_address(s or "", address) for s in senders if s or on_bus)

    def _judge(self, line: str) -> SelfTestResult:
        ((passed, match),) = self.settings.verdicts(line)  # Both or neither: a ValueError.
        values = {}
        for name, text in match.groupdict().items():
            if name != "address" and text:
                with suppress(ValueError):  # A group that holds words stays in the detail.
                    values[name] = parse_number(text)
        detail = "".join(c if c.isprintable() else "?" for c in line[:200])
        return SelfTestResult(
            passed, detail, {k: v for k, v in values.items() if not math.isnan(v)}
        )


def _same_address(one: str, two: str) -> bool:
    if one.isdecimal() and two.isdecimal():
        return int(one) == int(two)
    return one == two
