"""Finds orders and steps in a schedule, and lists them."""

from typing import NamedTuple

from cpfjsp.charts.layers.canvas import Focus
from cpfjsp.charts.page import Table
from cpfjsp.model import Instance, Schedule
from cpfjsp.model.batches import whole_order_of, whole_orders
from cpfjsp.model.ticks import Timeline, timeline_of
from cpfjsp.model.words import duration, product_of


class Search(NamedTuple):
    """All of these must hold. `text` is part of an order's name, or a whole name, in any case."""

    text: str = ""
    products: tuple[str, ...] = ()
    machines: tuple[str, ...] = ()
    late: bool | None = None


def found_orders(instance: Instance, schedule: Schedule, search: Search) -> list[str]:
    """Whole orders, by their first start. An order is late if one of its batches is."""
    timeline, text = timeline_of(instance, schedule), search.text.strip().casefold()
    orders = whole_orders(instance)
    names = {name: {name.casefold(), *(own.name.casefold() for own in orders[name])} for name in orders}
    # The whole name WO-1 does not mean WO-10 too.
    named = [name for name in orders if text in names[name]]
    starts = {}
    for name in named or [name for name in orders if any(text in own for own in names[name])]:
        slots = [slot for batch in orders[name] for slot in timeline.orders[batch.name].values()]
        if search.products and product_of(orders[name][0]) not in search.products:
            continue
        if search.machines and not any(slot.row.machine in search.machines for slot in slots):
            continue
        if search.late in (None, any(_delay(timeline, batch.name) for batch in orders[name])):
            starts[name] = min(slot.start for slot in slots)
    return sorted(starts, key=starts.__getitem__)


def _delay(timeline: Timeline, batch: str) -> int:
    due = timeline.plant.due(timeline.plant.orders[batch])
    return 0 if due is None else max(0, max(slot.end for slot in timeline.orders[batch].values()) - due)


def steps_table(instance: Instance, schedule: Schedule, focus: Focus) -> Table:
    """By start. Times are dates or else numbers, so that they sort. Blank columns are left out."""
    timeline, order_of = timeline_of(instance, schedule), whole_order_of(instance)
    plant, time = timeline.plant, timeline.grid.time
    has_dates = instance.calendar_time(max(row.end for row in schedule.steps)) is not None
    unit = f" ({instance.time_unit}s)" if instance.time_unit and not has_dates else ""

    def when(ticks: int) -> object:
        date = instance.calendar_time(time(ticks)) if has_dates else None
        return date.replace(tzinfo=None) if date else round(time(ticks), 3)

    def length(ticks: int) -> str | None:
        return duration(instance, time(ticks)) if ticks else None

    has_quantities = any(order.quantity != 1 for order in instance.orders)
    pins = {(pin.order, pin.step) for pin in instance.pins}
    delays = {name: length(_delay(timeline, name)) for name in plant.orders}
    columns = ["Order", "Batch", "Product", "Quantity", "Step", "Machine", f"Start{unit}", f"End{unit}"]
    columns += ["Takes", "Changeover", "Order late by", "Pinned"]
    rows = [
        (
            whole,
            None if whole == row.order else int(row.order.rpartition("-")[2]),
            product_of(order),
            order.quantity if has_quantities else None,
            f"{row.step}: {slot.task.step.name}" if slot.task.step.name else str(row.step),
            row.machine,
            when(slot.start),
            when(slot.end),
            length(slot.option.length),
            length(slot.changeover),
            delays[row.order],
            "yes" if (row.order, row.step) in pins else None,
        )
        for slot in sorted(timeline.ranked, key=lambda slot: slot.start)
        for row, order, whole in [(slot.row, plant.orders[slot.row.order], order_of[slot.row.order])]
        if focus.has_order(whole) and focus.has_machine(row.machine)
    ]
    used = [at for at in range(len(columns)) if any(row[at] is not None for row in rows)]
    return Table([columns[at] for at in used], [[row[at] for at in used] for row in rows])
