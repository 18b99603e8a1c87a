"""The pins table."""

from functools import partial

from cpfjsp.formats.plant.readers.machines import Floor
from cpfjsp.formats.plant.readers.orders import Orders
from cpfjsp.formats.plant.readers.recipes import Recipes
from cpfjsp.formats.problems import note, some
from cpfjsp.formats.tables.table import Table
from cpfjsp.formats.tables.times import Calendar, TimeColumn
from cpfjsp.model import Pin, Step


def read_pins(table: Table, floor: Floor, recipes: Recipes, orders: Orders, calendar: Calendar) -> list[Pin]:
    """A pin on an order holds for each of its batches. One on work that is done is left out."""
    times = TimeColumn(table, "start", calendar)
    columns = zip(
        table.references("order", orders.batches, "order", "orders"),
        table.counts("step", least=0),
        table.references("machine", floor.places.known if floor.table else None, "machine", "machines"),
        times.read(partial(times.moment, past=True)),
        strict=True,
    )
    by_name = {order.name: order for order in orders.orders}
    pins: list[Pin] = []
    rows: dict[tuple[str, int], int] = {}
    for at, (name, number, machine, start) in enumerate(columns):
        if name is None or number is None or at in table.faulty:
            continue
        batches = orders.batches[name]
        order = by_name.get(batches[0]) if batches else None
        if batches and (order is None or order.product not in recipes.products):
            continue  # its own row has the error
        place = _place(table, at, floor, recipes, order.product, number, machine) if order else 0
        if place is None:
            continue
        if order is None or place < order.from_step:
            note(table.problem(at, "order", "this step is done, so its pin was left out"))
        elif machine is None and start is None:
            table.complain(at, "machine", "is empty, and so is the start", "Give a machine, a start or both")
        elif machine and floor.table and machine not in floor.stage_of:
            table.complain(
                at, "machine", "is not one machine", f"Choose from {some(floor.machines_in([machine]))}"
            )
        elif start is not None and start < 0:
            remedy = "Move it, or use `from_step` in orders for work that is done"
            table.complain(at, "start", "lies before the start of the plan", remedy)
        elif start is not None and len(batches) > 1:
            table.complain(at, "order", "has several batches", f"To pin a start, choose from {some(batches)}")
        elif earlier := [
            rows[batch, place] for batch in batches if rows.setdefault((batch, place), at) != at
        ]:
            cause = f"this step is already pinned in row {table.row_number(earlier[0])}"
            table.complain(at, "step", cause, "Keep one of the two rows")
        else:
            pins += [Pin(order=batch, step=place, machine=machine, start=start) for batch in batches]
    return pins


def _place(
    table: Table, at: int, floor: Floor, recipes: Recipes, product: str, number: int, machine: str | None
) -> int | None:
    """Parallel steps share their number, and only the machine tells them apart."""
    numbers, steps = recipes.numbers[product], recipes.products[product].steps
    places = [place for place, own in enumerate(numbers, 1) if own == number]
    if not places:
        remedy = f"Choose from {some([str(own) for own in dict.fromkeys(numbers)])}"
        table.complain(at, "step", f"the product {product!r} has no such step", remedy)
        return None
    if len(places) > 1:
        places = [place for place in places if machine and _runs_on(floor, steps[place - 1], machine)]
    if len(places) != 1:
        table.complain(at, "step", "stands for several parallel steps", "Name a machine that runs just one")
        return None
    return places[0]


def _runs_on(floor: Floor, step: Step, machine: str) -> bool:
    in_stage = floor.stage_of.get(machine) == step.stage
    return any(way.machine == machine if way.machine else in_stage for way in step.all_ways())
