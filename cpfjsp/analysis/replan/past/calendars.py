"""Opens a plant's calendar where steps have started at times that it now has as off shift."""

import math
from collections.abc import Iterator
from datetime import date, datetime, timedelta

from cpfjsp.analysis.replan.steps import Steps
from cpfjsp.analysis.times import time_text
from cpfjsp.errors import InputError, Problem
from cpfjsp.model import Holiday, Instance, ScheduledStep, Shift

_DAY = timedelta(days=1)
_LONGEST_SHIFT = timedelta(hours=23)


def opened_for(steps: Steps, rows: list[ScheduledStep]) -> tuple[Instance, list[Problem]]:
    """The plant with overtime, or without a holiday, from each row's start. The future stays as it is."""
    instance, overtime, problems = steps.instance, [], []
    holidays = list(instance.holidays)
    for row in rows:
        start = steps.ticks(row.start)
        names = [row.machine, *(name for name, _ in steps.needs(row))]
        closed = [name for name in names if not steps.plant.calendar(name).on_shift(start, start + 1)]
        cause = (
            f"{steps.label(row)} started at {time_text(instance, row.start)}, when {closed[0]} is off shift"
        )
        problems.append(Problem(cause, remedy=f"If it did not start, give --redo {row.order}:{row.step}"))
        day = _local(steps, start).date()
        for name in closed:
            if not any(_closes(instance, holiday, name, day) for holiday in instance.holidays):
                overtime.append(_overtime(steps, name, row))
            elif day < _local(steps, steps.now).date():
                holidays = [
                    part
                    for holiday in holidays
                    for part in (
                        _without(holiday, day) if _closes(instance, holiday, name, day) else [holiday]
                    )
                ]
            else:
                remedy = "A holiday is a whole day, so close the rest of today with downtime instead"
                raise InputError([problems[-1], Problem(remedy)])
    shifts = (*instance.shifts, *dict.fromkeys(overtime))
    return instance.model_copy(update={"shifts": shifts, "holidays": tuple(holidays)}), problems


def _local(steps: Steps, ticks: int) -> datetime:
    moment = steps.instance.calendar_time(steps.time(ticks))
    assert moment is not None  # a plant with a calendar has a start
    return moment


def _closes(instance: Instance, holiday: Holiday, name: str, day: date) -> bool:
    concerns = holiday.machine == name or name in instance.machines_in(holiday.machine)
    return concerns and holiday.date <= day <= (holiday.until or holiday.date)


def _without(holiday: Holiday, day: date) -> Iterator[Holiday]:
    if holiday.date < day:
        yield Holiday(machine=holiday.machine, date=holiday.date, until=day - _DAY)
    if holiday.until and day < holiday.until:
        yield Holiday(machine=holiday.machine, date=day + _DAY, until=holiday.until)


def _overtime(steps: Steps, name: str, row: ScheduledStep) -> Shift:
    """From the row's start to its end, to the next shift or to now, whichever comes first."""
    start = steps.ticks(row.start)
    end = min(steps.ticks(row.end), steps.plant.calendar(name).next_on_shift(start), steps.now)
    opens = _local(steps, start).replace(microsecond=0)
    length = min(_LONGEST_SHIFT, _local(steps, end) - opens)
    closes = opens + timedelta(seconds=max(1, math.ceil(length.total_seconds())))
    return Shift(machine=name, days=(opens.date(),), start=opens.time(), end=closes.time())
