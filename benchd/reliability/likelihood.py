"""The censored log-likelihood of ln t = design · coefficients + sigma z, and its maximum.

Imports numpy at once, so public modules import it inside their functions.

It is written in theta = (coefficients / sigma, 1 / sigma). There z is linear and the log-likelihood
concave, so Newton's method cannot end on a false summit, and holding a quantile, a coefficient or
sigma at a value is a linear constraint.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, log, nan, sqrt
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from benchd.reliability.life_data import LifeData, NoEstimateError, informative
from benchd.reliability.log_life import law_of

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from benchd.reliability.life_data import Floats

    # row · theta = value
    Constraint: TypeAlias = tuple[Floats, float]
    Local: TypeAlias = tuple[float, Floats, Floats]

MAX_STEPS = 300
# Records summed at a time: few enough to stay in the cache and not to wake BLAS's threads.
BLOCK = 8192
# An interval this much narrower than the data's spread is a density times its width to 10 digits.
NARROW = 1e-5
NO_MAXIMUM = (
    "the likelihood has no clear maximum: the data do not determine every parameter. "
    "Add failures at other times, or assume a shape and use Weibayes"
)


@dataclass(frozen=True, eq=False)
class Maximum:
    """The likeliest parameters. `coefficients[0]` is the intercept, in ln of the data's unit."""

    theta: Floats
    log_likelihood: float
    centre: float

    @property
    def sigma(self) -> float:
        return 1 / float(self.theta[-1])

    @property
    def coefficients(self) -> Floats:
        coefficients = self.theta[:-1] * self.sigma
        coefficients[0] += self.centre
        return coefficients


