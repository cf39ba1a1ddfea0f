"""The state that the fold builds: plain data, so that it can be snapshotted and compared."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from benchd.config.plan import Basis, Plan
from benchd.record.events import DaemonStarted, Finding, Position, Scan, State, Verdict

Cause = Literal[
    "ramp",
    "settle",
    "uncounted",
    "check",
    "excursion",
    "invalid",
    "gap",
    "downtime",
    "fault",
    "paused",
    "tripped",
    "held",
    "no_units",
]


class Exposure(NamedTuple):
    """Use-equivalent hours and cycles, and the seconds of testing that earned them."""

    hours: float = 0.0
    cycles: float = 0.0
    seconds: float = 0.0

    def plus(self, other: "Exposure") -> "Exposure":
        return Exposure(self[0] + other[0], self[1] + other[1], self[2] + other[2])

    def minus(self, other: "Exposure") -> "Exposure":
        return Exposure(self[0] - other[0], self[1] - other[1], self[2] - other[2])

    def on(self, basis: Basis) -> float:
        return self.hours if basis == "hours" else self.cycles


NOTHING = Exposure()


def _total(parts: list[Exposure]) -> Exposure:
    # Not `sum`, whose last digits differ between versions of Python.
    hours = cycles = seconds = 0.0
    for more_hours, more_cycles, more_seconds in parts:
        hours, cycles, seconds = hours + more_hours, cycles + more_cycles, seconds + more_seconds
    return Exposure(hours, cycles, seconds)


@dataclass(frozen=True, slots=True)
class Place:
    """What a group had confirmed: in all, and by Weibull shape as the sum of age^shape."""

    total: Exposure = NOTHING
    powers: dict[float, Exposure] = field(default_factory=dict)


@dataclass(slots=True)
class Unit:
    """One serial number in one slot.

    All units in service earn alike, so a scan moves one odometer whatever their number. `mark` is
    its reading at the unit's last pass, `claim` its reading when the open check began.
    `left_at` is what its group had confirmed when it was taken off the bench, and `repaired_at`
    what it had confirmed itself at each repair. For a screen, `whole_program` is whether it has
    missed none of the program, and `screened` whether it passed a check after the last hold.
    """

    serial: str
    slot: str
    group: str
    state: Literal["in_service", "failed", "removed"] = "in_service"
    confirmed: Exposure = NOTHING
    mark: Exposure = NOTHING
    claim: Exposure | None = None
    checked_at: float | None = None
    failure: int | None = None
    whole_pass: bool = False
    left_at: Place | None = None
    repaired_at: tuple[Exposure, ...] = ()
    whole_program: bool = True
    screened: bool = False


@dataclass(slots=True)
class Margin:
    """What a search has found of a unit.

    `doubt` is a level at which it failed, until the back-off decides. `destruct` holds only while
    the failure numbered `failure` counts. `last` is the last level that it came through.
    `silent` is a level at which it fell silent with its whole bus, and no bench fault has followed.
    """

    slot: str
    passed: float | None = None
    last: float | None = None
    doubt: float | None = None
    operating: float | None = None
    destruct: float | None = None
    failure: int | None = None
    silent: float | None = None


class Point(NamedTuple):
    """A reading of a wear: an operator's, by its `number`, or the mean of a batch of scans."""

    exposure: float
    value: float
    number: int = 0


@dataclass(slots=True)
class Track:
    """One wear over one life of a unit; `life` counts the repairs before it.

    Scans are summed in `open` until there are `batch` of them. `last` is the latest of them.
    """

    slot: str
    serial: str
    life: int
    points: list[Point] = field(default_factory=list)
    last: Point | None = None
    batch: int = 1
    open: tuple[int, float, float] = (0, 0.0, 0.0)


@dataclass(slots=True)
class Failure:
    """It happened when its unit's exposure was between `passed_at` and `found_at`.

    `place` is what its group had confirmed before it: where it stands on the control diagram.
    """

    number: int
    seq: int
    time: float
    wall: float
    slot: str
    group: str
    serial: str
    found_by: Finding
    detail: str
    phase: str
    passed_at: Exposure
    found_at: Exposure
    place: Place
    relevant: bool | None = None
    failure_class: str | None = None
    mode: str | None = None
    cause: str | None = None
    severity: str | None = None
    action_taken: str | None = None
    repair_time: float | None = None
    reviewed: bool = False


