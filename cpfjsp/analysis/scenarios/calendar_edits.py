"""Carries out the changes to when machines and resources work, and to how many of a resource there are.

In a plant, the weekly shifts of a narrow scope replace those of a wider one. So a scope is first given a copy
of the shifts that it works today, and the change is made to those.
"""

import datetime as dt
from collections.abc import Iterator, Sequence

from cpfjsp.analysis.names import find_machines_or_resource, some, unknown
from cpfjsp.analysis.scenarios.changes import AddShift, ChangeCapacity, RemoveShift, TakeDown
from cpfjsp.analysis.times import Day, plant_time
from cpfjsp.errors import InputError
from cpfjsp.model import Downtime, Holiday, Instance, Resource, Shift
from cpfjsp.model.parts import WEEKDAYS
from cpfjsp.model.values import UNIT_SECONDS

Scope = str | None
Span = tuple[int, int]  # in seconds of clock time, from a Monday or from the first day of the calendar

_DAY, _WEEK = UNIT_SECONDS["day"], UNIT_SECONDS["week"]
_MIDNIGHT = dt.time()
_ROUND_THE_CLOCK = Shift(days=WEEKDAYS, start=_MIDNIGHT, end=_MIDNIGHT)


def take_down(instance: Instance, change: TakeDown) -> Instance:
    find_machines_or_resource(instance, change.machine)
    start, end = plant_time(instance, change.start, "the start"), plant_time(instance, change.end, "the end")
    return instance.replace(
        downtime=(*instance.downtime, Downtime(machine=change.machine, start=start, end=end))
    )


def change_capacity(instance: Instance, change: ChangeCapacity) -> Instance:
    """A shift in which there are none stays so, since it only says that the resource is off."""
    name, capacities = change.resource, {own.name: own.capacity for own in instance.resources}
    if not capacities:
        raise InputError("the plant has no resources")
    if name not in capacities:
        raise unknown("resource", name, capacities)

    def changed(old: int) -> int:
        return max(0, old + change.by) if change.capacity is None else change.capacity

    by_shift = [row for row in instance.shifts if row.machine == name and row.capacity]
    if (most := max([capacities[name], *(row.capacity or 0 for row in by_shift)])) + change.by < 0:
        raise InputError(f"its capacity is only {most}")
    new = Resource(name=name, capacity=changed(capacities[name]) if capacities[name] or not by_shift else 0)
    return instance.replace(
        resources=[new if own.name == name else own for own in instance.resources],
        shifts=[
            {**dict(row), "capacity": changed(row.capacity or 0)} if row in by_shift else row
            for row in instance.shifts
        ],
    )


def add_shift(instance: Instance, change: AddShift) -> Instance:
    rota = _Rota(instance, change.machine)
    if change.capacity is not None and change.machine not in {own.name for own in instance.resources}:
        raise InputError("only a resource has a capacity")
    if change.capacity is None and not rota.works_shifts():
        raise InputError(
            f"{change.machine or 'the plant'} has no shifts, and so works round the clock already"
        )
    rota.add(change)
    if change.machine is None:  # the machines could do little without their people
        for resource in instance.resources:
            if (own := _Rota(instance, resource.name, rota.rows)).works_shifts():
                own.add(change)
                rota.rows = own.rows
    for day in _dates(change.days):
        if rota.is_holiday(day):
            raise InputError(f"{day} is a holiday, which beats overtime. Take it out of the holidays first")
    return instance.replace(shifts=rota.rows)


def remove_shift(instance: Instance, change: RemoveShift) -> Instance:
    rota, holidays = _Rota(instance, change.machine), list(instance.holidays)
    was_found = False
    for day in change.days:
        if isinstance(day, str):
            was_found |= rota.cut_weekly(day, change)
            continue
        was_found |= rota.cut_overtime(day, change)
        if rota.works_weekly(day, change):
            if change.start is not None:
                raise InputError(
                    "on a single date, only overtime or the whole day can be taken away. "
                    "Leave out the times, or take the machine down for those hours"
                )
            holidays.append(Holiday(machine=change.machine, date=day))
            was_found = True
    if not was_found:
        raise InputError(f"{change.machine or 'the plant'} has no shift then")
    return instance.replace(shifts=rota.rows, holidays=holidays)


