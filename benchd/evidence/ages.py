"""How old a group's lives are, for requirements whose failure rate changes with age.

Nobody knows whether a repair renews a unit, or how new a spare is, so the ages are those that
prove least. Where units wear out (a shape above 1) every repair or spare starts again from zero.
Where they harden (below 1) the slot's age runs on through both.
"""

import math
from collections.abc import Iterable
from itertools import pairwise

from benchd.evidence.ledger import NOTHING, Exposure, Ledger, Place


def lives(ledger: Ledger, group: str, shape: float) -> tuple[list[Exposure], dict[str, Exposure]]:
    """The confirmed ages of the lives that are over, and by slot of those that may go on."""
    over: list[Exposure] = []
    present: dict[str, Exposure] = {}
    for unit in (*ledger.retired, *ledger.units.values()):
        if unit.group != group:
            continue
        if shape < 1:
            present[unit.slot] = present.get(unit.slot, NOTHING).plus(unit.confirmed)
            continue
        marks = (NOTHING, *unit.repaired_at, unit.confirmed)
        over += (end.minus(start) for start, end in pairwise(marks))
        present[unit.slot] = over.pop() if unit.state == "in_service" else NOTHING
    return over, present


def power_sum(ages: Iterable[float], shape: float) -> float:
    # The cap keeps the largest shape from overflowing, far beyond any age that a test reaches.
    return math.fsum(min(age, 1e28) ** shape for age in ages)


def place_now(ledger: Ledger, group: str) -> Place:
    """What the group has confirmed, for every shape in the plan."""
    powers = {}
    for shape in {each.shape for each in ledger.plan.requirements} - {1.0}:
        over, present = lives(ledger, group, shape)
        ages = [*over, *present.values()]
        hours, cycles = (power_sum((age[index] for age in ages), shape) for index in (0, 1))
        powers[shape] = Exposure(hours, cycles)
    return Place(ledger.group_confirmed(group), powers)