@dataclass(slots=True)
class Progress:
    """The phase in hand. `owed` is the settling time still due before the hold goes on.

    `level` sums the swing channel over the hold, and `levels` are its means in the earlier phases
    of this pass through the block. `closed` is whether the hold has been complete once.

    In a search, `steady` is whether the level was settled and in tolerance at the last scan,
    `vouched` whether it has stayed so since a closing check began, and `faltered` which slots have
    failed in this phase, with whether it was steady then. `blind`: a check could not tell.
    A step hands on to its back-off whether it was `concluded`, and whether it has ever `dwelt`.
    `repeats` counts the returns to this step, since a person was last called to it.
    """

    position: Position = field(default_factory=lambda: Position(0, 0, 0))
    started: bool = False
    done: float = 0.0
    owed: float = 0.0
    reached: bool = False
    settled: bool = False
    closed: bool = False
    level: float = 0.0
    level_seconds: float = 0.0
    levels: list[float] = field(default_factory=list)
    steady: bool = False
    vouched: bool = False
    faltered: dict[str, bool] = field(default_factory=dict)
    blind: bool = False
    concluded: bool = False
    dwelt: bool = False
    repeats: int = 0


@dataclass(slots=True)
class Trail:
    """What the last scan hands to the next.

    `bar` is why the step from it can earn nothing. `fell_from` is the count before the counter
    last went down.
    """

    scan: Scan | None = None
    bar: Cause | None = "ramp"
    factor: float = 1.0
    bridge: bool = False
    fell_from: float | None = None


@dataclass(slots=True)
class Pace:
    """Recent cycles against time, and measured against nominal factors, for the forecast."""

    cycles: float = 0.0
    seconds: float = 0.0
    measured: float = 0.0
    nominal: float = 0.0


@dataclass(slots=True)
class Checks:
    """When the last check began, the cycles run since, and whether the last hold was over."""

    open: bool = False
    time: float = 0.0
    cycles: float = 0.0
    final: bool = False


@dataclass(slots=True)
class Ledger:
    """`units` are those now in their slots, by slot; `retired` are those that were replaced.

    `margins` are by search and serial, and `aimed` the limit of each search as a later phase first
    took it. `tracks` are by wear, and `measurements` counts the operators'.
    """

    plan: Plan
    started_at: float
    seq: int = 0
    time: float = 0.0
    wall: float = 0.0
    state: State = State.RUNNING
    state_reason: str = ""
    daemon: DaemonStarted | None = None
    daemon_up: bool = False
    odometer: Exposure = NOTHING
    lost: dict[Cause, float] = field(default_factory=dict)
    units: dict[str, Unit] = field(default_factory=dict)
    retired: list[Unit] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)
    progress: Progress = field(default_factory=Progress)
    trail: Trail = field(default_factory=Trail)
    pace: Pace = field(default_factory=Pace)
    checks: Checks = field(default_factory=Checks)
    trips: dict[str, str] = field(default_factory=dict)
    faults: dict[str, str] = field(default_factory=dict)
    excursion: bool = False
    safe: bool = False
    unconfirmed: tuple[str, ...] = ()
    announced: Verdict = "open"
    rejected: tuple[str, ...] = ()
    margins: dict[str, dict[str, Margin]] = field(default_factory=dict)
    aimed: dict[str, float] = field(default_factory=dict)
    tracks: dict[str, list[Track]] = field(default_factory=dict)
    measurements: int = 0

    @property
    def over(self) -> bool:
        return self.state in (State.FINISHED, State.STOPPED)

    def in_service(self, group: str | None = None) -> list[Unit]:
        return [
            unit
            for unit in self.units.values()
            if unit.state == "in_service" and group in (None, unit.group)
        ]

    def unit(self, slot: str, serial: str) -> Unit:
        """The unit with this serial that is in the slot, or once was."""
        earlier = (unit for unit in self.retired if (unit.slot, unit.serial) == (slot, serial))
        return next(earlier, self.units[slot])

    def pending(self, unit: Unit) -> Exposure:
        return self.odometer.minus(unit.mark) if unit.state == "in_service" else NOTHING

    def group_confirmed(self, group: str) -> Exposure:
        everyone = (*self.retired, *self.units.values())
        return _total([unit.confirmed for unit in everyone if unit.group == group])

    def group_pending(self, group: str) -> Exposure:
        return _total([self.pending(unit) for unit in self.in_service(group)])

    def on_failure(self, unit: Unit) -> str:
        return next(group.on_failure for group in self.plan.groups if group.name == unit.group)

    def excused(self, unit: Unit) -> bool:
        """Whether the failure that keeps this unit out was found not to be its own."""
        return unit.failure is not None and self.failures[unit.failure - 1].relevant is False

    def can_serve(self, unit: Unit) -> bool:
        """Whether this unit's slot earns now, or an operator could make it earn again."""
        return (
            unit.state == "in_service"
            or self.on_failure(unit) != "remove"
            or (unit.state == "failed" and self.excused(unit))
        )
