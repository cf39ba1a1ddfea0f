"""Sends alerts through a short-lived child, which gets the URL by pipe."""

import asyncio
import contextlib
import json
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchd.errors import BenchError
from benchd.outputs.alerts.alert import Alert

_PATIENCE = 60.0
_COMMAND = (sys.executable, "-P", str(Path(__file__).with_name("courier.py")))


class UndeliveredError(BenchError):
    """Its text never holds the URL."""


class _Child:
    """Run from a thread of its own.

    A selector loop on Windows has no subprocesses, and silent destinations must not use up the
    loop's shared threads.
    """

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1, "alert")
        self._lock = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None
        self._ended = False

    async def ask(self, request: bytes) -> bytes:
        return await asyncio.wrap_future(self._thread.submit(self._exchange, request))

    def end(self) -> None:
        with self._lock:
            self._ended = True
            if self._process is not None:
                self._process.kill()
        self._thread.submit(self._reap)
        self._thread.shutdown(wait=False)

    def _exchange(self, request: bytes) -> bytes:
        with self._lock:
            if self._ended:
                return b""
            # In a session of its own, so that Ctrl-C does not cut the last alerts short.
            self._process = process = self._process or subprocess.Popen(
                _COMMAND,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )
        assert process.stdin is not None
        assert process.stdout is not None
        process.stdin.write(request + b"\n")
        process.stdin.flush()
        return process.stdout.readline()

    def _reap(self) -> None:
        if self._process is not None:
            with contextlib.suppress(OSError):
                self._process.communicate()


class Sender:
    """Loading apprise takes a second, so one child serves a whole backlog, until `close`."""

    def __init__(self) -> None:
        self._child: _Child | None = None

    async def send(self, url: str, alert: Alert) -> None:
        request = {"url": url, "title": alert.title, "body": alert.body, "level": alert.level}
        self._child = child = self._child or _Child()
        try:
            async with asyncio.timeout(_PATIENCE):
                problem = json.loads(await child.ask(json.dumps(request).encode()))["problem"]
        except (OSError, ValueError) as error:
            self.close()
            late = isinstance(error, TimeoutError)
            problem = "it did not answer in time" if late else "the sender died, or did not start"
        if problem:
            raise UndeliveredError(problem)

    def close(self) -> None:
        child, self._child = self._child, None
        if child is not None:
            child.end()


async def send(url: str, alert: Alert) -> None:
    with contextlib.closing(Sender()) as sender:
        await sender.send(url, alert)
