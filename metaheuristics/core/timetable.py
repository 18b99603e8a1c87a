"""How much of each resource is taken when. Work may fill any gap, so a list need not be in order of time."""

from typing import NamedTuple

import numpy as np

from metaheuristics.core.calendars import fit
from metaheuristics.core.jit import at, inlined, inner
from metaheuristics.core.shop import NEVER, NONE, Calendars, Ints, Records, Resources, Shop, record_type

_LEVEL = record_type("time", "load")
_LEVELS_A_STEP = 4  # a step and its changeover each begin and end
_RECENT = 8  # levels at the end of a profile that are scanned before bisecting


class Timetable(NamedTuple):
    """Each resource's load, from each `time` up to the next. Neighbours differ in load, and the last is 0."""

    levels: Records  # [resource, level]
    size: Ints  # by resource


def new_timetable(shop: Shop) -> Timetable:
    resources = len(shop.resources.entries)
    return Timetable(
        np.zeros((resources, _LEVELS_A_STEP * shop.steps + 3), _LEVEL), np.ones(resources, np.int64)
    )


@inlined
def clear_timetable(timetable: Timetable) -> None:
    for resource in range(len(timetable.size)):
        timetable.size[resource] = 1
        timetable.levels[resource, 0].load = 0


@inlined
def _level_at(levels: Records, size: int, time: int) -> int:
    low, high = max(0, size - _RECENT), size - 1
    if levels[at(low)].time <= time:
        while levels[at(high)].time > time:
            high -= 1
        return high
    low, high = 0, low
    while high - low > 1:
        middle = (low + high) >> 1
        if levels[at(middle)].time <= time:
            low = middle
        else:
            high = middle
    return low


@inlined
def _over_until(levels: Records, size: int, start: int, end: int, most: int) -> int:
    """The end of the last stretch with a load above `most` that overlaps the period, or NONE."""
    level, until = _level_at(levels, size, start), NONE
    while level < size and (levels[at(level)].time < end or levels[at(level)].time == until):
        if levels[at(level)].load > most:
            until = levels[at(level + 1)].time if level + 1 < size else NEVER
        level += 1
    return until


@inlined
def _taken_until(resources: Resources, timetable: Timetable, need: Records, start: int, end: int) -> int:
    """NONE if there is room for `need` in the period, or else a later time before which no start helps."""
    own, shortages = resources.entries[at(need.resource)], resources.shortages
    levels, size = timetable.levels[at(need.resource)], timetable.size[at(need.resource)]
    until = _over_until(levels, size, start, end, own.capacity - need.count)
    low, high = own.first_shortage, own.stop_shortage
    if until != NONE or low == high:
        return until
    while low < high:
        middle = (low + high) >> 1
        if shortages[at(middle)].end <= start:
            low = middle + 1
        else:
            high = middle
    while low < own.stop_shortage and shortages[at(low)].start < end:
        short = shortages[at(low)]
        over = _over_until(
            levels, size, max(start, short.start), min(end, short.end), short.capacity - need.count
        )
        until = max(until, min(over, short.end))
        low += 1
    return until


@inner
def fit_with_needs(
    calendars: Calendars,
    resources: Resources,
    timetable: Timetable,
    user: Records,
    work: tuple[int, int, int],
    reach: int,
) -> tuple[int, int]:
    """As `fit`, for the (start, length, off_shift) of a way or a changeover, with room for its needs.

    Work for which there is never room starts at `reach`.
    """
    ready, length, off_shift = work
    while True:
        start, end = fit(calendars, user.calendar, ready, length, off_shift)
        ready = NONE
        for need in range(user.first_need, user.stop_need):
            ready = max(ready, _taken_until(resources, timetable, resources.needs[at(need)], start, end))
        if ready == NONE or start >= reach:
            return start, end
        ready = min(ready, reach)


@inlined
def _split(levels: Records, size: int, level: int, time: int) -> int:
    """Make a new level that begins at `time`, inside `level`, and return the new size."""
    for other in range(size, level, -1):
        levels[at(other)].time, levels[at(other)].load = (
            levels[at(other - 1)].time,
            levels[at(other - 1)].load,
        )
    levels[at(level + 1)].time = time
    return size + 1


@inlined
def _merge(levels: Records, size: int, level: int) -> int:
    """Drop `level` if it is like the one before, and return the new size."""
    if level == 0 or levels[at(level)].load != levels[at(level - 1)].load:
        return size
    for other in range(level, size - 1):
        levels[at(other)].time, levels[at(other)].load = (
            levels[at(other + 1)].time,
            levels[at(other + 1)].load,
        )
    return size - 1


@inner
def book(needs: Records, timetable: Timetable, user: Records, start: int, end: int, sign: int) -> None:
    """Take the user's needs for the period, or with a `sign` of -1 give them back. Linear in later levels."""
    for index in range(user.first_need, user.stop_need if start < end else user.first_need):
        need = needs[at(index)]
        levels, size = timetable.levels[at(need.resource)], timetable.size[at(need.resource)]
        first = _level_at(levels, size, start)
        if levels[at(first)].time < start:
            size, first = _split(levels, size, first, start), first + 1
        level = first
        while levels[at(level)].time < end:
            if level + 1 == size or levels[at(level + 1)].time > end:
                size = _split(levels, size, level, end)
            levels[at(level)].load += sign * need.count
            level += 1
        timetable.size[at(need.resource)] = _merge(levels, _merge(levels, size, level), first)
