"""Chambers with a Watlow F4 or F4T controller."""

from benchd_drivers.watlow.f4 import WatlowF4
from benchd_drivers.watlow.f4t import WatlowF4T
from benchd_drivers.watlow.settings import F4Settings, F4TSettings

__all__ = ["F4Settings", "F4TSettings", "WatlowF4", "WatlowF4T"]
