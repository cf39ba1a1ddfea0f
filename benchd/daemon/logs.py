"""Logs: one line of `key=value` pairs a record, written off the event loop."""

import contextlib
import json
import logging
import queue
import re
import threading
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import TextIO

_BARE = re.compile(r"[\w./:@+-]+", re.ASCII)
_BACKLOG = 10_000
_PATIENCE = 5.0


class LineFormatter(logging.Formatter):
    """logfmt. Whatever a value holds, it stays one value on one line."""

    def __init__(self, *, simulated: bool = False) -> None:
        super().__init__()
        self._mark = {"simulated": True} if simulated else {}

    def format(self, record: logging.LogRecord) -> str:
        moment = datetime.fromtimestamp(record.created, UTC)
        pairs: dict[str, object] = {
            "ts": f"{moment:%Y-%m-%dT%H:%M:%SZ}",
            "level": record.levelname.lower(),
            "msg": record.getMessage(),
        }
        for key, value in {**getattr(record, "fields", {}), **self._mark}.items():
            pairs.setdefault(key, value)
        if record.exc_info:
            pairs["traceback"] = self.formatException(record.exc_info)
        return " ".join(f"{key}={_quoted(value)}" for key, value in pairs.items())


def _quoted(value: object) -> str:
    text = str(value).lower() if isinstance(value, bool) else str(value)
    if _BARE.fullmatch(text):
        return text
    return json.dumps(text, ensure_ascii=not text.isprintable())


class LineWriter(logging.Handler):
    """Writes from its own thread, so that a reader who stops reading delays no scan.

    Past its backlog it drops lines and says how many; the journal has every event.
    """

    def __init__(self, stream: TextIO, *, simulated: bool = False) -> None:
        super().__init__()
        self.setFormatter(LineFormatter(simulated=simulated))
        self._stream = stream
        self._lines: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        self._dropped = 0
        self._thread = threading.Thread(target=self._write, name="log", daemon=True)
        self._thread.start()

    def emit(self, record: logging.LogRecord) -> None:
        if self._lines.qsize() >= _BACKLOG:
            self._dropped += 1
            return
        dropped = f" lines_dropped_before={self._dropped}" if self._dropped else ""
        self._dropped = 0
        self._lines.put(f"{self.format(record)}{dropped}\n")

    def close(self) -> None:
        self._lines.put(None)
        self._thread.join(_PATIENCE)
        super().close()

    def _write(self) -> None:
        while (line := self._lines.get()) is not None:
            with contextlib.suppress(OSError):  # A closed pipe is no reason to end a test.
                self._stream.write(line)
                self._stream.flush()


@contextlib.contextmanager
def logging_to(handler: logging.Handler) -> Iterator[None]:
    """Send benchd's own records, and only the errors of its libraries, to `handler`."""
    root = logging.getLogger()
    root.setLevel(logging.ERROR)
    logging.getLogger("benchd").setLevel(logging.INFO)
    # These log each timeout or bad request, which benchd reports itself, once.
    for name in ("pymodbus", "pyvisa", "aiohttp.server"):
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    root.addHandler(handler)
    try:
        yield
    finally:
        root.removeHandler(handler)
        handler.close()
