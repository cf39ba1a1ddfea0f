"""A daemon that cannot start still makes safe the rig that a dead one left running."""

import asyncio
import contextlib
import logging
import time
from pathlib import Path

from benchd.config.bench import Bench
from benchd.daemon.presence import is_locked
from benchd.daemon.signals import caught_signals
from benchd.errors import BenchdError, BenchError, InputError
from benchd.evidence.fold import Fold
from benchd.record import lock
from benchd.record.reader import Journal, NoJournalError
from benchd.run.clock import SystemClock
from benchd.run.rig import Rig
from benchd.run.supervisor import safe_state_in_words

_UNTOUCHED = "Nothing was sent to the instruments."

_log = logging.getLogger(__name__)


def rescue(bench: Bench, folder: Path, failure: Exception) -> Exception:
    """The error to end with: `failure`, and what became of the rig. The journal is only read."""
    if isinstance(failure, lock.FolderBusyError):
        return failure
    if _is_closed_to_us(folder):
        doubt = "This user cannot tell whether another benchd is running that test."
        return _told(failure, f"{doubt} {_UNTOUCHED}")
    if (why := _concern(bench, folder)) is None:
        return failure
    words, ours = why
    if not ours:
        return _told(failure, f"{words} {_UNTOUCHED}")
    with contextlib.ExitStack() as stack:
        if not _claim(folder, stack):
            return failure
        unconfirmed = asyncio.run(_make_safe(bench))
    return _told(failure, f"{words} {safe_state_in_words(unconfirmed)}", fault=bool(unconfirmed))


def unreachable(folder: Path, failure: InputError) -> BenchdError:
    """The error for a configuration that does not load, so that no instrument can be reached."""
    with contextlib.suppress(BenchdError, OSError), Journal.open(folder) as journal:
        if Fold.restore(journal).ledger.daemon_up and not is_locked(folder):
            died = "The last daemon died, and its rig MAY STILL BE RUNNING: go to it."
            return _told(failure, f"{died} {_UNTOUCHED}")
    return failure


def _is_closed_to_us(folder: Path) -> bool:
    """As a service's folder is to someone who starts a second daemon by hand."""
    try:
        (folder / lock.FILE_NAME).open("rb").close()
    except OSError as error:
        return isinstance(error, PermissionError)
    return False


def _concern(bench: Bench, folder: Path) -> tuple[str, bool] | None:
    """Why a rig may be running, and whether it is this bench's. None if none was left running."""
    if not folder.is_dir():
        return None
    try:
        with Journal.open(folder) as journal:
            # Simulated runs drive no real instruments, nor real runs simulated ones.
            if journal.info.simulated != bench.scenario.served:
                return None
            ledger = Fold.restore(journal).ledger
    except NoJournalError:
        return None
    except Exception:
        return "The journal cannot tell how the rig was left.", True
    # A rig that was left safe may be someone else's by now.
    if (ledger.over and ledger.safe) or not (ledger.daemon_up or ledger.unconfirmed):
        return None
    if ledger.plan.name != bench.plan.name:
        return f"The rig of bench {ledger.plan.name!r} MAY STILL BE RUNNING: go to it.", False
    return "The last daemon may have left the rig running.", True


def _claim(folder: Path, stack: contextlib.ExitStack) -> bool:
    """Keep a daemon from starting meanwhile. False if one has."""
    for _ in range(10):  # `benchd status` holds the lock for an instant.
        try:
            stack.callback(lock.FolderLock(folder).release)
            return True
        except lock.FolderBusyError:
            pass
        except OSError:
            if not is_locked(folder):
                return True
        time.sleep(0.05)
    return False


async def _make_safe(bench: Bench) -> tuple[str, ...]:
    with caught_signals():
        rig = Rig(bench, SystemClock())
        try:
            return await rig.make_safe()
        finally:
            await rig.close()


def _told(failure: Exception, words: str, *, fault: bool = False) -> BenchdError:
    """An unconfirmed rig is a bench fault, so that a service manager tries again."""
    if not isinstance(failure, BenchdError):
        _log.error("the start failed", exc_info=failure)
        return BenchError(f"benchd could not start: {failure!r}\n{words}")
    kind = BenchError if fault or isinstance(failure, BenchError) else InputError
    return kind(f"{failure}\n{words}")
