"""Units that run a self-test on a line of text."""

from benchd_drivers.serial_selftest.driver import SerialSelfTest
from benchd_drivers.serial_selftest.settings import SerialSelfTestSettings

__all__ = ["SerialSelfTest", "SerialSelfTestSettings"]