class _Rota:
    """A plant's shifts while they are changed for the machines or the resource in `scope`."""

    def __init__(self, instance: Instance, scope: Scope, rows: Sequence[Shift] | None = None) -> None:
        self.members = find_machines_or_resource(instance, scope)
        if instance.start is None:
            raise InputError("shifts need a plant with a `start` setting")
        self.instance, self.scope = instance, scope
        self.rows = list(instance.shifts if rows is None else rows)
        self._stages = {machine.name: machine.stage for machine in instance.machines}

    def works_shifts(self) -> bool:
        return any(map(self._weekly_rows, self.members))

    def works_weekly(self, day: dt.date, change: RemoveShift) -> bool:
        weekday = WEEKDAYS[day.weekday()]
        rows = {row for name in self.members for row in self._weekly_rows(name) or [_ROUND_THE_CLOCK]}
        return any(_without(row, weekday, change) != [row] for row in rows)

    def is_holiday(self, day: dt.date) -> bool:
        off = {row.machine for row in self.instance.holidays if row.date <= day <= (row.until or row.date)}
        return all(off.intersection(self._scopes(name)) for name in self.members)

    def add(self, change: AddShift) -> None:
        times = {"start": change.start, "end": change.end, "capacity": change.capacity}
        if weekdays := tuple(day for day in change.days if isinstance(day, str)):
            scopes = self._own_weekly_scopes(also_if_always_open=change.capacity is not None)
            self.rows += [Shift(machine=scope, days=weekdays, **times) for scope in scopes]
        if dates := _dates(change.days):
            self.rows.append(Shift(machine=self.scope, days=dates, **times))

    def cut_weekly(self, day: Day, change: RemoveShift) -> bool:
        """Whether there was something to take away."""
        scopes = self._own_weekly_scopes(also_if_always_open=True)
        old, self.rows = self.rows, []
        for row in old:
            self.rows += _without(row, day, change) if row.machine in scopes else [row]
        if closed := [
            own for own in scopes if not any(_is_weekly(r) and r.machine == own for r in self.rows)
        ]:
            names = some(scope or "the plant" for scope in closed)
            raise InputError(f"that would leave {names} without any weekly shift")
        return self.rows != old

    def cut_overtime(self, day: dt.date, change: RemoveShift) -> bool:
        """Whether there was something to take away. Others who share the overtime keep it."""
        old, self.rows = self.rows, []
        for row in old:
            rest, workers = _without(row, day, change), find_machines_or_resource(self.instance, row.machine)
            others = [name for name in workers if name not in self.members]
            if rest == [row] or others == workers:
                self.rows.append(row)
            else:
                kept = tuple(own for own in _dates(row.days) if not _is_spared(row, own, day, change))
                self.rows += [*rest, *(_for(name, row, kept) for name in others)]
        return self.rows != old

    def _scopes(self, name: str) -> tuple[Scope, ...]:
        """Narrowest first."""
        return (name, self._stages[name] or name, None) if name in self._stages else (name,)

    def _weekly_rows(self, name: str) -> list[Shift]:
        for scope in self._scopes(name):
            if rows := [row for row in self.rows if row.machine == scope and _is_weekly(row)]:
                return rows
        return []

    def _own_weekly_scopes(self, also_if_always_open: bool) -> list[Scope]:
        """Those whose weekly rows serve the members and nobody else, once rows from outside are copied."""
        scopes: dict[Scope, None] = {}
        for name in self.members:
            rows, known = self._weekly_rows(name), self._scopes(name)
            if rows and known.index(rows[0].machine) <= known.index(self.scope):
                scopes[rows[0].machine] = None
            elif rows or also_if_always_open:
                self.rows += [
                    _for(self.scope, row, tuple(day for day in row.days if isinstance(day, str)))
                    for row in rows or [_ROUND_THE_CLOCK]
                ]
                scopes[self.scope] = None
        return list(scopes)


def _without(row: Shift, day: Day, change: RemoveShift) -> list[Shift]:
    """What is left of the row: on the days that the change spares, and then in pieces."""
    spared = tuple(own for own in row.days if _is_spared(row, own, day, change))
    cut = [own for own in row.days if own not in spared]
    pieces = [_piece(row, own, span) for own in cut for span in _rest(row, own, day, change)]
    return [_for(row.machine, row, spared), *pieces] if spared else pieces


def _is_spared(row: Shift, own: Day, day: Day, change: RemoveShift) -> bool:
    return _rest(row, own, day, change) == [_span(own, row.start, row.end)]


def _rest(row: Shift, own: Day, day: Day, change: RemoveShift) -> list[Span]:
    rest = [_span(own, row.start, row.end)]
    if isinstance(own, str) != isinstance(day, str):
        return rest
    if change.start is None or change.end is None:
        return [] if own == day else rest
    start, end = _span(day, change.start, change.end)
    for shift in (-_WEEK, 0, _WEEK) if isinstance(day, str) else (0,):
        rest = [piece for span in rest for piece in _outside(span, (start + shift, end + shift))]
    return rest


def _outside(span: Span, cut: Span) -> Iterator[Span]:
    pieces = (span[0], min(span[1], cut[0])), (max(span[0], cut[1]), span[1])
    return ((start, end) for start, end in pieces if start < end)


def _span(day: Day, start: dt.time, end: dt.time) -> Span:
    midnight = _DAY * (WEEKDAYS.index(day) if isinstance(day, str) else day.toordinal())
    first, last = (3600 * time.hour + 60 * time.minute + time.second for time in (start, end))
    return midnight + first, midnight + last + (_DAY if last <= first else 0)


def _piece(row: Shift, kind: Day, span: Span) -> Shift:
    number = span[0] // _DAY
    day = WEEKDAYS[number % len(WEEKDAYS)] if isinstance(kind, str) else dt.date.fromordinal(number)
    start, end = ((dt.datetime.min + dt.timedelta(seconds=time % _DAY)).time() for time in span)
    return row.model_copy(update={"days": (day,), "start": start, "end": end})


def _for(scope: Scope, row: Shift, days: tuple[Day, ...]) -> Shift:
    return row.model_copy(update={"machine": scope, "days": days})


def _is_weekly(row: Shift) -> bool:
    return any(isinstance(day, str) for day in row.days)


def _dates(days: Sequence[Day]) -> tuple[dt.date, ...]:
    return tuple(day for day in days if not isinstance(day, str))
