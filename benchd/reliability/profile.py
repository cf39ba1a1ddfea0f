"""Likelihood-ratio bounds: where the profile log-likelihood has fallen by χ²(C, 1) / 2."""

from __future__ import annotations

from collections.abc import Callable
from math import exp, inf, log, sqrt
from statistics import NormalDist
from typing import TYPE_CHECKING

from benchd.reliability.arguments import require_probability

if TYPE_CHECKING:
    from benchd.reliability.life_data import Floats
    from benchd.reliability.likelihood import Likelihood, Maximum

# The logarithm of the largest float, with some room.
LOG_RANGE = 700.0


def critical_root(confidence: float, two_sided: bool) -> float:
    """The square root of twice the fall in log-likelihood at a bound."""
    require_probability("the confidence", confidence)
    if not two_sided and confidence <= 0.5:
        raise ValueError(f"a one-sided confidence must be above 0.5, not {confidence}")
    return -NormalDist().inv_cdf((1 - confidence) / (2 if two_sided else 1))


def location_bound(
    likelihood: Likelihood, best: Maximum, weights: Floats, z: float, root: float
) -> float:
    """A bound on weights · coefficients + sigma z: the lower for a negative `root`.

    With a weight of 1 on the intercept this is the logarithm of a quantile. Infinite where open.
    """
    estimate = float(weights @ best.coefficients) + best.sigma * z

    def profile(value: float) -> float:
        return likelihood.profile(likelihood.holding(weights, z, value), best)

    error = best.sigma * likelihood.standard_error(
        likelihood.holding(weights, z, estimate)[0], best
    )
    return _crossing(profile, best, estimate, root, min(error, 10.0), abs(estimate) + LOG_RANGE)


def slope_bound(likelihood: Likelihood, best: Maximum, root: float) -> float:
    """A bound on 1 / sigma: the lower for a negative `root`. 0 or infinite where open."""

    def profile(value: float) -> float:
        return likelihood.profile(likelihood.holding_slope(exp(value)), best)

    error = best.sigma * likelihood.standard_error(likelihood.holding_slope(0.0)[0], best)
    return exp(_crossing(profile, best, -log(best.sigma), root, min(error, 0.5), 60.0))


def _crossing(
    profile: Callable[[float], float],
    best: Maximum,
    estimate: float,
    root: float,
    error: float,
    limit: float,
) -> float:
    """Walk out from the estimate, at most `limit`, and then close in on the bound."""
    side = 1 if root > 0 else -1

    def excess(distance: float) -> float:
        fall = best.log_likelihood - profile(estimate + side * distance)
        return sqrt(2 * max(fall, 0.0)) - abs(root)

    step = error * max(abs(root), 1e-3)
    inside, outside = (0.0, -abs(root)), (step, excess(step))
    while outside[1] < 0:
        if outside[0] >= limit:
            return side * inf
        # A little past where a quadratic log-likelihood would have the bound.
        reached = max(1 + outside[1] / abs(root), 0.3)
        distance = min(1.2 * outside[0] / reached, limit)
        inside, outside = outside, (distance, excess(distance))
    return estimate + side * _root(excess, inside, outside)


def _root(
    excess: Callable[[float], float], inside: tuple[float, float], outside: tuple[float, float]
) -> float:
    """The Illinois method; scipy.optimize would cost more to import than a fit takes to run."""
    (near, below), (far, above), last = inside, outside, 0
    for _ in range(200):
        share = below / (below - above) if above < 100 else 0.5
        middle = near + (far - near) * share
        value = excess(middle)
        if abs(value) < 1e-7 or far - near < 1e-10 * far:
            return middle
        if value < 0:
            near, below, above, last = middle, value, above / (2 if last < 0 else 1), -1
        else:
            far, above, below, last = middle, value, below / (2 if last > 0 else 1), 1
    return far  # the wider end claims less
