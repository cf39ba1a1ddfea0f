"""What each scan means for the run. Nothing here waits, so no other task can come between."""

from collections.abc import Callable, Iterable, Mapping

from benchd.errors import InputError
from benchd.evidence import searches
from benchd.evidence.fold import Fold
from benchd.evidence.verdicts import judge_all
from benchd.record import events
from benchd.record.events import Event, State
from benchd.run.checks import Ask, CheckRound, Found
from benchd.run.commands import Command, Resume
from benchd.run.decisions import decide
from benchd.run.faults import FaultWatch
from benchd.run.interlocks import Guard
from benchd.run.limits import UnitWatch
from benchd.run.rig import Readings, Rig
from benchd.run.rulings import rulings
from benchd.run.schedule import FAULT_SOURCE, CheckSchedule
from benchd.run.stepping import as_found, falter, too_many_repeats, weigh_silence
from benchd.run.stint import Stint

# Between events a verdict can only change by exposure running out, which is slow.
_SCANS_BETWEEN_RULINGS = 10
# A setting that keeps changing is someone, or a protection, that benchd should not fight.
_DRIFTS_TO_TRIP = 3
_DRIFT_WINDOW = 3600.0
_NOTHING: Mapping[str, str] = {}


class Conductor:
    def __init__(self, fold: Fold, rig: Rig, ask: Ask, record: Callable[[Event], None]) -> None:
        self._fold, self._ledger = fold, fold.ledger
        self._rig, self._ask, self._record = rig, ask, record
        self._guard = Guard(fold.plan)
        self._watch = UnitWatch(fold.ledger)
        self._faults = FaultWatch(fold.ledger)
        self._schedule = CheckSchedule(fold.ledger)
        self._stint: Stint | None = None
        self._round: CheckRound | None = None
        self._closing = False
        self._searching = fold.search is not None
        self._values: tuple[float, ...] | None = None
        self._refused = _NOTHING
        self._drifts: dict[str, list[float]] = {}
        self._running_since = fold.ledger.time
        self._ruled_at = -_SCANS_BETWEEN_RULINGS

    def review(self, readings: Readings) -> None:
        """Draw the consequences of the scan that was just recorded."""
        ledger = self._ledger
        self._values, seq = readings.values, ledger.seq
        if ledger.state is State.RUNNING:
            self._review_running(readings)
        elif not ledger.over:
            self._trip(self._guard.trips_at_rest(readings.values))
            self._record_all(self._faults.faults(ledger.time, readings.errors, self._check_fault()))
        if ledger.seq != seq or seq - self._ruled_at >= _SCANS_BETWEEN_RULINGS:
            self.rule()

    def steer(self) -> None:
        """Move the rig towards what the committed state wants."""
        ledger, values = self._ledger, self._values
        if values is None or ledger.state not in (State.RUNNING, State.TRIPPED):
            return  # people may work on a paused rig from its own panel
        if ledger.state is State.TRIPPED:
            self._rig.steer({}, values)
        elif self._stint is not None:
            for_check = self._round is not None and self._round.needs_power
            wanted = self._stint.wanted(ledger.time, values, for_check=for_check)
            self._refused = self._rig.steer(wanted, values)
        elif ledger.time - self._running_since > ledger.plan.max_gap:
            # The interlocks still cannot be verified: stop what a dead daemon may have left on.
            self._refused = self._rig.steer({}, values)

    def poll(self) -> None:
        """Take the self-tests' answers that have come since the last scan."""
        if self._round is not None and (found := self._round.poll()):
            self._open(found)
            self.rule()

    def consider(self, command: Command) -> list[Event]:
        """The events that would record a command. Raises `InputError` if it is refused."""
        decided = decide(command, self._fold)
        if isinstance(command, Resume) and self._values is not None:
            objections = self._guard.objections(self._values, margin=True)
            if objections:
                raise InputError(f"an interlock is not clear: {'; '.join(objections)}")
        return decided

    def obey(self, command: Command) -> None:
        """Raises `InputError`, having changed nothing, if the command is refused."""
        decided = self.consider(command)
        if _moves(decided):
            self.interrupt()
        elif isinstance(decided[0], events.UnitChanged):
            self._abandon_check()  # from now on an answer could be another unit's
        self._record_all(decided)
        self.rule()

    def interrupt(self) -> None:
        """The rig is about to stop."""
        self._abandon_check()
        self._stint, self._refused = None, _NOTHING

    def rule(self) -> None:
        judgements = judge_all(self._fold)
        found = rulings(self._fold, judgements)
        if _moves(found):
            self.interrupt()
            found = rulings(self._fold, judge_all(self._fold))
        self._record_all(found)
        self._schedule.aim(judgements)
        self._ruled_at = self._ledger.seq
        if self._ledger.state is not State.RUNNING:
            self._running_since = self._ledger.time

    def _abandon_check(self) -> None:
        """Keep what an unfinished check has already found. The schedule repeats it."""
        if self._round is not None:
            self._open(self._round.abandon())
            self._round = None

    def _review_running(self, readings: Readings) -> None:
        now, values, stint = self._ledger.time, readings.values, self._stint
        situation = stint.commanded() if stint else frozenset({"always"})
        trips = self._guard.trips(now, readings, situation)
        restarted = stint is not None and not self._refused and stint.cycler_restarted(now)
        self._open(self._watch.missed_ends(values, restarted=restarted))
        if stint is None:
            self._start(readings, trips)
            return
        powered_for = stint.sense_power(now, values)
        self._open(self._watch.past_limits(values, stint.measured()))
        if self._trip(trips or self._review_drifts(stint, values)):
            return
        self._review_bench(stint, readings)
        if self._searching:
            self._review_search(stint, powered_for, values)
        elif self._round is not None or self._schedule.due(stint.phase):
            self._check(stint, powered_for, values)

    def _review_search(
        self, stint: Stint, powered_for: float | None, values: tuple[float, ...]
    ) -> None:
        """Units are asked only at the step's level, or to see whether the bench is mended."""
        worthwhile = self._ledger.progress.steady or self._schedule.fault
        if searches.must_back_off(self._ledger):
            self._abandon_check()
            self._next_phase(stint)
        elif self._round is not None or (worthwhile and self._schedule.due(stint.phase)):
            self._check(stint, powered_for, values)
        elif searches.spent(self._ledger):
            self._next_phase(stint)

    def _start(self, readings: Readings, trips: list[events.Tripped]) -> None:
        """Nothing moves before a scan has shown every interlock clear."""
        if self._trip(trips):
            return
        phase = self._fold.phase
        objections = self._guard.objections(readings.values, margin=False)
        if phase is not None and not objections:
            self._stint = Stint(self._fold, phase, None)
        passing = {**readings.errors, **self._refused}
        self._record_all(self._faults.faults(self._ledger.time, passing, self._check_fault()))

    def _review_bench(self, stint: Stint, readings: Readings) -> None:
        ledger, values = self._ledger, readings.values
        passing, lasting = readings.errors, self._check_fault()
        if ledger.trail.bar is not None or self._refused or self._round:
            passing = {**passing, **self._refused, **stint.troubles(readings)}
        if overdue := stint.overdue(ledger.time, values):
            lasting = {**lasting, **overdue}
        if stint.phase.cycling and (stalled := stint.stalled(ledger.time, values)):
            lasting = {**lasting, **stalled}
        self._record_all(self._faults.faults(ledger.time, passing, lasting))
        if ledger.excursion or ledger.trail.bar == "excursion":
            self._record_all(self._faults.excursion(stint.missing(stint.phase.conditions, values)))

    def _review_drifts(self, stint: Stint, values: tuple[float, ...]) -> list[events.Tripped]:
        now, trips = self._ledger.time, []
        for drift in self._rig.drifts(values):
            name = drift.control
            if stint.is_cycler(name) and drift.wanted:
                # It was confirmed running, so a flag that no scan saw down is a new miss.
                self._open(self._watch.missed_ends(values, restarted=True))
                if not stint.wants_cycles:
                    continue  # it stopped for the failure that was just recorded
            self._record(drift)
            stint.restart_ramps()
            recent = [each for each in self._drifts.get(name, ()) if now - each < _DRIFT_WINDOW]
            self._drifts[name] = [*recent, now]
            if stint.is_cycler(name):
                # Whoever stopped a cylinder may have their hands in the rig.
                verb = "stopped" if drift.wanted else "started"
                trips.append(events.Tripped(interlock=name, detail=f"the cycler {verb} by itself"))
            elif len(recent) + 1 >= _DRIFTS_TO_TRIP:
                detail = f"the setting changed by itself {_DRIFTS_TO_TRIP} times within an hour"
                trips.append(events.Tripped(interlock=name, detail=detail))
                del self._drifts[name]
        return trips

    def _check(self, stint: Stint, powered_for: float | None, values: tuple[float, ...]) -> None:
        ledger = self._ledger
        if self._round is None:
            self._record(events.CheckStarted())
            self._closing = ledger.progress.done >= stint.phase.hold.amount
            self._round = CheckRound(
                [
                    (slot, unit.serial)
                    for slot in ledger.plan.slots()
                    if slot.observed and (unit := ledger.units[slot.name]).state == "in_service"
                ],
                self._ask,
                powered=stint.phase.power,
            )
        self._open(self._round.poll())
        outcome = self._round.on_scan(powered_for, readable=self._watch.all_readable(values))
        if outcome is None:
            self._open(self._round.poll())
            return
        self._round = None
        if self._searching:
            outcome = weigh_silence(outcome, ledger)
        self._open(outcome.found)
        self._record(events.Checked(results=as_found(outcome.results, ledger)))
        self._schedule.concluded(outcome.fault)
        closing = ledger.progress.vouched if self._searching else self._closing
        if closing and outcome.fault is None:
            self._next_phase(stint)

    def _next_phase(self, stint: Stint) -> None:
        fold = self._fold
        position = searches.next_position(self._ledger, fold.program)
        if self._trip(too_many_repeats(position, self._ledger)):
            return
        phase = fold.program.phase_at(position)
        self._record(events.PhaseStarted(position=position, name=phase.name if phase else ""))
        self._searching = fold.search is not None
        self._stint = None if (aimed := fold.phase) is None else Stint(fold, aimed, stint)

    def _check_fault(self) -> Mapping[str, str]:
        fault = self._schedule.fault
        return {FAULT_SOURCE: fault} if fault else _NOTHING

    def _trip(self, trips: list[events.Tripped]) -> bool:
        fresh = [trip for trip in trips if trip.interlock not in self._ledger.trips]
        if not fresh:
            return False
        self.interrupt()
        self._record_all(fresh)
        if self._ledger.state is not State.TRIPPED:
            self._record(events.StateChanged(state=State.TRIPPED, reason=fresh[0].interlock))
        return True

    def _open(self, failures: Iterable[Found]) -> None:
        """A unit that stays failed is one failure."""
        for found in failures:
            unit = self._ledger.units[found.slot]
            if unit.state != "in_service" or unit.serial != found.serial:
                continue
            if self._searching and not searches.is_final(self._ledger, found.found_by):
                self._record_all(falter(found, self._ledger))
            else:
                number = len(self._ledger.failures) + 1
                self._record(found.as_failure(number))

    def _record_all(self, found: Iterable[Event]) -> None:
        for event in found:
            self._record(event)


def _moves(found: Iterable[Event]) -> bool:
    return any(isinstance(event, events.StateChanged) for event in found)
