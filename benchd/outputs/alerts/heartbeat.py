"""Calls a URL while scans are fresh, so that an outside service notices when they stop."""

import asyncio
import logging
import math
import time

import aiohttp

from benchd.config.secret import Secret
from benchd.errors import BenchdError
from benchd.evidence.status import OutputStatus
from benchd.outputs.alerts.sending import UndeliveredError
from benchd.outputs.base import Feed, Output

_PATIENCE, _RETRY, _TICK = 10.0, 30.0, 0.25
_FRESH_SCANS, _LEAST_FRESH = 3, 3.0

_log = logging.getLogger(__name__)


async def beat(url: str, *, simulated: bool = False) -> None:
    headers = {"User-Agent": "benchd (simulated)" if simulated else "benchd"}
    timeout = aiohttp.ClientTimeout(total=_PATIENCE)
    # aiohttp's messages quote the URL, so none is passed on.
    try:
        async with (
            aiohttp.ClientSession(timeout=timeout, trust_env=True) as session,
            session.get(url, headers=headers, allow_redirects=False) as reply,
        ):
            problem = "" if reply.status < 300 else f"it answered HTTP {reply.status}"
    except TimeoutError:
        problem = f"it did not answer within {_PATIENCE:g} s"
    except aiohttp.ClientSSLError:
        problem = "its TLS certificate is not trusted, or it does not speak TLS"
    except (ValueError, aiohttp.NonHttpUrlClientError):
        problem = "its URL is not a valid http:// or https:// address"
    except (aiohttp.ClientError, OSError):
        problem = "it could not be reached"
    if problem:
        raise UndeliveredError(problem)


class Heartbeat(Output):
    name = "heartbeat"

    def __init__(self, url: Secret, every: float, feed: Feed) -> None:
        self._url, self._every, self._feed = url, every, feed
        self._trouble = ""

    async def run(self) -> None:
        # The scan that is there at the start may be an earlier daemon's.
        seen, fresh_until, due = self._feed.status.scanned_at, -math.inf, -math.inf
        while True:
            status, now = self._feed.status, time.monotonic()
            if status.scanned_at != seen:
                seen = status.scanned_at
                fresh_until = now + max(_FRESH_SCANS * status.scan_s, _LEAST_FRESH)
            if status.daemon and due <= now <= fresh_until:
                await self._beat(status.simulated)
                due = now + (min(self._every, _RETRY) if self._trouble else self._every)
            await asyncio.sleep(_TICK)

    async def _beat(self, simulated: bool) -> None:
        try:
            await beat(self._url.reveal(), simulated=simulated)
            self._trouble = ""
        except BenchdError as error:
            if str(error) != self._trouble:
                _log.warning("heartbeat: %s", error)
            self._trouble = str(error)

    def health(self) -> OutputStatus:
        state = "failing" if self._trouble else "ok"
        return OutputStatus(name=self.name, state=state, behind=0, detail=self._trouble)

    def left(self) -> None:
        return None
