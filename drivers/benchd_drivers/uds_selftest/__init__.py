"""Units that run a self-test as a UDS routine, over ISO-TP on CAN."""

from benchd_drivers.uds_selftest.driver import UdsSelfTest
from benchd_drivers.uds_selftest.settings import UdsSelfTestSettings

__all__ = ["UdsSelfTest", "UdsSelfTestSettings"]
