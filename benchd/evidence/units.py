"""How checks, failures and an operator's actions change the units of a ledger."""

from benchd.config.plan import Plan
from benchd.evidence.ages import place_now
from benchd.evidence.ledger import Failure, Ledger, Place, Unit
from benchd.record.events import Checked, Entry, FailureClassified, FailureOpened, UnitChanged


def fill_slots(ledger: Ledger, plan: Plan) -> None:
    """Put a unit in every slot that has had none."""
    for group in plan.groups:
        for slot in group.slots:
            if slot.name not in ledger.units:
                unit = Unit(slot.serial, slot.name, group.name, mark=ledger.odometer)
                ledger.units[slot.name] = unit


def begin_check(ledger: Ledger, entry: Entry) -> None:
    ledger.checks.open, ledger.checks.time, ledger.checks.cycles = True, entry.time, 0.0
    for unit in ledger.in_service():
        unit.claim = ledger.odometer


def confirm(ledger: Ledger, entry: Entry, checked: Checked) -> None:
    """The bench vouches for the moment that its check began, an operator for the present."""
    if not checked.by:
        ledger.checks.open = False
    for result in checked.results:
        unit = ledger.units[result.slot]
        claim = ledger.odometer if checked.by else unit.claim
        ours = unit.serial == result.serial and unit.state == "in_service"
        if ours and result.outcome == "pass" and claim is not None:
            unit.confirmed = unit.confirmed.plus(claim.minus(unit.mark))
            unit.mark, unit.claim, unit.checked_at = claim, None, entry.wall


def open_failure(ledger: Ledger, entry: Entry, opened: FailureOpened, phase: str) -> None:
    unit = ledger.unit(opened.slot, opened.serial)
    # One found at teardown happened at a time that no check saw: it precedes any verdict.
    place = Place() if ledger.over else unit.left_at or place_now(ledger, unit.group)
    ledger.failures.append(
        Failure(
            number=opened.number,
            seq=entry.seq,
            time=entry.time,
            wall=entry.wall,
            slot=unit.slot,
            group=unit.group,
            serial=unit.serial,
            found_by=opened.found_by,
            detail=opened.detail,
            phase=phase,
            passed_at=unit.confirmed,
            found_at=unit.confirmed.plus(ledger.pending(unit)),
            place=place,
        )
    )
    unit.failure, unit.claim, unit.whole_pass = opened.number, None, False
    if unit.state == "in_service":
        unit.state = "failed"


def classify(ledger: Ledger, classified: FailureClassified) -> None:
    failure = ledger.failures[classified.number - 1]
    failure.reviewed = True
    for name in ("relevant", "failure_class", "mode", "cause", "severity", "action_taken"):
        if (value := getattr(classified, name)) is not None:
            setattr(failure, name, value)


def change_unit(ledger: Ledger, entry: Entry, change: UnitChanged) -> None:
    unit = ledger.units[change.slot]
    if change.action == "remove":
        unit.state, unit.claim, unit.left_at = "removed", None, place_now(ledger, unit.group)
        return
    if unit.failure is not None:
        failure = ledger.failures[unit.failure - 1]
        waited = entry.time - failure.time
        failure.repair_time = waited if change.repair_time is None else change.repair_time
    if change.action == "repair":
        unit.state, unit.failure, unit.mark = "in_service", None, ledger.odometer
        unit.repaired_at += (unit.confirmed,)
        return
    unit.state = "removed"
    ledger.retired.append(unit)
    ledger.units[unit.slot] = Unit(change.serial, unit.slot, unit.group, mark=ledger.odometer)
