"""Life data: for each unit, the range in which its life is known to end."""

from __future__ import annotations

from math import inf
from typing import TYPE_CHECKING, Literal, TypeAlias

from benchd.reliability.arguments import MAX_COUNT

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike, NDArray

    Floats: TypeAlias = NDArray[np.float64]
    Mask: TypeAlias = NDArray[np.bool_]

Distribution: TypeAlias = Literal["weibull", "lognormal", "exponential"]


class NoEstimateError(ValueError):
    """The data are valid but determine no estimate. The message says why, and what to do."""


class LifeData:
    """Records of `count` units each whose life ends after `lower` and no later than `upper`.

    An exact failure has equal ends, a suspension an infinite `upper`, and a failure found at the
    first check a `lower` of 0. A failure at 0 is dead on arrival: fits report it and leave it out.
    The records are kept in the order given, as read-only arrays.
    """

    __slots__ = ("count", "lower", "upper")

    def __init__(self, lower: ArrayLike, upper: ArrayLike, count: ArrayLike | None = None) -> None:
        import numpy as np

        self.lower: Floats = _column("the lower ends", lower)
        self.upper: Floats = _column("the upper ends", upper)
        self.count: Floats = _column(
            "the counts", np.ones(self.lower.size) if count is None else count
        )
        if not self.lower.size == self.upper.size == self.count.size:
            raise ValueError("the lower ends, upper ends and counts must be equally many")
        valid = (self.lower >= 0) & (self.lower < inf)
        _require(valid, self.lower, "a time must be a finite number, 0 or more")
        _require(self.upper >= self.lower, self.upper, "the upper end must be the lower or more")
        if count is not None:
            whole = (self.count >= 0) & (self.count <= MAX_COUNT)
            whole &= self.count == np.floor(self.count)
            _require(whole, self.count, "a count must be a whole number from 0 to 10^12")

    @classmethod
    def of(
        cls, failures: ArrayLike = (), suspensions: ArrayLike = (), intervals: ArrayLike = ()
    ) -> LifeData:
        """One unit a record, in this order. `intervals` are pairs: last seen good, found failed."""
        import numpy as np

        failed = _column("the failures", failures)
        suspended = _column("the suspensions", suspensions)
        pairs = _numbers("the intervals", intervals)
        if pairs.size and pairs.shape[1:] != (2,):
            raise ValueError("each interval must be a pair of times")
        start, end = pairs.reshape(-1, 2).T
        return cls(
            np.concatenate((failed, suspended, start)),
            np.concatenate((failed, np.full(suspended.size, inf), end)),
        )

    def __len__(self) -> int:
        return self.lower.size

    def __getitem__(self, records: Mask | NDArray[np.intp] | slice) -> LifeData:
        """The records that a mask, an array of positions or a slice selects."""
        return LifeData(self.lower[records], self.upper[records], self.count[records])

    def __repr__(self) -> str:
        return (
            f"<LifeData: {self.failures} failed, {self.suspensions} suspended, "
            f"{self.dead_on_arrival} dead on arrival>"
        )

    @property
    def failures(self) -> int:
        """Units that failed, at a known time or not, without those dead on arrival."""
        return int((self.count * ((self.upper > 0) & (self.upper < inf))).sum())

    @property
    def suspensions(self) -> int:
        """Units that were still working after a time above 0."""
        return int((self.count * ((self.lower > 0) & (self.upper == inf))).sum())

    @property
    def dead_on_arrival(self) -> int:
        return int(self.count[self.upper == 0].sum())

    @property
    def has_intervals(self) -> bool:
        """Whether the time of any failure is known only to lie in a range."""
        return bool(((self.lower < self.upper) & (self.upper < inf) & (self.count > 0)).any())


def informative(data: LifeData) -> Mask:
    """The records that say something about life: not dead on arrival, suspended at 0 or empty."""
    return (data.count > 0) & ((data.lower > 0) | ((data.upper > 0) & (data.upper < inf)))


def usable(data: LifeData) -> LifeData:
    if not isinstance(data, LifeData):
        raise ValueError("the data must be a LifeData, such as LifeData.of(failures, suspensions)")
    keep = informative(data)
    return data if keep.all() else data[keep]


def _numbers(name: str, values: ArrayLike) -> Floats:
    import numpy as np

    try:
        return np.array(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} must be numbers: {error}") from None


def _column(name: str, values: ArrayLike) -> Floats:
    column = _numbers(name, values)
    if column.ndim != 1:
        raise ValueError(f"{name} must be a flat list of numbers")
    column.flags.writeable = False
    return column


def _require(valid: Mask, values: Floats, rule: str) -> None:
    if not valid.all():
        record = int(valid.argmin())
        raise ValueError(f"record {record + 1}: {rule}, not {values[record]}")
