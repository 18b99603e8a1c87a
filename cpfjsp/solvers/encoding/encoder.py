"""Translates between the model, in the user's names and unit, and flat arrays of whole ticks."""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction

import numpy as np

from cpfjsp.errors import InputError
from cpfjsp.model import FIGURES, Instance, Schedule, ScheduledStep
from cpfjsp.model.values import Exact, Number, exact, plain
from cpfjsp.solvers.encoding.machine_tables import changeover_tables, downtime_periods
from cpfjsp.solvers.task import Restrictions
from metaheuristics.core.plan import Plan
from metaheuristics.core.shop import (
    FIGURE_COUNT,
    INELIGIBLE,
    NEVER,
    Ints,
    Shop,
    horizon,
    with_flags,
    with_options,
)

_MOST_TICKS_A_UNIT = 10**9
_LARGEST_SUM = 2**60


class Encoding:
    """One instance as a `Shop`, with the way back."""

    def __init__(self, instance: Instance, restrictions: Restrictions | None = None) -> None:
        _refuse_new_rules(instance)
        self.instance = instance
        self.restrictions = restrictions or Restrictions()
        self.scale = _common_denominator(_times(instance, self.restrictions))
        self.weight_scale = _common_denominator(order.weight for order in instance.orders)
        self.machine_index = {machine.name: at for at, machine in enumerate(instance.machines)}
        self.order_index = {order.name: at for at, order in enumerate(instance.orders)}
        self.shop = self._flatten()
        self._restrict()
        self.shop = with_flags(with_options(self.shop))
        self.horizon = horizon(self.shop)
        self.integer_weights(dict.fromkeys(FIGURES[:6], 1))

    def ticks(self, time: Number) -> int:
        ticks = math.floor(exact(time) * self.scale)
        if abs(ticks) >= NEVER // 4:
            raise InputError(f"the time {time} is too large for times as fine as 1/{self.scale}")
        return ticks

    def time(self, ticks: int) -> Number:
        return ticks if self.scale == 1 else plain(Fraction(ticks, self.scale))

    def step_index(self, order: str, number: int) -> int | None:
        """The flat index of an order's step, or None if the instance has no such step."""
        if (at := self.order_index.get(order)) is None:
            return None
        step = int(self.shop.first_step[at]) + number - 1
        return step if step < self.shop.first_step[at + 1] else None

    def step_name(self, step: int) -> tuple[str, int]:
        order = self.shop.order_of[step]
        return self.instance.orders[order].name, int(step - self.shop.first_step[order]) + 1

    def schedule(self, plan: Plan) -> Schedule:
        shop, orders, machines = self.shop, self.instance.orders, self.instance.machines
        numbers = np.arange(shop.steps) - shop.first_step[shop.order_of] + 1
        columns = (array.tolist() for array in (shop.order_of, numbers, plan.machine, plan.start, plan.end))
        return Schedule(
            steps=tuple(
                ScheduledStep(
                    order=orders[order].name,
                    step=number,
                    machine=machines[machine].name,
                    start=self.time(start),
                    end=self.time(end),
                )
                for order, number, machine, start, end in zip(*columns, strict=True)
            )
        )

    def integer_weights(self, level: dict[str, Number]) -> tuple[Ints, Exact]:
        """Whole weights over the flat figures, and what one unit of their sum is worth to the user."""
        shop = self.shop
        if unknown := level.keys() & set(FIGURES[6:]):
            raise InputError(f"the solvers cannot honour the objective {min(unknown)}")
        units = {"tardiness": self.scale * self.weight_scale, "tardy_orders": 1}
        worth = [Fraction(exact(level.get(name, 0)), units.get(name, self.scale)) for name in FIGURES[:6]]
        unit = Fraction(math.gcd(*(w.numerator for w in worth)), math.lcm(*(w.denominator for w in worth)))
        weights = [int(w / unit) for w in worth]
        span = self.horizon + max(0, -int(shop.due.min()))
        total_weight = sum(shop.weight.tolist())
        largest = [span, span * total_weight, shop.orders, span * shop.orders, span, span * shop.machines]
        if sum(w * max(1, most) for w, most in zip(weights, largest, strict=True)) >= _LARGEST_SUM:
            raise InputError(
                "the times and weights are too large, or too finely divided, to be summed exactly. "
                "Use a larger time unit, fewer decimals or smaller weights"
            )
        return np.array(weights + [0] * (FIGURE_COUNT - len(weights)), np.int64), unit

    def _limit(self, time: Number | None) -> int:
        return NEVER if time is None else self.ticks(time)

    def _flatten(self) -> Shop:
        """Arrays are built once a recipe step, then spread over the orders."""
        instance, orders = self.instance, self.instance.orders
        ordered = {order.product for order in orders}
        products = [product for product in instance.products if product.name in ordered]
        product_index = {product.name: at for at, product in enumerate(products)}
        recipe_steps = [step for product in products for step in product.steps]
        durations = np.full((len(recipe_steps), len(instance.machines)), INELIGIBLE, np.int64)
        for row, step in zip(durations, recipe_steps, strict=True):
            for machine, time in instance.eligible(step).items():
                row[self.machine_index[machine]] = self.ticks(time)

        recipe_lengths = _ints(len(product.steps) for product in products)
        product = _ints(product_index[order.product] for order in orders)
        first_step = _offsets(recipe_lengths[product])
        order_of = np.repeat(np.arange(len(orders)), recipe_lengths[product])
        steps = np.arange(len(order_of))
        number = steps - first_step[order_of]
        recipe_step = _offsets(recipe_lengths)[product[order_of]] + number
        duration = durations[recipe_step]

        release = _ints(self.ticks(order.release) for order in orders)
        latest = np.full(len(steps), NEVER)
        latest[first_step[1:] - 1] = [self._limit(order.deadline) for order in orders]
        min_wait = _ints(self.ticks(step.min_wait) for step in recipe_steps)[recipe_step - 1]
        max_wait = _ints(self._limit(step.max_wait) for step in recipe_steps)[recipe_step - 1]
        min_wait[number == 0], max_wait[number == 0] = 0, NEVER

        families = [step.family or product.name for product in products for step in product.steps]
        family, initial, table, changeover = changeover_tables(instance, families, self.ticks)
        periods = downtime_periods(instance, self.ticks)
        return Shop(
            steps=len(steps),
            machines=len(instance.machines),
            orders=len(orders),
            first_step=first_step,
            product=product,
            release=release,
            due=_ints(self._limit(order.due) for order in orders),
            weight=_ints(int(exact(order.weight) * self.weight_scale) for order in orders),
            order_of=order_of,
            previous=np.where(number == 0, len(steps) + len(instance.machines), steps - 1),
            min_wait=min_wait,
            max_wait=max_wait,
            earliest=release[order_of],
            latest=latest,
            reference_machine=np.full(len(steps), -1),
            reference_start=np.zeros(len(steps), np.int64),
            duration=duration,
            first_option=_ints(()),
            options=_ints(()),
            family=np.concatenate([family[recipe_step], initial, [changeover.shape[1] - 1]]),
            table=table,
            changeover=changeover,
            first_downtime=_offsets(_ints(map(len, periods))),
            downtime=np.array([period for own in periods for period in own], np.int64).reshape(-1, 2),
            has_max_wait=True,
            is_plain=False,
            penalty=max(1, 2 * int(durations.max() + changeover.max())),
        )

    def _restrict(self) -> None:
        shop, restrictions = self.shop, self.restrictions
        np.maximum(shop.earliest, self.ticks(restrictions.now), out=shop.earliest)
        for row in restrictions.pinned:
            step, machine = self.step_index(row.order, row.step), self.machine_index.get(row.machine)
            if step is None or machine is None or shop.duration[step, machine] == INELIGIBLE:
                raise InputError(f"{row.order} step {row.step} cannot be kept on {row.machine}")
            start = self.ticks(row.start)
            shop.duration[step, np.arange(shop.machines) != machine] = INELIGIBLE
            shop.earliest[step] = max(start, shop.release[shop.order_of[step]])
            shop.latest[step] = min(shop.latest[step], start + shop.duration[step, machine])
        for row in restrictions.reference.steps if restrictions.reference else ():
            step, machine = self.step_index(row.order, row.step), self.machine_index.get(row.machine)
            if step is not None and machine is not None:
                shop.reference_machine[step], shop.reference_start[step] = machine, self.ticks(row.start)


