"""Reads the sheets of a workbook as grids."""

import io
import re
import warnings
from collections.abc import Callable, Collection, Iterator
from datetime import datetime, time, timedelta
from functools import cached_property
from typing import Any

import openpyxl
from openpyxl.utils.cell import range_boundaries
from openpyxl.utils.datetime import to_excel

from cpfjsp.errors import InputError, Problem
from cpfjsp.formats import limits
from cpfjsp.formats.files import damage_errors, open_archive
from cpfjsp.formats.tables.grid import FIRST_YEAR, Cell, Grid, Unreadable, to_cell
from cpfjsp.formats.tables.layout import key

_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_MERGED = re.compile(rb"<(?:\w+:)?mergeCell\s+ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
_SHOWS_DATE = re.compile(r"y|d.*m|m.*d", re.IGNORECASE)
_LITERAL = re.compile(r'"[^"]*"|\[[^\]]*\]|\\.')
_KIND = ".xlsx workbook"

Rows = dict[int, list[Cell]]


class Workbook:
    """Reads a sheet only when asked, so that a large sheet of something else costs nothing."""

    def __init__(self, data: bytes, source: str) -> None:
        self._data, self._source = data, source
        self._archive = open_archive(data, source, _KIND)
        self._values = self._load(data_only=True)
        self.titles: list[str] = [sheet.title for sheet in self._values.worksheets]

    def place(self, title: str) -> str:
        return f"{self._source}, sheet {title}"

    def grid(self, title: str) -> Grid:
        grid = Grid(self.place(title))
        with damage_errors(self.place(title), "sheet"), warnings.catch_warnings(action="ignore"):
            # openpyxl's streaming reader shows neither merged cells nor which values come from formulas.
            xml = self._archive.read(self._values[title]._worksheet_path)
            limits.enforce(xml.count(b"<row"), limits.ROWS, "rows", self.place(title))
            limits.enforce(xml.count(b"<c "), limits.CELLS, "cells", self.place(title))
            formulas = self._formulas_in(title) if _FORMULA.search(xml) else {}
            rows = {
                number: [self._cell(cell, formulas.get((number, at))) for at, cell in enumerate(row)]
                for number, row in self._rows(self._values, title)
            }
            self._fill_merged(title, rows, _MERGED.findall(xml))
        for number in sorted(rows):
            grid.append(number, rows[number])
        return grid

    def find(self, names: Collection[str], suits: Callable[[Grid], bool]) -> Grid:
        """The sheet with one of `names`, or the only one that `suits`, or else the first."""
        named = [title for title in self.titles if key(title) in names]
        grids = {title: self.grid(title) for title in named or self.titles}
        suitable = [title for title, grid in grids.items() if suits(grid)]
        if len(suitable) > 1:
            cause = f"both the sheets {suitable[0]!r} and {suitable[1]!r} could be meant"
            raise InputError(Problem(cause, self._source, remedy="Keep one of them"))
        return grids[suitable[0]] if suitable else next(iter(grids.values()), Grid(self._source))

    def _load(self, data_only: bool) -> Any:
        with damage_errors(self._source, _KIND), warnings.catch_warnings(action="ignore"):
            stream = io.BytesIO(self._data)
            return openpyxl.load_workbook(stream, read_only=True, data_only=data_only, keep_links=False)

    @cached_property
    def _formulas(self) -> Any:
        return self._load(data_only=False)

    def _rows(self, book: Any, title: str) -> Iterator[tuple[int, Any]]:
        sheet, cells = book[title], 0
        sheet.reset_dimensions()  # some programs state a wrong size, which would cut the table short
        for number, row in enumerate(sheet.iter_rows(), 1):
            cells += len(row)
            limits.enforce(number, limits.ROWS, "rows", self.place(title))
            limits.enforce(cells, limits.CELLS, "cells", self.place(title))
            if row:
                yield number, row

    def _formulas_in(self, title: str) -> dict[tuple[int, int], str]:
        return {
            (number, at): cell.value if isinstance(cell.value, str) else "="
            for number, row in self._rows(self._formulas, title)
            for at, cell in enumerate(row)
            if cell.data_type == "f"
        }

    def _cell(self, cell: Any, formula: str | None) -> Cell:
        value = cell.value
        if value is None and formula and cell.data_type == "n":  # a formula that gave "" has a text type
            remedy = "Open the workbook in a spreadsheet program and save it, or type the value"
            return Unreadable(formula, "is a formula that has no saved value", remedy)
        if cell.data_type == "e":
            return Unreadable(str(value), "is a spreadsheet error", "Mend the formula, or type the value")
        if isinstance(value, time) or (isinstance(value, datetime) and value.year < FIRST_YEAR):
            return self._dateless(value, cell.number_format)
        if isinstance(value, datetime) and value.time() == time() and not _shows_time(cell.number_format):
            return to_cell(value.date())
        if type(value) is int and value >= 0 and re.fullmatch("00+", cell.number_format or ""):
            return str(value).zfill(len(cell.number_format))  # 7, shown as 007
        return to_cell(value)

    def _dateless(self, value: datetime | time, number_format: str) -> Cell:
        """25:00 is kept as a day in 1900, but so is a 10 that was typed into a cell meant for a date."""
        days = to_excel(value, self._values.epoch)
        if days and _SHOWS_DATE.search(_LITERAL.sub("", number_format)):
            remedy = "Type the whole date, or format the cell as a number"
            return Unreadable(f"{days:g}", "is a number in a cell that is formatted as a date", remedy)
        return timedelta(milliseconds=round(86_400_000 * days))

    def _fill_merged(self, title: str, rows: Rows, ranges: list[bytes]) -> None:
        """A merged cell holds for each of its rows. Only a number also holds for each of its columns."""
        filled = 0
        for text in ranges:
            left, top, right, bottom = (bound or 1 for bound in range_boundaries(text.decode()))
            value = rows[top][left - 1] if len(rows.get(top, ())) >= left else None
            right = right if isinstance(value, int | float | timedelta) else left
            filled += right * (bottom - top + 1)
            limits.enforce(filled, limits.CELLS, "cells", self.place(title))
            for number in range(top, bottom + 1):
                row = rows.get(number, [])
                if value is not None and row.count(None) < len(row):
                    row += [None] * (right - len(row))
                    row[left - 1 : right] = [value] * (right - left + 1)


def _shows_time(number_format: str) -> bool:
    return "h" in _LITERAL.sub("", number_format).lower()