class Likelihood:
    """`covariates` has a row for each record of `data`; the intercept is added here.

    Centre and scale the covariates. Give `sigma` where it is known; the exponential's is 1.
    """

    def __init__(
        self,
        data: LifeData,
        dist: str,
        covariates: Floats | None = None,
        sigma: float | None = None,
    ) -> None:
        self.law = law_of(dist)
        self.sigma = 1.0 if dist == "exponential" else sigma
        keep = informative(data)
        lower, upper, count = data.lower[keep], data.upper[keep], data.count[keep]
        failed, early = upper < inf, lower == 0
        if not failed.any():
            raise NoEstimateError("there is no failure: assume a shape and use Weibayes")
        y = np.log(np.where(early, upper, lower))
        self.centre = float(np.average(y[failed], weights=count[failed]))
        y -= self.centre
        closed = failed & ~early
        width = np.zeros_like(y)
        width[closed] = _log_ratio(lower[closed], upper[closed])
        spread = self.sigma or y.max() - y[failed].min()
        exact = closed & (width <= NARROW * spread)
        wide, narrow = closed & ~exact, exact & (width > 0)
        y[narrow] += width[narrow] / 2
        extra = () if covariates is None else (-np.asarray(covariates)[keep],)
        # z = rows · theta
        self._rows = np.column_stack((np.full(y.size, -1.0), *extra, y))
        self._last: tuple[Maximum, Floats] | None = None
        self.size: int = self._rows.shape[1]
        kinds = ((exact, self.law.density), (~failed, self.law.above), (early, self.law.below))
        self._points = [
            (np.asfortranarray(self._rows[block]), count[block], term)
            for kind, term in kinds
            for block in _blocks(np.flatnonzero(kind))
        ]
        self._intervals = self._rows[wide], count[wide], width[wide]
        self._exact = float(count[exact].sum())
        timed = exact & ~narrow
        self._constant = float(
            count[narrow] @ np.log(width[narrow]) - count[timed] @ (y[timed] + self.centre)
        )
        self._reach = np.array([np.abs(column).max() for column in self._rows.T])
        self._reach[-1] = max(self._reach[-1], (y + width).max()) or 1.0

    def evaluate(self, theta: Floats) -> Local:
        """The log-likelihood, its gradient and its Hessian; -inf where theta is impossible."""
        value, gradient, hessian = self._constant, np.zeros(self.size), np.zeros((self.size,) * 2)
        with np.errstate(all="ignore"):
            for rows, count, term in self._points:
                level, slope, curvature = term(rows @ theta)
                value += float(count @ level)
                gradient += (count * slope) @ rows
                hessian += (rows.T * (count * curvature)) @ rows
            if self._exact:
                value += self._exact * (log(theta[-1]) if theta[-1] > 0 else nan)
                gradient[-1] += self._exact / theta[-1]
                hessian[-1, -1] -= self._exact / theta[-1] ** 2
            if self._intervals[1].size:
                value += self._add_intervals(theta, gradient, hessian)
            finite = np.isfinite(value + hessian.sum())
        return float(value) if finite else -inf, gradient, hessian

    def _add_intervals(self, theta: Floats, gradient: Floats, hessian: Floats) -> float:
        # Differentiated by position and width: by its two ends, a narrow interval loses all digits.
        rows, count, width = self._intervals
        z, span = rows @ theta, width * theta[-1]
        level = self.law.between(z, span)
        (start, start_slope, _), (end, end_slope, _) = map(self.law.density, (z, z + span))
        leaving, entering = np.exp(start - level), np.exp(end - level)
        end_slope = np.where(entering > 0, end_slope, 0.0)
        slope = entering - leaving
        curvature = entering * end_slope - leaving * start_slope - slope**2
        widening = count * width * entering
        mixed = (widening * (end_slope - slope)) @ rows
        gradient += (count * slope) @ rows
        gradient[-1] += widening.sum()
        hessian += (rows.T * (count * curvature)) @ rows
        hessian[-1] += mixed
        hessian[:, -1] += mixed
        hessian[-1, -1] += widening @ (width * (end_slope - entering))
        return float(count @ level)

    def maximise(self) -> Maximum:
        """The maximum, or NoEstimateError where the parameters never settle."""
        theta, value = self._climb(self._known(), self._start(self._known(), []), settle=True)
        if not theta[-1] > 0:
            raise NoEstimateError(NO_MAXIMUM)
        return Maximum(theta, value, self.centre)

    def profile(self, held: Constraint, near: Maximum) -> float:
        """The greatest log-likelihood with one more constraint."""
        row, target = held
        # Where the maximum would be if the log-likelihood were quadratic. It nearly always is near.
        drift = self._covariance(near) @ row
        guess = near.theta + drift * (target - row @ near.theta) / (row @ drift)
        constraints = [*self._known(), held]
        local = self.evaluate(guess)
        start = (guess, local) if local[0] > near.log_likelihood - 20 else None
        theta, value = self._climb(constraints, start or self._start(constraints, [near.theta]))
        if theta[-1] < 0 and held[0][:-1].any():
            # Pass-or-fail data can prefer a falling distribution; the nearest true one is flat.
            flat = [held, self.holding_slope(0.0)]
            return self._climb(flat, self._start(flat, []))[1]
        return value

    def standard_error(self, row: Floats, near: Maximum) -> float:
        """Of row · theta, from the curvature at the maximum."""
        return sqrt(abs(row @ self._covariance(near) @ row))

    def _covariance(self, near: Maximum) -> Floats:
        if self._last is None or self._last[0] is not near:
            free = _directions(self._known(), self._reach)
            information = -free.T @ self.evaluate(near.theta)[2] @ free
            self._last = near, free @ np.linalg.solve(information, free.T)
        return self._last[1]

    def holding_slope(self, slope: float) -> Constraint:
        """1 / sigma = `slope`, which is the Weibull shape."""
        return np.eye(self.size)[-1], slope

    def holding(self, weights: Floats, z: float, value: float) -> Constraint:
        """weights · coefficients + sigma z = `value`."""
        return np.append(weights, weights[0] * self.centre - value), -z

    def _known(self) -> list[Constraint]:
        return [] if self.sigma is None else [self.holding_slope(1 / self.sigma)]

    def _start(self, held: Sequence[Constraint], hints: Sequence[Floats]) -> tuple[Floats, Local]:
        """The likeliest point that meets the constraints: near a hint, or where z is small."""
        slopes = [value for row, value in held if not row[:-1].any()]
        placed = [(row, value) for row, value in held if row[:-1].any()]
        reach = self._reach[-1] + sum(abs(row[-1]) / abs(row[:-1]).max() for row, _ in placed)
        starts = []
        for hint in (*hints, self.holding_slope(0.0)[0] / reach):
            theta = hint * (slopes[0] / hint[-1]) if slopes else hint.copy()
            for row, value in placed:
                theta[:-1] += row[:-1] * (value - row @ theta) / (row[:-1] @ row[:-1])
            starts.append(theta)
        if not any(row[0] for row, _ in placed):
            starts.append(starts[-1].copy())
            starts[-1][0] += (self._rows @ starts[-1]).max()
        return max(((start, self.evaluate(start)) for start in starts), key=lambda at: at[1][0])

    def _climb(
        self, held: Sequence[Constraint], start: tuple[Floats, Local], *, settle: bool = False
    ) -> tuple[Floats, float]:
        """Newton's method. `settle` asks that theta converge, and not only the value."""
        free = _directions(held, self._reach)
        theta, local = start
        if not settle and (local[0] == -inf or not free.size):
            return theta, local[0]
        for _ in range(MAX_STEPS):
            value, gradient, hessian = local
            step = free @ _newton_step(free.T @ gradient, -free.T @ hessian @ free, settle)
            gain, moved = float(gradient @ step), float(np.abs(step) @ self._reach)
            size = 1 + float(np.abs(theta) @ self._reach)
            noise = 1e-9 + 1e-12 * (abs(value) + abs(self._constant))
            if gain < noise and (not settle or moved < 1e-6 * size):
                return theta + step * settle, value
            theta, local = self._search(theta, step * min(1, 10 * size / moved), value - noise)
        raise NoEstimateError(NO_MAXIMUM)

    def _search(self, theta: Floats, step: Floats, floor: float) -> tuple[Floats, Local]:
        for _ in range(60):
            local = self.evaluate(theta + step)
            if local[0] >= floor:
                break
            step = step / 2
        else:
            raise NoEstimateError(NO_MAXIMUM)
        # On the Weibull's exponential wall a Newton step gains only 1 in z, however far off it is.
        while local[0] - floor > 10 and (further := self.evaluate(theta + 2 * step))[0] > local[0]:
            step, local = 2 * step, further
        return theta + step, local


