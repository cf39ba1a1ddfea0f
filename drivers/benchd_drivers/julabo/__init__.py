"""Julabo circulators."""

from benchd_drivers.julabo.driver import Julabo
from benchd_drivers.julabo.settings import JulaboSettings

__all__ = ["Julabo", "JulaboSettings"]
