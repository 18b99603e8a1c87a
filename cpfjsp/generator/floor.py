"""Gives a flow line the rules of a shop floor: calendars, quantities, people, vessels and assemblies."""

from datetime import datetime, time, timedelta
from functools import lru_cache
from typing import Any

from cpfjsp.generator.draw import Draw
from cpfjsp.model import Holiday, Instance, Machine, Order, Product, Resource, Shift, Step, Way
from cpfjsp.model.parts import WEEKDAYS

OPERATOR, TRAINEE, SETTER = "Operator", "Trainee", "Setter"

_START = datetime(2027, 3, 1, 6)  # a Monday
_WORKDAYS = WEEKDAYS[:5]
_EARLY, _LATE = (time(6), time(14)), (time(14), time(22))
_DAYS_A_HOLIDAY = 28
_RESOLUTION = 0.25
_OUTSIDE = "outside"
_LINE_FIELDS = "stage", "duration", "min_wait", "max_wait"

# Together these keep a step that must be done in one stretch within the 16 hours of a working day.
_LONGEST_UNBROKEN = 5
_USUAL_QUANTITY, _LEAST_QUANTITY, _MOST_QUANTITY = 100, 50, 150
_SPEEDS = (0.8, 1.25, 1.5)
_TRAINEE_FACTOR = 1.5

_LINK_REACH = 10  # how many orders back a part may stand, in the order of the dates


def with_floor_rules(line: Instance, draw: Draw) -> Instance:
    products = [_product(draw, product, first=at == 0) for at, product in enumerate(line.products)]
    has_calendar = not draw.rules.isdisjoint({"shifts", "holidays"})
    has_computed_lengths = not draw.rules.isdisjoint({"quantities", "speeds", "overlap"})
    return line.replace(
        machines=_machines(draw, line.machines),
        products=products,
        orders=_orders(draw, line.orders, products),
        resources=_resources(draw),
        shifts=_shifts(draw),
        holidays=_holidays(draw),
        start=_START if has_calendar else None,
        time_unit="hour" if has_calendar else None,
        resolution=_RESOLUTION if has_computed_lengths else None,
    )


@lru_cache(maxsize=2**15)
def _shared(kind: type, **fields: object) -> Any:
    """Thousands of recipes have equal parts, which need to be validated only once."""
    return kind(**fields)


def _machines(draw: Draw, line: tuple[Machine, ...]) -> list[Machine]:
    machines = []
    for at, machine in enumerate(line):
        fields = dict(machine)
        if draw.happens("speeds", 0.5, first=at == 0):
            fields["speed"] = draw.streams["speeds"].choice(_SPEEDS)
        if draw.happens("crews", 0.7, first=at == 0):
            fields["changeover_needs"] = SETTER
        machines.append(Machine(**fields))
    if "unlimited" in draw.rules:
        machines.append(Machine(name="Subcontractor", stage=_OUTSIDE, unlimited=True))
    return machines


def _product(draw: Draw, product: Product, first: bool) -> Product:
    """The first product has each rule, in a step of its own where two do not combine."""
    last = len(product.steps) - 1
    steps = [{name: getattr(step, name) for name in _LINE_FIELDS} for step in product.steps]
    for at, fields in enumerate(steps):
        _set_off_shift(draw, fields, first and at == 0, first and at == last)
        _set_work(draw, fields, first and at == 0)
        if at < last:
            _set_handover(draw, fields, first and at == 0, first and at == last - 1)
    if days_away := draw.value("unlimited", 1, 3, share=0.4, first=first):
        steps.insert(last, {"stage": _OUTSIDE, "duration": 24 * days_away})
    if len(steps) > 1 and draw.happens("graphs", 0.7, first):
        _branch(draw, steps)
    return Product(name=product.name, steps=tuple(_shared(Step, **fields) for fields in steps))


def _set_off_shift(draw: Draw, step: dict[str, Any], must_run: bool, must_avoid: bool) -> None:
    if draw.happens("off_shift", 0.2, must_run):
        step["off_shift"] = "run"
    if draw.happens("off_shift", 0.15, must_avoid) and not must_run:
        step.update(off_shift="avoid", duration=min(step["duration"], _LONGEST_UNBROKEN))


