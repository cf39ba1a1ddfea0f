"""Signals that ask the daemon to end."""

import asyncio
import contextlib
import signal
from collections.abc import Iterator

# SIGHUP is Unix's and SIGBREAK is Windows's.
_NAMES = ("SIGTERM", "SIGINT", "SIGHUP", "SIGBREAK")


@contextlib.contextmanager
def caught_signals() -> Iterator[asyncio.Queue[str]]:
    """The names of the signals that arrive.

    A second signal does no more than the first: nothing may cut short making the rig safe.
    """
    loop = asyncio.get_running_loop()
    names: asyncio.Queue[str] = asyncio.Queue()

    def forward(number: int, _frame: object) -> None:
        loop.call_soon_threadsafe(names.put_nowait, signal.Signals(number).name)

    with contextlib.ExitStack() as stack:
        for number in _wanted():
            stack.callback(signal.signal, number, signal.getsignal(number))
            try:
                loop.add_signal_handler(number, names.put_nowait, number.name)
                stack.callback(loop.remove_signal_handler, number)
            except NotImplementedError:
                signal.signal(number, forward)
        yield names


def _wanted() -> Iterator[signal.Signals]:
    for name in _NAMES:
        number = getattr(signal, name, None)
        under_nohup = name == "SIGHUP" and number and signal.getsignal(number) is signal.SIG_IGN
        if number is not None and not under_nohup:
            yield number
