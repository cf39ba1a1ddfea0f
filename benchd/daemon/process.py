"""One daemon, from a loaded bench to its exit code."""

import asyncio
import contextlib
import gc
import logging
import sys
import threading
from collections.abc import AsyncIterator
from pathlib import Path
from typing import NamedTuple, Protocol

from benchd.config.bench import Bench
from benchd.daemon.options import Options
from benchd.daemon.preflight import refuse_doomed_start
from benchd.daemon.rescue import rescue
from benchd.daemon.sending import BRIEF_DRAIN, FAULT_DRAIN, Served, drain, sending
from benchd.daemon.signals import caught_signals
from benchd.daemon.systemd import notify_systemd
from benchd.daemon.tasks import Service, supervise
from benchd.errors import BenchError
from benchd.evidence.status import Status
from benchd.outputs.base import Feed
from benchd.record.lock import FolderBusyError
from benchd.run.clock import Clock, SystemClock
from benchd.run.recorder import Recorder
from benchd.run.rig import Rig
from benchd.run.supervisor import Supervisor
from benchd.web import contact
from benchd.web.listen import Listener, listen
from benchd.web.tls import load_tls

# A scan gives up the interpreter at each transfer, and waits this long to get it back from a thread
# that is busy with a chart. At Python's own 5 ms, many charts at once cost scans.
_SWITCH_INTERVAL = 0.0002

_log = logging.getLogger(__name__)


class Watcher(Protocol):
    """Shows a run to whoever started it. `link` holds the token, and must reach no log."""

    async def watch(self, feed: Feed, url: str | None, link: str | None) -> None: ...

    def stay(self, status: Status, seconds: float) -> None: ...


class Outcome(NamedTuple):
    """`unsent` has a line for each output that has something left to send."""

    status: Status
    exit_code: int
    unsent: tuple[str, ...] = ()


def is_simulated(bench: Bench, options: Options) -> bool:
    """Instruments that `benchd sim` serves are no more real for being behind real ports."""
    return options.simulate is not None or bench.scenario.served


def run_daemon(bench: Bench, options: Options, watcher: Watcher) -> Outcome:
    """Run until a signal or, if so asked, the end of the test."""
    supervised = threading.Event()
    try:
        return _start(bench, options, watcher, supervised)
    except Exception as error:
        if supervised.is_set() or options.simulate is not None:
            raise
        raise rescue(bench, options.folder, error) from error.__cause__


def _start(
    bench: Bench, options: Options, watcher: Watcher, supervised: threading.Event
) -> Outcome:
    """`supervised` is set once the supervisor answers for leaving the rig safe."""
    refuse_doomed_start(bench, options)
    for warning in bench.warnings:
        _log.warning("%s", warning)
    with contextlib.ExitStack() as stack:
        stack.callback(sys.setswitchinterval, sys.getswitchinterval())
        sys.setswitchinterval(_SWITCH_INTERVAL)
        listener = listen(options.listen, load_tls(options.tls_cert, options.tls_key))
        if listener is not None:
            stack.callback(listener.socket.close)
        return asyncio.run(_run(bench, options, listener, watcher, supervised))


async def _run(
    bench: Bench,
    options: Options,
    listener: Listener | None,
    watcher: Watcher,
    supervised: threading.Event,
) -> Outcome:
    async with contextlib.AsyncExitStack() as stack:
        # Signals are held from first to last, so that none falls between two steps.
        signals = stack.enter_context(caught_signals())
        recorder = await _open_recorder(options.folder, is_simulated(bench, options))
        stack.callback(recorder.close)
        supervisor = _assemble(bench, options, recorder, stack)

        url = listener.url if listener else None
        feed = Feed(options.folder, recorder.info, supervisor, url)
        link, fingerprint = None, None
        if listener is not None:
            tokens = contact.ensure_tokens(options.folder)
            link = contact.link(listener.url, tokens["control"])
            fingerprint = listener.tls.fingerprint if listener.tls else None
            server = _web_server(listener, Served(supervisor, feed), options.folder, tokens)
        contact.leave_address(options.folder, url or contact.OFF, fingerprint)
        stack.callback(contact.remove_address, options.folder)
        services: dict[str, Service] = {
            "signals": lambda: _shut_down_on(signals, supervisor),
            "view": lambda: watcher.watch(feed, url, link),
            "systemd": lambda: notify_systemd(supervisor, bench.plan.scan / _speed(options)),
        }

        await supervisor.start()
        hub = await stack.enter_async_context(sending(bench.outputs, feed, supervisor))
        services["outputs"] = hub.watch
        if listener is not None:
            services["web"] = await stack.enter_async_context(_outlasting(server))
        # A full collection over all that start-up loaded would take most of a fast scan.
        gc.freeze()
        stack.callback(gc.unfreeze)
        supervised.set()
        try:
            await supervise(supervisor, services)
        finally:
            # After a fatal error too: the alert about it is among what is left.
            brief = FAULT_DRAIN if supervisor.exit_code == BenchError.exit_code else BRIEF_DRAIN
            seconds = options.drain if supervisor.done else min(options.drain, brief)
            cut_short = await drain(hub, seconds, signals)
        if hub.fault is not None:
            raise hub.fault
        if listener is not None and options.stay and supervisor.done and not cut_short:
            watcher.stay(feed.status, options.stay)
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(signals.get(), options.stay)
        return Outcome(feed.status, supervisor.exit_code, hub.left())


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
        speed=_speed(options),
    )


def _speed(options: Options) -> float:
    return (options.simulate.speed if options.simulate else None) or 1.0


def _web_server(
    listener: Listener, run: Served, folder: Path, tokens: dict[contact.Role, str]
) -> Service:
    from benchd.web.access import Access
    from benchd.web.server import application, serve

    if not (listener.loopback or listener.tls):
        _log.warning("other machines can connect, and tokens travel unencrypted; see --tls-cert")
    app = application(folder, run, Access(tokens, listener.loopback), run)
    return lambda: serve(listener, app)


@contextlib.asynccontextmanager
async def _outlasting(service: Service) -> AsyncIterator[Service]:
    """Run a service until the context ends. What is yielded dies if it does."""
    task = asyncio.create_task(service())

    async def stand_in() -> None:
        await asyncio.shield(task)

    try:
        yield stand_in
    finally:
        task.cancel()
        await asyncio.wait([task])


async def _shut_down_on(signals: asyncio.Queue[str], supervisor: Supervisor) -> None:
    supervisor.shutdown(await signals.get())