def _refuse_new_rules(instance: Instance) -> None:
    steps = [step for product in instance.products for step in product.steps]
    for rows, fields in (
        ([instance], "shifts holidays resources pins resolution"),
        (instance.machines, "speed unlimited"),
        (instance.orders, "after from_step"),
        (steps, "per_unit setup ways after overlap holds"),
    ):
        for name in fields.split():
            default = type(rows[0]).model_fields[name].default
            if any(getattr(row, name) != default for row in rows):
                raise InputError(f"the solvers cannot honour `{name}`")


def _ints(values: Iterable[int]) -> Ints:
    return np.fromiter(values, np.int64)


def _offsets(counts: Ints) -> Ints:
    return np.concatenate([[0], np.cumsum(counts)])


def _times(instance: Instance, restrictions: Restrictions) -> Iterator[object]:
    for product in instance.products:
        for step in product.steps:
            yield from (step.duration, step.min_wait, step.max_wait, *step.durations.values())
    for order in instance.orders:
        yield from (order.release, order.due, order.deadline)
    yield from (row.duration for row in instance.changeovers)
    yield from (time for row in instance.downtime for time in (row.start, row.end))
    yield restrictions.now
    yield from (row.start for row in restrictions.pinned)
    yield from (row.start for row in (restrictions.reference.steps if restrictions.reference else ()))


def _common_denominator(values: Iterable[object]) -> int:
    scale = math.lcm(*{exact(value).denominator for value in {v for v in values if isinstance(v, float)}})
    if scale > _MOST_TICKS_A_UNIT:
        raise InputError("the times share no common step above a billionth of their unit. Round them")
    return scale
