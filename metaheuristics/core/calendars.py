"""Fits work into shifts and between downtimes. A look-up costs the same however many shifts there are."""

import numpy as np

from metaheuristics.core.jit import at, inlined, inner
from metaheuristics.core.shop import AVOID, NEVER, PAUSE, Calendars, Ints, Records

_SHORT_SCAN = 4  # periods, below which a scan beats bisection


@inlined
def _shift_at(calendars: Calendars, own: Records, time: int) -> int:
    """The first shift that ends after `time`."""
    shift = calendars.buckets[at(min(own.last_bucket, own.first_bucket + (time >> own.bucket_bits)))]
    while calendars.shifts[at(shift)].end <= time:
        shift += 1
    return shift


@inlined
def _clock(calendars: Calendars, own: Records, work: int) -> int:
    """The first time by which `work`, which is above 0, has been on shift."""
    bucket = min(own.last_work_bucket, own.first_work_bucket + ((work - 1) >> own.work_bucket_bits))
    index = calendars.buckets[at(bucket)]
    while index + 1 < own.stop_shift and calendars.shifts[at(index + 1)].worked < work:
        index += 1
    shift = calendars.shifts[at(index)]
    return shift.start + work - shift.worked


@inner
def worked(calendars: Calendars, calendar: int, time: int) -> int:
    """The time on shift before `time`."""
    own = calendars.entries[at(calendar)]
    if own.first_shift == own.stop_shift or time <= 0:
        return time
    shift = calendars.shifts[at(_shift_at(calendars, own, time))]
    return shift.worked + max(0, time - shift.start)


@inner
def clock(calendars: Calendars, calendar: int, work: int) -> int:
    """The first time by which `work` has been on shift."""
    own = calendars.entries[at(calendar)]
    return work if own.first_shift == own.stop_shift or work <= 0 else _clock(calendars, own, work)


@inlined
def downtime_after(calendars: Calendars, calendar: int, time: int) -> tuple[int, int]:
    """The first downtime that ends after `time`, or one at NEVER."""
    own, downtime = calendars.entries[at(calendar)], calendars.downtime
    low, high = own.first_downtime, own.stop_downtime
    while high - low > _SHORT_SCAN:
        middle = (low + high) // 2
        if downtime[at(middle), 1] <= time:
            low = middle + 1
        else:
            high = middle
    for period in range(low, own.stop_downtime):
        if downtime[at(period), 1] > time:
            return downtime[at(period), 0], downtime[at(period), 1]
    return 4 * NEVER, 4 * NEVER


@inlined
def fit(calendars: Calendars, calendar: int, start: int, length: int, off_shift: int) -> tuple[int, int]:
    """The earliest start from `start` that shifts and downtime allow, and the end that goes with it."""
    own = calendars.entries[at(calendar)]
    while True:
        end = start + length
        if own.first_shift < own.stop_shift and length > 0:
            shift = calendars.shifts[at(_shift_at(calendars, own, start))]
            start = max(start, shift.start)
            end = start + length
            if end > shift.end and off_shift == AVOID:
                start = shift.end
                continue
            if end > shift.end and off_shift == PAUSE:
                end = _clock(calendars, own, shift.worked + end - shift.start)
        if own.first_downtime == own.stop_downtime:
            return start, end
        down, up = downtime_after(calendars, calendar, start)
        if end <= down:
            return start, end
        start = up


@inner
def end_of(calendars: Calendars, calendar: int, start: int, length: int, off_shift: int) -> int:
    if off_shift != PAUSE or length == 0:
        return start + length
    return clock(calendars, calendar, worked(calendars, calendar, start) + length)


@inner
def start_to_last_until(calendars: Calendars, calendar: int, end: int, length: int, off_shift: int) -> int:
    """The earliest start at which the work does not end before `end`."""
    if off_shift != PAUSE or length == 0:
        return end - length
    return clock(calendars, calendar, worked(calendars, calendar, end - 1) + 1 - length)


@inner
def start_to_end_by(calendars: Calendars, calendar: int, end: int, length: int, off_shift: int) -> int:
    """The latest start on shift at which the work ends by `end`. Downtime and `avoid` are left out."""
    if length == 0:
        return end
    if off_shift == PAUSE:
        return clock(calendars, calendar, worked(calendars, calendar, end) - length + 1) - 1
    return clock(calendars, calendar, worked(calendars, calendar, end - length + 1)) - 1


def worked_before(shifts: Records, times: Ints) -> Ints:
    """`worked` for many times at once, from the shifts of one calendar."""
    if not len(shifts):
        return times
    own = shifts[np.searchsorted(shifts["end"], times, "right")]
    return own["worked"] + np.maximum(0, times - own["start"])


def clock_times(shifts: Records, work: Ints) -> Ints:
    """`clock` for many times at once."""
    if not len(shifts):
        return work
    own = shifts[np.searchsorted(shifts["worked"][1:], work)]
    return np.where(work > 0, own["start"] + work - own["worked"], work)
