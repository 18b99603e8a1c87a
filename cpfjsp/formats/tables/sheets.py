"""Writes workbooks that read well on screen and on paper, and in which text never becomes a formula."""

import io
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import datetime
from textwrap import wrap
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.comments import Comment
from openpyxl.styles import Alignment, Border, Font, NamedStyle, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet._writer import WorksheetWriter
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.pagebreak import Break
from openpyxl.writer.excel import ExcelWriter

from cpfjsp.errors import Problem, UnsupportedError
from cpfjsp.formats.tables.grid import printable

Row = Sequence[object]

_SHEET_ROWS = 1_048_576
_TEXT, _DATE = "@", "yyyy-mm-dd hh:mm"
_WIDEST = 70
_WRAPPED_AT = _WIDEST - 5
_LINE_POINTS, _MOST_POINTS = 15, 409  # the heights of a line and of the highest row
_A4 = 9
_NARROW_MARGIN = 0.3  # inches
_DATE_WIDTH = 22
_LOOKS_ESCAPED = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")  # a spreadsheet would read _x0041_ as A
# Numbers too, so that each stands under its header and none runs into the text beside it.
_LEFT = Alignment(horizontal="left", vertical="top")


class Book:
    """A workbook that is written sheet by sheet."""

    def __init__(self) -> None:
        self._book = Workbook(write_only=True)
        self._book.properties.creator = "cpfjsp"
        line = Border(bottom=Side("thin", color="D0D5DD"))
        for name, colour, fill in (
            ("header", "FFFFFF", "1F4E79"),
            ("optional", "1F4E79", "DDEBF7"),
            ("alert", "9C0006", "FFE5E5"),
        ):
            font = Font(name="Calibri", size=11, bold=True, color=colour)
            self._book.add_named_style(
                NamedStyle(name, font, PatternFill("solid", fgColor=fill), line, _LEFT)
            )
        self._book.add_named_style(
            NamedStyle("body", Font(name="Calibri", size=11), border=line, alignment=_LEFT)
        )

    def sheet(self, title: str, header: Sequence[str], rows: Sequence[Row]) -> "Sheet":
        if len(rows) >= _SHEET_ROWS:
            cause = f"{title} has {len(rows):,} rows, more than a sheet holds"
            raise UnsupportedError(Problem(cause, remedy="Use CSV or JSON"))
        return Sheet(self._book.create_sheet(title), header, rows)

    def to_bytes(self) -> bytes:
        out = io.BytesIO()
        _InMemoryWriter(self._book, ZipFile(out, "w", ZIP_DEFLATED)).save()
        return out.getvalue()


class _InMemoryWriter(ExcelWriter):
    """openpyxl keeps each sheet in a temporary file, and on a full disk fails with tracebacks of its own."""

    _archive: ZipFile

    def write_worksheet(self, ws: Any) -> None:
        ws._drawing, ws._rels = None, ws._writer._rels
        self._archive.writestr(ws.path[1:], ws._writer.read())
        self.manifest.append(ws)


class Sheet:
    """Set it up, then call `write`. It prints one page wide, with its header on every page."""

    def __init__(self, sheet: Any, header: Sequence[str], rows: Sequence[Row]) -> None:
        self._sheet, self._header, self._rows = sheet, header, rows
        self._columns = {title: get_column_letter(at) for at, title in enumerate(header, 1)}
        for at, title in enumerate(header):
            lengths = (len(str(row[at] or "")) for row in rows[:2000])
            width = min(max(len(title) + 2, 8, *lengths) + 3, _WIDEST)
            sheet.column_dimensions[self._columns[title]].width = width
        sheet.freeze_panes = "A2"
        sheet.print_title_rows = "1:1"
        sheet.sheet_properties.pageSetUpPr.fitToPage = True
        sheet.page_setup.fitToHeight = 0
        sheet.page_setup.paperSize = _A4
        sheet.page_setup.orientation = "landscape"
        sheet.oddFooter.center.text = "&A, page &P of &N"

    def keep_as_text(self, columns: Iterable[str]) -> None:
        """What is typed into these columns later stays as typed: 007 does not become 7."""
        for column in columns:
            self._sheet.column_dimensions[self._columns[column]].number_format = _TEXT

    def make_room_for_dates(self, columns: Iterable[str]) -> None:
        """A date that is typed into a narrow column shows as ####."""
        for column in columns:
            self._sheet.column_dimensions[self._columns[column]].width = _DATE_WIDTH

    def cells(self, column: str, rows: int) -> str:
        """The range of the first `rows` cells below a header."""
        return f"{self._columns[column]}2:{self._columns[column]}{rows + 1}"

    def offer(self, cells: str, choices: str) -> None:
        """A drop-down list that still lets other values in."""
        validation = DataValidation(type="list", formula1=choices, allow_blank=True, showErrorMessage=False)
        validation.add(cells)
        self._sheet.data_validations.append(validation)

    def add_filter(self) -> None:
        self._sheet.auto_filter.ref = f"A1:{self._columns[self._header[-1]]}{len(self._rows) + 1}"

    def print_up_to(self, column: str) -> None:
        """A wide sheet is shrunk to fit the page, so it loses its last columns and most of its margins."""
        self._sheet.print_area = f"A1:{self._columns[column]}{len(self._rows) + 1}"
        self._sheet.page_margins.left = self._sheet.page_margins.right = _NARROW_MARGIN

    def break_page_before(self, at: int) -> None:
        self._sheet.row_breaks.append(Break(id=at + 1))

    def write(
        self,
        notes: Mapping[str, str] | None = None,
        optional: Collection[str] = (),
        alerts: Collection[int] = (),
    ) -> None:
        """`notes` show when the pointer rests on a header. The rows at `alerts` are red."""
        titles = [self._cell(title, "optional" if title in optional else "header") for title in self._header]
        for cell in titles:
            if notes and cell.value in notes:
                cell.comment = Comment(notes[cell.value], "cpfjsp", height=110, width=320)
        self._sheet._writer = WorksheetWriter(self._sheet, io.BytesIO())
        self._sheet._writer.write_top()
        self._sheet.append(titles)
        for at, row in enumerate(self._rows):
            texts = [value for value in row if isinstance(value, str) and len(value) > _WRAPPED_AT]
            if texts:  # LibreOffice does not make room for wrapped text by itself
                lines = max(len(wrap(text, _WRAPPED_AT)) for text in texts)
                self._sheet.row_dimensions[at + 2].height = min(lines * _LINE_POINTS, _MOST_POINTS)
            self._sheet.append([self._cell(value, "alert" if at in alerts else "body") for value in row])
        self._sheet.close()

    def _cell(self, value: Any, style: str) -> Any:
        cell = WriteOnlyCell(self._sheet)
        cell.style = style
        if isinstance(value, str):
            cell.value = _LOOKS_ESCAPED.sub("_x005F_", printable(value))
            cell.data_type = "s"  # openpyxl would take "=..." for a formula and "#N/A" for an error
            if value.startswith(("=", "+", "-", "@")):
                cell.quotePrefix = True
            if value[:1].isdigit():
                cell.number_format = _TEXT
            if len(value) > _WRAPPED_AT:
                cell.alignment = Alignment(horizontal="left", vertical="top", wrap_text=True)
        elif isinstance(value, datetime):
            cell.value = value.replace(tzinfo=None)
            cell.number_format = f"{_DATE}:ss" if value.second else _DATE
        else:
            cell.value = value
        return cell
