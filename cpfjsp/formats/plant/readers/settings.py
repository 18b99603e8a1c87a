"""The settings table."""

import codecs
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Literal, TypeVar
from zoneinfo import available_timezones

from cpfjsp.errors import InputError, Problem
from cpfjsp.formats.plant.layouts import SETTINGS
from cpfjsp.formats.plant.readers.days import time_of_day
from cpfjsp.formats.problems import Problems, note, shown, suggestion, warn
from cpfjsp.formats.stored import check_version
from cpfjsp.formats.tables.dates import DateOrder, DateReader, date_in_number
from cpfjsp.formats.tables.grid import EPOCH_1900, Cell, CellError, Grid, Unreadable, to_cell, to_name
from cpfjsp.formats.tables.header import Header, has_header, left_to_version_2
from cpfjsp.formats.tables.layout import Column, Layout, key
from cpfjsp.formats.tables.numbers import DecimalMark, is_number
from cpfjsp.formats.tables.table import Table
from cpfjsp.formats.tables.times import Calendar, TimeColumn
from cpfjsp.formats.tables.units import unit_named
from cpfjsp.formats.text import CodePage
from cpfjsp.model.clock import find_zone
from cpfjsp.model.values import ZONED_YEARS, Number, TimeUnit

T = TypeVar("T")
SameStep = Literal["alternatives", "parallel"]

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
        Column("resolution", since=2),
        Column("timezone", since=2),
        Column("due_time", since=2),
        Column("same_step", since=2),
    ),
)
_STAND_IN_START = datetime(2000, 1, 1)


@dataclass
class Settings:
    """`version` is None in a file that states none, and so may hold a newer name by chance."""

    name: str | None = None
    decimal_mark: DecimalMark | None = None
    calendar: Calendar = field(default_factory=Calendar)
    version: int | None = None
    same_step: SameStep | None = None
    resolution: Callable[[], Number | None] = lambda: None  # read late, since a header may give the unit

    def start_at(self, start: datetime | str) -> None:
        """A start that the caller gives beats the table's."""
        moment, stated = start_from(start, self.calendar.date_order), self.calendar.start
        if stated not in (None, moment):
            note(Problem(f"The plan starts at {moment:%Y-%m-%d %H:%M}, and not at the `start` in settings."))
        self.calendar.start = moment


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

    version = value("format_version", lambda cell: check_version(cell, grid.source))
    newer = [name for name in rows if name in _NAMES.added and table.cell(rows[name], "value") is not None]
    if version == 1 and newer:
        warn(left_to_version_2(f"the setting(s) {', '.join(newer)}", grid.source, "settings"))
        rows = {name: at for name, at in rows.items() if name not in newer}
    value("encoding", _code_page)
    order: DateOrder | None = value("date_order", _date_order)
    unit: TimeUnit | None = value("time_unit", _unit, "hour")
    start = value("start", lambda cell: _start(cell, order, grid.epoch), _STAND_IN_START)
    calendar = Calendar(start, unit, order)
    calendar.timezone, calendar.due_time = value("timezone", _timezone), value("due_time", time_of_day)
    calendar.keeps_decimals = version == 2 or (version is None and "resolution" in newer)
    table.decimal_mark = value("decimal", _decimal_mark)

    def resolution(cell: Cell) -> Number:
        if length := TimeColumn(table, "value", calendar).duration(cell):
            return length
        raise CellError("must be above 0", "Type a length of time, such as 1 min")

    return Settings(
        value("name", str),
        table.decimal_mark,
        calendar,
        version,
        value("same_step", _same_step),
        lambda: value("resolution", resolution),
    )


def start_from(start: datetime | str, order: DateOrder | None = None) -> datetime:
    """The start that a caller gives."""
    try:
        return _start(to_cell(start), order)
    except CellError as error:
        raise InputError(Problem(f"start {shown(start)!r} {error.cause}", remedy=error.remedy)) from None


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
    titled = replace(grid, rows=[["setting", "value"], *grid.rows], numbers=[0, *grid.numbers])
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


def _start(cell: Cell, order: DateOrder | None, epoch: datetime = EPOCH_1900) -> datetime:
    if is_number(cell) and str(cell).replace(",", ".").replace(".", "", 1).isdecimal():
        date = date_in_number(float(str(cell).replace(",", ".")), epoch)
    else:
        date = DateReader([cell], order)(cell)
    if date is None or date.year not in ZONED_YEARS:
        cause = "is not a date" if date is None else f"cannot be in the year {date.year}"
        raise CellError(cause, "Type it as 2026-03-31 06:00")
    return date


def _unit(cell: Cell) -> TimeUnit:
    if unit := unit_named(str(cell)):
        return unit
    raise CellError("is not a unit of time", "Choose from second, minute, hour, day, week")


def _timezone(cell: Cell) -> str:
    name = to_name(cell)
    if find_zone(name):
        return name
    zones = sorted(available_timezones())
    if alike := [zone for zone in zones if zone.casefold() == name.casefold().replace(" ", "_")]:
        return alike[0]
    raise CellError("is not a known time zone", suggestion(name, zones, "Name it like Europe/Berlin"))


def _same_step(cell: Cell) -> SameStep:
    if not key(cell).startswith(("parallel", "alternative")):
        raise CellError("is not understood", "Choose from alternatives, parallel")
    return "parallel" if key(cell).startswith("parallel") else "alternatives"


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
