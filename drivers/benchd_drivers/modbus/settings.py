"""The keys of a `modbus` instrument."""

import re
from collections import Counter
from itertools import combinations
from typing import Literal, Self

from pydantic import Field, model_validator

from benchd.instruments import ModbusSettings, Register
from benchd_drivers.modbus.entries import Reading, Setpoint, Switch

MOST_ENTRIES = 256


class GenericModbusSettings(ModbusSettings):
    kind: Literal["chamber", "supply", "other"] = "other"
    """What it is, which decides how it is simulated."""

    channels: dict[str, Reading] = Field(default_factory=dict, max_length=MOST_ENTRIES)
    """What to read: a register with `unit`, `low`, `high`, `invalid`, `role` and `ok`."""

    setpoints: dict[str, Setpoint] = Field(default_factory=dict, max_length=MOST_ENTRIES)
    """What to set: a register with `unit`, `low`, `high`, `safe`, `default`, `readback`, `also`,
    `resolution` and `paces`."""

    switches: dict[str, Switch] = Field(default_factory=dict, max_length=MOST_ENTRIES)
    """What to turn on and off: a register with `on`, `off`, `role`, `safe`, `default`, `readback`
    and `also`."""

    def controls(self) -> dict[str, Setpoint | Switch]:
        """In the order of writing: ramps, setpoints, plain switches, and last those that start."""
        setpoints = sorted(self.setpoints.items(), key=lambda item: item[1].paces is None)
        switches = sorted(self.switches.items(), key=lambda item: item[1].role is not None)
        return {**dict(setpoints), **dict(switches)}

    def readings(self) -> dict[str, Register]:
        """The register of each channel, read-backs included."""
        readbacks = {e.control(name).readback: e.source for name, e in self.controls().items()}
        return {**self.channels, **readbacks}

    def writings(self) -> dict[str, Register]:
        """Every register that is written, named by its control and a number."""
        return {
            f"{name} {number}": register
            for name, entry in self.controls().items()
            for number, register in enumerate(entry.targets)
        }

    @model_validator(mode="after")
    def _has_distinct_names(self) -> Self:
        names = [*self.channels, *self.setpoints, *self.switches]
        if not names:
            raise ValueError("give at least one of channels, setpoints and switches")
        for name in names:
            if not re.fullmatch(r"[a-z][a-z0-9_]*", name):
                raise ValueError(f"{name!r} must be lower-case letters, digits and underscores")
        readbacks = [entry.control(name).readback for name, entry in self.controls().items()]
        for group in ([*self.channels, *readbacks], [*self.setpoints, *self.switches]):
            for name, count in Counter(group).items():
                if count > 1:
                    raise ValueError(f"the name {name!r} is taken; choose another")
        return self

    @model_validator(mode="after")
    def _has_matching_units(self) -> Self:
        for name, setpoint in self.setpoints.items():
            if name in self.channels and self.channels[name].unit != setpoint.unit:
                raise ValueError(f"the channel and the setpoint {name!r} need the same unit")
            if setpoint.paces is not None and setpoint.paces not in self.setpoints.keys() - {name}:
                raise ValueError(f"{name} paces {setpoint.paces!r}, which is no other setpoint")
        temperature = self.channels.get("temperature")
        if self.kind == "chamber" and (temperature is None or temperature.unit != "°C"):
            raise ValueError(
                'a chamber needs a channel named temperature with unit = "°C"; '
                "for a register in °F add scale = 0.555556, offset = -17.7778"
            )
        return self

    @model_validator(mode="after")
    def _writes_apart(self) -> Self:
        for (name, one), (other, two) in combinations(self.writings().items(), 2):
            if overlap(one, two):
                name, other = name.split()[0], other.split()[0]
                raise ValueError(f"{name} and {other} both write address {two.address}")
        return self


def overlap(one: Register, two: Register) -> bool:
    if one.address == two.address and None not in (one.bit, two.bit) and one.bit != two.bit:
        return False
    return one.overlaps(two)
