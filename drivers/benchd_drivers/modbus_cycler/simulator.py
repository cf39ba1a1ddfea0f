"""A cycler's PLC, with the register map of the configuration."""

from benchd.instruments import ModbusSimulator, Plant
from benchd_drivers.modbus_cycler.settings import ModbusCyclerSettings


class ModbusCyclerSimulator(ModbusSimulator[ModbusCyclerSettings]):
    def __init__(self, plant: Plant, settings: ModbusCyclerSettings) -> None:
        registers = settings.readings()
        if settings.registers.heartbeat is not None:
            registers["heartbeat"] = settings.registers.heartbeat
        super().__init__(plant, settings, registers)
        self._controls = {"running": "run"} | {f"{n}_setpoint": n for n in settings.setpoints}
        self._modulus = settings.modulus
        self._highest_count = settings.registers.count.range[1]
        self._beat = 0.0

    def load(self, name: str) -> float:
        if name == "heartbeat":
            return self._beat
        value = self.plant.measure(name)
        if name == "count":
            value = value // 1 % self._modulus
            return value - self._modulus if value > self._highest_count else value
        return value

    def store(self, name: str, value: float) -> None:
        if name != "heartbeat":
            self.plant.command(self._controls[name], value)
        elif value != self._beat:
            self._beat = value
            self.plant.feed_watchdog(self.settings.watchdog)
