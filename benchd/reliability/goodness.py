"""Whether the data contradict a fitted distribution.

Tables for the Anderson-Darling and Kolmogorov statistics do not hold under censoring. A likelihood
ratio against a wider family does, whatever the pattern of checks and suspensions.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from math import erfc, inf, sqrt
from typing import TYPE_CHECKING

from benchd.reliability.life_data import LifeData, NoEstimateError, usable
from benchd.reliability.life_fit import LifeFit, fit_life

if TYPE_CHECKING:
    from benchd.reliability.life_data import Floats

# With fewer, the chi-squared law of the statistic is too rough.
MIN_FAILURES = 10
MAX_BEND = 8.0


@dataclass(frozen=True)
class GoodnessOfFit:
    """`aic` ranks distributions on the same data: lower is better, and under 2 apart is a tie.

    A small `p_value` rejects the distribution; a large one proves nothing. It and its chi-squared
    `statistic` are None with under 10 failures, or too few distinct times to show a departure.
    """

    aic: float
    statistic: float | None
    p_value: float | None


def goodness_of_fit(fit: LifeFit) -> GoodnessOfFit:
    """Test the exponential against the Weibull, and the others against a bent probability plot.

    This judges the distribution at its maximum likelihood, whichever method gave `fit`.
    """
    import numpy as np

    data, parameters = usable(fit.data), 1 if fit.dist == "exponential" else 2
    value = (fit if fit.method == "mle" else fit_life(data, fit.dist)).log_likelihood
    aic = 2 * (parameters - value)
    times = np.union1d(data.lower[data.lower > 0], data.upper[data.upper < inf])
    if data.failures >= MIN_FAILURES and times.size > parameters:
        with suppress(NoEstimateError):
            if fit.dist == "exponential":
                gain = max(fit_life(data).log_likelihood - value, 0.0)
            else:
                gain = _gain_from_bending(data, fit.dist, np.log(times[[0, -1]]))
            return GoodnessOfFit(aic, 2 * gain, erfc(sqrt(gain)))
    return GoodnessOfFit(aic, None, None)


def _gain_from_bending(data: LifeData, dist: str, extent: Floats) -> float:
    """The gain in log-likelihood from the best Box-Cox power of time in place of its logarithm."""
    import numpy as np

    from benchd.reliability.life_mle import estimate

    with np.errstate(divide="ignore"):
        lower, upper = (
            (np.log(t) - extent.mean()) / np.ptp(extent) for t in (data.lower, data.upper)
        )
    # Bending would round the width of so narrow an interval, which is as good as exact.
    exact = upper - lower < 1e-8
    upper[exact] = lower[exact]

    def bent(u: Floats, power: float) -> Floats:
        return np.exp(np.where(np.isinf(u), u, np.expm1(power * u) / power) if power else u)

    def profile(power: float) -> float:
        sample = LifeData(bent(lower, power), bent(upper, power), data.count)
        jacobian = data.count[exact] @ (np.log(sample.lower[exact]) + power * lower[exact])
        return estimate(sample, dist)[2] + float(jacobian)

    return max(_greatest(profile, -MAX_BEND, MAX_BEND) - profile(0.0), 0.0)


def _greatest(function: Callable[[float], float], start: float, end: float) -> float:
    """Golden-section search."""
    share = (3 - sqrt(5)) / 2
    best = start + share * (end - start)
    value = function(best)
    for _ in range(20):
        trial = best + share * (end - best)
        if (tried := function(trial)) > value:
            start, best, value = best, trial, tried
        else:
            start, end = trial, start
    return value
