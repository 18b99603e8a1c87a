"""When the whole plant is closed, and which of that time can be folded away."""

from bisect import bisect_right
from collections.abc import Iterable
from heapq import nlargest

from cpfjsp.model.ticks import Period, Timeline
from cpfjsp.model.ticks.calendar import joined

MOST_FOLDS = 800  # Plotly goes through all folds for each point that it draws


def closed_periods(timeline: Timeline) -> list[Period]:
    """Up to the schedule's end, the time in which none of its steps and changeovers would be on shift.

    A subcontractor or a curing room does not keep the plant open, and neither does an unattended step.
    """
    plant = timeline.plant
    if not (plant.instance.shifts or plant.instance.holidays):
        return []
    horizon = max(slot.end for slot in timeline.slots)
    own = [slot for slot in timeline.slots if not plant.machines[slot.row.machine].unlimited]
    calendars = {slot.calendar for slot in own or timeline.slots}
    for name in {slot.row.machine for slot in own if slot.changeover}:
        calendars.add(plant.calendar(name, plant.machines[name].changeover_needs))
    return gaps((period for calendar in calendars for period in calendar.periods(0, horizon)), horizon)


def folds_of(timeline: Timeline, closed: list[Period]) -> list[Period]:
    """The longest closed periods, but none in which a whole step would vanish."""
    starts, hiding = [start for start, _ in closed], set()
    for slot in timeline.slots if closed else ():
        at = bisect_right(starts, slot.start) - 1
        if at >= 0 and slot.start < slot.end <= closed[at][1]:
            hiding.add(closed[at])
    return longest([period for period in closed if period not in hiding], MOST_FOLDS)


def gaps(periods: Iterable[Period], horizon: int) -> list[Period]:
    """The time from 0 to `horizon` that lies in none of `periods`."""
    ends = [0, *(end for period in joined(periods) for end in period), horizon]
    return [(start, end) for start, end in zip(ends[::2], ends[1::2], strict=True) if start < end]


def longest(periods: list[Period], most: int) -> list[Period]:
    """In time order."""
    return sorted(nlargest(most, periods, key=lambda period: period[1] - period[0]))
