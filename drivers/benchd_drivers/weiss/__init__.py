"""Weiss and Vötsch chambers, which speak SimServ or the older ASCII-2."""

from benchd_drivers.weiss.ascii2 import VotschAscii2
from benchd_drivers.weiss.settings import Ascii2Settings, SimServSettings
from benchd_drivers.weiss.simserv import WeissSimServ

__all__ = ["Ascii2Settings", "SimServSettings", "VotschAscii2", "WeissSimServ"]
