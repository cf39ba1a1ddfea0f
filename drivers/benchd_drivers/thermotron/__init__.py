"""Thermotron chambers with a 3800 or 8800 controller."""

from benchd_drivers.thermotron.driver import Thermotron
from benchd_drivers.thermotron.settings import ThermotronSettings

__all__ = ["Thermotron", "ThermotronSettings"]
