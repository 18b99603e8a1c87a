"""A schedule as each machine sees it: its queue, with the changeovers placed between the steps."""

from bisect import bisect_right
from typing import NamedTuple

from cpfjsp.model.instance import Instance
from cpfjsp.model.parts import FORBIDDEN
from cpfjsp.model.schedule import Schedule, ScheduledStep
from cpfjsp.model.ticks.changeovers import ChangeoverTable
from cpfjsp.model.values import Exact, exact

Period = tuple[Exact, Exact]


class Slot(NamedTuple):
    """A step in its machine's queue, with the changeover that precedes it."""

    row: ScheduledStep
    family: str
    previous: ScheduledStep | None
    previous_family: str | None
    changeover: Exact
    changeover_start: Exact | None  # the earliest place for it; None if it fits nowhere
    forbidden: bool


def downtime_by_machine(instance: Instance) -> dict[str, list[Period]]:
    """Each machine's downtime in time order, with overlapping periods joined."""
    periods: dict[str, list[Period]] = {machine.name: [] for machine in instance.machines}
    for row in sorted(instance.downtime, key=lambda row: row.start):
        start, end = exact(row.start), exact(row.end)
        for machine in instance.machines_in(row.machine):
            known = periods[machine]
            if known and start < known[-1][1]:
                known[-1] = known[-1][0], max(known[-1][1], end)
            else:
                known.append((start, end))
    return periods


def first_fit(start: Exact, length: Exact, downtime: list[Period]) -> Exact:
    """The earliest time from `start` at which `length` fits in one piece outside `downtime`."""
    for at in range(bisect_right(downtime, start, key=lambda period: period[1]), len(downtime)):
        down, up = downtime[at]
        if start + length <= down:
            break
        start = up
    return start


def machine_queues(instance: Instance, schedule: Schedule) -> dict[str, list[Slot]]:
    """Each machine's steps in running order. Every row must name a known order, step and machine.

    Steps of no duration at the same instant run in the instance's order of orders and steps.
    """
    table, downtime, recipes = ChangeoverTable(instance), downtime_by_machine(instance), instance.recipes()
    rank = {order.name: at for at, order in enumerate(instance.orders)}
    initial = {machine.name: machine.initial_product for machine in instance.machines}
    queues: dict[str, list[Slot]] = {name: [] for name in initial}
    for row in sorted(schedule.steps, key=lambda row: (row.start, row.end, rank[row.order], row.step)):
        queue = queues[row.machine]
        product = instance.orders[rank[row.order]].product
        family = recipes[product][row.step - 1].family or product
        previous, old = (queue[-1].row, queue[-1].family) if queue else (None, initial[row.machine])
        needed = table.between(row.machine, old, family)
        length = 0 if isinstance(needed, str) else exact(needed)
        free_from = exact(previous.end) if previous else 0
        start = first_fit(free_from, length, downtime[row.machine]) if length else free_from
        place = start if start + length <= exact(row.start) else None
        queue.append(Slot(row, family, previous, old, length, place, needed == FORBIDDEN))
    return queues
