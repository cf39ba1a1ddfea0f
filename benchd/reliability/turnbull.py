"""Turnbull's estimate: the likeliest distribution of any form, for failures between checks.

Imports numpy at once, so public modules import it inside their functions.
"""

from __future__ import annotations

from math import inf
from typing import TYPE_CHECKING

import numpy as np

from benchd.reliability.life_data import LifeData, NoEstimateError

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from benchd.reliability.life_data import Floats

MAX_ROUNDS = 2000


def turnbull(data: LifeData) -> tuple[Floats, Floats]:
    """The end of each step and the fraction failed by then, for usable records."""
    # An interval does not hold its lower end, but an exact failure does.
    first = np.where(data.lower == data.upper, data.lower, np.nextafter(data.lower, inf))
    starts, ends = np.unique(first), np.unique(data.upper)
    # Probability can only lie where a start is followed by an end with no other start between.
    ends = ends[np.unique(np.searchsorted(ends, starts))]
    size = ends.size + 1
    spans = np.searchsorted(ends, first) * size + np.searchsorted(ends, data.upper, side="right")
    spans, place = np.unique(spans, return_inverse=True)
    share = np.bincount(place, data.count) / data.count.sum()
    fraction = _Records(spans // size, spans % size, share, size).maximise()
    step = (np.diff(fraction) > 1e-6 / data.count.sum()) & (ends < inf)
    return ends[step], np.minimum(fraction[1:][step], 1.0)


class _Records:
    """A record's probability is fraction[after] - fraction[before]."""

    def __init__(
        self, before: NDArray[np.intp], after: NDArray[np.intp], share: Floats, size: int
    ) -> None:
        self.before, self.after, self.share, self.size = before, after, share, size

    def maximise(self) -> Floats:
        """Self-consistency steps alone can take millions of rounds; isotonic Newton steps help."""
        fraction = np.linspace(0.0, 1.0, self.size)
        for _ in range(MAX_ROUNDS):
            pull = -np.cumsum(self._gradient(fraction))[:-1]
            # The likelihood is concave, and at its maximum no step would gain from more weight.
            if pull.max() < 1 + 1e-7 + 1e-15 / self.share.min():
                return fraction
            fraction = np.append(0.0, np.cumsum(np.diff(fraction) * pull))
            fraction = self._newton(fraction / fraction[-1])
        raise NoEstimateError(
            "the estimate for these overlapping intervals does not settle: fit a distribution"
        )

    def _chance(self, fraction: Floats) -> Floats:
        return fraction[self.after] - fraction[self.before]

    def _sums(self, terms: Floats, sign: int) -> Floats:
        after = np.bincount(self.after, terms, self.size)
        return np.asarray(after + sign * np.bincount(self.before, terms, self.size), np.float64)

    def _gradient(self, fraction: Floats) -> Floats:
        return self._sums(self.share / self._chance(fraction), -1)

    def _newton(self, fraction: Floats) -> Floats:
        chance = self._chance(fraction)
        weight = self._sums(self.share / chance**2, 1)[1:-1]
        target = _isotonic(fraction[1:-1] + self._gradient(fraction)[1:-1] / weight, weight)
        step = np.concatenate(([0.0], target.clip(0, 1), [1.0])) - fraction
        for _ in range(10):
            change = self._chance(step) / chance
            if change.min() > -0.999 and self.share @ np.log1p(change) > 0:
                return np.maximum.accumulate(fraction + step)
            step /= 2
        return fraction


def _isotonic(values: Floats, weights: Floats) -> Floats:
    """The nearest rising sequence, by pooling neighbours. scipy has this only from 1.12."""
    pools: list[tuple[float, float, int]] = []
    for value, weight in zip(values.tolist(), weights.tolist(), strict=True):
        size = 1
        while pools and pools[-1][0] >= value:
            earlier, mass, members = pools.pop()
            value = (value * weight + earlier * mass) / (weight + mass)
            weight, size = weight + mass, size + members
        pools.append((value, weight, size))
    return np.repeat([pool[0] for pool in pools], np.array([pool[2] for pool in pools], np.intp))
