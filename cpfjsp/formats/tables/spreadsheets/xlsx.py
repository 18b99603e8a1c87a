"""Office Open XML workbooks, both the usual kind and Strict, which has other namespaces and ISO dates."""

import posixpath
import re
from collections.abc import Iterator
from functools import cached_property
from xml.etree.ElementTree import Element, fromstring, iterparse
from zipfile import ZipFile

from openpyxl.utils.cell import column_index_from_string, range_boundaries

from cpfjsp.formats.tables.grid import EPOCH_1900, EPOCH_1904, Cell, Unreadable, Visibility, tidy
from cpfjsp.formats.tables.spreadsheets.cells import (
    ALL_ZERO,
    RECALCULATE,
    Area,
    Format,
    Sheet,
    days_in,
    error_cell,
    number_cell,
    unsaved_cell,
)

# Only what a writer has to escape: many do not protect a name such as Plate_x2000_A from being read as one.
_ESCAPE = re.compile(r"_x(00[01][0-9A-F]|0020|005F|D[89A-F][0-9A-F]{2}|FFF[EF])_", re.IGNORECASE)
_FORMULA_WITH_RESULT = re.compile(rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f\b[^<>]*/>)\s*<(?:\w+:)?v>(?!0?<)")
_VISIBILITY: dict[str | None, Visibility] = {"hidden": "hidden", "veryHidden": "very hidden"}
_TRUE = ("1", "true")
_PLAIN = Format()
_FIRST_SURE_DAY = 61  # programs disagree by a day about the dates before March 1900


