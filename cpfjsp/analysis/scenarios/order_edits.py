"""Carries out the changes that concern orders."""

from collections import Counter
from collections.abc import Mapping

from cpfjsp.analysis.names import find_orders, fresh_name, unknown
from cpfjsp.analysis.scenarios.changes import NO_DATE, AddOrder, CancelOrder, ChangeDuration, RedateOrder
from cpfjsp.analysis.scenarios.machine_edits import families, with_durations
from cpfjsp.analysis.times import When, plant_time
from cpfjsp.errors import InputError
from cpfjsp.model import Instance, Product, Step
from cpfjsp.model.values import Number


def add_order(instance: Instance, change: AddOrder) -> Instance:
    if change.product not in instance.recipes():
        raise unknown("product", change.product, instance.recipes())
    batches = [f"{change.order}-{number}" for number in range(1, change.batches + 1)]
    names = batches if change.batches > 1 else [change.order]
    if taken := {order.name for order in instance.orders}.intersection(names):
        raise InputError(f"there is already an order called {min(taken)!r}")
    dates = _dates(instance, {"release": change.release, "due": change.due, "deadline": change.deadline})
    fields = {"product": change.product, "weight": change.weight, **dates}
    return instance.replace(orders=(*instance.orders, *({"name": name, **fields} for name in names)))


def cancel_order(instance: Instance, change: CancelOrder) -> Instance:
    gone = _named(instance, change.order)
    if len(gone) == len(instance.orders):
        raise InputError("that would leave no order to plan")
    return instance.replace(orders=[order for order in instance.orders if order.name not in gone])


def redate_order(instance: Instance, change: RedateOrder) -> Instance:
    names, dates = _named(instance, change.order), _dates(instance, change.dates())
    return instance.replace(orders=[{**dict(o), **dates} if o.name in names else o for o in instance.orders])


def change_duration(instance: Instance, change: ChangeDuration) -> Instance:
    names, recipes, changed = _named(instance, change.order), instance.recipes(), {}
    for order in (order for order in instance.orders if order.name in names):
        if change.step > len(steps := recipes[order.product]):
            raise InputError(f"the last step of {order.name} is step {len(steps)}")
        step = steps[change.step - 1]
        changed[order.name, change.step] = (
            with_durations(step, dict.fromkeys(step.durations, change.duration))
            if step.durations
            else step.model_copy(update={"duration": change.duration})
        )
    return own_steps(instance, changed).replace()


def own_steps(instance: Instance, changed: Mapping[tuple[str, int], Step]) -> Instance:
    """The plant, not yet validated, with some (order, step) changed in products that only those orders use.

    The steps keep their family, so that their changeovers are what they were.
    """
    products = {product.name: product for product in instance.products}
    taken, concerned = {*products, *families(instance)}, {order for order, _ in changed}
    demand, orders = Counter(order.product for order in instance.orders), list(instance.orders)
    for at, order in enumerate(orders):
        if order.name not in concerned:
            continue
        name = order.product
        steps = [changed.get((order.name, n), step) for n, step in enumerate(products[name].steps, 1)]
        if demand[name] > 1 or not name.endswith(f" ({order.name})"):
            taken.add(name := fresh_name(f"{order.product} ({order.name})", taken))
            if instance.changeovers:
                steps = [step.model_copy(update={"family": step.family or order.product}) for step in steps]
        products[name] = Product(name=name, steps=tuple(steps))
        orders[at] = order.model_copy(update={"product": name})
    return instance.model_copy(update={"products": tuple(products.values()), "orders": tuple(orders)})


def _named(instance: Instance, name: str) -> set[str]:
    return find_orders(name, [order.name for order in instance.orders])


def _dates(instance: Instance, dates: Mapping[str, When | None]) -> dict[str, Number | None]:
    unset = {"release": 0, "due": None, "deadline": None}
    return {
        name: unset[name]
        if when is None or when == NO_DATE
        else plant_time(instance, when, f"the {name} time", signed=name == "due")
        for name, when in dates.items()
    }
