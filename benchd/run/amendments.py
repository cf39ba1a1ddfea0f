"""What changed between the journal's plan and the configuration's, and whether it may."""

from collections.abc import Iterator
from typing import Any

from benchd.config.plan import Plan
from benchd.errors import InputError
from benchd.evidence.fold import Fold
from benchd.record.events import PlanDeclared, State

_MOST_SHOWN = 20


def amendment(fold: Fold, plan: Plan, reason: str | None, by: str) -> PlanDeclared | None:
    """None if the plan is unchanged. Raises `InputError` if it may not change so."""
    if plan == fold.plan:
        return None
    changes = list(_differences(fold.plan.model_dump(), plan.model_dump(), ""))
    if len(changes) > _MOST_SHOWN:
        changes[_MOST_SHOWN:] = [f"{len(changes) - _MOST_SHOWN} more"]
    if not (reason and reason.strip()):
        listing = "".join(f"\n  {change}" for change in changes)
        raise InputError(
            f"the configuration differs from the plan of this run:{listing}\n"
            'Restore it, use a new data folder, or record the change with --amend "reason".'
        )
    if problem := _obstacle(fold, plan) or _program_obstacle(fold, plan) or _shapes(fold, plan):
        raise InputError(f"this amendment is refused: {problem}")
    return PlanDeclared(plan=plan, changes=tuple(changes), reason=reason.strip(), by=by)


def _differences(old: Any, new: Any, path: str) -> Iterator[str]:
    if old == new:
        return
    if isinstance(old, tuple) and isinstance(new, tuple):
        old, new = _by_name(old), _by_name(new)
        if old == new:
            yield f"{path} (order)"
    if not (isinstance(old, dict) and isinstance(new, dict)):
        yield f"{path} ({old} to {new})"
        return
    for key in old | new:
        where = f"{path}.{key}" if path else str(key)
        if key in old and key in new:
            yield from _differences(old[key], new[key], where)
        else:
            yield f"{where} ({'removed' if key in old else 'added'})"


def _by_name(items: tuple[Any, ...]) -> dict[str, Any]:
    named: dict[str, Any] = {}
    for index, item in enumerate(items, 1):
        name = item.get("name", item.get("channel", index)) if isinstance(item, dict) else item
        named[f"{name}#{index}" if str(name) in named else str(name)] = item
    return named


def _obstacle(fold: Fold, plan: Plan) -> str | None:
    ledger, old = fold.ledger, fold.plan
    if ledger.state is State.STOPPED:
        return "the run is stopped"
    if plan.name != old.name:
        return f"this folder holds a run of bench {old.name!r}"
    serials = {slot.name: slot.serial for slot in plan.slots()}
    for slot in old.slots():
        if slot.name not in serials:
            return f"slot {slot.name} has a history; keep it, and use `benchd unit remove`"
        if serials[slot.name] != slot.serial:
            return f"slot {slot.name} began with {slot.serial}; use `benchd unit replace`"
    used = {unit.serial for unit in (*ledger.retired, *ledger.units.values())}
    for name, serial in serials.items():
        if name not in ledger.units and serial in used:
            return f"{serial} is already used in this run; slot {name} needs its own serial"
    return None


def _shapes(fold: Fold, plan: Plan) -> str | None:
    """A failure's place among the units' ages is kept only for the shapes declared at the time."""
    ledger = fold.ledger
    places = [failure.place for failure in ledger.failures]
    places += [unit.left_at for unit in (*ledger.retired, *ledger.units.values()) if unit.left_at]
    known = {1.0, *(each.shape for each in fold.plan.requirements)}
    for each in plan.requirements:
        if places and each.shape not in known:
            return (
                f"requirement {each.name!r} brings a new Weibull shape, "
                "which cannot be chosen once a unit has failed or been removed"
            )
    return None


def _program_obstacle(fold: Fold, plan: Plan) -> str | None:
    old, position = fold.plan, fold.ledger.progress.position
    for index, block in enumerate(old.blocks[: position.block + 1]):
        names = [phase.name for phase in block.phases]
        if index >= len(plan.blocks) or [p.name for p in plan.blocks[index].phases] != names:
            return f"{block.name!r} has already begun; add new phases after it"
        if index < position.block and plan.blocks[index] != block:
            return f"{block.name!r} is over; to test for longer, add a phase"
    if fold.phase is not None:
        block = plan.blocks[position.block]
        if block.repeat <= position.repetition:
            return f"{block.name!r} is already in repetition {position.repetition + 1}"
        if block.phases[position.phase].hold.of != fold.phase.hold.of:
            return f"phase {fold.phase.name!r} is under way, and held by {fold.phase.hold.of}"
    return None
