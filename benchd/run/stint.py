"""One phase, from the moment it starts or resumes until it ends or the rig is stopped."""

import math
from collections.abc import Mapping

from benchd.config.plan import Band, Phase
from benchd.evidence.counting import cycles_between
from benchd.evidence.credit import instrument_of
from benchd.evidence.fold import Fold
from benchd.evidence.searches import CONDITIONS
from benchd.run.interlocks import outside
from benchd.run.rig import Readings
from benchd.run.setpoints import Setpoints

_LEAST_PATIENCE = 1800.0
_CYCLES_TO_STALL = 10
_SITUATIONS = {
    (powered, cycling, holding): frozenset(
        name
        for name, applies in zip(
            ("always", "powered", "cycling", "holding"),
            (True, powered, cycling, holding),
            strict=True,
        )
        if applies
    )
    for powered in (False, True)
    for cycling in (False, True)
    for holding in (False, True)
}


class Stint:
    """Remembers what was commanded, so that readings can be held against it."""

    def __init__(self, fold: Fold, phase: Phase, before: "Stint | None") -> None:
        self._fold = fold
        self.phase = phase
        self._columns = fold.plan.columns()
        self._setpoints = Setpoints(fold.plan, phase)
        self._power_bands = [(band, self._columns[band.channel]) for band in phase.when_powered]
        expected = fold.program.approach(fold.ledger.progress.position)
        self._patience = max(_LEAST_PATIENCE, 3 * expected)
        self._astray_since: float | None = None
        self._power: bool = before is not None and before._power
        self._powered_since: float | None = before._powered_since if before else None
        self._cycling_since: float | None = None
        self._count, self._read_at = math.nan, 0.0
        self._advanced_at = fold.ledger.time

    def restart_ramps(self) -> None:
        self._setpoints = Setpoints(self._fold.plan, self.phase)

    def sense_power(self, now: float, values: tuple[float, ...]) -> float | None:
        """For how long the units have been measured to have power; None if they have none."""
        if self._power and all(band.holds(values[column]) for band, column in self._power_bands):
            if self._powered_since is None:
                self._powered_since = now
            return now - self._powered_since
        self._powered_since = None
        return None

    def commanded(self) -> frozenset[str]:
        """The situations that interlocks go by."""
        cycling = self._cycling_since is not None
        return _SITUATIONS[self._power, cycling, self._fold.ledger.progress.settled]

    def measured(self) -> frozenset[str]:
        """The situations that units' limits go by: a lost supply is no failure of a unit."""
        powered = self._powered_since is not None
        if self._power and not powered:
            return frozenset()
        ledger = self._fold.ledger
        holding = ledger.progress.settled and ledger.trail.bar is None
        return _SITUATIONS[powered, self._cycling_since is not None, holding]

    def cycler_restarted(self, now: float) -> bool:
        since = self._cycling_since
        return since is not None and now - since >= self._fold.plan.max_gap

    def is_cycler(self, control: str) -> bool:
        return control in self._setpoints.cyclers

    @property
    def wants_cycles(self) -> bool:
        ledger = self._fold.ledger
        return (
            self.phase.cycling
            and ledger.progress.done < self.phase.hold.amount
            and any(unit.state == "in_service" for unit in ledger.units.values())
        )

    def wanted(
        self, now: float, values: tuple[float, ...], *, for_check: bool
    ) -> Mapping[str, float]:
        self._power = self.phase.power or for_check
        cycle = self.wants_cycles and self._setpoints.may_cycle(values)
        if not cycle:
            self._cycling_since = None
        elif self._cycling_since is None:
            self._cycling_since = now
        return self._setpoints.wanted(now, values, power=self._power, cycle=cycle)

    def missing(self, bands: tuple[Band, ...], values: tuple[float, ...]) -> str:
        """In words, the valid readings that miss these bands."""
        misses = []
        for band in bands:
            column = self._columns[band.channel]
            value = values[column]
            if value == value and not band.holds(value):
                misses.append(outside(band, value, self._fold.plan.channels[column].unit))
        return "; ".join(misses)

    def troubles(self, readings: Readings) -> dict[str, str]:
        """What is wrong with the bench in this scan, beyond instruments that did not answer."""
        values, channels = readings.values, self._fold.plan.channels
        found = {
            channels[column].name: "no valid reading"
            for column in self._fold.meter.needed
            if values[column] != values[column]
            and instrument_of(channels[column].name) not in readings.errors
        }
        unpowered = self._power and self._powered_since is None
        if unpowered and (detail := self.missing(self.phase.when_powered, values)):
            found["the units' power"] = detail
        return found

    def stalled(self, now: float, values: tuple[float, ...]) -> dict[str, str]:
        """A running cycler whose count does not rise would otherwise stall the run in silence."""
        plan = self._fold.plan
        if (counter := plan.counter) is None:
            return {}
        before, count = self._count, values[self._columns[counter.channel]]
        seconds, self._count, self._read_at = now - self._read_at, count, now
        blind = before != before or count != count
        if blind or self._cycling_since is None or cycles_between(counter, before, count, seconds):
            self._advanced_at = now
        elif now - self._advanced_at > max(plan.max_gap, _CYCLES_TO_STALL * counter.cycle_time):
            return {counter.channel: "the count stands still, or rises impossibly fast"}
        return {}

    def overdue(self, now: float, values: tuple[float, ...]) -> dict[str, str]:
        """Conditions that stay out of reach would otherwise stall the run in silence."""
        ledger, source = self._fold.ledger, CONDITIONS
        idle = ledger.trail.bar in (None, "check") or not ledger.in_service()
        detail = "" if idle else self.missing(self.phase.conditions, values)
        if not detail:
            # Conditions that are met only too briefly to settle have not been reached.
            if not ledger.progress.owed or source in ledger.faults or not ledger.in_service():
                self._astray_since = None
            return {}
        if self._astray_since is None:
            self._astray_since = now
        late = source in ledger.faults or now - self._astray_since > self._patience
        return {source: detail} if late else {}
