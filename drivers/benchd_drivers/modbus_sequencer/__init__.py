"""A rig of valves and limit switches, stepped by benchd through a Modbus I/O module."""

from benchd_drivers.modbus_sequencer.driver import ModbusSequencer
from benchd_drivers.modbus_sequencer.settings import ModbusSequencerSettings

__all__ = ["ModbusSequencer", "ModbusSequencerSettings"]
