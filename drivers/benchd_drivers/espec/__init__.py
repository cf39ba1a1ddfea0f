"""Espec chambers with a P300 or SCP-220 controller."""

from benchd_drivers.espec.driver import Espec
from benchd_drivers.espec.settings import EspecSettings

__all__ = ["Espec", "EspecSettings"]
