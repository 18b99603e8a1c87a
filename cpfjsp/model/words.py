"""Numbers, lengths, times and steps as a person says them. Every sentence, page and list takes them here."""

from datetime import datetime, timedelta

from cpfjsp.model.explanation import step_label
from cpfjsp.model.instance import Instance
from cpfjsp.model.parts import Order, Step
from cpfjsp.model.ticks.bulk import remembered
from cpfjsp.model.values import DECIMALS, UNIT_SECONDS, Number, TimeUnit

SHORT_UNITS: dict[TimeUnit, str] = {"week": "wk", "day": "d", "hour": "h", "minute": "min", "second": "s"}
_HOUR = UNIT_SECONDS["hour"]
_PARTS = [(name, UNIT_SECONDS[unit]) for unit, name in SHORT_UNITS.items() if unit != "second"]


def number(value: Number, exact: bool = False) -> str:
    """With thousands marked and two decimals at most, unless those would hide a small value."""
    if isinstance(value, int):
        return f"{value:,}"
    decimals = DECIMALS if exact or abs(value) < 0.01 else 2 if abs(value) >= 1 else 3
    return f"{value:,.{decimals}f}".rstrip("0").rstrip(".")


def duration(instance: Instance, length: Number, exact: bool = False) -> str:
    """Like `2 h 20 min` or `45 s`, and a bare number where the plant has no unit.

    Hours become days only in a plant that counts in days, since a day of work is seldom 24 hours. From an
    hour up the seconds are rounded away, unless the text must be `exact` to tell two lengths apart.
    """
    if instance.time_unit is None:
        return number(length, exact)
    unit = UNIT_SECONDS[instance.time_unit]
    seconds = round(abs(length) * unit, DECIMALS if unit == 1 else 3)
    if not exact and seconds >= 60:
        step = 60 if seconds >= _HOUR else 1
        seconds = round(seconds / step) * step
    if not seconds:
        return f"0 {SHORT_UNITS[instance.time_unit]}"
    parts = []
    for name, size in _PARTS:
        if size <= max(unit, _HOUR) and seconds >= size:
            whole, seconds = divmod(seconds, size)
            parts.append(f"{int(whole):,} {name}")
    if seconds:
        parts.append(f"{number(seconds, exact)} s")
    return "-" * (length < 0) + " ".join(parts)


def moment(instance: Instance, time: Number, exact: bool = False, year: bool = True) -> str:
    """Like `Mon 4 Jan 2027 06:20`, or the time since 0 where the plant has no calendar.

    Seconds are shown if the text must be `exact`, or the plant counts in them.
    """
    if (when := instance.calendar_time(time)) is None:
        return duration(instance, time, exact)
    return date_text(when, exact or instance.time_unit == "second", year)


def date_text(when: datetime, seconds: bool = False, year: bool = True) -> str:
    """With the name of the zone in the hour that the clock shows twice."""
    zone = f" {when.tzname()}" if is_ambiguous(when) else ""
    if when.microsecond >= 999_000 and when.year < datetime.max.year:  # the noise of float arithmetic
        when += timedelta(milliseconds=1)
    clock = f"{when:%H:%M:%S}" if seconds and when.second else f"{when:%H:%M}"
    return f"{when:%a} {when.day} {when:%b}{f' {when.year}' if year else ''} {clock}{zone}"


def is_ambiguous(when: datetime) -> bool:
    """Whether the clock shows this time twice, as it goes back."""
    return when.tzinfo is not None and when.replace(fold=0).utcoffset() != when.replace(fold=1).utcoffset()


def product_of(order: Order) -> str:
    """What was ordered, also where a replan has given the order a recipe of its own."""
    name, suffix = order.product, f" ({order.name})"
    while name.endswith(suffix) and name != suffix:
        name = name.removesuffix(suffix)
    return name


@remembered
def product_names(instance: Instance) -> tuple[str, ...]:
    """Without the recipes that single orders have of their own."""
    ordered = {order.product: product_of(order) for order in instance.orders}
    return tuple(dict.fromkeys(ordered.get(product.name, product.name) for product in instance.products))


def step_name(instance: Instance, order: str, step: int) -> str | None:
    """The recipe's name for an order's step, if there is such a step and it has one."""
    steps = _recipes_by_order(instance).get(order, ())
    return steps[step - 1].name if 0 < step <= len(steps) else None


def step_words(instance: Instance, order: str, step: int) -> str:
    """`WO-7 (Weld frame)`, or `WO-7 step 2` where the step has no name."""
    return step_label(order, step, step_name(instance, order, step))


@remembered
def _recipes_by_order(instance: Instance) -> dict[str, tuple[Step, ...]]:
    recipes = instance.recipes()
    return {order.name: recipes[order.product] for order in instance.orders}
