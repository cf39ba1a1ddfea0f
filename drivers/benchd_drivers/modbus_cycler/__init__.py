"""A cycling rig run by a PLC, mapped in configuration."""

from benchd_drivers.modbus_cycler.driver import ModbusCycler
from benchd_drivers.modbus_cycler.settings import ModbusCyclerSettings

__all__ = ["ModbusCycler", "ModbusCyclerSettings"]
