"""Any Modbus instrument, described in configuration."""

from benchd_drivers.modbus.driver import GenericModbus
from benchd_drivers.modbus.settings import GenericModbusSettings

__all__ = ["GenericModbus", "GenericModbusSettings"]
