"""Dates as people in different countries type them. Stricter than a general parser, which guesses."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone
from functools import cached_property
from typing import Literal

from cpfjsp.formats.tables.grid import EPOCH_1900, Cell, CellError, Day
from cpfjsp.formats.tables.layout import key
from cpfjsp.formats.tables.numbers import normal

DateOrder = Literal["day-first", "month-first", "year-first"]

_MONTH_NAMES = (
    "jan january januar januari janvier janv enero ene",
    "feb february februar februari fevrier fevr febrero",
    "mar march marz mrz maart mrt mars marzo",
    "apr april avril avr abril abr",
    "may mai mei mayo",
    "jun june juni juin junio",
    "jul july juli juillet juil julio",
    "aug august augustus aout agosto ago",
    "sep sept september septembre septiembre",
    "oct october okt oktober octobre octubre",
    "nov november novembre noviembre",
    "dec december dez dezember decembre diciembre dic",
)
_MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_TIME = (
    r"(?:(?:t|,? +)(?P<hour>\d\d?)(?:[:.h](?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:[.,]\d+)?))?|(?= ?[ap]))"
    r" ?(?:(?P<half>[ap])\.?m\.?)? ?(?P<zone>z|utc|[+-]\d\d(?::?\d\d)?)?)?"
)
_YEAR, _WORD, _DAY = (
    r"(?P<year>\d{4}|\d\d)",
    r"(?P<month>[^\W\d]{3,10})\.?",
    r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?",
)
_EITHER_WAY, *_OTHER_FORMS = (
    re.compile(_WEEKDAY + form + _TIME)
    for form in (
        rf"(?P<day>\d\d?)(?P<mark>[-/.]) ?(?P<month>\d\d?)(?P=mark) ?{_YEAR}",
        r"(?P<year>\d{4})[-/.年] ?(?P<month>\d\d?)[-/.月] ?(?P<day>\d\d?)[.日]?",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
        rf"{_DAY}[- /]?{_WORD},?[- /]?{_YEAR}",
        rf"{_WORD}[- /]{_DAY},?[- /]{_YEAR}",
    )
)
_PLAIN_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[ T]\d\d:\d\d(?::\d\d)?)?")
_ISO_REMEDY = "Type it as 2026-03-31 14:30"


class DateReader:
    """Reads the dates of one column. `03/04/2026` needs a stated order, or a neighbour that shows it."""

    def __init__(
        self,
        cells: Iterable[Cell],
        stated: DateOrder | None,
        near: datetime | None = None,
        epoch: datetime = EPOCH_1900,
    ) -> None:
        self._cells, self._stated, self._near, self._epoch = cells, stated, near, epoch

    def __call__(self, cell: Cell) -> datetime | None:
        """The date in `cell`, or None if it has the form of none."""
        if isinstance(cell, Day):
            return datetime(cell.year, cell.month, cell.day)
        if not isinstance(cell, str):
            return cell if isinstance(cell, datetime) else None
        if _PLAIN_ISO.fullmatch(cell):  # by far the most common form, and several times as fast this way
            with suppress(ValueError):
                return datetime.fromisoformat(cell)
        text = normal(cell).lower()
        if found := _EITHER_WAY.fullmatch(text):
            return self._either_way(found)
        for form in _OTHER_FORMS:
            if found := form.fullmatch(text):
                month = int(found["month"]) if found["month"].isdigit() else _MONTHS.get(key(found["month"]))
                return None if month is None else _build(found, found["year"], month, found["day"])
        return None

    def in_number(self, number: float) -> datetime | None:
        """A workbook that counts from 1904 may also hold numbers that were pasted from a usual one."""
        own, usual = date_in_number(number, self._epoch), date_in_number(number)
        if own is None or usual is None or self._near is None:
            return own
        near = self._near.toordinal()
        return min(own, usual, key=lambda date: abs(date.toordinal() - near))

    def shown_order(self) -> DateOrder | None:
        """The order that the cells themselves prove, if they agree."""
        return next(iter(self._shown)) if len(self._shown) == 1 else None

    def _either_way(self, found: re.Match[str]) -> datetime:
        first, second, last = found["day"], found["month"], found["year"]
        short = len(first) == len(last) == 2
        if short and self._stated == "year-first":
            return _build(found, first, int(second), last)
        if short and not self._stated and self._may_be_year_first(int(first), int(second), int(last)):
            remedy = f"{_ISO_REMEDY}, or set `date_order` to day-first, month-first or year-first in settings"
            raise CellError("could have its year first or last", remedy)
        if int(first) != int(second) and self._order_of(found) == "month-first":
            first, second = second, first
        return _build(found, last, int(second), first)

    def _may_be_year_first(self, first: int, month: int, last: int) -> bool:
        """27-03-05 is 5 March 2027 in Sweden and Japan. The plant's start tells which years are likely."""
        if first == last or not (1 <= month <= 12 and 1 <= last <= 31):
            return False
        if self._near is None:
            return first >= 20
        year = self._near.year - 2000 + (self._near.month - month) / 12
        return abs(first - year) < abs(last - year)

    def _order_of(self, found: re.Match[str]) -> DateOrder:
        if order := (None if self._stated == "year-first" else self._stated) or self.shown_order():
            return order
        if self._shown:
            raise CellError("is in a column that mixes day-first and month-first dates", _ISO_REMEDY)
        if found["mark"] == ".":  # no country writes month.day.year
            return "day-first"
        remedy = f"{_ISO_REMEDY}, or set `date_order` to day-first or month-first in settings"
        raise CellError("could be day-first or month-first", remedy)

    @cached_property
    def _shown(self) -> set[DateOrder]:
        orders: set[DateOrder] = set()
        for cell in set(self._cells):
            if isinstance(cell, str) and (found := _EITHER_WAY.fullmatch(normal(cell).lower())):
                first, second = int(found["day"]), int(found["month"])
                if min(first, second) <= 12 < max(first, second):
                    orders.add("day-first" if first > 12 else "month-first")
        return orders


