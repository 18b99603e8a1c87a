"""Plants of any size, with any choice of rules, that always have a schedule."""

from collections.abc import Iterable

from cpfjsp.generator.draw import Draw
from cpfjsp.generator.floor import with_floor_rules
from cpfjsp.generator.request import DEFAULT_RULES, FLOOR_RULES, Size, known_rules
from cpfjsp.generator.witness import Witness
from cpfjsp.model import Changeover, Instance, Order, Pin, Product, Schedule
from cpfjsp.model.ticks.bulk import without_collections

_HARD_RULES = {"deadline", "forbidden", "max_wait", "pins"}  # without these, every plant has a schedule
_PINNED_STARTS = 2  # only among the first orders, since a late pin would decide the makespan
_PINNED_MACHINES = 0.1  # a share of the orders


def generate(
    orders: int = 40,
    products: int = 6,
    stages: int = 3,
    machines: int = 3,
    rules: Iterable[str] = DEFAULT_RULES,
    seed: int = 1,
    make_to_order: bool = False,
) -> Instance:
    """A random plant with `machines` machines in each stage. The same arguments give the same plant.

    With `make_to_order`, each order has a product of its own, and each stage one changeover time.
    """
    size = Size(orders, orders if make_to_order else products, stages, machines, make_to_order)
    with without_collections():
        if (wanted := known_rules(rules)) & _HARD_RULES:
            return plant_with_schedule(size, wanted, seed)[0]
        return _draft(_draw(size, wanted, seed), seed)


def plant_with_schedule(size: Size, rules: Iterable[str], seed: int) -> tuple[Instance, Schedule]:
    """A plant, and the schedule that proves it feasible: the hard rules are drawn around that schedule."""
    draw = _draw(size, known_rules(rules), seed)
    draft = _draft(draw, seed)
    keeps_waits = draw.rules.isdisjoint(FLOOR_RULES)
    witness = Witness(draft, draw.forbidden(draft.machines), keeps_waits)
    bans = (
        Changeover(machine=machine, from_product=old, to_product=new, duration="forbidden")
        for machine, old, new in sorted(witness.bans)
    )
    plant = draft.replace(
        orders=_with_deadlines(draw, draft.orders, witness),
        products=[_with_longer_waits(product, witness) for product in draft.products],
        changeovers=(*draft.changeovers, *bans),
        pins=_pins(draw, witness.schedule),
    )
    return plant, witness.schedule


def _draw(size: Size, rules: set[str], seed: int) -> Draw:
    return Draw(size, rules | {"shifts"} if "off_shift" in rules else rules, seed)


def _draft(draw: Draw, seed: int) -> Instance:
    machines, products = draw.machines(), draw.products()
    line = Instance(
        name=f"generated-{draw.size.orders}-{seed}",
        machines=machines,
        products=products,
        orders=draw.orders(products),
        changeovers=draw.changeovers(),
        downtime=draw.downtime(machines),
    )
    return line if draw.rules.isdisjoint(FLOOR_RULES) else with_floor_rules(line, draw)


def _with_deadlines(draw: Draw, orders: tuple[Order, ...], witness: Witness) -> list[Order]:
    dated = []
    for at, order in enumerate(orders):
        slack = draw.value("deadline", 0, draw.horizon // 5, share=0.2, first=at == 0)
        end = witness.grid.time(witness.ends[order.name])
        deadline = None if slack is None else max(end + slack, order.due or 0)
        dated.append(order.model_copy(update={"deadline": deadline}))
    return dated


def _with_longer_waits(product: Product, witness: Witness) -> Product:
    if not (waits := witness.longer_waits.get(product.name)):
        return product
    steps = tuple(
        step.model_copy(update={"max_wait": witness.grid.time(waits[number])}) if number in waits else step
        for number, step in enumerate(product.steps, 1)
    )
    return Product(name=product.name, steps=steps)


def _pins(draw: Draw, schedule: Schedule) -> list[Pin]:
    pins = []
    for at, row in enumerate({row.order: row for row in schedule.steps}.values()):
        is_early = at < _PINNED_STARTS
        if draw.happens("pins", _PINNED_MACHINES, first=is_early):
            start = row.start if is_early else None
            pins.append(Pin(order=row.order, step=row.step, machine=row.machine, start=start))
    return pins
