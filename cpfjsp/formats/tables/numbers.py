"""Numbers as people in different countries type them."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Literal

from cpfjsp.formats.tables.grid import Cell, CellError, Grid, Quantity
from cpfjsp.model.values import DECIMALS, MAX_VALUE, Exact, exact

DecimalMark = Literal[".", ","]


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{group} '\u2019]\d{{3}})+"
    return re.compile(rf"[+-]?(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d{{1,3}})?", re.ASCII)


_PATTERNS: dict[DecimalMark, re.Pattern[str]] = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_LONGEST = 60
_CLOCK_PARTS = 3600
_DAY_PARTS = 86_400


class NumberReader:
    """Reads the numbers of one column. Only forms such as `1,234` and `1.234` depend on the context."""

    def __init__(
        self, cells: list[Cell], related: Iterable[Cell], grid: Grid, stated: DecimalMark | None
    ) -> None:
        self._cells, self._related, self._grid, self._stated = cells, related, grid, stated
        self.keeps_decimals = False  # if so, only a clock fraction is recognised in a long decimal

    def __call__(self, cell: Cell) -> Exact:
        if isinstance(cell, str) and cell.isascii() and cell.isdigit() and len(cell) < _LONGEST:
            cell = int(cell)
        value = self._from_text(normal(cell)) if isinstance(cell, str) else cell
        if not isinstance(value, int | float):
            raise CellError(
                "is a date or time, not a number", "Format the cell as a number and type it again"
            )
        if not abs(value) <= MAX_VALUE:
            raise CellError(f"is beyond the limit of {MAX_VALUE:,}", "Correct it, or use a larger unit")
        return value if isinstance(value, int) else _intended(value, self.keeps_decimals)

    def _from_text(self, text: str) -> float:
        readings = _readings(text)
        if not readings:
            raise CellError("is not a number", "Type a number such as 12 or 1.5")
        if len(set(readings.values())) == 1:
            return next(iter(readings.values()))
        if mark := self._mark or self._customary_mark(text):
            return readings[mark]
        low, high = sorted(readings.values())
        remedy = "Leave out the thousands separator, or set `decimal` to point or comma in settings"
        raise CellError(f"could be {low:g} or {high:g}", remedy)

    @cached_property
    def _mark(self) -> DecimalMark | None:
        if self._stated:
            return self._stated
        marks = _marks_shown(self._cells) or _marks_shown(self._related)
        return marks.pop() if len(marks) == 1 else None

    def _customary_mark(self, text: str) -> DecimalMark | None:
        """The mark that goes with the file's delimiter, unless the column speaks against it.

        Whoever writes 20 for twenty does not write 1.500 for one and a half.
        """
        if self._grid.from_program:
            return "." if "." in text else None
        if text.endswith("0") and self._has_bare_integers:
            return None
        if self._grid.delimiter == "," and "." in text:
            return "."
        return "," if self._grid.delimiter == ";" and "," in text else None

    @cached_property
    def _has_bare_integers(self) -> bool:
        return any(isinstance(cell, str) and cell.isdigit() and cell != "0" for cell in self._cells)


def normal(text: str) -> str:
    """`text` with plain digits, spaces and minus signs. `1½` and `10²` stay, so that they are refused."""
    if text.isascii():
        return text
    plain = (c if unicodedata.category(c) == "No" else unicodedata.normalize("NFKC", c) for c in text)
    return "".join(plain).replace("\u2212", "-")


def is_number(cell: Cell) -> bool:
    if isinstance(cell, str):
        return ":" not in cell and bool(_readings(normal(cell)))  # the first test is quick for dates
    return isinstance(cell, int | float)


def _readings(text: str) -> dict[DecimalMark, float]:
    """What `text` is worth under each decimal mark that it can have."""
    return {
        mark: float(re.sub(rf"[^\d{mark}eE+-]", "", text).replace(",", "."))
        for mark, pattern in _PATTERNS.items()
        if len(text) < _LONGEST and pattern.fullmatch(text)
    }


def _marks_shown(cells: Iterable[Cell]) -> set[DecimalMark]:
    texts = {cell.number if isinstance(cell, Quantity) else cell for cell in cells}
    readings = (_readings(normal(text)) for text in texts if isinstance(text, str))
    return {mark for reading in readings if len(reading) == 1 for mark in reading}


def _intended(value: float, only_clock: bool) -> Exact:
    """A spreadsheet saves 20 minutes as 0.333333333 hours; that is a third to the last digit given."""
    fraction = exact(value)
    if fraction.denominator > 10**DECIMALS:
        near = Fraction(value).limit_denominator(_CLOCK_PARTS)
        last_digit = 10.0 ** int(Decimal(repr(value)).as_tuple().exponent)
        if abs(near - value) <= 0.51 * last_digit and not (only_clock and _DAY_PARTS % near.denominator):
            return near
    return fraction
