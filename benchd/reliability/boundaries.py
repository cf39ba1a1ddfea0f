"""A stopping rule as lines in the plane of exposure and failures, and its exact risks."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from itertools import accumulate, pairwise

from benchd.reliability.arguments import require_non_negative, require_positive


@dataclass(frozen=True)
class Boundaries:
    """Where a test passes and where it rejects. Both are indexed by the number of failures.

    A test with r failures passes on reaching the exposure `accept[r]`; failure number
    `len(accept)` rejects, so with no `accept` the test cannot pass. The r-th failure also rejects
    if it comes at or before `reject[r]`, where 0 or a missing entry means never.
    """

    accept: tuple[float, ...]
    reject: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        for exposure in self.accept:
            require_positive("an accept boundary", exposure)
        for exposure in self.reject:
            require_non_negative("a reject boundary", exposure)
        if any(later < earlier for earlier, later in pairwise(self.accept)):
            raise ValueError("an accept boundary must not fall as failures are added")
        if self.reject and self.reject[0]:
            raise ValueError("reject[0] must be 0: a test with no failure cannot reject")

    @property
    def failures_allowed(self) -> int | None:
        """The most failures with which the test can pass; None if it cannot pass at all."""
        return len(self.accept) - 1 if self.accept else None

    def pass_probability(self, mtbf: float) -> float:
        """The exact chance that a product whose true MTBF is `mtbf` passes.

        At the target this is the consumer's risk; at a good MTBF, 1 less the producer's risk.
        """
        return self._walk(mtbf, timed=False)[0]

    def expected_exposure(self, mtbf: float) -> float:
        """The exact mean exposure up to the verdict, for a product whose true MTBF is `mtbf`."""
        return self._walk(mtbf, timed=True)[1]

    def _walk(self, mtbf: float, *, timed: bool) -> tuple[float, float]:
        require_positive("the true MTBF", mtbf)
        if not self.accept:
            return 0.0, 0.0
        import numpy as np
        from scipy.special import gammainc, gammaln, xlogy

        # An earlier failure's line binds the later ones too, so this changes no verdict.
        reject = list(accumulate(self.reject[: len(self.accept)], max))
        counts = np.arange(len(self.accept))
        log_factorials = gammaln(counts + 1)
        # running[i] is the chance to be undecided with `fewest + i` failures. Between two
        # neighbouring boundaries failures only add up, which is a convolution with a Poisson law.
        running, fewest, passed, spent = np.ones(1), 0, 0.0, 0.0
        for start, end in pairwise(sorted({0.0, *self.accept, *reject})):
            fatal = bisect_left(reject, end)
            room = (fatal if fatal < len(reject) else len(self.accept)) - fewest
            if room <= 0 or not running.size:
                break
            mean = min((end - start) / mtbf, 1e300)
            if timed:
                # The mean stay at k further failures is mtbf × P(more than k in this stretch).
                stays = np.cumsum(gammainc(counts[:room] + 1, mean))[::-1]
                spent += mtbf * float(running[:room] @ stays[: running.size])
            arrivals = np.exp(xlogy(counts[:room], mean) - mean - log_factorials[:room])
            running = np.convolve(running, arrivals)[:room]
            accepted = bisect_right(self.accept, end) - fewest
            passed += float(running[:accepted].sum())
            running, fewest = running[accepted:], fewest + accepted
        return min(passed, 1.0), spent
