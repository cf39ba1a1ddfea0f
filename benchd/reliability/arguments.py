"""Checks on arguments. Each comparison is written so that NaN fails it."""

import operator
from math import inf

# Far beyond any test, and small enough that a count and its neighbours differ as floats.
MAX_COUNT = 10**12


def require_positive(name: str, value: float) -> None:
    if not 0 < value < inf:
        raise ValueError(f"{name} must be a finite number above 0, not {value}")


def require_non_negative(name: str, value: float) -> None:
    if not 0 <= value < inf:
        raise ValueError(f"{name} must be a finite number, 0 or more, not {value}")


def require_probability(name: str, value: float) -> None:
    if not 0 < value < 1:
        raise ValueError(f"{name} must lie between 0 and 1 (0.9 for 90 %), not {value}")


def require_count(name: str, value: int, least: int = 0) -> None:
    try:
        valid = least <= operator.index(value) <= MAX_COUNT
    except TypeError:
        valid = False
    if not valid:
        raise ValueError(f"{name} must be a whole number from {least} to 10^12, not {value}")
