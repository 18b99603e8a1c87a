"""Draws the tables of a flow line that works round the clock."""

import random
from functools import lru_cache
from itertools import permutations

from cpfjsp.generator.request import FLOOR_RULES, RULES, Size
from cpfjsp.model import Changeover, Downtime, Machine, Order, Product, Step
from cpfjsp.model.parts import ANY_PRODUCT

_SHORTEST, _LONGEST = 4, 30
_STRETCH_BY_SHIFTS = 2  # about half of the week is on shift
_MOST_WITH_BANS = 20  # products with forbidden pairs, where every order has its own


@lru_cache(maxsize=2**14)
def _step(stage: str, duration: int, min_wait: int, max_wait: int | None) -> Step:
    """Thousands of recipes share a few hundred steps."""
    return Step(stage=stage, duration=duration, min_wait=min_wait, max_wait=max_wait)


class Draw:
    """Each aspect has its own random stream, so that switching a rule leaves the others as they were."""

    def __init__(self, size: Size, rules: set[str], seed: int) -> None:
        self.size, self.rules = size, rules
        aspects = (*RULES, *FLOOR_RULES, "recipes", "orders")
        self.streams = {name: random.Random(f"{seed} {name}") for name in aspects}
        self.stage_names = [f"S{at + 1}" for at in range(size.stages)]
        self.product_names = [f"P{at + 1}" for at in range(size.products)]
        mean = (_SHORTEST + _LONGEST) // 2 * (_STRETCH_BY_SHIFTS if "shifts" in rules else 1)
        self.horizon = mean * (size.orders // size.machines + size.stages)  # roughly a good makespan

    def happens(self, rule: str, share: float, first: bool = False) -> bool:
        """True for `share` of the items, and always for the `first`, so that the rule does occur."""
        return rule in self.rules and (self.streams[rule].random() < share or first)

    def value(self, rule: str, low: int, high: int, share: float = 1, first: bool = False) -> int | None:
        return self.streams[rule].randint(low, high) if self.happens(rule, share, first) else None

    def machines(self) -> tuple[Machine, ...]:
        def leftover() -> str | None:
            number = self.value("initial_product", 1, self.size.products)
            return None if number is None else self.product_names[number - 1]

        return tuple(
            Machine(name=f"{stage}-M{at + 1}", stage=stage, initial_product=leftover())
            for stage in self.stage_names
            for at in range(self.size.machines)
        )

    def products(self) -> tuple[Product, ...]:
        stream = self.streams["recipes"]
        products: list[Product] = []
        for name in self.product_names:
            route = [stage for stage in self.stage_names if not products or stream.random() < 0.85]
            route = route or [stream.choice(self.stage_names)]
            steps = [self._step(stage, first=not products, last=stage == route[-1]) for stage in route]
            products.append(Product(name=name, steps=tuple(steps)))
        return tuple(products)

    def _step(self, stage: str, first: bool, last: bool) -> Step:
        duration = self.streams["recipes"].randint(_SHORTEST, _LONGEST)
        if last:
            return _step(stage, duration, 0, None)
        rest = self.value("min_wait", 1, 8, share=0.4, first=first) or 0
        slack = self.value("max_wait", 0, 20, share=0.4, first=first)
        most = None if slack is None else rest + slack
        return _step(stage, duration, rest, most)

    def orders(self, products: tuple[Product, ...]) -> tuple[Order, ...]:
        orders = []
        for at in range(self.size.orders):
            product = products[at] if at < len(products) else self.streams["orders"].choice(products)
            release = self.value("release", 1, self.horizon // 2, share=0.6, first=at == 0) or 0
            work = sum(step.duration or 0 for step in product.steps)
            due = self.value("due", 0, self.horizon)
            orders.append(
                Order(
                    name=f"O{at + 1}",
                    product=product.name,
                    release=release,
                    due=None if due is None else max(due, release) + work,
                    weight=self.value("weight", 2, 5, share=0.5, first=at == 0) or 1,
                )
            )
        return tuple(orders)

    def changeovers(self) -> tuple[Changeover, ...]:
        any_pair = [(ANY_PRODUCT, ANY_PRODUCT)]
        return tuple(
            Changeover(machine=stage, from_product=old, to_product=new, duration=duration)
            for stage in self.stage_names
            for old, new in (any_pair if self.size.make_to_order else permutations(self.product_names, 2))
            if (duration := self.value("changeovers", 2, 15))
        )

    def downtime(self, machines: tuple[Machine, ...]) -> tuple[Downtime, ...]:
        periods = max(1, self.horizon // 500)
        span = self.horizon // periods
        return tuple(
            Downtime(machine=machine.name, start=start, end=start + self.streams["downtime"].randint(10, 40))
            for machine in machines
            for at in range(periods)
            if (start := self.value("downtime", at * span + 1, at * span + span * 9 // 10))
        )

    def forbidden(self, machines: tuple[Machine, ...]) -> set[tuple[str, str, str]]:
        if "forbidden" not in self.rules or self.size.products < 2:
            return set()
        names = self.product_names[:_MOST_WITH_BANS] if self.size.make_to_order else self.product_names
        pairs = list(permutations(names, 2))
        return {
            (machine.name, *pair)
            for machine in machines
            for pair in self.streams["forbidden"].sample(pairs, max(1, len(names) // 2))
        }
