"""OpenDocument spreadsheets, as LibreOffice saves them."""

import re
from dataclasses import replace
from datetime import datetime
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

from cpfjsp.formats import limits
from cpfjsp.formats.tables.grid import EPOCH_1900, Cell, Visibility, tidy
from cpfjsp.formats.tables.spreadsheets.cells import (
    ALL_ZERO,
    Area,
    Format,
    Sheet,
    days_in,
    error_cell,
    number_cell,
    unsaved_cell,
)

CONTENT = "content.xml"

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "style", "table", "text")
)
_MARKS = {f"{_TEXT}s": " ", f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}
_ERROR = re.compile(r"#[^\W\d][\w/]*[!?]|#N/?[AVD]|#WERT|(?:Err|Fehler):\d+")
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"


class Ods:
    """All the sheets lie in one part, so they are read together."""

    def __init__(self, archive: ZipFile, source: str) -> None:
        self.titles: dict[str, Visibility] = {}
        self.epoch = EPOCH_1900
        self._sheets: dict[str, Sheet] = {}
        self._has_results = False
        hidden: set[str | None] = set()
        sheet, number = Sheet(source), 1
        with archive.open(CONTENT) as file:
            for _, element in iterparse(file):
                if element.tag == f"{_TABLE}table-row":
                    number += self._read_row(element, sheet, number)
                    element.clear()
                elif element.tag == f"{_TABLE}table":
                    title = element.attrib[f"{_TABLE}name"]
                    is_hidden = element.get(f"{_TABLE}style-name", "") in hidden
                    self.titles[title], self._sheets[title] = "hidden" if is_hidden else "visible", sheet
                    sheet, number = Sheet(source), 1
                elif element.tag == f"{_TABLE}null-date":
                    self.epoch = datetime.fromisoformat(element.get(f"{_TABLE}date-value", "1899-12-30"))
                elif element.tag == f"{_STYLE}style" and element.findall(f"*[@{_TABLE}display='false']"):
                    hidden.add(element.get(f"{_STYLE}name"))
        if element.find(f"{_OFFICE}body/{_OFFICE}spreadsheet") is None:
            raise ValueError("it is another kind of document")

    def sheet(self, title: str, place: str) -> Sheet:
        sheet = self._sheets[title]
        doubts = [] if self._has_results else [replace(doubt, source=place) for doubt in sheet.doubts]
        return replace(sheet, place=place, doubts=doubts)

    def _read_row(self, row: Element, sheet: Sheet, top: int) -> int:
        """Returns how many rows it stands for: equal rows, like equal cells, are stored once."""
        height, left = _count(row, "rows-repeated"), 1
        for cell in row:
            width = _count(cell, "columns-repeated")
            if cell.tag == f"{_TABLE}table-cell" and (value := self._cell(cell, sheet, top)) is not None:
                limits.enforce(top + height - 1, limits.ROWS, "rows", sheet.place)
                limits.enforce(height * (left + width - 1), limits.CELLS, "cells", sheet.place)
                for number in range(top, top + height):
                    for column in range(left, left + width):
                        sheet.put(number, column, value)
                across, down = _count(cell, "columns-spanned"), _count(cell, "rows-spanned")
                if across > 1 or down > 1:
                    sheet.merged.append(Area(left, top, left + across - 1, top + down - 1))
            left += width
        return height

    def _cell(self, cell: Element, sheet: Sheet, number: int) -> Cell:
        lines = [_text(line) for line in cell.findall(f"{_TEXT}p")]
        kind, text = cell.get(f"{_OFFICE}value-type"), "\n".join(lines)
        formula = re.sub(r"^\w+:", "", cell.get(f"{_TABLE}formula", ""))
        if "error" in (kind, cell.get(_CALC_TYPE)) or (formula and _ERROR.fullmatch(text)):
            return error_cell(text)
        if formula and not kind and not lines:
            return unsaved_cell(formula)
        value = self._typed(cell, kind, text)
        if formula not in ("", "=FALSE()") and cell.get(f"{_OFFICE}value") == "0":
            sheet.doubt_zero(number, formula, ALL_ZERO)
        elif formula and value:
            self._has_results = True
        return value

    def _typed(self, cell: Element, kind: str | None, text: str) -> Cell:
        """`text` is what the cell shows, and tells all that matters of its format."""
        if kind in ("float", "percentage", "currency"):
            shown = Format(digits=len(text) if re.fullmatch(r"0\d+", text) else 0)
            return number_cell(float(cell.attrib[f"{_OFFICE}value"]), shown, self.epoch)
        if kind in ("date", "time"):
            shown = Format("moment", True, ":" in text) if kind == "date" else Format("moment", False, True)
            return number_cell(days_in(cell.attrib[f"{_OFFICE}{kind}-value"], self.epoch), shown, self.epoch)
        if kind == "boolean":
            return cell.attrib[f"{_OFFICE}boolean-value"].upper()
        return tidy(cell.get(f"{_OFFICE}string-value") or text)


def _count(element: Element, what: str) -> int:
    if (count := int(element.get(f"{_TABLE}number-{what}", 1))) < 1:
        raise ValueError(f"it has {count} {what}")
    return count


def _text(element: Element) -> str:
    if element.tag in _MARKS:
        return _MARKS[element.tag] * min(int(element.get(f"{_TEXT}c", 1)), limits.NAME_LENGTH)
    return (element.text or "") + "".join(_text(child) + (child.tail or "") for child in element)
