"""Maximum likelihood for one sample: whether it exists, and the quick ways to it.

Imports numpy at once, so public modules import it inside their functions.
"""

from __future__ import annotations

from math import inf, log, sqrt
from typing import TYPE_CHECKING

import numpy as np

from benchd.reliability.life_data import LifeData, NoEstimateError
from benchd.reliability.likelihood import NO_MAXIMUM, Likelihood

if TYPE_CHECKING:
    from benchd.reliability.life_data import Floats

WEIBAYES = "assume a shape and use Weibayes"


def estimate(data: LifeData, dist: str) -> tuple[float, float, float]:
    """The location and sigma of ln t, and the log-likelihood, for usable records."""
    _require_maximum(data, dist)
    if dist == "lognormal" or data.has_intervals:
        best = Likelihood(data, dist).maximise()
        return float(best.coefficients[0]), best.sigma, best.log_likelihood
    return _weibull(data, known_shape=dist == "exponential")


def _require_maximum(data: LifeData, dist: str) -> None:
    """A concave likelihood lacks a maximum only in these ways."""
    first_failed = data.upper.min(initial=inf)
    if first_failed == inf:
        raise NoEstimateError(f"there is no failure after time 0, so no estimate: {WEIBAYES}")
    last_good = data.lower.max()
    if last_good == 0:
        raise NoEstimateError(
            "every unit had failed by its first check, so life may be any shorter: check earlier"
        )
    if dist == "exponential":
        return
    if last_good <= first_failed:
        raise NoEstimateError(
            f"every failure could be at the one time {first_failed:g} and no unit is known to "
            f"outlast it, so the spread of life has no estimate: {WEIBAYES}"
        )
    early, survived = data.lower == 0, data.upper == inf
    if (early | survived).all():
        failed_at = np.average(np.log(data.upper[early]), weights=data.count[early])
        survived_to = np.average(np.log(data.lower[survived]), weights=data.count[survived])
        if failed_at <= survived_to + 1e-12:
            raise NoEstimateError(
                "units checked later had not failed more often than those checked earlier, "
                f"so the spread of life has no estimate: {WEIBAYES}"
            )


def _weibull(data: LifeData, *, known_shape: bool) -> tuple[float, float, float]:
    """Exact and suspended times. The scale has a closed form, and on ln(t / t_max) no power of a
    time can overflow."""
    y = np.log(data.lower)
    top = float(y.max())
    y -= top
    failed = data.count * (data.upper < inf)
    failures = float(failed.sum())
    mean = _dot(failed, y) / failures
    if known_shape:
        shape, total = 1.0, _dot(data.count, np.exp(y))
    else:
        shape, total = _shape(y, data.count, mean)
    offset = log(total / failures)
    value = failures * (log(shape) - offset + (shape - 1) * mean - top - 1)
    return top + offset / shape, 1 / shape, value


def _shape(y: Floats, count: Floats, mean: float) -> tuple[float, float]:
    """The root of Σ y t^β / Σ t^β - 1/β = mean, which rises with β, and Σ t^β there."""
    if not mean < 0:
        raise NoEstimateError(NO_MAXIMUM)
    low, high = -1 / mean, inf
    shape, terms = 1.5 * low, np.empty_like(y)
    for _ in range(200):
        np.exp(np.multiply(y, shape, out=terms), out=terms)
        terms *= count
        total = float(terms.sum())
        terms *= y
        first = float(terms.sum()) / total
        variance = max(_dot(terms, y) / total - first * first, 0.0)
        excess = first - 1 / shape - mean
        # Newton's step in 1/β, in which the equation is nearly linear.
        change = excess * shape / (1 + variance * shape * shape)
        if abs(change) < 1e-11:
            return shape, total
        low, high = (low, shape) if excess > 0 else (shape, high)
        shape = shape / (1 + change) if change > -1 else inf
        if not low * (1 - 1e-12) <= shape < high:
            shape = sqrt(low * high) if high < inf else 2 * low
    raise NoEstimateError(NO_MAXIMUM)


def _dot(left: Floats, right: Floats) -> float:
    # Not BLAS: waking its threads takes longer than the sum on a busy machine.
    return float(np.einsum("i,i", left, right))
