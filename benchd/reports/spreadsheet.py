"""CSV that a spreadsheet can open without running anything that a user typed."""

import csv
import math
import re
from collections.abc import Iterable, Sequence
from typing import TextIO

Cell = str | float | bool | None

# Where the list separator is a semicolon or a tab, a spreadsheet starts new cells inside ours.
_FORMULA = re.compile(r"""(^|[;\t\r\n])(?=[\s"]*[=+\-@＝＋－＠])""")
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff]")


def write_csv(rows: Iterable[Sequence[Cell]], stream: TextIO) -> None:
    """Write RFC 4180 rows to a stream opened with `newline=""`."""
    csv.writer(stream).writerows(map(_field, row) for row in rows)


def _field(cell: Cell) -> str | float | None:
    if isinstance(cell, float):
        return cell if math.isfinite(cell) else None
    if isinstance(cell, bool):
        return "true" if cell else "false"
    if isinstance(cell, str):
        # Exports go to terminals too, which obey control characters.
        shown = _CONTROL.sub(lambda found: ascii(found[0])[1:-1], cell)
        return _FORMULA.sub(lambda found: f"{found[1]}'", shown)
    return cell
