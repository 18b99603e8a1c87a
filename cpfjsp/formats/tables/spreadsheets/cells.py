"""What the kinds of spreadsheet have in common: a sheet, and numbers that a format turns into dates."""

import math
import re
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from typing import Literal, NamedTuple, Protocol

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format

from cpfjsp.errors import Problem
from cpfjsp.formats import limits
from cpfjsp.formats.tables.grid import FIRST_YEAR, Cell, Day, Unreadable, Visibility

# LibreOffice does not calculate a workbook when it opens it, and would save the same zeros again.
RECALCULATE = "Open it and save it in Excel, or in LibreOffice press Ctrl+Shift+F9 and save it"
ALL_ZERO = "no formula in the workbook has another value"

_LITERAL = re.compile(r'"[^"]*"|\[[^\]]*\]|\\.')
_SHOWS_DATE = re.compile(r"y|d.*m|m.*d", re.IGNORECASE)
_LONGEST_FORMAT = 255
_ASIAN_FORMATS = {
    **dict.fromkeys((*range(27, 32), 36, *range(50, 55), 57, 58), "yyyy-mm-dd"),
    **dict.fromkeys((32, 33), "h:mm:ss"),
}
_ISO_LENGTH = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")


class Area(NamedTuple):
    """Rows and columns count from 1, and the last ones are included."""

    left: int
    top: int
    right: int
    bottom: int


@dataclass
class Sheet:
    """The filled cells of a sheet, by the numbers of their rows."""

    place: str
    rows: dict[int, list[Cell]] = field(default_factory=dict)
    merged: list[Area] = field(default_factory=list)
    doubts: list[Problem] = field(default_factory=list)
    _size: int = 0

    def put(self, number: int, column: int, cell: Cell) -> None:
        row = self.rows.setdefault(number, [])
        self._size += max(column - len(row), 1)
        if self._size > limits.CELLS or number > limits.ROWS:
            limits.enforce(number, limits.ROWS, "rows", self.place)
            limits.enforce(self._size, limits.CELLS, "cells", self.place)
        if column > len(row):
            row += [None] * (column - len(row))
        row[column - 1] = cell

    def doubt_zero(self, number: int, formula: str, reason: str) -> None:
        """Once a sheet."""
        if not self.doubts:
            cause = f"this formula was read as 0, but may never have been calculated, since {reason}"
            self.doubts.append(Problem(cause, self.place, row=number, value=formula, remedy=RECALCULATE))


class Spreadsheet(Protocol):
    """`epoch` is the date that the number 0 stands for."""

    titles: dict[str, Visibility]
    epoch: datetime

    def sheet(self, title: str, place: str) -> Sheet: ...


class Format(NamedTuple):
    """What a cell's format says about its number."""

    kind: Literal["number", "moment", "length"] = "number"
    shows_date: bool = False
    shows_time: bool = False
    digits: int = 0  # 3, where 7 is shown as 007

    @classmethod
    def of(cls, number: int, code: str | None) -> "Format":
        """From a format's code, or from its number if it is built in."""
        code = (code or BUILTIN_FORMATS.get(number) or _ASIAN_FORMATS.get(number, ""))[:_LONGEST_FORMAT]
        if not is_date_format(code):
            return cls(digits=len(code) if re.fullmatch("00+", code) else 0)
        marks = _LITERAL.sub("", code)
        kind: Literal["moment", "length"] = "length" if is_timedelta_format(code) else "moment"
        return cls(kind, bool(_SHOWS_DATE.search(marks)), "h" in marks.lower())


def number_cell(value: float, shown: Format, epoch: datetime) -> Cell:
    if not math.isfinite(value):
        return error_cell(str(value))
    if shown.kind == "number":
        if value != int(value):
            return value
        return str(int(value)).zfill(shown.digits) if shown.digits and value >= 0 else int(value)
    try:
        length = timedelta(days=value // 1, milliseconds=round(value % 1 * 86_400_000))
        moment = epoch + length
    except OverflowError:
        return _no_date(value)
    if shown.kind == "length":
        return length
    if moment.year < FIRST_YEAR:  # 25:00 is kept as a day in 1900, but so is a 10 in a cell meant for a date
        return _no_date(value) if value and shown.shows_date else length
    return Day.combine(moment, time()) if moment.time() == time() and not shown.shows_time else moment


def days_in(text: str, epoch: datetime) -> float:
    """The number behind an ISO 8601 date, time of day or length of time."""
    if found := _ISO_LENGTH.fullmatch(text):
        days, hours, minutes, seconds = (float(part or 0) for part in found.groups()[1:])
        return (days + hours / 24 + minutes / 1_440 + seconds / 86_400) * (-1 if found[1] else 1)
    if ":" in text[:4]:
        text = f"{epoch:%Y-%m-%d}T{text.removeprefix('T')}"
    return (datetime.fromisoformat(text).replace(tzinfo=None) - epoch) / timedelta(days=1)


def error_cell(text: str) -> Unreadable:
    return Unreadable(text, "is a spreadsheet error", "Mend the formula, or type the value")


def unsaved_cell(formula: str) -> Unreadable:
    return Unreadable(formula, "is a formula that has no saved value", RECALCULATE)


def _no_date(value: float) -> Unreadable:
    remedy = "Type the whole date, or format the cell as a number"
    return Unreadable(f"{value:g}", "is a number in a cell that is formatted as a date", remedy)
