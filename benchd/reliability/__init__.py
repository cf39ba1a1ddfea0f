"""Reliability statistics and acceleration models, usable without the rest of benchd.

Exposures and MTBFs may be in any one unit. Temperatures are in °C, a confidence is a fraction,
and a bad argument raises ValueError.
"""

from benchd.reliability.acceleration import (
    arrhenius_factor,
    coffin_manson_factor,
    doubling_factor,
    event_compression,
    eyring_factor,
    peck_factor,
    power_factor,
    time_compression,
)
from benchd.reliability.boundaries import Boundaries
from benchd.reliability.exponential import Bounds, exposure_needed, failures_allowed, mtbf_bounds
from benchd.reliability.prior import GammaPrior
from benchd.reliability.rules import early_boundaries, failure_boundaries, fixed_boundaries

__all__ = [
    "Boundaries",
    "Bounds",
    "GammaPrior",
    "arrhenius_factor",
    "coffin_manson_factor",
    "doubling_factor",
    "early_boundaries",
    "event_compression",
    "exposure_needed",
    "eyring_factor",
    "failure_boundaries",
    "failures_allowed",
    "fixed_boundaries",
    "mtbf_bounds",
    "peck_factor",
    "power_factor",
    "time_compression",
]
