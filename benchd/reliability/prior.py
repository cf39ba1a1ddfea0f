"""A gamma prior on a constant failure rate: earlier knowledge, counted as a test already run."""

from dataclasses import dataclass
from math import exp, inf, log
from typing import Self

from benchd.reliability.arguments import (
    require_count,
    require_non_negative,
    require_positive,
    require_probability,
)

_LOG_SHAPES = (log(0.01), log(1e9))


@dataclass(frozen=True)
class GammaPrior:
    """The failure rate is gamma distributed, as if `exposure` had shown `shape` failures."""

    shape: float
    exposure: float

    def __post_init__(self) -> None:
        require_positive("the prior's shape", self.shape)
        require_positive("the prior's exposure", self.exposure)

    @classmethod
    def from_quantiles(cls, median: float, lower: float, confidence: float = 0.95) -> Self:
        """The MTBF is as likely above `median` as below, and above `lower` with `confidence`."""
        require_positive("the median MTBF", median)
        require_positive("the lower MTBF", lower)
        require_probability("the confidence", confidence)
        if not (lower < median and confidence > 0.5):
            raise ValueError("the lower MTBF must lie below the median, at a confidence above 50 %")
        from scipy.special import gammaincinv

        def ratio(log_shape: float) -> float:
            shape = exp(log_shape)
            return float(gammaincinv(shape, confidence) / gammaincinv(shape, 0.5))

        # Bisection, because the daemon should not have to load scipy.optimize for a prior.
        vague, sure = _LOG_SHAPES
        if not ratio(sure) < median / lower < ratio(vague):
            raise ValueError(f"no gamma prior has the median {median:g} and the bound {lower:g}")
        for _ in range(60):
            middle = (vague + sure) / 2
            vague, sure = (middle, sure) if ratio(middle) > median / lower else (vague, middle)
        return cls(exp(sure), median * float(gammaincinv(exp(sure), 0.5)))

    @classmethod
    def from_tests(cls, exposure: float, failures: int, weight: float = 1.0) -> Self:
        """What earlier tests, in sum, showed; a `weight` below 1 discounts them.

        The shape is 1 more than the failures, so that at full weight the bound is the classical
        one of all the tests pooled, and a test with no failure gives a prior too.
        """
        require_positive("the earlier exposure", exposure)
        require_count("the number of earlier failures", failures)
        if not 0 < weight <= 1:
            raise ValueError(f"the weight must be above 0, up to 1, not {weight}")
        return cls(1 + weight * failures, weight * exposure)

    def bound(self, exposure: float, failures: int, confidence: float) -> float:
        """The MTBF that is exceeded with the posterior probability `confidence`."""
        require_non_negative("the exposure", exposure)
        return (self.exposure + exposure) / self._quantile(failures, confidence)

    def exposure_needed(self, target: float, failures: int, confidence: float) -> float:
        """The exposure at which `bound` reaches `target`; 0 where the prior alone suffices."""
        require_positive("the target", target)
        return max(0.0, target * self._quantile(failures, confidence) - self.exposure)

    def risk(self, target: float, exposure: float, failures: int) -> float:
        """The posterior probability that the MTBF is below `target`."""
        require_positive("the target", target)
        require_non_negative("the exposure", exposure)
        require_count("the number of failures", failures)
        from scipy.special import gammaincc

        return float(gammaincc(self.shape + failures, (self.exposure + exposure) / target))

    def _quantile(self, failures: int, confidence: float) -> float:
        require_count("the number of failures", failures)
        require_probability("the confidence", confidence)
        from scipy.special import gammaincinv

        quantile = float(gammaincinv(self.shape + failures, confidence))
        if not 1e-200 < quantile < inf:
            raise ValueError(f"a prior of shape {self.shape:g} gives no finite bound")
        return quantile
