"""Seeded valid schedules for any plant, made without a solver."""

import random
from contextlib import suppress

from cpfjsp.model import Schedule, ScheduledStep, check
from cpfjsp.model.ticks import plant_of

_TRIES = 6


class _NoRoomError(Exception):
    pass


def random_schedule(instance, seed, delays=(0,)):
    """Steps in a random order, each held back by one of `delays`. None if the checker takes no try."""
    rng = random.Random(seed)
    for _ in range(_TRIES):
        with suppress(_NoRoomError):
            schedule = Schedule(steps=_rows(plant_of(instance), rng, delays))
            if check(instance, schedule).valid:
                return schedule
    return None


def has_room(calendar, ready, length, off_shift):
    """Whether the third week from `ready` has a shift for it. Searching all years would take seconds."""
    if not calendar.rotas or not length:
        return True
    week = calendar.rotas[0].week
    shifts = calendar.periods(ready + 2 * week, ready + 3 * week)
    return any(end - start >= (length if off_shift == "avoid" else 1) for start, end in shifts)


def _rows(plant, rng, delays):
    waiting = [(order, task) for order, tasks in plant.tasks.items() for task in tasks]
    pins = {(pin.order, pin.step): pin for pin in plant.instance.pins}
    units = {name: [0] * max(1, capacity) for name, capacity in plant.capacity.items()}
    done, last, rows, time = {}, {}, [], plant.grid.time

    def place(calendar, ready, length, needs, off_shift="pause"):
        ready = max([ready, *(units[name][:count][-1] for name, count in needs if length)])
        if not has_room(calendar, ready + max(delays) * plant.grid.scale, length, off_shift):
            raise _NoRoomError
        start = calendar.earliest_start(ready + rng.choice(delays) * plant.grid.scale, length, off_shift)
        end = calendar.end(start, length, off_shift)
        for name, count in needs if length else ():
            units[name] = sorted([end] * count + units[name][count:])
        return start, end

    def is_ready(order, task):
        has_parts = all(other not in plant.orders[order].after for other, _ in waiting)
        return has_parts and all((order, number) in done for number in task.after)

    def leaves(order, task):
        followers = [own.number for own in plant.tasks[order] if task.number in own.after and task.step.holds]
        return max([done[order, task.number][2], *(done.get((order, n), [0])[0] for n in followers)])

    while waiting:
        waiting.remove(chosen := rng.choice([own for own in waiting if is_ready(*own)]))
        (order, task), pin = chosen, pins.get((chosen[0], chosen[1].number))
        pinned = [own for own in task.options if pin and pin.machine == own.machine]
        option = rng.choice(pinned or task.options)
        machine, ready, begun = plant.machines[option.machine], plant.release(plant.orders[order]), None
        ready = max(
            [ready, plant.grid.up(pin.start or 0) if pin else 0]
            + [done[order, number][1] for number in task.after]
            + [times[2] for (other, _), times in done.items() if other in plant.orders[order].after]
        )
        previous = None if machine.unlimited else last.get(machine.name)
        free, crew = leaves(*previous) if previous else 0, machine.changeover_needs
        if length := plant.changeover(previous and previous[1], task, option):
            begun, free = place(plant.calendar(machine.name, crew), free, length, crew)
        calendar = plant.calendar(machine.name, option.needs)
        start, end = place(calendar, max(ready, free), option.length, option.needs, task.off_shift)
        done[order, task.number] = (
            start,
            calendar.end(start, option.lead, task.off_shift) + task.min_wait,
            end,
        )
        last[machine.name] = chosen
        times = {"start": time(start), "end": time(end), "changeover_start": time(begun) if length else None}
        rows.append(
            ScheduledStep(order=order, step=task.number, machine=machine.name, needs=option.needs, **times)
        )
    return rows
