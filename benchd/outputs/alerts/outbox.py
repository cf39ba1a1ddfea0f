"""Alerts that have not yet reached every destination."""

import asyncio
import logging
import threading
from collections.abc import Collection, Mapping
from typing import Any

from pydantic import BaseModel, ValidationError

from benchd.outputs.alerts.alert import Alert
from benchd.outputs.state import OutputState

MQTT = "mqtt"
MOST_WAITING = 1000
_ITEM, _SINCE = "alerts/waiting/", "alerts/since"

_log = logging.getLogger(__name__)


class _Item(BaseModel):
    alert: Alert
    waiting: set[str]
    series: str | None = None


class Outbox:
    """It works from memory, so a full disk stops no alert. `post` belongs on the event loop."""

    def __init__(self, state: OutputState) -> None:
        self._state = state
        self._items: dict[int, _Item] = {}
        self._kinds: Mapping[str, Collection[str]] = {}
        self._since: dict[str, int] = state.get(_SINCE, {})
        self._changed = asyncio.Event()
        self._unsaved: dict[str, Any] = {}
        self._lock, self._saving = threading.RLock(), threading.Lock()
        self.dropped = 0
        for key, value in state.items(_ITEM):
            try:
                self._items[int(key.removeprefix(_ITEM))] = _Item.model_validate(value)
            except ValidationError:
                _log.warning("a saved alert is unreadable, and is left out")
                self._unsaved[key] = None

    def serve(self, kinds: Mapping[str, Collection[str]], since: int) -> None:
        """Name the destinations. A new one hears only of the records after `since`."""
        self._kinds = kinds
        self._since = {name: self._since.get(name, since) for name in kinds}
        for number, item in list(self._items.items()):
            self._wait_for(number, item.waiting & kinds.keys())
        self.stage({_SINCE: self._since})

    def pending(self, destination: str) -> list[Alert]:
        """Oldest first."""
        with self._lock:
            return [item.alert for item in self._items.values() if destination in item.waiting]

    def delivered(self, destination: str, alert: Alert) -> None:
        with self._lock:
            for number, item in list(self._items.items()):
                if item.alert.id == alert.id:
                    self._wait_for(number, item.waiting - {destination})

    async def changed(self) -> None:
        """Wait for the next alert."""
        await self._changed.wait()

    def post(
        self,
        alert: Alert,
        *,
        seq: int | None = None,
        series: str | None = None,
        but: str | None = None,
    ) -> None:
        """`seq` is the record that it follows from. It replaces what waits of its `series`."""
        audience = {
            name
            for name, kinds in self._kinds.items()
            if alert.kind in kinds and name != but and (seq is None or seq > self._since[name])
        }
        with self._lock:
            if not audience or any(item.alert.id == alert.id for item in self._items.values()):
                return
            self._add(_Item(alert=alert, waiting=audience, series=series))
        changed, self._changed = self._changed, asyncio.Event()
        changed.set()

    def stage(self, values: Mapping[str, Any]) -> None:
        """Have these saved with the alerts posted so far, or after them; never before."""
        with self._lock:
            self._unsaved.update(values)

    @property
    def unsaved(self) -> bool:
        return bool(self._unsaved)

    def save(self) -> None:
        """Waits for the disk."""
        with self._saving:
            with self._lock:
                values, self._unsaved = self._unsaved, {}
            if values:
                self._state.update(values)

    def _add(self, new: _Item) -> None:
        last = max(self._items, default=0)
        for number, item in list(self._items.items()):
            if new.series is not None and item.series == new.series:
                self._wait_for(number, set())
        self._items[last + 1] = new
        self._wait_for(last + 1, new.waiting)
        if len(self._items) > MOST_WAITING:
            self._drop_one()

    def _wait_for(self, number: int, destinations: set[str]) -> None:
        item = self._items[number]
        item.waiting = destinations
        if not destinations:
            del self._items[number]
        self.stage({f"{_ITEM}{number:012}": item.model_dump(mode="json") if destinations else None})

    def _drop_one(self) -> None:
        def worth(number: int) -> tuple[bool, bool, int]:
            alert = self._items[number].alert
            return alert.kind in ("pass", "reject"), alert.level == "failure", number

        number = min(self._items, key=worth)
        _log.warning("too many alerts wait; dropped: %s", self._items[number].alert.title)
        self.dropped += 1
        self._wait_for(number, set())