def _set_work(draw: Draw, step: dict[str, Any], first: bool) -> None:
    duration, per_unit = step["duration"], 0.0
    if draw.happens("quantities", 0.8, first):
        duration, per_unit = 0, duration / _USUAL_QUANTITY
    setup = draw.value("setups", 1, 4, share=0.7, first=first) or 0
    way = {"duration": duration, "per_unit": per_unit, "setup": setup}
    if not draw.happens("resources", 0.6, first):
        step.update(way)
    elif not draw.happens("resources", 0.25, first):
        step.update(way, needs=f"2 x {OPERATOR}" if draw.happens("resources", 0.2) else OPERATOR)
    else:
        slower = {**way, "duration": duration * _TRAINEE_FACTOR, "per_unit": per_unit * _TRAINEE_FACTOR}
        ways = _shared(Way, **way, needs=OPERATOR), _shared(Way, **slower, needs=TRAINEE)
        step.update(duration=None, ways=ways)


def _set_handover(draw: Draw, step: dict[str, Any], must_hold: bool, must_overlap: bool) -> None:
    holds = draw.happens("holds", 0.4, must_hold)
    quarters = draw.value("overlap", 1, 3, share=0.3, first=must_overlap)
    if quarters and (must_overlap or step["max_wait"] is None) and not (holds and must_hold):
        step.update(overlap=quarters / 4, max_wait=None)
    else:
        step["holds"] = holds


def _branch(draw: Draw, steps: list[dict[str, Any]]) -> None:
    """Two neighbours become parallel: they follow the same step, if any, and the next follows both."""
    at = draw.streams["graphs"].randrange(len(steps) - 1)
    steps[at + 1]["after"] = (at,) if at else ()
    if at + 2 < len(steps):
        steps[at + 2]["after"] = at + 1, at + 2


def _orders(draw: Draw, line: tuple[Order, ...], products: list[Product]) -> list[Order]:
    lengths = {product.name: len(product.steps) for product in products}
    by_date = sorted(line, key=lambda order: (order.release, order.due or 0))
    orders = {}
    for at, order in enumerate(by_date):
        quantity = draw.value("quantities", _LEAST_QUANTITY, _MOST_QUANTITY) or 1
        fields: dict[str, object] = {"quantity": quantity}
        if at and (back := draw.value("links", 1, min(at, _LINK_REACH), share=0.25, first=at == 1)):
            fields["after"] = (by_date[at - back].name,)
        if lengths[order.product] > 1 and draw.happens("from_step", 0.1, first=order is line[0]):
            fields["from_step"] = 2
        orders[order.name] = order.model_copy(update=fields)
    return [orders[order.name] for order in line]


def _operators(draw: Draw) -> int:
    return max(2, draw.size.stages * draw.size.machines // 2)


def _resources(draw: Draw) -> list[Resource]:
    capacities = {OPERATOR: _operators(draw), TRAINEE: 1} if "resources" in draw.rules else {}
    if "crews" in draw.rules:
        capacities[SETTER] = max(1, draw.size.stages * draw.size.machines // 4)
    return [Resource(name=name, capacity=capacity) for name, capacity in capacities.items()]


def _shifts(draw: Draw) -> list[Shift]:
    if "shifts" not in draw.rules:
        return []
    rows: list[tuple[str | None, tuple[time, time], int | None]] = [(None, _EARLY, None), (None, _LATE, None)]
    if "resources" in draw.rules:
        rows += [(OPERATOR, _EARLY, _operators(draw) + 1), (OPERATOR, _LATE, None)]
    return [
        Shift(machine=scope, days=_WORKDAYS, start=start, end=end, capacity=capacity)
        for scope, (start, end), capacity in rows
    ]


def _holidays(draw: Draw) -> list[Holiday]:
    days = max(1, draw.horizon // 24)
    return [
        Holiday(date=_START.date() + timedelta(days=first + day))
        for first in range(0, days, _DAYS_A_HOLIDAY)
        if (day := draw.value("holidays", 1, min(days, _DAYS_A_HOLIDAY)))
    ]
