"""An acceleration factor that is believed roughly, then learnt from failures in use and in test.

After Briš: the rate in test is the factor times the rate in use, whose prior is 1 / rate.
"""

from __future__ import annotations

from dataclasses import dataclass
from math import exp, log
from typing import TYPE_CHECKING, Self

from benchd.reliability.acceleration import arrhenius_factor
from benchd.reliability.arguments import (
    require_count,
    require_non_negative,
    require_positive,
    require_probability,
)
from benchd.reliability.exponential import exposure_needed
from benchd.reliability.life_data import NoEstimateError

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_SHAPES = (1e-2, 1e8)
_NODES = 40_001
_NEGLIGIBLE = 40.0  # in log density below the peak


@dataclass(frozen=True)
class FactorPrior:
    """The density A^(shape-1) / (1 + A/median)^(2 shape) of the factor A.

    It is symmetric in log A about `median`, and the larger `shape`, the narrower.
    """

    median: float
    shape: float

    def __post_init__(self) -> None:
        require_positive("the prior's median factor", self.median)
        if not _SHAPES[0] <= self.shape <= _SHAPES[1]:
            raise ValueError(f"the prior's shape must be from 0.01 to 10^8, not {self.shape}")

    @classmethod
    def from_activation_energy(
        cls,
        use: float,
        test: float,
        likeliest: float,
        low: float,
        high: float,
        confidence: float = 0.95,
    ) -> Self:
        """The activation energy, in eV, lies from `low` to `high` with `confidence`."""
        require_probability("the confidence", confidence)
        median = arrhenius_factor(use, test, likeliest)
        if not test > use:
            raise ValueError("the test must be hotter than the use")
        if not 0 <= low < likeliest < high:
            raise ValueError(
                "the likeliest activation energy must lie inside its range, from 0 eV up, "
                f"not {likeliest:g} in {low:g} to {high:g}"
            )
        from scipy.optimize import brentq
        from scipy.special import betainc

        below = arrhenius_factor(use, test, low) / median
        above = median / arrhenius_factor(use, test, high)

        def excess(shape: float) -> float:
            tails = sum(betainc(shape, shape, odds / (1 + odds)) for odds in (below, above))
            return float(1 - tails - confidence)

        if not excess(_SHAPES[0]) < 0 < excess(_SHAPES[1]):
            raise ValueError("the range of the activation energy is too narrow or too wide")
        return cls(median, float(brentq(excess, *_SHAPES)))

    def posterior(
        self, use_exposure: float, use_failures: int, test_exposure: float, test_failures: int
    ) -> FactorPosterior:
        """What is known after these data. The exposures are as run, not yet accelerated."""
        return FactorPosterior(self, use_exposure, use_failures, test_exposure, test_failures)


@dataclass(frozen=True)
class FactorPosterior:
    """The factor and the failure rate in use, given a prior and the data of use and test."""

    prior: FactorPrior
    use_exposure: float
    use_failures: int
    test_exposure: float
    test_failures: int

    def __post_init__(self) -> None:
        require_non_negative("the exposure in use", self.use_exposure)
        require_positive("the exposure in test", self.test_exposure)
        require_count("the number of failures in use", self.use_failures)
        require_count("the number of failures in test", self.test_failures)
        if self.use_failures and not self.use_exposure:
            raise ValueError("failures in use need an exposure in use")
        if not self.use_failures + self.test_failures:
            raise NoEstimateError(
                "with no failure in use or in test the data say nothing about the factor: "
                "assume a cautious one and use the classical bound"
            )

    @property
    def mean(self) -> float:
        """A*. The long upper tail draws it above the median, so it is no cautious value."""
        if self.prior.shape + self.use_failures <= 1.01:
            raise NoEstimateError(
                "so wide a prior, with no failure in use, leaves the factor no finite mean: "
                "narrow the range of the activation energy"
            )
        return exp(self._integrate(power=1)[2] - self._integrate()[2])

    def quantile(self, probability: float) -> float:
        """The value that the factor stays below with this probability."""
        require_probability("the probability", probability)
        import numpy as np

        nodes, weights, _ = self._integrate()
        log_factor = float(np.interp(probability, weights.cumsum() - weights / 2, nodes))
        if abs(log_factor) > 700:
            raise NoEstimateError("the prior is too wide to bound the factor: narrow its range")
        return exp(log_factor)

    def risk(self, target: float) -> float:
        """The consumer's posterior risk: the probability that the MTBF in use is below `target`."""
        require_positive("the target", target)
        import numpy as np
        from scipy.special import gammaincc

        nodes, weights, _ = self._integrate()
        expected = np.exp(np.minimum(self._log_exposure(nodes) - log(target), 700))
        return float(weights @ gammaincc(self.use_failures + self.test_failures, expected))

    def exposure_needed(self, target: float, failures: int, confidence: float) -> float:
        """The exposure in test that proves `target` if the factor is exactly `mean`.

        The confidence does not cover the doubt about the factor; `risk` does.
        """
        return exposure_needed(target, failures, confidence) / self.mean

    def _log_exposure(self, log_factor: NDArray[np.float64]) -> NDArray[np.float64]:
        import numpy as np

        in_use = log(self.use_exposure) if self.use_exposure else -np.inf
        return np.asarray(np.logaddexp(in_use, log_factor + log(self.test_exposure)))

    def _integrate(self, power: int = 0) -> tuple[NDArray[np.float64], NDArray[np.float64], float]:
        """Nodes in log A, weights that sum to 1, and the log of the integral of A^power p(A)."""
        import numpy as np

        shape, centre = self.prior.shape, log(self.prior.median)
        # The log density is concave in log A, so zooming in on its top cannot miss any mass.
        left, right = centre - 1e4, centre + 1e4
        while True:
            nodes, step = np.linspace(left, right, _NODES, retstep=True)
            height = (
                (shape + self.test_failures + power) * nodes
                - 2 * shape * np.logaddexp(0, nodes - centre)
                - (self.use_failures + self.test_failures) * self._log_exposure(nodes)
            )
            kept = nodes[height >= height.max() - _NEGLIGIBLE]
            if kept.size > _NODES // 2:
                weights = np.exp(height - height.max())
                return nodes, weights / weights.sum(), height.max() + log(weights.sum() * step)
            left, right = kept[0] - step, kept[-1] + step
