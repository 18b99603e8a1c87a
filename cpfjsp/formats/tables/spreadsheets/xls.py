"""The workbooks of Excel 97 to 2003, which many order systems still export."""

import io

import xlrd
from xlrd.compdoc import CompDoc

from cpfjsp.errors import InputError, Problem
from cpfjsp.formats.tables.grid import EPOCH_1900, EPOCH_1904, Cell, Visibility, tidy
from cpfjsp.formats.tables.spreadsheets.cells import Area, Format, Sheet, error_cell, number_cell

_VISIBILITY: dict[int, Visibility] = {1: "hidden", 2: "very hidden"}


class _Chain(dict[int, int]):
    """The sector that follows each sector, given out only once: xlrd would follow a circle for ever."""

    def __getitem__(self, sector: int) -> int:
        return self.pop(sector)


class Xls:
    def __init__(self, data: bytes, source: str) -> None:
        container = CompDoc(data, logfile=io.StringIO())
        container.SSAT = _Chain(enumerate(container.SSAT))
        if any(entry.name == "EncryptedPackage" for entry in container.dirlist):
            remedy = "Save a copy without the password or sensitivity label"
            raise InputError(Problem("is encrypted", source, remedy=remedy))
        stream = container.get_named_stream("Workbook") or container.get_named_stream("Book")
        if not stream:
            raise ValueError("it is another kind of document")
        self._book = xlrd.open_workbook(
            file_contents=stream, logfile=io.StringIO(), formatting_info=True, ragged_rows=True
        )
        self.titles = {s.name: _VISIBILITY.get(s.visibility, "visible") for s in self._book.sheets()}
        self.epoch = EPOCH_1904 if self._book.datemode else EPOCH_1900
        formats = {number: Format.of(number, own.format_str) for number, own in self._book.format_map.items()}
        self._formats = [formats.get(style.format_key, Format()) for style in self._book.xf_list]

    def sheet(self, title: str, place: str) -> Sheet:
        sheet, stored = Sheet(place), self._book.sheet_by_name(title)
        for number, row in enumerate(stored.get_rows(), 1):
            for column, cell in enumerate(row, 1):
                if (value := self._cell(cell)) is not None:
                    sheet.put(number, column, value)
        sheet.merged = [Area(left + 1, top + 1, right, end) for top, end, left, right in stored.merged_cells]
        return sheet

    def _cell(self, cell: xlrd.sheet.Cell) -> Cell:
        if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            return number_cell(cell.value, self._formats[cell.xf_index], self.epoch)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return error_cell(xlrd.error_text_from_code.get(cell.value, "#N/A"))
        return str(bool(cell.value)).upper() if cell.ctype == xlrd.XL_CELL_BOOLEAN else tidy(cell.value)
