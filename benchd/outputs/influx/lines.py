"""Line protocol that InfluxDB 1, 2 and 3 and VictoriaMetrics all read the same way."""

import hashlib
import math
import re
from collections.abc import Mapping
from functools import lru_cache

Fields = Mapping[str, float | str | None]

_LONGEST_TAG = 200
_LONGEST_TEXT = 4000
_LOOKS_ENCODED = re.compile(r"%(?=[0-9A-Fa-f]{2})")
_TAG_ESCAPES = str.maketrans({" ": r"\ ", ",": r"\,", "=": r"\=", "\\": "%5C"})
_TEXT_ESCAPES = str.maketrans({'"': r"\"", "\\": r"\\"})


def series(measurement: str, tags: Mapping[str, str]) -> str:
    """A line up to its fields. No server takes an empty tag, and sorted tags spare them work."""
    return measurement + "".join(
        f",{key}={_tag(value)}" for key, value in sorted(tags.items()) if value
    )


def line(head: str, fields: Fields, milliseconds: int) -> list[str]:
    """The line, or none if no field has a value. Numbers are all floats, so types never clash."""
    written = [f"{key}={text}" for key, value in fields.items() if (text := _field(value))]
    return [f"{head} {','.join(written)}{ending(milliseconds)}"] if written else []


def ending(milliseconds: int) -> str:
    """In nanoseconds, the one precision that every server names alike."""
    return f" {milliseconds * 1_000_000}\n"


def seconds_of(written: bytes) -> float:
    return int(written.rpartition(b" ")[2]) / 1e9


def printable(text: str) -> str:
    """VictoriaMetrics silently loses a line with a newline in its text."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


@lru_cache(maxsize=4096)
def _tag(name: str) -> str:
    """Different names stay different. The servers disagree on backslashes, so none is kept."""
    if len(name) > _LONGEST_TAG:
        name = f"{name[:_LONGEST_TAG]}~{hashlib.sha256(_bytes(name)).hexdigest()[:12]}"
    escaped = _LOOKS_ENCODED.sub("%25", name).translate(_TAG_ESCAPES)
    return "".join(c if c.isprintable() else "%" + _bytes(c).hex("%").upper() for c in escaped)


def _bytes(text: str) -> bytes:
    return text.encode(errors="surrogatepass")


def _field(value: float | str | None) -> str:
    if isinstance(value, str):
        return value and f'"{printable(value[:_LONGEST_TEXT]).translate(_TEXT_ESCAPES)}"'
    return repr(float(value)) if value is not None and math.isfinite(value) else ""
