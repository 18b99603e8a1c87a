"""Turns lengths of time and dates into numbers in the plant's unit."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime, time, timedelta
from fractions import Fraction
from functools import cached_property

from cpfjsp.errors import Problem
from cpfjsp.formats.problems import warn
from cpfjsp.formats.tables.dates import DateOrder, DateReader, date_in_number, is_date_alone
from cpfjsp.formats.tables.grid import Cell, CellError, Quantity
from cpfjsp.formats.tables.numbers import is_number, normal
from cpfjsp.formats.tables.table import Table
from cpfjsp.formats.tables.units import unit_named
from cpfjsp.model.clock import LocalClock
from cpfjsp.model.parts import Tables
from cpfjsp.model.values import DECIMALS, MAX_VALUE, UNIT_SECONDS, Exact, Number, TimeUnit, exact, plain

_CLOCK = re.compile(r"(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:[.,]\d{1,6})?))?(?: ?h)?|(\d{1,9}) ?h ?([0-5]\d)")
_PART = re.compile(r"(\d[\d.,]*) ?([^\W\d]+)\.?,? ?")
_RATE = re.compile(r"([\d.,]+) ?[^\W\d]* ?(?:/|per ) ?(\w+)")
_NAME_COLUMNS = (
    *("order", "product", "step", "machine", "stage", "family", "from", "to"),
    *("name", "after", "needs", "status", "quantity", "batch_size"),
)
NO_START = "Give `start` and `time_unit` in the settings table, or give --start"
_DAYS_NEAR_START = -2 * 366, 5 * 366


@dataclass
class Calendar:
    """What a plant's times count from, and in. Without a unit, times such as 1:30 are held in hours.

    Without `keeps_decimals`, times are cut to six decimals, as in the schedules that version 1 stored.
    """

    start: datetime | None = None
    unit: TimeUnit | None = None
    date_order: DateOrder | None = None
    first_with_unit: Problem | None = None
    has_bare_numbers: bool = False
    timezone: str | None = None
    due_time: time | None = None
    keeps_decimals: bool = False

    @classmethod
    def of(cls, plant: Tables) -> "Calendar":
        return cls(plant.start, plant.time_unit, timezone=plant.timezone, due_time=plant.due_time)

    @cached_property
    def clock(self) -> LocalClock | None:
        return LocalClock(self.start, "second", self.timezone) if self.start else None

    def unit_problem(self) -> Problem | None:
        """1:30 beside a bare 90 means nothing until the unit of the 90 is known."""
        if self.unit or not self.first_with_unit or not self.has_bare_numbers:
            return None
        remedy = (
            "Add a settings table with `time_unit`, such as hour or minute, or put it in the headers: (min)"
        )
        return replace(self.first_with_unit, cause="has a unit, but other times have none", remedy=remedy)

    def final_unit(self) -> TimeUnit | None:
        return self.unit or ("hour" if self.first_with_unit else None)


class TimeColumn:
    """Reads one column of times. The dates in the columns `alike` are typed in the same order."""

    def __init__(self, table: Table, column: str, calendar: Calendar, alike: tuple[str, ...] = ()) -> None:
        self._table, self._column, self._calendar = table, column, calendar
        self._unit = table.header.units.get(column)
        self._number = table.number_reader(column, (c for c in table.header.places if c not in _NAME_COLUMNS))
        self._keeps_decimals = calendar.keeps_decimals or column in ("per_unit", "rate")
        self._number.keeps_decimals = self._keeps_decimals
        dates = (cell for other in alike or (column,) for cell in table.cells(other))
        self._date = DateReader(dates, calendar.date_order, calendar.start, table.grid.epoch)
        self._warned: set[str] = set()

    def read(self, convert: Callable[[Cell], Number]) -> list[Number | None]:
        return self._table.parse_quantity(self._column, convert)

    def duration(self, cell: Cell) -> Number:
        """A length of time: `90`, `1,5`, `1:30` or `1 h 30 min`."""
        if isinstance(cell, datetime):
            raise CellError(
                "is a date, not a length of time", "Format the cell as a number and type it again"
            )
        return self.amount(cell, self._length(cell))

    def per_unit(self, cell: Cell) -> Number:
        """The time for one unit, from a rate such as `120` or `120/h`."""
        found = _RATE.fullmatch(cell) if isinstance(cell, str) else None
        unit = unit_named(found[2]) if found else None
        rate = self._number(found[1] if found and unit else cell)
        if rate <= 0:
            raise CellError("must be above 0", "Correct it, or leave the cell empty")
        if unit := unit or self._unit:
            return self.amount(cell, self._in_unit(cell, UNIT_SECONDS[unit] / Fraction(rate)))
        self._calendar.has_bare_numbers = True
        return self.amount(cell, 1 / Fraction(rate))

    def weight(self, cell: Cell) -> Number:
        """An order's importance, which is typed like the times beside it but never kept finer."""
        self._keeps_decimals = self._number.keeps_decimals = False
        return self.amount(cell, self._number(cell))

    def date(self, cell: Cell) -> datetime | None:
        """The date in a cell that may hold a time since the start instead."""
        return self._disguised_date(cell) if is_number(cell) else self._date(cell)

    def due(self, cell: Cell) -> Number:
        """As `moment`, but a date alone has the plant's `due_time`."""
        due_time = self._calendar.due_time
        date = self.date(cell) if due_time else None
        if date and due_time and is_date_alone(cell):
            return self.moment(cell, past=True, date=datetime.combine(date, due_time))
        if due_time and cell == date and date and date.time() == time() and not self._table.grid.from_program:
            cause = "shows 00:00, so `due_time` does not apply; if it should, format the cell as a date alone"
            self._warn_once(cell, cause)
        return self.moment(cell, past=True)

    def moment(self, cell: Cell, past: bool = False, date: datetime | None = None) -> Number:
        """A date, or a time since the start. A date before the start is 0, unless `past` allows it."""
        date = date or self.date(cell)
        if date is None:
            return self.amount(cell, self._offset(cell), signed=past)
        since = self._since_start(cell, date)
        if not self._is_near_start(date) and not self._table.problems.any_found():  # `start` may be at fault
            self._warn_once(cell, "lies years from the start of the plan; empty the cell if it means no date")
        return self.amount(cell, since if past else max(since, 0), signed=past)

    def planned_moment(self, cell: Cell) -> Number:
        """A time in a schedule. It is never rounded or moved, since judging it is the checker's job."""
        date = None if is_number(cell) else self._date(cell)
        return plain(_within_limit(self._offset(cell) if date is None else self._since_start(cell, date)))

    def amount(self, cell: Cell, value: Exact, signed: bool = False) -> Number:
        """`value` as the model can hold it."""
        if value < 0 and not signed:
            raise CellError("must not be negative", "Type 0 or more")
        if _within_limit(value).denominator == 1:
            return int(value)
        if not self._keeps_decimals and exact(float(value)).denominator > 10**DECIMALS:
            value = round(Fraction(value), DECIMALS)
            self._warn_once(cell, f"this and any like it were rounded to {DECIMALS} decimals")
        return plain(value)

    def _warn_once(self, cell: Cell, cause: str) -> None:
        if cause not in self._warned:
            self._warned.add(cause)
            warn(self._problem(cell, cause))

    def _is_near_start(self, date: datetime) -> bool:
        start, (earliest, latest) = self._calendar.start or date, _DAYS_NEAR_START
        return earliest <= date.toordinal() - start.toordinal() <= latest

    def _problem(self, cell: Cell, cause: str) -> Problem:
        return self._table.problem(self._table.cells(self._column).index(cell), self._column, cause)

    def _length(self, cell: Cell) -> Exact:
        if (seconds := self._seconds(cell)) is not None:
            return self._in_unit(cell, seconds)
        value = self._number(cell)
        if self._unit:
            return self._in_unit(cell, value * UNIT_SECONDS[self._unit])
        self._calendar.has_bare_numbers |= value != 0
        return value

    def _offset(self, cell: Cell) -> Exact:
        start = self._calendar.start
        if is_on_a_clock(cell) and start and start.time() != time():
            daily = ", or use `shifts` for a break on every day" * (self._table.layout.name == "downtime")
            raise CellError(
                "could be a time of day or a time since the start", f"Type the date with it{daily}"
            )
        if isinstance(cell, str) and not is_number(cell) and self._seconds(cell) is None:
            raise CellError("is neither a number nor a date", "Type a number, or a date as 2026-03-31 14:30")
        return self._length(cell)

    def _seconds(self, cell: Cell) -> Exact | None:
        """The length of a cell that carries its own unit."""
        if isinstance(cell, timedelta):
            return _exact_seconds(cell)
        if isinstance(cell, Quantity):
            return self._number(cell.number) * UNIT_SECONDS[cell.unit]
        if not isinstance(cell, str) or cell.isdigit() or len(cell) > 60:
            return None
        text = normal(cell).lower()
        if found := _CLOCK.fullmatch(text):
            if found[1] and not found[3] and (self._unit or self._calendar.unit) == "second":
                raise CellError("could be hours and minutes, or minutes and seconds", "Type it as 0:01:30")
            seconds = Fraction((found[3] or "0").replace(",", "."))
            return 3600 * int(found[1] or found[4]) + 60 * int(found[2] or found[5]) + seconds
        parts = [(number, unit_named(word)) for number, word in _PART.findall(text)]
        if parts and not _PART.sub("", text) and all(unit for _, unit in parts):
            return sum(self._number(number) * UNIT_SECONDS[unit] for number, unit in parts if unit)
        return None

    def _in_unit(self, cell: Cell, seconds: Exact) -> Exact:
        calendar = self._calendar
        if not calendar.unit and not calendar.first_with_unit:
            calendar.first_with_unit = self._problem(cell, "")
        unit = UNIT_SECONDS[calendar.unit or "hour"]
        return Fraction(seconds, unit) if seconds % unit else seconds // unit

    def _since_start(self, cell: Cell, date: datetime) -> Exact:
        clock = self._calendar.clock
        if clock is None:
            raise CellError("is a date, but the plant does not say at which date its time 0 is", NO_START)
        if date.tzinfo and not clock.start.tzinfo:
            raise CellError("has a time zone, but `start` in settings has none", "Give both one, or neither")
        if oddity := clock.oddity(date):
            self._warn_once(cell, oddity)
        return self._in_unit(cell, clock.seconds(date))

    def _disguised_date(self, cell: Cell) -> datetime | None:
        """A date that lost its format shows as 46112, and an export may write 20260331."""
        if not self._only_disguised_dates:
            self._doubt_day_count(cell)
            return None
        date = self._date.in_number(float(self._number(cell)))
        if self._calendar.unit in ("second", "minute"):
            remedy = (
                f"Type a date as 2026-03-31, or call the column '{self._column} ({self._calendar.unit}s)'"
            )
            raise CellError(f"could be {self._calendar.unit}s or the date {date:%Y-%m-%d}", remedy)
        return date

    @cached_property
    def _only_disguised_dates(self) -> bool:
        if not self._may_hold_disguised_dates:
            return False
        cells = self._table.cells(self._column)
        for cell in filter(is_number, cells):
            try:
                date = self._date.in_number(float(self._number(cell)))
            except CellError:
                return False
            if date is None or not self._is_near_start(date):
                return False
        if self._calendar.unit not in ("second", "minute"):
            first = next(filter(is_number, cells))
            date = self._date.in_number(float(self._number(first)))
            warn(
                self._problem(
                    first, f"the numbers in this column were read as dates, this as {date:%Y-%m-%d}"
                )
            )
        return True

    def _doubt_day_count(self, cell: Cell) -> None:
        """A date that lost its format may stand among true numbers, or count from 1904 in a CSV file."""
        unit = self._calendar.unit
        is_long = unit in ("hour", "day", "week")
        if is_long and self._may_hold_disguised_dates and date_in_number(float(self._number(cell))):
            cause = (
                f"was read as {unit}s, which is years from the start; if it is a date, type it as 2026-03-31"
            )
            self._warn_once(cell, cause)

    @property
    def _may_hold_disguised_dates(self) -> bool:
        return self._calendar.start is not None and not self._unit and not self._table.grid.from_program


def is_on_a_clock(cell: Cell) -> bool:
    return isinstance(cell, timedelta) or (isinstance(cell, str) and bool(_CLOCK.fullmatch(normal(cell))))


def _exact_seconds(length: timedelta) -> Exact:
    whole = length.days * 86_400 + length.seconds
    return whole + Fraction(length.microseconds, 10**6) if length.microseconds else whole


def _within_limit(value: Exact) -> Exact:
    if abs(value.numerator) > MAX_VALUE * value.denominator:
        raise CellError(f"is beyond the limit of {MAX_VALUE:,}", "Correct it, or use a larger unit")
    return value
