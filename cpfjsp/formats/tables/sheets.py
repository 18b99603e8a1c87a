"""Writes workbooks that read well on screen and on paper, and in which text never becomes a formula."""

import io
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import datetime
from itertools import chain, count
from textwrap import wrap
from typing import Any, NamedTuple
from zipfile import ZIP_DEFLATED, ZipFile

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.comments import Comment
from openpyxl.styles import Alignment, Border, Font, NamedStyle, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet._writer import WorksheetWriter
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.page import PageMargins
from openpyxl.worksheet.protection import SheetProtection
from openpyxl.writer.excel import ExcelWriter

from cpfjsp.errors import Problem, UnsupportedError
from cpfjsp.formats.tables.grid import printable
from cpfjsp.formats.tables.handouts import PAGE_WIDTH, column_widths, line_count
from cpfjsp.formats.tables.layout import key

Row = Sequence[object]

_SHEET_ROWS = 1_048_576
_TEXT, _DATE = "@", "yyyy-mm-dd hh:mm"
_WIDEST = 70
_WRAPPED_AT = _WIDEST - 5
_LINE_POINTS, _MOST_POINTS = 15, 409  # the heights of a line and of the highest row
_AIR_POINTS = 5
_A4 = 9
_NARROW_MARGIN = 0.3  # inches
_DATE_WIDTH = 22
_LONGEST_TITLE = 31
_NOT_IN_TITLES = re.compile(r"[][\\/:*?\s]+")
_LOOKS_ESCAPED = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")  # a spreadsheet would read _x0041_ as A
# Numbers too, so that each stands under its header and none runs into the text beside it.
_LEFT = Alignment(horizontal="left", vertical="top")
_WRAPPED = Alignment(horizontal="left", vertical="top", wrap_text=True)


class Formatted(NamedTuple):
    """A number that keeps all its digits for formulas, and shows as `pattern` says."""

    value: int | float
    pattern: str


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
        rule = Border(bottom=Side("thin", color="808080"), right=Side("hair", color="808080"))
        for name, size, bold, border, alignment in (  # in black, for any printer
            ("list heading", 18, True, Border(), _WRAPPED),
            ("list period", 11, False, Border(), _WRAPPED),
            ("list header", 11, True, Border(bottom=Side("medium")), _WRAPPED),
            ("list line", 11, False, rule, _WRAPPED),
        ):
            font = Font(name="Calibri", size=size, bold=bold)
            self._book.add_named_style(NamedStyle(name, font, border=border, alignment=alignment))

    def sheet(self, title: str, header: Sequence[str], rows: Sequence[Row]) -> "Sheet":
        if len(rows) >= _SHEET_ROWS:
            cause = f"{title} has {len(rows):,} rows, more than a sheet holds"
            raise UnsupportedError(Problem(cause, remedy="Use CSV or JSON"))
        return Sheet(self._book.create_sheet(title), header, rows)

    def handout(
        self,
        heading: str,
        below: str,
        header: Sequence[str],
        rows: Sequence[Sequence[str]],
        avoid: Collection[str],
    ) -> None:
        """Write a sheet to print, under a title like `heading` whose `key` is not one to `avoid`.

        It is locked without a password, since what is typed into it is never read back.
        """
        sheet = self._book.create_sheet(self._free_title(heading, avoid))
        widths = column_widths(header, rows)
        for at, width in enumerate(widths, 1):
            sheet.column_dimensions[get_column_letter(at)].width = width
        _set_up_page(sheet, title_rows=3)
        sheet.sheet_view.showGridLines = False
        sheet.protection = SheetProtection(
            sheet=True, formatCells=False, formatColumns=False, formatRows=False
        )
        for at, (text, points) in enumerate(((heading, 18), (below, 11)), 1):  # across the page, and wrapped
            lines = line_count(text, int(sum(widths) * 11 / points))
            sheet.merged_cells.add(f"A{at}:{get_column_letter(len(widths))}{at}")
            sheet.row_dimensions[at].height = min(lines * points * 1.4 + _AIR_POINTS, _MOST_POINTS)
        _begin(sheet)
        sheet.append([_cell(sheet, heading, "list heading")])
        sheet.append([_cell(sheet, below, "list period")])
        for at, row in enumerate((header, *rows), 3):
            lines = max(map(line_count, row, widths))
            sheet.row_dimensions[at].height = min(lines * _LINE_POINTS + _AIR_POINTS, _MOST_POINTS)
            sheet.append(
                [_cell(sheet, text, "list header" if row is header else "list line") for text in row]
            )
        sheet.close()

    def _free_title(self, wish: str, avoid: Collection[str]) -> str:
        """Excel refuses some signs, long titles, two that differ only in case, and History."""
        taken = {title.casefold() for title in (*self._book.sheetnames, "History")}
        stem = _NOT_IN_TITLES.sub(" ", _LOOKS_ESCAPED.sub(" ", printable(wish))).strip(" '") or "List"
        titles = (
            stem.encode("utf-16-le")[: 2 * (_LONGEST_TITLE - len(end))]
            .decode("utf-16-le", "ignore")
            .rstrip(" '")
            + end
            for end in chain([""], (f" ({n})" for n in count(2)))
        )
        return next(title for title in titles if title.casefold() not in taken and key(title) not in avoid)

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
            lengths = (_length(row[at]) + 2 for row in rows[:2000])
            width = min(max(len(title) + 4, 9, *lengths), _WIDEST)  # with room for a filter's button
            sheet.column_dimensions[self._columns[title]].width = width
        _set_up_page(sheet, title_rows=1)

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

    def hide(self, columns: Iterable[str]) -> None:
        for column in columns:
            self._sheet.column_dimensions[self._columns[column]].hidden = True

    def print_up_to(self, column: str) -> None:
        """Print in 10 points or more: on two pages side by side, if these columns are too wide for one."""
        self._sheet.print_area = f"A1:{self._columns[column]}{len(self._rows) + 1}"
        printed = self._header[: self._header.index(column) + 1]
        dimensions = (self._sheet.column_dimensions[self._columns[title]] for title in printed)
        if sum(own.width for own in dimensions if not own.hidden) > PAGE_WIDTH:
            self._sheet.sheet_properties.pageSetUpPr.fitToPage = False
            self._sheet.print_title_cols = "A:A"

    def write(
        self,
        notes: Mapping[str, str] | None = None,
        optional: Collection[str] = (),
        alerts: Collection[int] = (),
    ) -> None:
        """`notes` show when the pointer rests on a header. The rows at `alerts` are red."""
        titles = [
            _cell(self._sheet, title, "optional" if title in optional else "header") for title in self._header
        ]
        for cell in titles:
            if notes and cell.value in notes:
                cell.comment = Comment(notes[cell.value], "cpfjsp", height=110, width=320)
        _begin(self._sheet)
        self._sheet.append(titles)
        for at, row in enumerate(self._rows):
            texts = [value for value in row if isinstance(value, str) and len(value) > _WRAPPED_AT]
            if texts:  # LibreOffice does not make room for wrapped text by itself
                lines = max(len(wrap(text, _WRAPPED_AT)) for text in texts)
                self._sheet.row_dimensions[at + 2].height = min(lines * _LINE_POINTS, _MOST_POINTS)
            self._sheet.append(
                [_cell(self._sheet, value, "alert" if at in alerts else "body") for value in row]
            )
        self._sheet.close()


