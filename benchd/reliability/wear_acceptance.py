"""Acceptance by variables: is the mean wear rate within the permitted one?"""

from collections.abc import Sequence
from math import isfinite, sqrt
from statistics import fmean, stdev
from typing import Literal, NamedTuple

from benchd.reliability.arguments import require_positive, require_probability

Finding = Literal["proven", "not rejected", "rejected"]

# Royston's approximation of the p-value is fitted up to this many.
_MOST_FOR_SHAPIRO = 5000
# Rates that differ by less than this share differ by rounding.
_ROUNDING = 1e-12


class RateTest(NamedTuple):
    """One-sided t-tests. "Not rejected" means that the data show neither side of `permitted`."""

    permitted: float
    t: float
    critical: float
    finding: Finding


class Normality(NamedTuple):
    w: float
    p_value: float


def accept_rate(rates: Sequence[float], permitted: float, confidence: float) -> RateTest | None:
    """Rates count towards the limit, so they are positive here. None where they show no scatter."""
    from scipy.special import stdtrit

    require_positive("permitted", permitted)
    require_probability("confidence", confidence)
    if not _scattered(rates):
        return None
    t = (fmean(rates) - permitted) * sqrt(len(rates)) / stdev(rates)
    critical = max(float(stdtrit(len(rates) - 1, confidence)), 0.0)
    finding: Finding = (
        "proven" if t <= -critical else "rejected" if t > critical else "not rejected"
    )
    return RateTest(permitted, t, critical, finding)


def rate_normality(rates: Sequence[float]) -> Normality | None:
    """Shapiro-Wilk, for 3 to 5,000 rates that differ. It loads scipy.stats, which is slow."""
    if not _scattered(rates) or not 3 <= len(rates) <= _MOST_FOR_SHAPIRO:
        return None
    from scipy.stats import shapiro

    # scipy takes a range below 1e-19 for none at all, whatever the unit.
    mean, deviation = fmean(rates), stdev(rates)
    w, p_value = shapiro([(rate - mean) / deviation for rate in rates])
    return Normality(float(w), float(p_value))


def _scattered(rates: Sequence[float]) -> bool:
    if not all(map(isfinite, rates)):
        raise ValueError("a rate must be a finite number")
    return len(rates) > 1 and max(rates) - min(rates) > _ROUNDING * max(map(abs, rates))
