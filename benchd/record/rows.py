"""Records as plain rows of the tables `events` and `scans`."""

import json
import struct
from functools import cache

from pydantic import TypeAdapter, ValidationError

from benchd.record.events import Entry, Event, Scan

ScanRow = tuple[int, float, float, bytes]
EntryRow = tuple[int, float, float, str, str]


@cache
def _packing(channels: int) -> struct.Struct:
    return struct.Struct(f"<{channels}d")


@cache
def _events() -> TypeAdapter[Event]:
    return TypeAdapter(Event)


def scan_row(scan: Scan) -> ScanRow:
    seq, time, wall, values = scan
    return seq, time, wall, _packing(len(values)).pack(*values)


def read_scan(row: ScanRow) -> Scan:
    seq, time, wall, readings = row
    if len(readings) % 8:
        raise ValueError(f"the readings of record {seq} are cut short")
    return Scan(seq, time, wall, _packing(len(readings) // 8).unpack(readings))


def entry_row(entry: Entry) -> EntryRow:
    # pydantic's own JSON turns NaN into null and refuses the lone surrogates that a command line
    # can hold. Defaults are written out, so that changing one cannot change an old record.
    body = json.dumps(entry.event.model_dump(), separators=(",", ":"))
    return entry.seq, entry.time, entry.wall, entry.event.kind, body


def read_entry(row: EntryRow) -> Entry:
    seq, time, wall, kind, body = row
    try:
        event = _events().validate_python(json.loads(body))
    except (ValidationError, json.JSONDecodeError) as error:
        raise ValueError(f"record {seq} is not a valid event") from error
    if event.kind != kind:
        raise ValueError(f"record {seq} is filed under the wrong kind")
    return Entry(seq, time, wall, event)
