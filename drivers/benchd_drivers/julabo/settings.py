"""The keys of a `julabo` instrument."""

from typing import Literal

from pydantic import Field

from benchd.instruments import Seconds
from benchd_drivers.chambers import ChamberSettings, TemperatureScale


class JulaboSettings(ChamberSettings):
    humidity: Literal[False] = False
    """A circulator has no humidity."""

    scale: TemperatureScale = TemperatureScale.CELSIUS
    """The unit that the circulator sends, "°C" or "°F"."""

    lower_case: bool = False
    """Send commands in lower case, as older manuals print them."""

    query_gap: Seconds = Field(default=0.01, ge=0, le=10)
    """The pause after a query."""

    setting_gap: Seconds = Field(default=0.25, ge=0, le=10)
    """The pause after a setting."""
