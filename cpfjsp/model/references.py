"""Checks that the names in an instance are unique and lead somewhere."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping
from graphlib import CycleError, TopologicalSorter
from itertools import islice
from typing import TypeVar

from cpfjsp.model.clock import find_zone
from cpfjsp.model.parts import ANY_PRODUCT, Product, Step, Tables
from cpfjsp.model.values import ZONED_YEARS

Node = TypeVar("Node", bound=Hashable)

_MOST_REPORTED = 20


def broken_references(instance: Tables) -> list[str]:
    """What is wrong between the parts of `instance`, in words; empty if nothing is."""
    checks = (_repeated_names, _recipes, _products, _orders, _pins, _scopes, _resources, _calendar)
    return list(islice((cause for check in checks for cause in check(instance)), _MOST_REPORTED))


def _repeats(keys: Iterable[Node]) -> list[Node]:
    return [key for key, count in Counter(keys).items() if count > 1]


def _repeated_names(instance: Tables) -> Iterator[str]:
    for kind, names in (
        ("machine", (machine.name for machine in instance.machines)),
        ("product", (product.name for product in instance.products)),
        ("order", (order.name for order in instance.orders)),
        ("resource", (resource.name for resource in instance.resources)),
        ("the pin of", (f"{pin.order} step {pin.step}" for pin in instance.pins)),
        ("changeover", ((row.machine, row.from_product, row.to_product) for row in instance.changeovers)),
    ):
        yield from (f"{kind} {name!r} is listed twice" for name in _repeats(names))


def circle(predecessors: Mapping[Node, Iterable[Node]]) -> list[Node]:
    """Nodes of which each must come before the next, the first being the last again; or none."""
    try:
        TopologicalSorter(predecessors).prepare()
    except CycleError as error:
        return error.args[1]
    return []


def _recipes(instance: Tables) -> Iterator[str]:
    stage_of = {machine.name: machine.stage for machine in instance.machines}
    stages, resources = set(stage_of.values()), {resource.name for resource in instance.resources}
    for product in instance.products:
        if product.name == ANY_PRODUCT:
            yield f"a product cannot be called {ANY_PRODUCT!r}, which means any other product"
        for number, step in enumerate(product.steps, 1):
            for cause in _step_causes(step, stage_of, stages, resources):
                yield f"product {product.name!r} step {number}: {cause}"
        if any(step.after for step in product.steps):
            yield from _recipe_graph(product)


def _step_causes(
    step: Step, stage_of: Mapping[str, str | None], stages: set[str | None], resources: set[str]
) -> list[str]:
    named = [way.machine for way in step.ways if way.machine] if step.ways else step.durations
    causes = [f"unknown machine {name!r}" for name in named if name not in stage_of]
    if len(named) < (len(step.ways) or 1) and step.stage not in stages:
        causes.append(f"no machine is in stage {step.stage!r}")
    if step.needs or step.ways:
        needed = dict.fromkeys(name for way in step.all_ways() for name, _ in way.needs)
        causes += [f"unknown resource {name!r}" for name in needed if name not in resources]
        stage = [name for name in stage_of if stage_of[name] == step.stage]
        places = ((m, way.needs) for way in step.ways for m in ([way.machine] if way.machine else stage))
        causes += [f"two ways on {machine!r} have the same needs" for machine, _ in _repeats(places)[:1]]
    return causes


def _recipe_graph(product: Product) -> Iterator[str]:
    predecessors = dict(enumerate(product.predecessors(), 1))
    for number, earlier in predecessors.items():
        for other in earlier:
            if other not in predecessors:
                yield f"product {product.name!r} step {number}: `after` names step {other}, which it lacks"
    if steps := circle(predecessors):
        yield f"product {product.name!r}: its steps form a circle, {' before '.join(map(str, steps))}"


def _products(instance: Tables) -> Iterator[str]:
    products = {product.name for product in instance.products}
    for order in instance.orders:
        if order.product not in products:
            yield f"order {order.name!r}: unknown product {order.product!r}"

    # A machine may start with a product that is no longer made, if a changeover row names it.
    families = products | {step.family for product in instance.products for step in product.steps}
    leftovers = {machine.initial_product for machine in instance.machines}
    sources = {row.from_product for row in instance.changeovers}
    targets = {row.to_product for row in instance.changeovers}
    for name in sorted((sources | targets) - families - leftovers - {ANY_PRODUCT}):
        yield f"changeovers: unknown product {name!r}"
    for machine in instance.machines:
        product = machine.initial_product
        if product == ANY_PRODUCT or (product and product not in families and product not in sources):
            yield f"machine {machine.name!r}: unknown initial product {product!r}"


def _orders(instance: Tables) -> Iterator[str]:
    recipes, names = instance.recipes(), {order.name for order in instance.orders}
    for order in instance.orders:
        if order.product in recipes and order.from_step > len(recipes[order.product]):
            yield f"order {order.name!r}: from_step {order.from_step} leaves no step to plan"
        for other in order.after:
            if other not in names:
                yield f"order {order.name!r}: `after` names the unknown order {other!r}"
    if orders := circle({order.name: order.after for order in instance.orders if order.after}):
        yield f"orders form a circle: {' before '.join(orders)}"


def _pins(instance: Tables) -> Iterator[str]:
    """A machine that cannot run its step is left to the solve, which explains it like any other conflict."""
    recipes, orders = instance.recipes(), {order.name: order for order in instance.orders if instance.pins}
    machines = {machine.name for machine in instance.machines}
    for pin in instance.pins:
        if (order := orders.get(pin.order)) is None:
            yield f"pins: unknown order {pin.order!r}"
        elif not order.from_step <= pin.step <= len(recipes.get(order.product, ())):
            yield f"pins: order {pin.order!r} has no step {pin.step} to plan"
        if pin.machine is not None and pin.machine not in machines:
            yield f"pins: unknown machine {pin.machine!r}"


def _scopes(instance: Tables) -> Iterator[str]:
    machines = {machine.name for machine in instance.machines}
    resources = {resource.name for resource in instance.resources}
    for kind in ("changeovers", "downtime", "shifts", "holidays"):
        scopes = {row.machine for row in getattr(instance, kind) if row.machine is not None}
        for scope in sorted(scopes if kind == "changeovers" else scopes - resources):
            members = instance.machines_in(scope)
            if not members:
                yield f"{kind}: unknown machine or stage {scope!r}"
            elif scope in machines and len(members) > 1:
                yield f"{kind}: {scope!r} is both a machine and a stage; rename one of them"


def _resources(instance: Tables) -> Iterator[str]:
    resources = {resource.name for resource in instance.resources}
    places = {name for machine in instance.machines for name in (machine.name, machine.stage)}
    for name in sorted(resources):
        if name in places:
            yield f"{name!r} is both a resource and a machine or stage; rename one of them"
        if ";" in name:
            yield f"resource {name!r}: a name cannot hold ';', which separates needs"
    for machine in instance.machines:
        for name, _ in machine.changeover_needs:
            if name not in resources:
                yield f"machine {machine.name!r}: unknown resource {name!r}"
    for shift in instance.shifts:
        if shift.capacity is not None and shift.machine not in resources:
            yield f"shifts: only a resource has a capacity, and {shift.machine or 'the plant'!r} is none"


def _calendar(instance: Tables) -> Iterator[str]:
    if instance.start is not None and instance.time_unit is None:
        yield "`start` needs a `time_unit`"
    if instance.timezone and instance.start and instance.start.year not in ZONED_YEARS:
        yield f"`start` cannot be in the year {instance.start.year}"
    for field in ("shifts", "holidays", "timezone"):
        if getattr(instance, field) and instance.start is None:
            yield f"a plant with `{field}` needs a `start`"
    if instance.timezone and find_zone(instance.timezone) is None:
        yield f"unknown time zone {instance.timezone!r}; name it like Europe/Berlin"
