"""The shop as some machines see it: time counts only while one of them is on shift.

In that time there are no shifts, so every bound on a shop without them holds, and maps back to the clock.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from metaheuristics.core.building import calendar_table, finished
from metaheuristics.core.calendars import clock_times, worked_before
from metaheuristics.core.graph import tails
from metaheuristics.core.shop import (
    NEVER,
    RUN,
    SHIFT,
    Ints,
    Records,
    Shop,
    all_ways,
    by_step,
    downtime_of,
    shifts_of,
)


class Picture(NamedTuple):
    """A relaxed shop, with the heads of its steps and their tails to the makespan."""

    shop: Shop
    head: Ints
    tail: Ints
    shifts: Records = np.zeros(0, SHIFT)  # those that its time counts; none for the clock itself

    def counted(self, time: int) -> int:
        return int(worked_before(self.shifts, np.array([time]))[0])

    def clock(self, time: int) -> int:
        """The first time on the clock at which the picture's has reached `time`."""
        return int(clock_times(self.shifts, np.array([min(time, NEVER)]))[0])


def union_of(shop: Shop, calendars: Iterable[int]) -> Ints | None:
    """The periods before the shop's reach in which one of `calendars` is on shift, or None for always."""
    patterns = {int(shop.calendars.entries["stop_shift"][own]): shifts_of(shop, own) for own in calendars}
    if not all(map(len, patterns.values())):
        return None
    shifts = np.concatenate([own[:-1] for own in patterns.values()])
    start, end = np.sort(shifts["start"]), np.sort(shifts["end"])
    is_gap = start[1:] > end[:-1]
    return np.stack([np.append(start[:1], start[1:][is_gap]), np.append(end[:-1][is_gap], end[-1:])], axis=1)


def in_shift_time(clock: Picture, periods: Ints) -> Picture:
    """Work that may be done outside `periods` takes no time in it, and neither do waits."""
    shop, nothing = clock.shop, np.zeros((0, 2), np.int64)
    shifts = calendar_table([periods], [nothing], shop.reach).shifts
    is_within, downtime = [], []
    for calendar in range(len(shop.calendars.entries)):
        own, down = shifts_of(shop, calendar)[:-1], worked_before(shifts, downtime_of(shop, calendar))
        covered = worked_before(shifts, own["end"]) - worked_before(shifts, own["start"])
        is_within.append(len(shifts_of(shop, calendar)) > 0 and (covered == own["end"] - own["start"]).all())
        downtime.append(down[down[:, 0] < down[:, 1]])
    ways, (step, way) = shop.ways.copy(), all_ways(shop)
    ways["length"] *= np.array(is_within)[ways["calendar"]]
    ways["length"][way[by_step(shop, "off_shift")[step] == RUN]] = 0
    head = worked_before(shifts, clock.head)
    calendars = calendar_table([None] * len(downtime), downtime, NEVER)
    relaxed = finished(
        shop._replace(ways=ways, min_wait=0 * shop.min_wait, earliest=head, calendars=calendars)
    )
    return Picture(relaxed, head, tails(relaxed, across_orders=True), shifts)
