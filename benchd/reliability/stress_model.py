"""The numbers behind a fit over several stresses: whether it exists, its profiles, its rivals.

Imports numpy at once, so public modules import it inside their functions.
"""

from __future__ import annotations

from math import inf
from typing import TYPE_CHECKING

import numpy as np

from benchd.reliability.acceleration import BOLTZMANN, ZERO_CELSIUS
from benchd.reliability.life_data import Distribution, LifeData, NoEstimateError
from benchd.reliability.likelihood import Likelihood
from benchd.reliability.profile import location_bound

if TYPE_CHECKING:
    from benchd.reliability.life_data import Floats

# Lives that differ by less than this in their logarithms are the same life.
_TIED = 1e-7


class StressModel:
    """ln life = intercept + constant x + offset, at its maximum, for informative records."""

    def __init__(self, data: LifeData, stress: Floats, law: str, dist: Distribution) -> None:
        self.data, self.stress, self.law, self.dist = data, stress, law, dist
        x, offset = _terms(law, stress)
        _require_two_stresses(x, stress, stress[data.upper < inf])
        self._centre, self._span = float(x.max() + x.min()) / 2, float(np.ptp(x)) / 2
        x = (x - self._centre) / self._span
        # Eyring's offset has no unknown in it, so it goes into the times.
        shifted = LifeData(data.lower / np.exp(offset), data.upper / np.exp(offset), data.count)
        if _rises_for_ever(shifted, x, dist):
            raise NoEstimateError(
                "the likelihood has no single finite maximum, as the records leave the law or the "
                "scatter free: add failures, or check the units more often"
            )
        self._likelihood = Likelihood(shifted, dist, x[:, None])
        self._best = self._likelihood.maximise()
        exact = data.lower == data.upper
        self.log_likelihood = self._best.log_likelihood - float(data.count[exact] @ offset[exact])
        self.sigma = self._best.sigma
        self.constant = float(self._best.coefficients[1]) / self._span

    def only(self, stresses: list[float]) -> StressModel:
        rows = np.isin(self.stress, stresses)
        return StressModel(self.data[rows], self.stress[rows], self.law, self.dist)

    def constant_bound(self, root: float) -> float:
        slope = np.array([0.0, 1.0])
        return location_bound(self._likelihood, self._best, slope, 0.0, root) / self._span

    def log_life(self, stress: float, z: float) -> float:
        """The logarithm of the life at `stress` whose standardised value is `z`."""
        weights, offset = self._at(stress)
        return float(weights @ self._best.coefficients) + self.sigma * z + offset

    def log_life_bound(self, stress: float, z: float, root: float) -> float:
        weights, offset = self._at(stress)
        return location_bound(self._likelihood, self._best, weights, z, root) + offset

    def log_factor(self, constant: float, use: float, test: float) -> float:
        x, offset = _terms(self.law, np.array([use, test], dtype=float))
        return 0.0 if use == test else float(constant * (x[0] - x[1]) + offset[0] - offset[1])

    def free_scales(self, among: list[float]) -> float | None:
        """The log-likelihood of these stresses with one shape and any scales; None if unbounded."""
        levels, outlived, failed_by = _extremes(self.data, self.stress)
        # A stress where none failed, or none survived, is met perfectly by an extreme scale.
        used = np.isin(levels, among) & np.isfinite(outlived) & np.isfinite(failed_by)
        if not ((outlived > failed_by + _TIED)[used].any() or self.dist == "exponential"):
            return None
        rows = np.isin(self.stress, levels[used])
        covariates = (self.stress[rows, None] == levels[used][1:]).astype(float)
        try:
            return Likelihood(self.data[rows], self.dist, covariates).maximise().log_likelihood
        except NoEstimateError:
            return None

    def _at(self, stress: float) -> tuple[Floats, float]:
        x, offset = _terms(self.law, np.array([stress], dtype=float))
        return np.array([1.0, (x[0] - self._centre) / self._span]), float(offset[0])


def _terms(law: str, stress: Floats) -> tuple[Floats, Floats]:
    """(x, offset), for which log life = intercept + the law's constant * x + offset."""
    if law == "power":
        if not ((stress > 0) & (stress < inf)).all():
            raise ValueError("the inverse power law needs finite stresses above 0")
        return -np.log(stress), np.zeros_like(stress)
    kelvin = stress + ZERO_CELSIUS
    if not ((kelvin > 0) & (kelvin < inf)).all():
        raise ValueError("a temperature must be finite and above -273.15 °C")
    if law == "eyring":
        return 1 / kelvin, -np.log(kelvin)
    return 1 / (BOLTZMANN * kelvin), np.zeros_like(kelvin)


def _require_two_stresses(x: Floats, stress: Floats, failing: Floats) -> None:
    if not failing.size:
        raise NoEstimateError(
            "no unit failed, so the data say nothing about how stress shortens life: "
            "assume the law's constant, or test longer"
        )
    if np.ptp(x) <= 1e-9 * np.abs(x).max():
        raise NoEstimateError(
            f"every unit ran at the stress {stress[0]:g}, and a law needs at least two: "
            "fit the life at that stress alone"
        )
    if not np.ptp(failing):
        raise NoEstimateError(
            f"units failed only at the stress {failing[0]:g}, and a law needs failures at two: "
            "fit the life at that stress alone, or test longer at the others"
        )


def _extremes(data: LifeData, keys: Floats) -> tuple[Floats, Floats, Floats]:
    """Each key, with the logarithms of its longest time survived and its first known failure."""
    levels, index = np.unique(keys, return_inverse=True)
    outlived, failed_by = np.zeros(levels.size), np.full(levels.size, inf)
    np.maximum.at(outlived, index, data.lower)
    np.minimum.at(failed_by, index, data.upper)
    with np.errstate(divide="ignore"):
        return levels, np.log(outlived), np.log(failed_by)


def _rises_for_ever(data: LifeData, x: Floats, dist: str) -> bool:
    """Whether some direction in (1, intercept, slope) / sigma makes no record less likely."""
    levels, outlived, failed_by = _extremes(data, x)
    if (outlived > failed_by + _TIED).sum() >= 2:
        return False  # scatter holds sigma, and two stresses hold the line
    from scipy.optimize import linprog

    # Along such a direction no z of a lower end rises, no z of an upper end falls, and sigma
    # does not grow.
    terms = np.column_stack((np.ones_like(levels), levels))
    rows = np.vstack((np.c_[outlived, -terms], np.c_[-failed_by, terms], [-1, 0, 0]))
    rows = rows[np.isfinite(rows[:, 0]), 1 if dist == "exponential" else 0 :]
    if np.linalg.matrix_rank(rows) < rows.shape[1]:
        return True
    best = linprog(rows.sum(axis=0), A_ub=rows, b_ub=np.zeros(len(rows)), bounds=(-1, 1))
    return bool(not best.success or rows.sum(axis=0) @ np.asarray(best.x) < -1e-6)