def is_date_alone(cell: Cell) -> bool:
    """Whether a cell that holds a date has no time of day."""
    if not isinstance(cell, str):
        return isinstance(cell, Day | int) or (isinstance(cell, float) and cell.is_integer())
    text = normal(cell).lower()
    found = next(filter(None, (form.fullmatch(text) for form in (_EITHER_WAY, *_OTHER_FORMS))), None)
    return found["hour"] is None if found else text.isdecimal()


def date_in_number(number: float, epoch: datetime = EPOCH_1900) -> datetime | None:
    """The date that a spreadsheet's day count or a number such as 20260331 would stand for."""
    if 20_000 < number < 80_000:
        seconds = round(number * 86_400)
        minute = 60 * round(seconds / 60)
        # A day count is often saved with four decimals, which is up to 4 seconds off.
        rounded = round(number, 4) == number and abs(minute - seconds) < 5
        return epoch + timedelta(seconds=minute if rounded else seconds)
    try:
        whole = 19_000_000 < number < 22_000_000 and number == int(number)
        return datetime.strptime(str(int(number)), "%Y%m%d") if whole else None
    except ValueError:
        return None


def _build(found: re.Match[str], year_text: str, month: int, day_text: str) -> datetime:
    year, day = int(year_text) + (2000 if len(year_text) == 2 else 0), int(day_text)
    hour, minute = int(found["hour"] or 0), int(found["minute"] or 0)
    second = float((found["second"] or "0").replace(",", "."))
    if minute > 59 or second >= 60 or (hour, minute, second) > ((12, 60, 0) if found["half"] else (24, 0, 0)):
        raise CellError("has a time of day that does not exist", _ISO_REMEDY)
    if found["half"]:
        hour = hour % 12 + (12 if found["half"] == "p" else 0)
    try:
        midnight = datetime(year, month, day, tzinfo=_zone(found["zone"]))
        return midnight + timedelta(hours=hour, minutes=minute, seconds=second)
    except (ValueError, OverflowError):
        raise CellError(f"is no date: day {day} of month {month} in {year}", _ISO_REMEDY) from None


def _zone(text: str | None) -> timezone | None:
    if text is None or text in ("z", "utc"):
        return UTC if text else None
    offset = timedelta(hours=int(text[1:3]), minutes=int(text[3:].lstrip(":") or 0))
    return timezone(-offset if text[0] == "-" else offset)
