"""How what the bench finds in a search is recorded, while the unit may still recover."""

from benchd.evidence import searches
from benchd.evidence.ledger import Ledger
from benchd.record.events import Faltered, UnitCheck
from benchd.run.checks import Found


def falter(found: Found, ledger: Ledger) -> list[Faltered]:
    """Each scan shows a crossed limit again: it is recorded once off the level, and once at it."""
    progress = ledger.progress
    if searches.backing_off(ledger) and searches.in_doubt(ledger, found.serial):
        return []  # it is known not to work, and has until the closing check to recover
    measured = progress.steady and not searches.backing_off(ledger)
    if progress.faltered.get(found.slot) in (True, measured):
        return []
    return [Faltered(**found._asdict(), measured=measured)]


def as_found(results: list[UnitCheck], ledger: Ledger) -> tuple[UnitCheck, ...]:
    """A unit that was past its limit at this step has not passed, whatever it answers now."""
    faltered = ledger.progress.faltered
    return tuple(
        each.model_copy(update={"outcome": "fail"}) if faltered.get(each.slot) else each
        for each in results
    )
