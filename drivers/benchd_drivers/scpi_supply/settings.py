"""The keys of a `scpi-supply` instrument."""

from typing import Literal, Self

from pydantic import Field, model_validator

from benchd.instruments import Amperes, ScpiSettings, Volts


class ScpiSupplySettings(ScpiSettings):
    voltage: Volts | None = Field(default=None, ge=0)
    """Set in every phase that names no other. Without it, the supply keeps its own."""

    current_limit: Amperes | None = Field(default=None, ge=0)
    """Set in every phase that names no other. Without it, the supply keeps its own."""

    max_voltage: Volts = Field(default=1000.0, gt=0)
    """The highest voltage that benchd may set."""

    max_current: Amperes = Field(default=1000.0, gt=0)
    """The highest current limit that benchd may set."""

    voltage_resolution: Volts = Field(default=0.01, gt=0)
    """How far the supply may round a voltage."""

    current_resolution: Amperes = Field(default=0.01, gt=0)
    """How far the supply may round a current limit."""

    channel: int | None = Field(default=None, ge=1, le=99)
    """Which output of a supply that has several."""

    channel_style: Literal["list", "select"] = "list"
    """With "list", commands read `VOLT 5, (@1)`; "select" sends `INST:NSEL 1` first."""

    remote: bool = False
    """Send `SYST:REM` on connecting, as some supplies need on RS-232."""

    @model_validator(mode="after")
    def _is_within_limits(self) -> Self:
        if (self.voltage or 0) > self.max_voltage:
            raise ValueError("voltage is above max_voltage")
        if (self.current_limit or 0) > self.max_current:
            raise ValueError("current_limit is above max_current")
        return self
