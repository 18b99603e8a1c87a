"""The figures of a complete schedule, counted in whole ticks."""

from fractions import Fraction
from operator import attrgetter

from cpfjsp.model.objective import Figures
from cpfjsp.model.ticks import Timeline
from cpfjsp.model.values import exact, plain

_START = attrgetter("start")


def measure(timeline: Timeline, ends: dict[str, int]) -> Figures:
    """`ends` are those of the orders."""
    plant, time, orders = timeline.plant, timeline.grid.time, timeline.plant.instance.orders
    delays = [(order, ends[order.name] - due) for order in orders if (due := plant.due(order)) is not None]
    weighted = sum(exact(order.weight) * delay for order, delay in delays if delay > 0)
    first_starts = sum(min(map(_START, slots.values())) for slots in timeline.orders.values())
    on_shift = {name: plant.calendar(name).on_shift for name in plant.machines}
    idle = sum(
        on_shift[slot.option.machine](slot.previous.end, slot.start)
        for slot in timeline.slots
        if slot.previous
    )
    return Figures(
        makespan=time(max(ends.values())),
        tardiness=plain(Fraction(weighted, timeline.grid.scale)),
        tardy_orders=sum(delay > 0 for _, delay in delays),
        flow_time=time(sum(ends.values()) - sum(map(plant.release, orders))),
        changeover=time(sum(slot.changeover for slot in timeline.slots)),
        idle=time(idle),
        earliness=time(sum(-delay for _, delay in delays if delay < 0)),
        max_tardiness=time(max([0, *(delay for _, delay in delays)])),
        lead_time=time(sum(ends.values()) - first_starts),
    )
