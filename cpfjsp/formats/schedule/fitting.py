"""Gives a schedule that was read the plant's own spellings and ticks."""

from functools import cache

from cpfjsp.formats.tables.names import Names
from cpfjsp.model import Instance, Schedule, ScheduledStep
from cpfjsp.model.ticks import Plant, plant_of
from cpfjsp.model.values import Needs, parse_need


def fitted(schedule: Schedule, instance: Instance) -> Schedule:
    """Names that the plant does not have, and times between its ticks, stay as they are."""
    plant = plant_of(instance)
    grid, orders, machines = plant.grid, Names(plant.orders), Names(plant.machines)
    resources = Names(plant.capacity)
    respelt = cache(lambda needs: _respelt(needs, resources))

    def fit(row: ScheduledStep) -> ScheduledStep:
        order, machine = orders.find(row.order) or row.order, machines.find(row.machine) or row.machine
        fields: dict[str, object] = {"order": order, "machine": machine}
        for name in ("start", "end", "changeover_start"):
            if isinstance(time := getattr(row, name), float) and grid.has(time):
                fields[name] = grid.time(grid.ticks(time))
        if row.needs:
            fields["needs"] = respelt(row.needs)
        elif row.needs is not None and not _nothing_is_a_choice(plant, order, row.step, machine):
            fields["needs"] = None
        is_changed = any(getattr(row, name) != value for name, value in fields.items())
        return ScheduledStep.model_validate(dict(row) | fields) if is_changed else row

    return Schedule(steps=tuple(map(fit, schedule.steps)))


def _respelt(needs: Needs, resources: Names) -> list[tuple[str, int]]:
    """An unknown name may be a list with commas."""
    found = []
    for name, count in needs:
        first, *others = name.split(",")
        items = [(first.strip(), count), *map(parse_need, others)]
        if resources.find(name) or not all(resources.find(item) and many for item, many in items):
            items = [(name, count)]
        found += [(resources.find(item) or item, many) for item, many in items]
    return found


def _nothing_is_a_choice(plant: Plant, order: str, step: int, machine: str) -> bool:
    """An empty `needs` chooses the way without any, where there are several. Otherwise it says nothing."""
    task = plant.task(order, step)
    ways = [option.needs for option in task.options if option.machine == machine] if task else []
    return len(ways) > 1 and () in ways
