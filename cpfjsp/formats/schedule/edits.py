"""A written schedule has each time as a number and as a date. This tells which of the two was edited."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import datetime, timedelta

from cpfjsp.formats.problems import warn
from cpfjsp.formats.tables.dates import DateOrder, DateReader, date_in_number
from cpfjsp.formats.tables.grid import Cell, CellError, Unreadable
from cpfjsp.formats.tables.layout import key
from cpfjsp.formats.tables.numbers import is_number
from cpfjsp.formats.tables.table import Table
from cpfjsp.model import Instance
from cpfjsp.model.clock import LocalClock
from cpfjsp.model.values import Number, plain
from cpfjsp.model.words import date_text

AS_WRITTEN = "as_written"
DATE_COLUMNS = {"start": "start_date", "end": "end_date", "changeover_start": "changeover_at"}

Times = dict[str, list[Number | None]]

_SECOND = timedelta(seconds=1)
_SAMPLED_ROWS = 1000


def as_written(dates: Iterable[datetime | None]) -> str:
    """A row's dates, in the order of `DATE_COLUMNS`, as a text that no spreadsheet reformats."""
    return "|".join(date.replace(tzinfo=None).isoformat(timespec="seconds") if date else "" for date in dates)


def with_edited_dates(
    table: Table, instance: Instance, times: Times, is_valid: Callable[[Times], bool]
) -> Times:
    """`times`, with the dates in place of the numbers where those are what was edited.

    A row says how it was written. If a file does not, its numbers count, unless they are still a valid
    schedule, as every written one is, and the dates disagree with some but not all of them.
    """
    if (clock := instance.local_clock()) is None:
        return times
    marks = _cells(table, AS_WRITTEN) or [None] * len(table)
    differing, compared = {}, 0
    for place, (column, title) in enumerate(DATE_COLUMNS.items()):
        if column not in times or not (cells := _cells(table, title)):
            continue
        meants = [None if time is None else clock.date(time) for time in times[column]]
        dates = _dates(table, title, DateReader(cells, _date_order(cells, meants), instance.start))
        for at, (typed, meant) in enumerate(zip(dates, meants, strict=True)):
            if typed and meant:
                compared += 1
                if not _same(typed, meant):
                    differing[column, at] = typed, meant, _written(marks[at], place)
    is_unmarked = any(written is None for *_, written in differing.values())
    dates_count = is_unmarked and len(differing) < compared and is_valid(times)

    edited, warned = {column: list(own) for column, own in times.items()}, set()

    def warn_once(at: int, title: str, cause: str, remedy: str | None = None) -> None:
        if title not in warned:
            warned.add(title)
            warn(table.problem(at, title, cause, remedy))

    for (column, at), (typed, meant, written) in differing.items():
        title, number = DATE_COLUMNS[column], f"the column {column}, which gives {meant:%Y-%m-%d %H:%M}"
        if not (dates_count if written is None else not _same(typed, written)):
            warn_once(
                at, title, f"was ignored in favour of {number}", f"To use it, remove the column {column}"
            )
            continue
        if written is None or not _same(meant, written):
            warn_once(at, title, f"was taken for the edit, and counts in place of {number}")
        edited[column][at] = _time(table, at, title, typed, clock)
    table.problems.raise_if_any()
    return edited


def _cells(table: Table, title: str) -> list[Cell]:
    """Of a column that is not otherwise read. Empty if there is no such column."""
    titles, places = [key(cell) for cell in table.grid.rows[table.header.at]], table.header.places
    if key(title) not in titles or titles.index(key(title)) in places.values():
        return []
    places[title], table.header.titles[title] = titles.index(key(title)), title
    return table.cells(title)


def _date_order(cells: list[Cell], meants: list[datetime | None]) -> DateOrder | None:
    """A spreadsheet saves dates as 3/1/2027. The numbers beside them tell which is the day."""

    def agreeing(order: DateOrder) -> int:
        read, count = DateReader(cells, order), 0
        for cell, meant in zip(cells[:_SAMPLED_ROWS], meants, strict=False):
            with suppress(CellError):
                count += bool(meant and (typed := read(cell)) and _same(typed, meant))
        return count

    lead = agreeing("day-first") - agreeing("month-first")
    return None if not lead else "day-first" if lead > 0 else "month-first"


def _dates(table: Table, title: str, read: DateReader) -> list[datetime | None]:
    """One warning covers the cells that hold no date."""
    dates, unread = [], []
    for at, cell in enumerate(table.cells(title)):
        try:
            date = _day_count(cell) if is_number(cell) else read(cell)
            cause = cell.cause if isinstance(cell, Unreadable) else "is not a date"
        except CellError as error:
            date, cause = None, error.cause
        dates.append(date)
        if date is None and cell is not None:
            unread.append((at, cause))
    for at, cause in unread[:1]:
        remedy = f"If it was edited, type it as 2030-01-31 14:00. {len(unread):,} such cell(s) were ignored"
        warn(table.problem(at, title, cause, remedy))
    return dates


def _day_count(cell: Cell) -> datetime | None:
    """A date that has lost its format."""
    try:
        return date_in_number(float(str(cell).replace(",", ".")))
    except ValueError:
        return None


def _written(mark: Cell, place: int) -> datetime | None:
    try:
        return datetime.fromisoformat(str(mark).split("|")[place])
    except (ValueError, IndexError):
        return None


def _same(typed: datetime, other: datetime) -> bool:
    """On the clock. A spreadsheet may round a date to the second, or cut its seconds off."""
    typed, other = typed.replace(tzinfo=None), other.replace(tzinfo=None)
    return abs(typed - other) <= _SECOND or typed == other.replace(second=0, microsecond=0)


def _time(table: Table, at: int, title: str, typed: datetime, clock: LocalClock) -> Number | None:
    # Someone who edits the date in a CSV file does not mend its offset from UTC.
    local = typed.replace(tzinfo=None)
    if oddity := clock.oddity(local):
        warn(table.problem(at, title, oddity))
    if (time := clock.time(local)) < 0:
        table.complain(at, title, f"lies before the plan's start, {date_text(clock.start)}", "Move it")
    return plain(time)
