"""Which orders are the batches of one order.

The model holds an order a batch. Batches are known by their names and their likeness, not by a field, so
that plants built in code and files of every version have them too.
"""

from collections import defaultdict

from cpfjsp.model.instance import Instance
from cpfjsp.model.parts import Order
from cpfjsp.model.ticks.bulk import remembered


@remembered
def whole_orders(instance: Instance) -> dict[str, tuple[Order, ...]]:
    """The orders as the planner typed them, each with its batches. Shared, so it must not be changed.

    `O7-1` to `O7-n` are the order `O7` if one row of the orders table would give exactly them.
    """
    names = {order.name.casefold() for order in instance.orders}
    numbered: dict[str, list[int]] = defaultdict(list)
    for at, order in enumerate(instance.orders):
        stem, _, count = order.name.rpartition("-")
        if stem and count.isdecimal() and stem.casefold() not in names:
            numbered[stem].append(at)
    stems = {
        at: stem
        for stem, places in numbered.items()
        if places[-1] - places[0] == len(places) - 1
        and _are_batches(stem, instance.orders[places[0] : places[-1] + 1])
        for at in places
    }
    whole: dict[str, list[Order]] = defaultdict(list)
    for at, order in enumerate(instance.orders):
        whole[stems.get(at, order.name)].append(order)
    return {name: tuple(batches) for name, batches in whole.items()}


@remembered
def whole_order_of(instance: Instance) -> dict[str, str]:
    """For the name of each of `instance.orders`, its key in `whole_orders`. Shared too."""
    return {batch.name: name for name, batches in whole_orders(instance).items() for batch in batches}


def _are_batches(stem: str, orders: tuple[Order, ...]) -> bool:
    """Alike in all but their number, and the quantity of the last, which may be smaller."""
    first, last = orders[0], orders[-1]
    if len(orders) < 2 or stem != stem.strip():
        return False
    if last.quantity != first.quantity and not 0 < last.quantity < first.quantity:
        return False
    return all(
        vars(order) == vars(first) | {"name": f"{stem}-{n}", "quantity": like.quantity}
        for n, order in enumerate(orders, 1)
        for like in [last if order is last else first]
    )