def _set_up_page(sheet: Any, title_rows: int) -> None:
    sheet.freeze_panes = f"A{title_rows + 1}"
    sheet.print_title_rows = f"1:{title_rows}"
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.fitToHeight = 0
    sheet.page_setup.paperSize = _A4
    sheet.page_setup.orientation = "landscape"
    sheet.page_margins = PageMargins(_NARROW_MARGIN, _NARROW_MARGIN, 0.5, 0.7, 0.3, 0.35)
    sheet.oddFooter.center.text = "&A, page &P of &N"


def _begin(sheet: Any) -> None:
    sheet._writer = WorksheetWriter(sheet, io.BytesIO())
    sheet._writer.write_top()


def _length(value: object) -> int:
    """Of the value as it shows, in characters."""
    if isinstance(value, Formatted):
        return max(len(f"{value.value:,.2f} min"), len(value.pattern))
    if isinstance(value, datetime):
        return len(_DATE) + len(":ss") * bool(value.second)
    return len(str(value or ""))


def _cell(sheet: Any, value: Any, style: str) -> Any:
    cell = WriteOnlyCell(sheet)
    cell.style = style
    if isinstance(value, str):
        cell.value = _LOOKS_ESCAPED.sub("_x005F_", printable(value))
        cell.data_type = "s"  # openpyxl would take "=..." for a formula and "#N/A" for an error
        if value.startswith(("=", "+", "-", "@")):
            cell.quotePrefix = True
        if value[:1].isdigit():
            cell.number_format = _TEXT
        if len(value) > _WRAPPED_AT:
            cell.alignment = _WRAPPED
    elif isinstance(value, datetime):
        cell.value = value.replace(tzinfo=None)
        cell.number_format = f"{_DATE}:ss" if value.second else _DATE
    elif isinstance(value, Formatted):
        cell.value, cell.number_format = value
    else:
        cell.value = value
    return cell
