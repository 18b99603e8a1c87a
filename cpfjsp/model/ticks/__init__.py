"""A plant and its schedules in whole ticks, with lengths, calendars and changeovers worked out."""

from cpfjsp.model.ticks.calendar import Calendar, Period
from cpfjsp.model.ticks.grid import Grid
from cpfjsp.model.ticks.plant import Option, Plant, Task, plant_of
from cpfjsp.model.ticks.timeline import Slot, Timeline, timeline_of

__all__ = [
    "Calendar",
    "Grid",
    "Option",
    "Period",
    "Plant",
    "Slot",
    "Task",
    "Timeline",
    "plant_of",
    "timeline_of",
]
