"""The wanted columns of a user's table, and errors that point into it."""

import math
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field

from benchd.errors import InputError
from benchd.tables.numbers import Cell, Mark, Number, read_number
from benchd.tables.words import unit_named

_BLANKS = frozenset({"", "-", "–", "—", "NA", "N/A", "n/a", "NaN", "nan", "Inf", "inf"})


@dataclass(slots=True)
class Column:
    """`numbers` is filled for a numeric field, with NaN for an empty cell."""

    heading: str
    unit: str
    cells: list[Cell] = field(default_factory=list)
    numbers: list[float] = field(default_factory=list)

    def texts(self) -> list[str]:
        """Equal words are equal strings, however their accents were typed."""
        words = {cell: unicodedata.normalize("NFC", as_text(cell)) for cell in set(self.cells)}
        return [words[cell] for cell in self.cells]


@dataclass(slots=True)
class Table:
    """`columns` are by field, `unread` are the other headings, and `notes` are for the user."""

    source: str
    columns: dict[str, Column]
    lines: list[int] = field(default_factory=list)
    unread: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def error(self, name: str, record: int, problem: str) -> InputError:
        """`problem` goes on from the cell's value, as in "is negative"."""
        column = self.columns[name]
        text = as_text(column.cells[record])
        value = repr(text[:60]) if text else "the empty cell"
        return InputError(
            f"{self.source}, line {self.lines[record]}: {value} under {column.heading!r} {problem}"
        )


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def fill_numbers(table: Table, names: Sequence[str], mark: Mark | None, separator: str) -> None:
    """Read these columns with one decimal mark: the given one, or the one that the file shows."""
    reason = "--decimal says so"
    if mark is None:
        mark, reason = _decide(table, names, separator)
    for name in names:
        _fill(table, name, mark, reason)


def _decide(table: Table, names: Sequence[str], separator: str) -> tuple[Mark, str]:
    doubt = None
    for name in names:
        for record, cell in enumerate(table.columns[name].cells):
            if not isinstance(cell, str) or ("." not in cell and "," not in cell):
                continue
            point, comma = read_number(cell, "point"), read_number(cell, "comma")
            if (point is None) != (comma is None):
                return "point" if point else "comma", f"line {table.lines[record]} has {cell!r}"
            # Where commas part the cells, a point is a decimal point.
            if point and comma and point != comma and (separator != "," or "," in cell):
                doubt = doubt or table.error(name, record, _both_ways(point, comma))
    if doubt:
        raise doubt
    return "point", ""


def _both_ways(point: Number, comma: Number) -> str:
    return (
        f"is ambiguous, and no other number settles it: give --decimal point to read "
        f"{point.value:.15g}, or --decimal comma to read {comma.value:.15g}"
    )


def _fill(table: Table, name: str, mark: Mark, reason: str) -> None:
    column = table.columns[name]
    sign = "." if mark == "point" else ","
    units: dict[str, int] = {}
    for record, cell in enumerate(column.cells):
        if not isinstance(cell, str):
            value, unit = cell, ""
        elif cell.isascii() and cell.replace(sign, "", 1).isdigit():
            value, unit = float(cell.replace(",", ".")), ""
        elif cell in _BLANKS:
            column.numbers.append(math.nan)
            continue
        elif number := read_number(cell, mark):
            value, unit = number
        else:
            raise table.error(name, record, _why_not(cell, mark, reason))
        if not abs(value) <= 1e100:
            raise table.error(name, record, "is too large")
        units.setdefault(unit, record)
        column.numbers.append(value)
    _settle_unit(table, name, units)


def _why_not(cell: str, mark: Mark, reason: str) -> str:
    if read_number(cell, "comma" if mark == "point" else "point"):
        return f"does not fit the file's decimal {mark} ({reason}); write all numbers one way"
    return "is not a number; write it like 1234.5, and not as a date or a time of day"


def _settle_unit(table: Table, name: str, first_with: dict[str, int]) -> None:
    """Cells may carry a unit, if it is the heading's or they all have it."""
    column = table.columns[name]
    if not column.unit and first_with and "" not in first_with:
        column.unit = unit_named(next(iter(first_with)))
    for unit, record in first_with.items():
        if unit and unit_named(unit) != column.unit:
            raise table.error(
                name, record, "is not a number in the unit of its column; use one unit throughout"
            )
