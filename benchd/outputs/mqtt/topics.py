"""The topics, which docs/mqtt.md promises to subscribers.

A topic holds the configured prefix, the bench's name and fixed words: never anyone's free text.
"""

import re
from dataclasses import dataclass
from typing import Literal

from benchd.errors import InputError

Leaf = Literal["presence", "status", "readings", "alerts"]

ONLINE = b"online"
OFFLINE = b"offline"

# A broker drops the link over some characters, and no number of attempts would get past that.
_NAME = re.compile(r"[A-Za-z0-9_-]{1,64}")
_PREFIX = re.compile(r"[\w.-]{1,64}(/[\w.-]{1,64}){0,15}", re.ASCII)


def is_name(level: str) -> bool:
    return _NAME.fullmatch(level) is not None


def of_every_bench(prefix: str, leaf: Leaf) -> str:
    return f"{_checked(prefix)}/+/{leaf}"


@dataclass(frozen=True)
class Topics:
    prefix: str
    bench: str

    def __post_init__(self) -> None:
        _checked(self.prefix)
        if not is_name(self.bench):
            raise InputError(f"the bench's name {self.bench!r} cannot be part of an MQTT topic")

    def of(self, leaf: Leaf) -> str:
        return f"{self.prefix}/{self.bench}/{leaf}"

    def of_event(self, kind: str) -> str:
        return f"{self.prefix}/{self.bench}/events/{kind}"


def _checked(prefix: str) -> str:
    if not _PREFIX.fullmatch(prefix):
        raise InputError(
            f"{prefix[:80]!r} is no MQTT prefix; write names of letters, digits, "
            '"-" and "_" with "/" between them, such as "lab/benchd"'
        )
    return prefix
