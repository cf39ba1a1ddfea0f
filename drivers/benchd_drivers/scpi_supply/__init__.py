"""One output of a SCPI power supply."""

from benchd_drivers.scpi_supply.driver import ScpiSupply
from benchd_drivers.scpi_supply.settings import ScpiSupplySettings

__all__ = ["ScpiSupply", "ScpiSupplySettings"]
