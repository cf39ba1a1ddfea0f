"""Keysight 34970A, 34972A and DAQ970A scanners."""

from benchd_drivers.keysight_daq.driver import KeysightDaq
from benchd_drivers.keysight_daq.settings import KeysightDaqSettings

__all__ = ["KeysightDaq", "KeysightDaqSettings"]
