"""The standard laws of z = (ln t - location) / sigma: smallest extreme value, and normal.

Imports numpy at once, so public modules import it inside their functions. Each term is a log
probability with its first and second derivative in z. Callers silence overflow: it gives -inf.
"""

from __future__ import annotations

from math import log, pi
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

if TYPE_CHECKING:
    from benchd.reliability.life_data import Floats

    Term: TypeAlias = tuple[Floats, Floats, Floats]


class ExtremeValue:
    """The logarithm of a Weibull life."""

    def quantile(self, p: Floats | float) -> Floats:
        return np.asarray(np.log(-np.log1p(-p)))

    def density(self, z: Floats) -> Term:
        hazard = np.exp(z)
        return z - hazard, 1 - hazard, -hazard

    def above(self, z: Floats) -> Term:
        value = -np.exp(z)
        return value, value, value

    def below(self, z: Floats) -> Term:
        hazard = np.exp(np.minimum(z, 700))
        value = np.where(z < -40, z, np.log(-np.expm1(-hazard)))
        slope = np.exp(z - hazard - value)
        return value, slope, slope * (1 - hazard - slope)

    def between(self, z: Floats, width: Floats) -> Floats:
        # Past z the law is the same again, so this subtracts no two nearly equal probabilities.
        return self.below(z + width + np.log(-np.expm1(-width)))[0] - np.exp(z)


class Normal:
    """The logarithm of a lognormal life."""

    def quantile(self, p: Floats | float) -> Floats:
        from scipy.special import ndtri

        return np.asarray(ndtri(p))

    def density(self, z: Floats) -> Term:
        return -(z * z + log(2 * pi)) / 2, -z, np.full_like(z, -1.0)

    def above(self, z: Floats) -> Term:
        value, slope, curvature = self.below(-z)
        return value, -slope, curvature

    def below(self, z: Floats) -> Term:
        from scipy.special import erfcx, log_ndtr

        slope = (2 / pi) ** 0.5 / erfcx(-z / 2**0.5)
        return log_ndtr(z), slope, -slope * (z + slope)

    def between(self, z: Floats, width: Floats) -> Floats:
        from scipy.special import log_ndtr

        # Mirrored into the lower tail, where small probabilities keep their digits.
        start = np.where(z + width / 2 > 0, -z - width, z)
        end = log_ndtr(start + width)
        return np.asarray(end + np.log(-np.expm1(log_ndtr(start) - end)))


def law_of(dist: str) -> ExtremeValue | Normal:
    if dist not in ("weibull", "lognormal", "exponential"):
        raise ValueError(f"the distribution is weibull, lognormal or exponential, not {dist!r}")
    return Normal() if dist == "lognormal" else ExtremeValue()
