"""The tables that say when nobody works: downtime, shifts and holidays."""

from datetime import date, datetime, time, timedelta
from functools import partial

from cpfjsp.errors import Problem
from cpfjsp.formats.plant.readers.days import time_of_day, weekdays_in
from cpfjsp.formats.plant.readers.machines import Floor
from cpfjsp.formats.plant.readers.resources import Pools, capacities_in
from cpfjsp.formats.problems import shown, warn
from cpfjsp.formats.tables.dates import DateReader, is_date_alone
from cpfjsp.formats.tables.grid import Cell, CellError
from cpfjsp.formats.tables.names import listed
from cpfjsp.formats.tables.table import Table
from cpfjsp.formats.tables.times import NO_START, Calendar, TimeColumn, is_on_a_clock
from cpfjsp.model import Downtime, Holiday, Shift
from cpfjsp.model.parts import Weekday
from cpfjsp.model.values import UNIT_SECONDS, Number

_DAY = timedelta(days=1)
_DAYS_REMEDY = "Type it as Mon-Thu; Sat, or as 2026-03-31"


def read_downtime(table: Table, floor: Floor, pools: Pools, calendar: Calendar) -> list[Downtime]:
    """What lies before the start of the plan is cut off."""
    if "machine" not in table and "stage" not in table:
        remedy = "Add it; an empty cell in it stops all machines"
        table.problems.add(Problem("has no column 'machine'", table.grid.source, "downtime", remedy=remedy))
    rows = list(zip(floor.scopes(table, pools), *_periods(table, calendar), strict=True))
    table.refuse_repeats(
        "start", (None if at in table.faulty else r for at, r in enumerate(rows)), "downtime"
    )
    periods = []
    for at, (scope, down, up) in enumerate(rows):
        if down is None or up is None:
            continue
        if up <= down:
            table.complain(
                at, "end", "is not after the start", "Correct it; a date without a time means 00:00"
            )
        elif down < 0 and calendar.start is None:
            table.complain(at, "start", "must not be negative", "Type 0 or more")
        elif up > 0:
            periods += [Downtime(machine=own, start=max(down, 0), end=up) for own in floor.spread(scope)]
    return periods


def _periods(table: Table, calendar: Calendar) -> tuple[list[Number | None], list[Number | None]]:
    """The starts and the ends. A period that ends on its first day, with no time, lasts all that day."""
    start, end = (TimeColumn(table, column, calendar, ("start", "end")) for column in ("start", "end"))
    starts, ends = (times.read(partial(times.moment, past=True)) for times in (start, end))
    one_day = UNIT_SECONDS["day"] / UNIT_SECONDS[calendar.unit or "hour"]
    open_ended, undated = [], []
    for at, (first, last) in enumerate(zip(table.cells("start"), table.cells("end"), strict=True)):
        if (down := starts[at]) is None or (up := ends[at]) is None:
            continue
        if is_on_a_clock(first) and is_on_a_clock(last) and down < up <= one_day:
            undated.append(at)
        elif (day := end.date(last)) and day.time() == time() and day.date() < date.max:
            began = start.date(first)
            if began and began.date() == day.date() and (is_date_alone(last) or down == up):
                ends[at] = end.moment(last, past=True, date=day + _DAY)
            elif is_date_alone(last) and max(down, -one_day) < up:
                open_ended.append(at)
    for rows, cause, remedy in (
        (
            open_ended,
            "a date alone is 00:00, so this last day is not included",
            "Type a time with it, or move the row to `holidays`, whose `until` includes the last day",
        ),
        (undated, "this break happens only once, on the first day", "Use `shifts`, which repeat every week"),
    ):
        if rows:
            more = f" (likewise in {len(rows) - 1:,} more rows)" * (len(rows) > 1)
            warn(table.problem(rows[0], "end", cause + more, remedy))
    return starts, ends


def read_shifts(table: Table, floor: Floor, pools: Pools, calendar: Calendar) -> list[Shift]:
    _require_start(table, calendar)
    scopes, capacities = floor.scopes(table, pools), capacities_in(table)
    texts = [part.strip() for cell in table.cells("days") for part in str(cell).replace(",", ";").split(";")]
    dates = DateReader(texts, calendar.date_order, calendar.start, table.grid.epoch)
    days = table.parse("days", partial(_days, dates))
    starts, ends = table.parse("from", time_of_day), table.parse("to", time_of_day)
    is_weekly = [any(isinstance(day, str) for day in own or ()) for own in days]
    with_a_week = {scope for scope, weekly in zip(scopes, is_weekly, strict=True) if weekly}
    shifts = []
    for at, (scope, own, start, end) in enumerate(zip(scopes, days, starts, ends, strict=True)):
        if capacities[at] is not None and at not in table.faulty and not (scope and pools.find(scope)):
            remedy = "Empty the cell, or name a resource in the column machine"
            table.complain(at, "capacity", "only a resource has a capacity", remedy)
        if own is None or start is None or end is None:
            continue
        for machine in floor.spread(scope):
            has_its_own = machine != scope and machine in with_a_week
            if kept := tuple(day for day in own if not (has_its_own and isinstance(day, str))):
                shifts.append(
                    Shift(machine=machine, days=kept, start=start, end=end, capacity=capacities[at])
                )
    return shifts


def read_holidays(table: Table, floor: Floor, pools: Pools, calendar: Calendar) -> list[Holiday]:
    _require_start(table, calendar)
    cells = [*table.cells("date"), *table.cells("until")]
    dates = DateReader(cells, calendar.date_order, calendar.start, table.grid.epoch)
    firsts, lasts = (table.parse_quantity(column, partial(_day, dates)) for column in ("date", "until"))
    holidays = []
    for at, (scope, first, last) in enumerate(zip(floor.scopes(table, pools), firsts, lasts, strict=True)):
        if first and last and last < first:
            table.complain(at, "until", "lies before the first day", "Correct one of the two")
        elif first:
            holidays += [Holiday(machine=own, date=first, until=last) for own in floor.spread(scope)]
    return holidays


def _require_start(table: Table, calendar: Calendar) -> None:
    if len(table) and calendar.start is None:
        cause = "follows the calendar, but the plant does not say at which date its time 0 is"
        table.problems.add(Problem(cause, table.grid.source, table.layout.name, remedy=NO_START))


def _day(dates: DateReader, cell: Cell) -> date:
    is_count = isinstance(cell, int | float) or (isinstance(cell, str) and cell.isdecimal())
    moment = dates.in_number(float(str(cell))) if is_count else dates(cell)
    if moment is None:
        raise CellError("is not a date", "Type it as 2026-03-31")
    if moment.time() != time():
        raise CellError("has a time of day, where a whole day is meant", "Type the date alone")
    return moment.date()


def _days(dates: DateReader, cell: Cell) -> tuple[Weekday | date, ...]:
    def read(text: str) -> tuple[Weekday | date, ...]:
        if weekdays := weekdays_in(text):
            return weekdays
        if not text.isdecimal() and dates(text) is None:
            raise CellError(f"{shown(text)!r} is neither a weekday nor a date", _DAYS_REMEDY)
        return (_day(dates, text),)

    if isinstance(cell, datetime):
        return (_day(dates, cell),)
    if days := tuple(day for item in listed(str(cell), read) for day in item):
        return days
    raise CellError("names no day", _DAYS_REMEDY)