def _blocks(records: NDArray[np.intp]) -> list[NDArray[np.intp]]:
    return [records[start : start + BLOCK] for start in range(0, records.size, BLOCK)]


def _log_ratio(lower: Floats, upper: Floats) -> Floats:
    with np.errstate(over="ignore"):
        close = np.log1p((upper - lower) / lower)
    return np.where(close < inf, close, np.log(upper) - np.log(lower))


def _directions(held: Sequence[Constraint], reach: Floats) -> Floats:
    """Columns that span the moves which keep the constraints, each of a like effect on z."""
    free = np.diag(1 / reach)
    for row, _ in held:
        effect = row @ free
        pivot = int(np.abs(effect).argmax())
        free = np.delete(free - np.outer(free[:, pivot], effect / effect[pivot]), pivot, axis=1)
    return free


def _newton_step(gradient: Floats, information: Floats, settle: bool) -> Floats:
    if not np.isfinite(information).all():
        raise NoEstimateError(NO_MAXIMUM)
    if gradient.size == 1 and information[0, 0] > 1e-100:
        return np.asarray(gradient / information[0])
    scale = np.sqrt(np.maximum(np.diag(information), 1e-100))
    curvatures, axes = np.linalg.eigh(information / np.outer(scale, scale))
    along = (gradient / scale) @ axes
    flat = curvatures < 1e-13
    if settle and flat.any() and np.abs(along).max() < 1e-6:
        raise NoEstimateError(NO_MAXIMUM)
    return np.asarray(axes @ (along / np.maximum(curvatures, 1e-13)) / scale)
