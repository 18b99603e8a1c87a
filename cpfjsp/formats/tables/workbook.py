"""Reads the sheets of a workbook as grids."""

from collections.abc import Callable, Collection
from datetime import timedelta

from cpfjsp.errors import InputError, Problem
from cpfjsp.formats import limits
from cpfjsp.formats.files import damage_errors, open_archive, refuse_lock_file
from cpfjsp.formats.tables.grid import Grid
from cpfjsp.formats.tables.layout import key
from cpfjsp.formats.tables.spreadsheets.cells import Sheet, Spreadsheet
from cpfjsp.formats.tables.spreadsheets.ods import CONTENT, Ods
from cpfjsp.formats.tables.spreadsheets.xlsx import Xlsx
from cpfjsp.formats.text import COMPOUND_FILE

_KIND = "workbook"


class Workbook:
    """Makes a sheet's grid only when asked, so that a large sheet of something else costs little."""

    def __init__(self, data: bytes, source: str) -> None:
        self._source = source
        with damage_errors(source, _KIND):
            self._book = _open(data, source)
        self.titles: list[str] = list(self._book.titles)

    def place(self, title: str) -> str:
        return f"{self._source}, sheet {title}"

    def grid(self, title: str) -> Grid:
        with damage_errors(self.place(title), "sheet"):
            sheet = self._book.sheet(title, self.place(title))
            _fill_merged(sheet)
        grid = Grid(sheet.place, epoch=self._book.epoch, visibility=self._book.titles[title])
        grid.doubts = sheet.doubts
        for number in sorted(sheet.rows):
            grid.append(number, list(sheet.rows[number]))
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


def _open(data: bytes, source: str) -> Spreadsheet:
    """By its content, since exports often have the wrong ending."""
    if data.startswith(COMPOUND_FILE):
        from cpfjsp.formats.tables.spreadsheets.xls import Xls

        return Xls(data, source)
    if not data.startswith(b"PK"):
        refuse_lock_file(source)
        remedy = "If it is an export that a spreadsheet opens, save it there as .xlsx"
        raise InputError(Problem("is not a workbook, in spite of its name", source, remedy=remedy))
    archive = open_archive(data, source, _KIND)
    return Ods(archive, source) if CONTENT in archive.namelist() else Xlsx(archive)


def _fill_merged(sheet: Sheet) -> None:
    """A merged cell holds for each of its rows. Only a number also holds for each of its columns."""
    rows, filled = sheet.rows, 0
    for left, top, right, bottom in sheet.merged:
        value = rows[top][left - 1] if len(rows.get(top, ())) >= left else None
        if value is None:
            continue
        right = right if isinstance(value, int | float | timedelta) else left
        filled += max(right, left) * max(bottom - top + 1, 0)
        limits.enforce(filled, limits.CELLS, "cells", sheet.place)
        for number in filter(rows.__contains__, range(top, bottom + 1)):
            for column in range(left, right + 1):
                sheet.put(number, column, value)
