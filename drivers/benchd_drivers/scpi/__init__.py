"""Any instrument that speaks in lines of text, described wholly in configuration."""

from benchd_drivers.scpi.driver import GenericScpi
from benchd_drivers.scpi.settings import GenericScpiSettings

__all__ = ["GenericScpi", "GenericScpiSettings"]
