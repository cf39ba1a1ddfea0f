"""How a daemon is to run, as opposed to what it is to run."""

import math
from dataclasses import dataclass
from pathlib import Path

from benchd.errors import InputError

DRAIN = 60


@dataclass(frozen=True, slots=True)
class Simulate:
    """`speed` is simulated seconds a second; None is as fast as the machine goes."""

    speed: float | None
    seed: int


@dataclass(frozen=True, slots=True)
class Options:
    """`listen` is `HOST:PORT`, `off`, or None for the default.

    `stay` is how many seconds the dashboard outlasts a test that ends the daemon, and `drain`
    how many the outputs then get to send what is left.
    """

    folder: Path
    simulate: Simulate | None = None
    listen: str | None = None
    exit_when_done: bool = False
    amend: str | None = None
    by: str = ""
    tls_cert: Path | None = None
    tls_key: Path | None = None
    stay: float = 0.0
    drain: float = DRAIN


def parse_speed(text: str) -> float | None:
    if text.strip().lower() == "max":
        return None
    try:
        speed = float(text)
    except ValueError:
        speed = math.nan
    if not 0.001 <= speed <= 1e9:
        raise InputError(
            f"--speed {text!r} is neither max nor a number from 0.001 to 1e9; "
            "3600, for example, is an hour a second"
        )
    return speed
