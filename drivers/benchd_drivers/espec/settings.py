"""The keys of an `espec` instrument."""

from pydantic import Field

from benchd.instruments import Seconds
from benchd_drivers.chambers import ChamberSettings, TemperatureScale


class EspecSettings(ChamberSettings):
    temperature_unit: TemperatureScale = TemperatureScale.CELSIUS
    """The unit that the controller speaks, "°C" or "°F". It has no query that tells."""

    address: int | None = Field(default=None, ge=1, le=32)
    """The chamber's address on an RS-485 line. Leave it out on RS-232 and TCP."""

    query_gap: Seconds = Field(default=0.2, ge=0, le=10)
    """The pause after a query."""

    setting_gap: Seconds = Field(default=0.5, ge=0, le=10)
    """The pause after a setting."""
