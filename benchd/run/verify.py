"""Recompute a run from its raw records, and compare with what was stored and announced."""

from dataclasses import dataclass, fields
from pathlib import Path

from benchd.errors import BenchError
from benchd.evidence.fold import Fold
from benchd.evidence.status import Status
from benchd.evidence.summary import summarise
from benchd.evidence.verdicts import judge_all, overall
from benchd.record.events import Entry, Record, VerdictChanged
from benchd.record.reader import Journal


@dataclass(frozen=True, slots=True)
class Verification:
    """`status` is the recomputed one, or None if the records could not be replayed."""

    records: int
    problems: tuple[str, ...]
    status: Status | None


def verify(folder: Path) -> Verification:
    with Journal.open(folder) as journal:
        problems = journal.problems()
        fold = None
        try:
            stored = journal.snapshot()
            for record in journal.records():
                fold = _step(fold, record)
                problems += _announcement_problems(fold, record)
                if stored is not None and stored.seq == record.seq:
                    problems += _snapshot_problems(fold, stored.data)
        except BenchError as error:
            return Verification(fold.ledger.seq if fold else 0, (*problems, str(error)), None)
        if fold is None:
            return Verification(0, (*problems, "the journal holds no record"), None)
        if stored is not None and stored.seq > fold.ledger.seq:
            problems.append(f"records {fold.ledger.seq + 1} to {stored.seq} are missing")
        status = summarise(fold, journal.info, daemon=False)
        return Verification(fold.ledger.seq, tuple(problems), status)


def _step(fold: Fold | None, record: Record) -> Fold:
    if fold is None:
        return Fold.begin(record)
    try:
        fold.apply(record)
    except LookupError as error:
        raise BenchError(f"record {record.seq} does not fit the records before it") from error
    return fold


def _announcement_problems(fold: Fold, record: Record) -> list[str]:
    if not (isinstance(record, Entry) and isinstance(record.event, VerdictChanged)):
        return []
    verdict = overall(judge_all(fold))
    if verdict == record.event.verdict:
        return []
    return [
        f"record {record.seq} announces the verdict {record.event.verdict}, "
        f"but the records before it give {verdict}"
    ]


def _snapshot_problems(fold: Fold, data: bytes) -> list[str]:
    """A snapshot that cannot be read is never used, so only a wrong one is a problem."""
    stored = Fold.from_snapshot(data)
    if stored is None:
        return []
    ours = fold.copy().ledger
    differing = [
        each.name
        for each in fields(ours)
        if repr(getattr(ours, each.name)) != repr(getattr(stored.ledger, each.name))
    ]
    if not differing:
        return []
    return [
        f"the state stored at record {ours.seq} differs from its records in: {', '.join(differing)}"
    ]
