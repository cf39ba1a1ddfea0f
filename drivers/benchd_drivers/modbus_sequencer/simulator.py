"""An I/O module, with the map of the configuration."""

from benchd.instruments import ModbusSimulator, Plant, ValvePlant
from benchd_drivers.modbus_sequencer.settings import ModbusSequencerSettings


class ModbusSequencerSimulator(ModbusSimulator[ModbusSequencerSettings]):
    """Over a plant that has no valves, its outputs switch and nothing moves."""

    def __init__(self, plant: Plant, settings: ModbusSequencerSettings) -> None:
        super().__init__(plant, settings, settings.readings() | settings.writings())
        self._valves = plant if isinstance(plant, ValvePlant) else None
        self._held = {"heartbeat": 0.0}
        if self._valves is None:
            self._held.update(settings.safe_outputs())

    def load(self, name: str) -> float:
        return self._held[name] if name in self._held else self.plant.measure(name)

    def store(self, name: str, value: float) -> None:
        if name == "heartbeat" and self.settings.watchdog:
            if value != self._held[name]:
                self.plant.feed_watchdog(self.settings.watchdog)
        elif name not in self.settings.outputs:
            raise KeyError(name)
        elif self._valves:
            self._valves.set_valve(name, bool(value))
        if name in self._held:
            self._held[name] = value
