"""What the Modbus drivers with a configured map share: registers with a unit and a range."""

from typing import Self

from pydantic import model_validator

from benchd.instruments import Register


class Reading(Register):
    """A further channel. `low` and `high` bound its valid values, in `unit`."""

    unit: str = ""
    """The unit of its values, after scaling."""

    low: float = -1e30
    """The lowest valid value, in `unit`."""

    high: float = 1e30
    """The highest valid value, in `unit`."""

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if self.low >= self.high:
            raise ValueError("low must be below high")
        return self


class Setpoint(Reading):
    """A further control, read back as NAME_setpoint. Its numbers are in `unit`."""

    default: float | None = None
    """Set in every phase that names no other value."""

    safe: float | None = None
    """Its safe state. Without one, it is left as it is."""

    @property
    def limits(self) -> tuple[float, float]:
        return max(self.low, self.range[0]), min(self.high, self.range[1])

    @model_validator(mode="after")
    def _is_within_limits(self) -> Self:
        low, high = self.limits
        for key, value in (("default", self.default), ("safe", self.safe)):
            if value is not None and not low <= value <= high:
                raise ValueError(f"{key} must be from {low:g} to {high:g}")
        return self
