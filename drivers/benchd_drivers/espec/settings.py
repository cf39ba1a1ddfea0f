"""The keys of an `espec` instrument."""

from typing import Self

from pydantic import Field, model_validator

from benchd.instruments import Celsius, Seconds, Settings


class EspecSettings(Settings):
    humidity: bool = False
    """The chamber controls humidity."""

    address: int | None = Field(default=None, ge=1, le=32)
    """The chamber's address on an RS-485 line. Leave it out on RS-232 and TCP."""

    min_temperature: Celsius = Field(default=-75.0, ge=-200)
    """The lowest setpoint that benchd may send."""

    max_temperature: Celsius = Field(default=180.0, le=400)
    """The highest setpoint that benchd may send."""

    query_gap: Seconds = Field(default=0.2, ge=0, le=10)
    """The pause after a query."""

    setting_gap: Seconds = Field(default=0.5, ge=0, le=10)
    """The pause after a setting."""

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if self.min_temperature >= self.max_temperature:
            raise ValueError("min_temperature must be below max_temperature")
        return self
