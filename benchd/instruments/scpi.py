"""SCPI: numbers, combined queries and the error queue, from both ends of the wire."""

import math
import re
from abc import abstractmethod
from collections.abc import Sequence
from functools import lru_cache
from typing import ClassVar, TypeVar

from pydantic import Field

from benchd.instruments.dialogue import Dialogue, Probe
from benchd.instruments.driver import Settings
from benchd.instruments.errors import BadReplyError, RefusedError
from benchd.instruments.link import Link
from benchd.instruments.settling import excerpt
from benchd.instruments.simulator import LineSimulator, Plant
from benchd.quantities import Seconds

OVERLOAD = 9e37
ERROR_QUEUE = 20

_IDENTITY = Probe("*IDN?", r'"?[A-Za-z][^,]*,.*')
_COMPLETE = Probe("*OPC?;*OPC?", r"\+?1; ?\+?1")
_SWITCH = {"ON": 1.0, "OFF": 0.0}


def parse_number(text: str) -> float:
    """A decimal number, ON or OFF. An overload, an infinity or not-a-number gives NaN."""
    try:
        value = float(text)
    except ValueError:
        if (state := _SWITCH.get(text.strip().upper())) is None:
            raise
        return state
    if "_" in text:  # Python reads 1_2 as 12; on a wire it is a damaged byte.
        raise ValueError(text)
    return value if -OVERLOAD < value < OVERLOAD else math.nan


class ScpiSettings(Settings):
    """Settings that every SCPI instrument has."""

    combine_queries: bool = True
    """Ask several queries in one line. Turn it off for an instrument that answers only one."""

    error_queue: bool = True
    """Ask SYST:ERR? after each setting. Turn it off for an instrument that has no error queue."""

    terminator: str = Field(default="\n", pattern=r"^(\n|\r|\r\n)$")
    """What ends a command."""

    gap: Seconds = Field(default=0.0, ge=0, le=10)
    """The pause after each command."""


class Scpi:
    """A SCPI instrument. `dialogue` is there for replies that are not numbers."""

    def __init__(self, link: Link, settings: ScpiSettings, *, longest: int = 4096) -> None:
        self._settings = settings
        self.dialogue = Dialogue(
            link,
            settings.timeout,
            end=settings.terminator,
            gap=settings.gap,
            probes=(_IDENTITY, _COMPLETE) if settings.combine_queries else (_IDENTITY,),
            longest=longest,
        )

    def numbers(self, queries: Sequence[str]) -> list[float]:
        """One number for each query, in one exchange where the instrument allows it."""
        # The answer to two queries could be "1;1", which is a probe's.
        if not self._settings.combine_queries or len(queries) < 3:
            return [self.dialogue.query(query, parse_number) for query in queries]
        try:
            return self.series(_combine(tuple(queries)), len(queries), separator=";")
        except BadReplyError as error:
            raise BadReplyError(f"{error}; if this lasts, try combine_queries = false") from None

    def series(self, query: str, count: int, *, separator: str = ",") -> list[float]:
        """The `count` numbers that one query gives."""

        def parse(line: str) -> list[float]:
            fields = line.split(separator)
            if len(fields) != count:
                raise ValueError(line)
            return list(map(parse_number, fields))

        return self.dialogue.query(query, parse)

    def command(self, *commands: str) -> None:
        """Send settings; raise `RefusedError` with whatever errors they queue."""
        if self._settings.error_queue:
            self.dialogue.send("*CLS")
        for command in commands:
            self.dialogue.send(command)
        if self._settings.error_queue and (errors := self.errors()):
            raise RefusedError(f"{'; '.join(commands)!r} was refused: {', '.join(errors)}")

    def errors(self) -> list[str]:
        """Empty the error queue, oldest first."""
        errors: list[str] = []
        while len(errors) < ERROR_QUEUE:
            error = self.dialogue.query("SYST:ERR?", _parse_error)
            if error is None:
                break
            errors.append(error)
        return errors


@lru_cache(maxsize=64)
def _combine(queries: tuple[str, ...]) -> str:
    # Without the colon, a header is looked up under the subsystem of the one before it.
    rest = (query if query.startswith((":", "*")) else f":{query}" for query in queries[1:])
    return ";".join((queries[0], *rest))


def _parse_error(line: str) -> str | None:
    code, _, text = line.partition(",")
    text = text.strip(' "')
    return f"{int(code)} {excerpt(text)}" if int(code) else None


C = TypeVar("C", bound=ScpiSettings)


class ScpiSimulator(LineSimulator[C]):
    """Splits program messages, shortens headers, and serves the common commands."""

    reply_end = "\n"
    identity: ClassVar[str] = "benchd,simulator,0,1"

    def __init__(self, plant: Plant, settings: C) -> None:
        super().__init__(plant, settings)
        self._errors: list[str] = []

    @abstractmethod
    def execute(self, header: str, argument: str) -> str | None:
        """Carry out one command, whose header is in short form and upper case: `MEAS:VOLT?`.

        Raise KeyError for an unknown header and ValueError for an unreadable argument.
        """

    def queue_error(self, code: int, text: str) -> None:
        if len(self._errors) < ERROR_QUEUE:
            self._errors.append(f'{code:+d},"{text}"')
        else:
            self._errors[-1] = '-350,"Queue overflow"'

    def answer(self, line: str) -> str | None:
        replies = []
        for header, argument, common in _split(line):
            try:
                reply = self._common(header) if common else self.execute(header, argument)
            except KeyError:
                self.queue_error(-113, "Undefined header")
                break
            except ValueError:
                self.queue_error(-102, "Syntax error")
                break
            if reply is not None:
                replies.append(reply)
        return ";".join(replies) if replies else None

    def _common(self, header: str) -> str | None:
        if header == "SYST:ERR?":
            return self._errors.pop(0) if self._errors else '+0,"No error"'
        if header == "*CLS":
            self._errors.clear()
        return {"*IDN?": self.identity, "*OPC?": "1"}.get(header)


_COMMON = frozenset({"*IDN?", "*OPC?", "*CLS", "SYST:ERR?", "SYST:REM", "SYST:LOC"})


@lru_cache(maxsize=256)
def _split(line: str) -> tuple[tuple[str, str, bool], ...]:
    commands = []
    path = ""
    for part in filter(None, map(str.strip, line.split(";"))):
        header, _, argument = part.partition(" ")
        header = re.sub(r"[A-Z]{5,}", _shorten, header.upper())
        if not header.startswith("*"):
            header = header[1:] if header.startswith(":") else path + header
            path = header[: header.rfind(":") + 1]
        commands.append((header, argument.strip(), header in _COMMON))
    return tuple(commands)


def _shorten(word: re.Match[str]) -> str:
    """SCPI's rule: four letters, or three where the fourth is a vowel."""
    return word[0][: 3 if word[0][3] in "AEIOU" else 4]
