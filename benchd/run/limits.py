"""Failures that show in a scan: a unit's channel past its limit, or a missed end position."""

from benchd.evidence.ledger import Ledger
from benchd.run.checks import Found
from benchd.run.interlocks import outside


class UnitWatch:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        plan, columns = ledger.plan, ledger.plan.columns()
        self._limits = [
            (slot.name, limit, columns[limit.channel])
            for slot in plan.slots()
            for limit in slot.limits
        ]
        self._ends = [(slot.name, columns[slot.missed]) for slot in plan.slots() if slot.missed]
        # A flag that is already up when a run begins was left by something else.
        last = ledger.trail.scan
        self._raised = {c: last is None or last.values[c] > 0 for _, c in self._ends}

    def past_limits(self, values: tuple[float, ...], situation: frozenset[str]) -> list[Found]:
        found = []
        for slot, limit, column in self._limits:
            value = values[column]
            if limit.when in situation and value == value and not limit.holds(value):
                detail = outside(limit, value, self._ledger.plan.channels[column].unit)
                found.append(Found(slot, self._ledger.units[slot].serial, "limit", detail))
        return found

    def missed_ends(self, values: tuple[float, ...], *, restarted: bool) -> list[Found]:
        """A flag latches until the cycler starts; once `restarted`, a raised one is a new miss."""
        found = [
            Found(slot, self._ledger.units[slot].serial, "end_position", "")
            for slot, column in self._ends
            if abs(values[column]) > 0 and (restarted or not self._raised[column])
        ]
        for _, column in self._ends:
            if values[column] == values[column]:
                self._raised[column] = values[column] != 0
        return found

    def all_readable(self, values: tuple[float, ...]) -> bool:
        """Whether this scan shows every watched channel of the units in service."""
        watched = [(slot, column) for slot, _, column in self._limits] + self._ends
        return all(
            values[column] == values[column] or self._ledger.units[slot].state != "in_service"
            for slot, column in watched
        )
