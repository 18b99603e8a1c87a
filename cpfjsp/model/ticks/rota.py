"""The capacity of one machine or resource over time, from its shifts and holidays."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta
from fractions import Fraction
from itertools import groupby, pairwise

from cpfjsp.model.clock import LocalClock
from cpfjsp.model.parts import WEEKDAYS, Holiday, Shift, Tables
from cpfjsp.model.values import UNIT_SECONDS

YEARS = 200  # a calendar ends after these, and nothing is on shift from then on

_DAY = timedelta(days=1)
_CLOSED = -1  # as a capacity: a holiday, which beats every shift
_MIDNIGHT = time()


def calendar_denominator(tables: Tables) -> int:
    """How many ticks a unit needs, so that every shift and holiday begins and ends on one."""
    clock = LocalClock.of(tables)
    if clock is None or not (tables.shifts or tables.holidays):
        return 1
    times = {_MIDNIGHT} if tables.holidays else set()
    times |= {own for shift in tables.shifts for own in (shift.start, shift.end)}
    # One day in each month of two years meets each offset of the time zone.
    days = [clock.start.date() + 30 * months * _DAY for months in range(25 if clock.zone else 1)]
    offsets = [Fraction(clock.time(datetime.combine(day, own))) for day in days for own in times]
    a_day = Fraction(UNIT_SECONDS["day"], clock.unit_seconds)
    return math.lcm(a_day.denominator, *(offset.denominator for offset in offsets))


class Rota:
    """`shifts` are the weekly rows that won and all overtime. Without weekly rows it is always on shift."""

    def __init__(
        self,
        clock: LocalClock,
        scale: int,
        capacity: int,
        shifts: Sequence[Shift],
        holidays: Sequence[Holiday],
    ) -> None:
        self.clock, self.scale, self.capacity = clock, scale, capacity
        self.shifts, self.holidays = shifts, holidays
        self.week = UNIT_SECONDS["week"] * scale // clock.unit_seconds
        self._first_day = clock.start.date() - _DAY  # a night shift may be under way at the start
        self._weeks = min(YEARS * 52, (date.max - self._first_day).days // 7 - 2)
        self.last = self._weeks * self.week
        self._known, self._levels = 0, [(0, 0)]

    @property
    def regular_from(self) -> int:
        """From this time on, one week is like the next but for the changes of the clock."""
        days = [day for shift in self.shifts for day in shift.days if isinstance(day, date)]
        last = max([*days, *(row.until or row.date for row in self.holidays)], default=None)
        return 0 if last is None else max(0, self._tick(min(last, self._last_day) + 2 * _DAY))

    @property
    def _last_day(self) -> date:
        return self._first_day + (7 * self._weeks + 2) * _DAY

    def levels(self, until: int) -> list[tuple[int, int]]:
        """The times before `until` at which the capacity changes, from 0 on, each with the new capacity."""
        until = max(1, until)
        if until > self._known:
            self._levels, self._known = self._sweep(min(until, self.last)), until
        return [level for level in self._levels if level[0] < until]

    def periods(self, until: int) -> list[tuple[int, int]]:
        """The time on shift up to `until`."""
        turns = [next(own) for _, own in groupby(self.levels(until), key=lambda level: level[1] > 0)]
        return [(start, end) for (start, size), (end, _) in pairwise([*turns, (until, 0)]) if size]

    def oddities(self, until: int) -> Iterator[str]:
        """How the clock times of shifts were read, where the clocks change."""
        for day, shift in self._occurrences(until) if self.clock.zone else ():
            for moment in _moments(day, shift):
                if (oddity := self.clock.oddity(moment)) and 0 <= self._tick_of(moment) <= until:
                    yield oddity

    def _tick(self, day: date) -> int:
        return self._tick_of(datetime.combine(day, _MIDNIGHT))

    def _tick_of(self, moment: datetime) -> int:
        return int(self.clock.seconds(moment) * self.scale // self.clock.unit_seconds)

    def _occurrences(self, until: int) -> Iterator[tuple[date, Shift]]:
        weeks = min(self._weeks, until // self.week) + 2
        for shift in self.shifts:
            for day in shift.days:
                if isinstance(day, str):
                    first = self._first_day + (WEEKDAYS.index(day) - self._first_day.weekday()) % 7 * _DAY
                    yield from ((first + 7 * week * _DAY, shift) for week in range(weeks))
                elif self._first_day <= day <= self._last_day:
                    yield day, shift

    def _spans(self, until: int) -> Iterator[tuple[int, int, int]]:
        if not any(isinstance(day, str) for shift in self.shifts for day in shift.days):
            yield 0, self.last, self.capacity
        for day, shift in self._occurrences(until):
            start, end = map(self._tick_of, _moments(day, shift))
            yield start, end, self.capacity if shift.capacity is None else shift.capacity
        for holiday in self.holidays:
            first, last = (
                min(self._last_day, max(self._first_day, day))
                for day in (holiday.date, holiday.until or holiday.date)
            )
            yield self._tick(first), self._tick(last + _DAY), _CLOSED

    def _sweep(self, until: int) -> list[tuple[int, int]]:
        """Where shifts overlap, the largest capacity holds."""
        events = sorted(
            (max(0, moment), size, change)
            for start, end, size in self._spans(until)
            for moment, change in ((start, 1), (end, -1))
            if start < end
        )
        running: Counter[int] = Counter()
        levels = [(0, 0)]
        for moment, own in groupby(events, key=lambda event: event[0]):
            for _, size, change in own:
                running[size] += change
            level = 0 if running[_CLOSED] else max((size for size, n in running.items() if n), default=0)
            if moment == 0:
                levels[0] = 0, level
            elif level != levels[-1][1]:
                levels.append((moment, level))
        return levels


def _moments(day: date, shift: Shift) -> tuple[datetime, datetime]:
    last = day if shift.end > shift.start else day + _DAY
    return datetime.combine(day, shift.start), datetime.combine(last, shift.end)
