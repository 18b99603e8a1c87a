"""Reads the times of a schedule table, and gives back the digits that a spreadsheet has dropped."""

import re
from dataclasses import replace
from datetime import datetime
from decimal import Decimal

from cpfjsp.formats.problems import warn
from cpfjsp.formats.tables.dates import DateReader
from cpfjsp.formats.tables.grid import Cell
from cpfjsp.formats.tables.numbers import is_number
from cpfjsp.formats.tables.table import Table
from cpfjsp.formats.tables.times import Calendar, TimeColumn
from cpfjsp.model import Instance
from cpfjsp.model.ticks import Grid, plant_of
from cpfjsp.model.values import MAX_VALUE, TOLERANCE, Number, plain

_COLUMNS = ("start", "end", "changeover_start")
_LONG_DECIMAL = re.compile(r"\d{1,13}[.,]\d{4,20}", re.ASCII)
_CUT_DIGITS = 9  # nobody types as many, and a spreadsheet saves at least as many
_DATE_SECONDS = 0.001  # how exactly a workbook holds a date


def read_times(table: Table, instance: Instance) -> dict[str, list[Number | None]]:
    """The columns of times, by name. Times that were cut short are put back on the plant's ticks.

    That is only done if it brings every time onto a tick, so that all lengths and waits are kept.
    """
    calendar = Calendar(instance.start, instance.time_unit)
    doubts: dict[Number, float] = {}
    times = {
        column: table.parse_quantity(column, _TimeReader(table, column, instance, calendar, doubts))
        for column in _COLUMNS
        if column in table
    }
    if calendar.first_with_unit:
        cause, remedy = "has a unit, but the plant has none", "Give `time_unit` in the plant's settings"
        table.problems.add(replace(calendar.first_with_unit, cause=cause, remedy=remedy))
    if not doubts:
        return times
    grid = plant_of(instance).grid
    if not all(_was_a_tick(time, doubt, grid) for time, doubt in doubts.items()):
        return times
    return {column: [time and grid.time(grid.ticks(time)) for time in own] for column, own in times.items()}


def _was_a_tick(time: Number, doubt: float, grid: Grid) -> bool:
    return grid.has(time) or abs(grid.time(grid.ticks(time)) - time) <= doubt < 0.5 / grid.scale


class _TimeReader:
    """Reads one column, and puts into `doubts` how far each fraction may be from the time that was meant."""

    def __init__(
        self, table: Table, column: str, instance: Instance, calendar: Calendar, doubts: dict[Number, float]
    ) -> None:
        self._table, self._column, self._doubts = table, column, doubts
        self._clock = instance.local_clock()
        self._typed = TimeColumn(table, column, calendar, _COLUMNS)
        self._date = DateReader((c for own in _COLUMNS for c in table.cells(own)), None, instance.start)

    def __call__(self, cell: Cell) -> Number:
        time, doubt = self._number(cell) if is_number(cell) else self._moment(cell)
        if isinstance(time, float):
            self._doubts[time] = max(doubt, self._doubts.get(time, 0))
        return time

    def _number(self, cell: Cell) -> tuple[Number, float]:
        if isinstance(cell, str) and _LONG_DECIMAL.fullmatch(cell):
            number: Cell = float(cell.replace(",", "."))
        else:
            number = cell
        if not isinstance(number, float) or self._column in self._table.header.units or number > MAX_VALUE:
            return self._typed.planned_moment(cell), 0
        _, digits, exponent = Decimal(repr(number)).as_tuple()
        doubt = 0.51 * 10.0 ** int(exponent) if len(digits) >= _CUT_DIGITS else 0
        # A short number, or a clock fraction, is read as anywhere else. A fine tick needs all its digits.
        typed = self._typed.planned_moment(cell)
        return (typed if abs(typed - number) > 2 * TOLERANCE * abs(number) else number), doubt

    def _moment(self, cell: Cell) -> tuple[Number, float]:
        date, clock = self._date(cell), self._clock
        if not isinstance(date, datetime) or clock is None or (date.tzinfo and not clock.start.tzinfo):
            return self._typed.planned_moment(cell), 0
        if oddity := clock.oddity(date):
            at = self._table.cells(self._column).index(cell)
            warn(self._table.problem(at, self._column, oddity, "Give the time as a number to be sure"))
        return plain(clock.time(date)), (_DATE_SECONDS if date.microsecond else 1) / clock.unit_seconds
