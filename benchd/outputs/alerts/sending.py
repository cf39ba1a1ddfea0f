"""Sends one alert through a short-lived child, which gets the URL by pipe."""

import asyncio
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
    """Run from a thread: the loop that MQTT needs on Windows has no subprocesses."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None
        self._ended = False

    def ask(self, request: bytes) -> bytes:
        with self._lock:
            if self._ended:
                return b""
            # In a session of its own, so that Ctrl-C does not cut the last alerts short.
            self._process = process = subprocess.Popen(
                _COMMAND,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )
        with process:
            return process.communicate(request)[0]

    def end(self) -> None:
        with self._lock:
            self._ended = True
            if self._process is not None:
                self._process.kill()


async def send(url: str, alert: Alert) -> None:
    request = {"url": url, "title": alert.title, "body": alert.body, "level": alert.level}
    child = _Child()
    # A thread of its own: silent destinations must not use up the loop's shared ones.
    thread = ThreadPoolExecutor(1, "alert")
    try:
        asked = thread.submit(child.ask, json.dumps(request).encode())
        problem = json.loads(await asyncio.wait_for(asyncio.wrap_future(asked), _PATIENCE))[
            "problem"
        ]
    except TimeoutError:
        problem = f"it did not answer within {_PATIENCE:g} s"
    except OSError as error:
        problem = f"the sender could not be started: {error.strerror}"
    except ValueError:
        problem = "the sender died"
    finally:
        child.end()
        thread.shutdown(wait=False)
    if problem:
        raise UndeliveredError(problem)