class Xlsx:
    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        self._names = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
        main = next((path for kind, path in self._links("").values() if kind == "officeDocument"), None)
        book = self._tree(main := main or "xl/workbook.xml")
        if not book.tag.endswith("}workbook"):
            raise ValueError("it is another kind of document")
        self._space = book.tag.removesuffix("workbook")
        self._value, self._formula, self._run, self._t = (self._space + tag for tag in "vfrt")
        links = self._links(main)
        self._parts = dict(links.values())
        self.titles: dict[str, Visibility] = {}
        self._paths: dict[str, str] = {}
        for sheet in book.iterfind("{*}sheets/{*}sheet"):
            link = next((value for name, value in sheet.items() if name.endswith("}id")), None)
            if link and links[link][0] == "worksheet":  # a sheet may be a chart, or an old macro
                title = _unescaped(sheet.attrib["name"])
                self.titles[title] = _VISIBILITY.get(sheet.get("state"), "visible")
                self._paths[title] = links[link][1]
        stated = {child.tag.removeprefix(self._space): child.attrib for child in book}
        self.epoch = EPOCH_1904 if stated.get("workbookPr", {}).get("date1904") in _TRUE else EPOCH_1900
        self._asks_to_calculate = stated.get("calcPr", {}).get("fullCalcOnLoad") in _TRUE
        self._is_from_libreoffice = stated.get("fileVersion", {}).get("appName") == "Calc"

    def sheet(self, title: str, place: str) -> Sheet:
        sheet, number = Sheet(place), 0
        cell_tag, row_tag = f"{self._space}c", f"{self._space}row"
        for element in self._stream(self._paths[title], "worksheet", "row", "mergeCell"):
            if element.tag != row_tag:
                sheet.merged.append(Area(*(bound or 1 for bound in range_boundaries(element.attrib["ref"]))))
                continue
            number, column = int(float(element.get("r") or number + 1)), 0
            for cell in element.iterfind(cell_tag):
                address = cell.get("r")
                column = column_index_from_string(address.rstrip("0123456789")) if address else column + 1
                if len(cell) and (value := self._cell(cell, sheet, number)) is not None:
                    sheet.put(number, column, value)
        return sheet

    def _cell(self, cell: Element, sheet: Sheet, number: int) -> Cell:
        kind, text = cell.get("t", "n"), cell.findtext(self._value)
        if kind == "inlineStr" and (inline := cell.find(f"{self._space}is")) is not None:
            return self._text(inline)
        may_be_placeholder = not text or (text == "0" and kind not in ("s", "b"))
        if may_be_placeholder and (found := cell.find(self._formula)) is not None:
            formula = f"={found.text or ''}"
            if text is None or (not text and kind != "str"):  # a formula that gave "" has a text type
                return unsaved_cell(formula)
            if self._asks_to_calculate and not self._has_results:
                return Unreadable(formula, "is a formula that has never been calculated", RECALCULATE)
            if text and self._asks_to_calculate:
                sheet.doubt_zero(number, formula, "the workbook asks to be calculated")
            elif text and self._is_from_libreoffice and not self._has_results:
                sheet.doubt_zero(number, formula, ALL_ZERO)
        return self._typed(kind, text, self._formats.get(cell.get("s", "0"), _PLAIN)) if text else None

    def _typed(self, kind: str, text: str, shown: Format) -> Cell:
        if kind == "s":
            return self._strings[int(text)]
        if kind == "n":
            return number_cell(int(text) if text.isdecimal() else float(text), shown, self.epoch)
        if kind == "d":
            days, has_date = days_in(text, self.epoch), text[4:5] == "-"
            if has_date and 1 <= days < _FIRST_SURE_DAY:
                return Unreadable(
                    text, "is a number that was saved as a date", "Type the whole date, or a number"
                )
            shown = Format("moment", has_date, "T" in text) if shown.kind == "number" else shown
            return number_cell(days, shown, self.epoch)
        if kind == "b":
            return str(text in _TRUE).upper()
        return error_cell(text) if kind == "e" else tidy(_unescaped(text))

    @cached_property
    def _has_results(self) -> bool:
        """A program that cannot calculate saves 0 for every formula. One other value shows that it could."""
        return any(_FORMULA_WITH_RESULT.search(self._bytes(path)) for path in self._paths.values())

    @cached_property
    def _strings(self) -> dict[int, str | None]:
        path = self._parts.get("sharedStrings", "xl/sharedStrings.xml")
        return dict(enumerate(map(self._text, self._stream(path, "sst", "si"))))

    @cached_property
    def _formats(self) -> dict[str, Format]:
        path = self._parts.get("styles", "xl/styles.xml")
        styles = self._tree(path) if path.lower() in self._names else Element("")
        own = {code.get("numFmtId"): code.get("formatCode") for code in styles.iterfind("{*}numFmts/*")}
        numbers = [style.get("numFmtId", "0") for style in styles.iterfind("{*}cellXfs/{*}xf")]
        formats = {number: Format.of(int(number), own.get(number)) for number in set(numbers)}
        return {str(at): formats[number] for at, number in enumerate(numbers)}

    def _text(self, element: Element) -> str | None:
        """Plain or in runs of several fonts, without the guide to its pronunciation."""
        pieces = (part.findtext(self._t, "") for part in (element, *element.findall(self._run)))
        return tidy(_unescaped("".join(pieces)))

    def _links(self, path: str) -> dict[str, tuple[str, str]]:
        """The kind and path of each part that the part at `path` refers to."""
        folder, name = posixpath.split(path)
        listing = posixpath.join(folder, "_rels", f"{name}.rels")
        return {
            link.attrib["Id"]: (
                link.attrib["Type"].rpartition("/")[2],
                posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/"),
            )
            for link in (self._tree(listing) if listing.lower() in self._names else ())
        }

    def _stream(self, path: str, root: str, *tags: str) -> Iterator[Element]:
        """The elements with `tags`, each of which is forgotten when the next is read."""
        wanted = {self._space + tag for tag in tags}
        with self._archive.open(self._name(path)) as file:
            for _, element in iterparse(file):
                if element.tag in wanted:
                    yield element
                    element.clear()
        if element.tag != self._space + root:
            raise ValueError(f"{path} is of an unknown kind")

    def _tree(self, path: str) -> Element:
        return fromstring(self._bytes(path))

    def _bytes(self, path: str) -> bytes:
        return self._archive.read(self._name(path))

    def _name(self, path: str) -> str:
        if path.lower() not in self._names:
            raise ValueError(f"it lacks {path}")
        return self._names[path.lower()]


def _unescaped(text: str) -> str:
    """XML cannot hold a carriage return, so a workbook spells it `_x000D_`."""
    if "_x" not in text:
        return text
    text = _ESCAPE.sub(lambda found: chr(int(found[1], 16)), text)
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
