"""One daemon, from a loaded bench to its exit code."""

import asyncio
import contextlib
import logging
from pathlib import Path
from typing import NamedTuple, Protocol

from benchd.config.bench import Bench
from benchd.daemon.options import Options
from benchd.daemon.preflight import refuse_doomed_start
from benchd.daemon.signals import caught_signals
from benchd.daemon.tasks import Service, supervise
from benchd.evidence.status import Status
from benchd.record.lock import FolderBusyError
from benchd.run.clock import Clock, SystemClock
from benchd.run.recorder import Recorder
from benchd.run.rig import Rig
from benchd.run.supervisor import Supervisor
from benchd.web import contact
from benchd.web.listen import Listener, listen

_log = logging.getLogger(__name__)


class Watcher(Protocol):
    """Shows a run to whoever started it. `url` is the API's, if there is one."""

    async def watch(self, supervisor: Supervisor, url: str | None) -> None: ...


class Outcome(NamedTuple):
    status: Status
    exit_code: int


def is_simulated(bench: Bench, options: Options) -> bool:
    """Instruments that `benchd sim` serves are no more real for being behind real ports."""
    return options.simulate is not None or bench.scenario.served


def run_daemon(bench: Bench, options: Options, watcher: Watcher) -> Outcome:
    """Run until a signal or, if so asked, the end of the test."""
    refuse_doomed_start(bench, options)
    for warning in bench.warnings:
        _log.warning("%s", warning)
    with contextlib.ExitStack() as stack:
        listener = listen(options.listen)
        if listener is not None:
            stack.callback(listener.socket.close)
        return asyncio.run(_run(bench, options, listener, watcher))


async def _run(
    bench: Bench, options: Options, listener: Listener | None, watcher: Watcher
) -> Outcome:
    async with contextlib.AsyncExitStack() as stack:
        # Signals are held from first to last, so that none falls between two steps.
        signals = stack.enter_context(caught_signals())
        recorder = await _open_recorder(options.folder, is_simulated(bench, options))
        stack.callback(recorder.close)
        supervisor = _assemble(bench, options, recorder, stack)

        url = listener.url if listener else None
        services: dict[str, Service] = {
            "signals": lambda: _shut_down_on(signals, supervisor),
            "view": lambda: watcher.watch(supervisor, url),
        }
        if listener is not None:
            services["web"] = _web_service(listener, supervisor, options)
        contact.leave_address(options.folder, url or contact.OFF)
        stack.callback(contact.remove_address, options.folder)

        await supervisor.start()
        await supervise(supervisor, services)
        return Outcome(supervisor.status, supervisor.exit_code)


async def _open_recorder(folder: Path, simulated: bool) -> Recorder:
    # `benchd status` holds the lock for an instant, to see whether anyone else does.
    for _ in range(10):
        with contextlib.suppress(FolderBusyError):
            return Recorder.open(folder, simulated=simulated)
        await asyncio.sleep(0.05)
    return Recorder.open(folder, simulated=simulated)


def _assemble(
    bench: Bench, options: Options, recorder: Recorder, stack: contextlib.AsyncExitStack
) -> Supervisor:
    clock: Clock
    if options.simulate is None:
        simulation, clock = None, SystemClock()
    else:
        from benchd.simulation.simulation import Simulation

        simulation = Simulation(
            bench,
            seed=options.simulate.seed,
            speed=options.simulate.speed,
            saved=recorder.saved_world,
        )
        clock = simulation.clock
    rig = Rig(bench, clock, simulation.link if simulation else None)
    stack.push_async_callback(rig.close)
    return Supervisor(
        bench,
        rig,
        recorder,
        clock,
        rehearsal=simulation,
        amend=options.amend,
        by=options.by,
        exit_when_done=options.exit_when_done,
    )


def _web_service(listener: Listener, supervisor: Supervisor, options: Options) -> Service:
    from benchd.web.access import Access
    from benchd.web.server import serve

    access = Access(contact.ensure_token(options.folder), listener.loopback)
    if not listener.loopback:
        _log.warning("other machines can reach the API, and its token travels unencrypted")
    return lambda: serve(listener, supervisor, access)


async def _shut_down_on(signals: asyncio.Queue[str], supervisor: Supervisor) -> None:
    supervisor.shutdown(await signals.get())
