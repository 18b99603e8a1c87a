"""Cells as they come out of a file, before any of them has a meaning."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from numbers import Integral, Real
from typing import Literal

from cpfjsp.errors import Problem
from cpfjsp.formats import limits
from cpfjsp.formats.problems import note, warn
from cpfjsp.model.values import TimeUnit


class CellError(Exception):
    """A cell cannot be read. The table adds where it is."""

    def __init__(self, cause: str, remedy: str | None = None) -> None:
        super().__init__(cause)
        self.cause, self.remedy = cause, remedy


@dataclass(frozen=True)
class Unreadable:
    """A cell without a value, such as `#REF!`. It is an error only in a column that is used."""

    text: str
    cause: str
    remedy: str

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Quantity:
    """A number, and the unit that another cell of its row gives it."""

    number: "Cell"
    unit: TimeUnit

    def __str__(self) -> str:
        return str(self.number)


class Day(datetime):
    """A date that a spreadsheet shows without a time of day. It differs from one that says 00:00."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Day) and super().__eq__(other)

    def __hash__(self) -> int:
        return self.toordinal()


Cell = str | int | float | datetime | timedelta | Quantity | Unreadable | None
Visibility = Literal["visible", "hidden", "very hidden"]

FIRST_YEAR = 1910  # a spreadsheet's earlier dates are small numbers in the wrong format
EPOCH_1900, EPOCH_1904 = datetime(1899, 12, 30), datetime(1904, 1, 1)  # the day that a workbook counts as 0

_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00\u200b\ufeff]")
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


@dataclass
class Grid:
    """The rows that are not empty, each with the number that an editor shows for it."""

    source: str | None
    rows: list[list[Cell]] = field(default_factory=list)
    numbers: list[int] = field(default_factory=list)
    delimiter: str | None = None
    from_program: bool = False  # no spreadsheet has had the chance to reformat its values
    epoch: datetime = EPOCH_1900
    visibility: Visibility = "visible"
    doubts: list[Problem] = field(default_factory=list)

    def append(self, number: int, row: list[Cell]) -> None:
        if row.count(None) < len(row):
            self.rows.append(row)
            self.numbers.append(number)

    def announce(self) -> None:
        """Say what its author may not know of a sheet. Only one that is put to use is worth the words."""
        if self.visibility == "hidden" and len(self.rows) > 1:
            note(Problem("this sheet is hidden, and was read", self.source))
        elif self.visibility == "very hidden" and len(self.rows) > 1:
            cause = "this sheet was read, though it is so hidden that Excel does not offer to unhide it"
            remedy = "To see it, press Alt+F11 in Excel and set its property Visible"
            warn(Problem(cause, self.source, remedy=remedy))
        for doubt in self.doubts:
            warn(doubt)


def grid_of_records(records: Iterable[Mapping[str, object]]) -> Grid:
    """A grid of one mapping a row. The first of them is row 1."""
    records = list(records)
    header = list(dict.fromkeys(column for record in records for column in record))
    grid = Grid(None, from_program=True)
    grid.append(0, [to_cell(column) for column in header])
    for number, record in enumerate(records, 1):
        grid.append(number, [to_cell(record.get(column)) for column in header])
    return grid


def cell_at(row: list[Cell], place: int | None) -> Cell:
    return row[place] if place is not None and place < len(row) else None


def tidy(text: str) -> str | None:
    """`text` without what nobody can see in it, and with accents in their usual form."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.strip() or None


def to_cell(value: object) -> Cell:
    """The cell for a value from a workbook or a data frame, whose NaN and NaT mean empty."""
    if value is None or type(value).__name__ == "NAType" or value != value:
        return None
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real | Decimal):
        return float(value)
    if isinstance(value, datetime | timedelta):
        return value
    if isinstance(value, date):
        return Day.combine(value, time())
    if isinstance(value, time):
        return datetime.combine(date.min, value.replace(tzinfo=None)) - datetime.min
    return tidy(str(value))


def to_name(cell: Cell) -> str:
    """A cell as the name of an order, a product, a machine or a stage."""
    if isinstance(cell, datetime | timedelta):
        raise CellError("is a date or time, not a name", "Format the column as text and type the name again")
    name = str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
    if len(name) > limits.NAME_LENGTH:
        raise CellError(f"is longer than the limit of {limits.NAME_LENGTH:,} characters", "Shorten it")
    if _CONTROL.search(name):
        raise CellError("holds a control character", "Type the name again")
    return name


def printable(text: str) -> str:
    """`text` with the control characters that no table can hold spelt out."""
    return _CONTROL.sub(lambda found: ascii(found[0]).strip("'"), text)
