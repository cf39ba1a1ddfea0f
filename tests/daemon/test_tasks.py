import asyncio
import signal

import pytest

from benchd.daemon.signals import caught_signals
from benchd.daemon.tasks import supervise
from benchd.errors import BenchError


class Supervisor:
    def __init__(self):
        self.ending = asyncio.Queue()
        self.made_safe = False

    async def run(self):
        error = await self.ending.get()
        await asyncio.sleep(0.01)
        self.made_safe = True
        if error:
            raise error

    def abort(self, reason):
        self.ending.put_nowait(BenchError(reason))


async def test_a_task_that_dies_is_a_bench_fault_and_does_not_cut_short_the_safe_state():
    async def dies():
        raise OSError("no more files")

    supervisor = Supervisor()
    with pytest.raises(BenchError, match=r"the web task died: .*no more files"):
        await supervise(supervisor, {"web": dies, "view": asyncio.Event().wait})
    assert supervisor.made_safe


async def test_services_run_under_their_names_and_end_with_the_supervisor():
    supervisor = Supervisor()
    seen = []

    async def service():
        seen.append(asyncio.current_task())
        supervisor.ending.put_nowait(None)
        await asyncio.Event().wait()

    await supervise(supervisor, {"web": service})
    assert [(task.get_name(), task.done()) for task in seen] == [("web", True)]


async def test_a_bug_in_the_supervisor_is_a_bench_fault():
    supervisor = Supervisor()
    supervisor.ending.put_nowait(KeyError("slot"))
    with pytest.raises(BenchError, match="supervisor died"):
        await supervise(supervisor, {})


@pytest.mark.parametrize("name", ["SIGTERM", "SIGINT", "SIGHUP"])
@pytest.mark.parametrize("like_windows", [False, True])
async def test_a_signal_arrives_by_name(name, like_windows, monkeypatch):
    def unsupported(*_):
        raise NotImplementedError

    if like_windows:
        monkeypatch.setattr(asyncio.get_running_loop(), "add_signal_handler", unsupported)
    number = signal.Signals[name]
    before = signal.signal(number, signal.default_int_handler)
    try:
        with caught_signals() as names:
            signal.raise_signal(number)
            assert await names.get() == name
        assert signal.getsignal(number) is signal.default_int_handler
    finally:
        signal.signal(number, before)


async def test_under_nohup_a_hangup_stays_ignored():
    before = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        with caught_signals() as names:
            signal.raise_signal(signal.SIGHUP)
            signal.raise_signal(signal.SIGTERM)
            assert await names.get() == "SIGTERM"
    finally:
        signal.signal(signal.SIGHUP, before)
