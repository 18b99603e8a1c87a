"""Carries out the changes that concern orders."""

from collections import Counter
from collections.abc import Mapping, Sequence

from cpfjsp.analysis.names import find_orders, fresh_name, some, unknown
from cpfjsp.analysis.scenarios.changes import (
    NO_DATE,
    AddOrder,
    CancelOrder,
    ChangeDuration,
    ChangeQuantity,
    RedateOrder,
)
from cpfjsp.analysis.scenarios.machine_edits import families
from cpfjsp.analysis.scenarios.ways import WayEditor, with_ways
from cpfjsp.analysis.times import DueWhen, plant_time
from cpfjsp.errors import InputError
from cpfjsp.model import Instance, Product, Step, Way
from cpfjsp.model.values import Number, exact, plain


def add_order(instance: Instance, change: AddOrder) -> Instance:
    if change.product not in instance.recipes():
        raise unknown("product", change.product, instance.recipes())
    batches = [f"{change.order}-{number}" for number in range(1, change.batches + 1)]
    names = batches if change.batches > 1 else [change.order]
    if taken := {order.name for order in instance.orders}.intersection(names):
        raise InputError(f"there is already an order called {min(taken)!r}")
    dates = _dates(instance, {"release": change.release, "due": change.due, "deadline": change.deadline})
    parts = {part for name in change.after or () for part in _named(instance, name)}
    after = [order.name for order in instance.orders if order.name in parts]
    amounts = {"weight": change.weight, "quantity": change.quantity or 1}
    fields = {"product": change.product, "after": after, **amounts, **dates}
    return instance.replace(orders=(*instance.orders, *({"name": name, **fields} for name in names)))


def cancel_order(instance: Instance, change: CancelOrder) -> Instance:
    gone = _named(instance, change.order)
    if len(gone) == len(instance.orders):
        raise InputError("that would leave no order to plan")
    orders, notes = [order for order in instance.orders if order.name not in gone], instance.notes
    if freed := [order.name for order in orders if gone.intersection(order.after)]:
        notes = (*notes, f"No longer waiting for {change.order}, which was cancelled: {some(freed)}.")
        orders = [o.model_copy(update={"after": tuple(n for n in o.after if n not in gone)}) for o in orders]
    pins = [pin for pin in instance.pins if pin.order not in gone]
    return instance.replace(orders=orders, pins=pins, notes=notes)


def redate_order(instance: Instance, change: RedateOrder) -> Instance:
    names, dates = _named(instance, change.order), _dates(instance, change.dates())
    return instance.replace(orders=[{**dict(o), **dates} if o.name in names else o for o in instance.orders])


def change_quantity(instance: Instance, change: ChangeQuantity) -> Instance:
    if len(names := _named(instance, change.order)) > 1:  # is the quantity for each, or for all together?
        raise InputError(f"{change.order} has {len(names)} batches. Name one of them, such as {min(names)}")
    [order] = (order for order in instance.orders if order.name in names)
    if not any(way.per_unit for step in instance.recipes()[order.product] for way in step.all_ways()):
        raise InputError(f"no step of {order.product} has a time per unit, so its quantity changes nothing")
    new = {**dict(order), "quantity": change.quantity}
    return instance.replace(orders=[new if own is order else own for own in instance.orders])


def change_duration(instance: Instance, change: ChangeDuration) -> Instance:
    names, recipes, changed = _named(instance, change.order), instance.recipes(), {}
    editor, speeds = WayEditor(instance), {machine.name: machine.speed for machine in instance.machines}

    def lasting(way: Way) -> Way:
        speed = speeds[way.machine] if way.machine else 1
        return way.model_copy(
            update={"duration": plain(exact(change.duration) * exact(speed)), "per_unit": 0}
        )

    for order in (order for order in instance.orders if order.name in names):
        if change.step > len(steps := recipes[order.product]):
            raise InputError(f"the last step of {order.name} is step {len(steps)}")
        if change.step < order.from_step:
            raise InputError(f"that step is done: {order.name} is planned from step {order.from_step}")
        step = steps[change.step - 1]
        has_speeds = any(speeds[machine] != 1 for machine in editor.machines(step))
        ways = editor.by_machine(step) if has_speeds else step.all_ways()
        changed[order.name, change.step] = with_ways(step, list(map(lasting, ways)))
    return own_steps(instance, changed).replace()


def own_steps(instance: Instance, changed: Mapping[tuple[str, int], Step]) -> Instance:
    """The plant, not yet validated, with some (order, step) changed in products that only those orders use.

    The steps keep their family, so that their changeovers and set-ups are what they were.
    """
    products, notes = {product.name: product for product in instance.products}, list(instance.notes)
    taken, concerned = {*products, *families(instance)}, {order for order, _ in changed}
    demand, orders = Counter(order.product for order in instance.orders), list(instance.orders)
    for at, order in enumerate(orders):
        if order.name not in concerned:
            continue
        name, recipe = order.product, products[order.product].steps
        steps = [changed.get((order.name, number), step) for number, step in enumerate(recipe, 1)]
        has_setups = any(way.setup for step in (*recipe, *steps) for way in step.all_ways())
        if demand[name] > 1 or not (has_setups or name.endswith(f" ({order.name})")):
            keys = [name] * len(steps)
            if has_setups and _returns_to_a_machine(instance, steps):
                if _is_a_changeover_key(instance, name):
                    notes.append(
                        f"{order.name} has its own recipe now, with no set-up after a step of {name}."
                    )
                else:  # one family for all would waive the set-ups between its different steps
                    keys = [fresh_name(f"{name} step {n}", taken) for n in range(1, len(steps) + 1)]
                    products[name] = Product(name=name, steps=_in_families(recipe, keys))
            if instance.changeovers or has_setups:
                steps = list(_in_families(steps, keys))
            taken.add(name := fresh_name(f"{order.product} ({order.name})", taken))
        products[name] = Product(name=name, steps=tuple(steps))
        orders[at] = order.model_copy(update={"product": name})
    tables = {"products": tuple(products.values()), "orders": tuple(orders), "notes": tuple(notes)}
    return instance.model_copy(update=tables)


def _in_families(steps: Sequence[Step], keys: list[str]) -> tuple[Step, ...]:
    return tuple(
        step.model_copy(update={"family": step.family or key}) for step, key in zip(steps, keys, strict=True)
    )


def _returns_to_a_machine(instance: Instance, steps: list[Step]) -> bool:
    editor = WayEditor(instance)
    visits = [machine for step in steps if not step.family for machine in editor.machines(step)]
    return len(set(visits)) < len(visits)


def _is_a_changeover_key(instance: Instance, product: str) -> bool:
    return bool(instance.changeovers) or any(own.initial_product == product for own in instance.machines)


def _named(instance: Instance, name: str) -> set[str]:
    return find_orders(name, [order.name for order in instance.orders])


def _dates(instance: Instance, dates: Mapping[str, DueWhen | None]) -> dict[str, Number | None]:
    unset = {"release": 0, "due": None, "deadline": None}
    return {
        name: unset[name]
        if when is None or when == NO_DATE
        else plant_time(instance, when, f"the {name} time", signed=name == "due", is_due=name != "release")
        for name, when in dates.items()
    }
