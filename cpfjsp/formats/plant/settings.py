"""The settings table."""

import codecs
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from typing import TypeVar

from cpfjsp.formats.plant.layouts import SETTINGS
from cpfjsp.formats.problems import Problems, suggestion, warn
from cpfjsp.formats.stored import check_version
from cpfjsp.formats.tables.dates import DateOrder, DateReader, date_in_number
from cpfjsp.formats.tables.grid import Cell, CellError, Grid, Unreadable, to_name
from cpfjsp.formats.tables.header import Header, has_header
from cpfjsp.formats.tables.layout import Column, Layout, key
from cpfjsp.formats.tables.numbers import DecimalMark, is_number
from cpfjsp.formats.tables.table import Table
from cpfjsp.formats.tables.times import Calendar
from cpfjsp.formats.tables.units import unit_named
from cpfjsp.formats.text import CodePage
from cpfjsp.model.values import TimeUnit

T = TypeVar("T")

_NAMES = Layout(
    "settings",
    (
        Column("start", synonyms="start date, start time, plan start, horizon start, begin"),
        Column("time_unit", synonyms="unit, units, time units, unit of time"),
        Column("date_order", synonyms="date format, dates"),
        Column("decimal", synonyms="decimal mark, decimal separator"),
        Column("encoding", synonyms="code page, charset"),
        Column("name", synonyms="plant, title"),
        Column("format_version"),
    ),
)
_STAND_IN_START = datetime(2000, 1, 1)


@dataclass
class Settings:
    name: str | None = None
    decimal_mark: DecimalMark | None = None
    calendar: Calendar = field(default_factory=Calendar)


def read_settings(grid: Grid, problems: Problems) -> Settings:
    """Raises at once for a newer `format_version`, whose other tables may mean something else."""
    table = _table(grid, problems)
    rows = _rows(table)

    def value(name: str, convert: Callable[[Cell], T | None], stand_in: T | None = None) -> T | None:
        """A stand-in keeps one wrong setting from turning into an error in every row that needs it."""
        cell = table.cell(rows[name], "value") if name in rows else None
        try:
            if isinstance(cell, Unreadable):
                raise CellError(cell.cause, cell.remedy)
            return None if cell is None else convert(cell)
        except CellError as error:
            table.complain(rows[name], "value", error.cause, error.remedy)
            return stand_in

    value("format_version", lambda cell: check_version(cell, grid.source))
    value("encoding", _code_page)
    order: DateOrder | None = value("date_order", _date_order)
    unit: TimeUnit | None = value("time_unit", _unit, "hour")
    start = value("start", lambda cell: _start(cell, order), _STAND_IN_START)
    return Settings(value("name", str), value("decimal", _decimal_mark), Calendar(start, unit, order))


def stated_code_page(grid: Grid) -> CodePage | None:
    """The `encoding` setting, which is needed before any other table can be read."""
    for row in grid.rows:
        cells = [cell for cell in row if cell is not None]
        if len(cells) > 1 and _NAMES.columns_in(cells[:1]) == {"encoding"}:
            try:
                return _code_page(cells[1])
            except CellError:
                return None  # `read_settings` says what is wrong with it
    return None


def _table(grid: Grid, problems: Problems) -> Table:
    if has_header(grid, SETTINGS) or not any(_NAMES.match(row[0]) for row in grid.rows):
        return Table(grid, SETTINGS, problems)
    # Two columns of names and values are clear without a header.
    titled = Grid(grid.source, [["setting", "value"], *grid.rows], [0, *grid.numbers], grid.delimiter)
    return Table(titled, SETTINGS, problems, Header(0, {"setting": 0, "value": 1}))


def _rows(table: Table) -> dict[str, int]:
    names: list[str | None] = []
    for at, cell in enumerate(table.cells("setting")):
        match = _NAMES.match(cell)
        names.append(match.column if match else None)
        if not match and table.cell(at, "value") is not None:
            remedy = suggestion(str(cell), [column.name for column in _NAMES.columns])
            warn(table.problem(at, "setting", "this setting is unknown and was ignored", remedy))
    table.refuse_repeats("setting", names, "setting")
    return {name: at for at, name in enumerate(names) if name}


def _start(cell: Cell, order: DateOrder | None) -> datetime:
    if is_number(cell) and str(cell).replace(",", ".").replace(".", "", 1).isdecimal():
        date = date_in_number(float(str(cell).replace(",", ".")))
    else:
        date = DateReader([cell], order)(cell)
    if date is None:
        raise CellError("is not a date", "Type it as 2026-03-31 06:00")
    return date


def _unit(cell: Cell) -> TimeUnit:
    if unit := unit_named(str(cell)):
        return unit
    raise CellError("is not a unit of time", "Choose from second, minute, hour, day, week")


def _date_order(cell: Cell) -> DateOrder:
    word = key(cell)
    if word.startswith(("day", "dm", "ddm")):
        return "day-first"
    if word.startswith(("month", "md", "mmd")):
        return "month-first"
    if word.startswith(("iso", "yyyym", "yym", "ymd", "year")):
        return "year-first"
    raise CellError("is not an order of day and month", "Choose from day-first, month-first, year-first")


def _decimal_mark(cell: Cell) -> DecimalMark:
    word = str(cell).casefold()
    if word not in (",", "comma", ".", "point", "dot", "period"):
        raise CellError("is not a decimal mark", "Choose from point, comma")
    return "," if word in (",", "comma") else "."


def _code_page(cell: Cell) -> CodePage:
    name = to_name(cell)
    try:
        if "a,1".encode(name) == b"a,1" or codecs.lookup(name).name.startswith("utf"):
            return CodePage(codecs.lookup(name).name)
    except (LookupError, ValueError):
        pass
    raise CellError("is not a known code page", "Name one such as cp1252, cp1250 or cp1251")
