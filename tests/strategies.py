"""Seeded random plants for property tests."""

import random

from random_rules import CREW_RULES, SHIFT_RULES, with_rules

from cpfjsp.model import Changeover, Downtime, Instance, Machine, Order, Product, Step

RULES = ("release", "deadline", "weight", "downtime", "initial_product", "forbidden", "min_wait", "max_wait")
ALL_RULES = (*RULES, *SHIFT_RULES, *CREW_RULES)


def some_rules(seed, rules=ALL_RULES):
    """A few of `rules`, about half or nearly all. With all at once, many tiny plants have no schedule."""
    rng = random.Random(f"rules {seed}")
    share = rng.choice([0.2, 0.5, 0.9])
    return tuple(rule for rule in rules if rng.random() < share)


def random_plant(seed, rules=(), orders=3, machines=3, products=3, steps=2, zeros=True, scale=1):
    """Asymmetric, non-triangular changeovers; unused machines, zero durations and repeated stages.

    Each of `rules` may occur, and no other does. A plant need not have a schedule.
    """
    assert set(rules) <= set(ALL_RULES), f"unknown rules: {set(rules) - set(ALL_RULES)}"
    rng = random.Random(seed)

    def time(low, high):
        return rng.randint(low, high) * scale

    def sometimes(rule, value, default=None, chance=0.5):
        return value if rule in rules and rng.random() < chance else default

    names = [f"P{at}" for at in range(rng.randint(1, products))]
    units = [
        Machine(
            name=f"M{at}",
            stage=f"S{rng.randrange(2)}",
            initial_product=sometimes("initial_product", rng.choice(names)),
        )
        for at in range(rng.randint(1, machines))
    ]
    shortest = 0 if zeros and rng.random() < 0.4 else 1

    def step():
        min_wait = sometimes("min_wait", time(0, 3), 0)
        waits = {"min_wait": min_wait, "max_wait": sometimes("max_wait", min_wait + time(0, 2))}
        if rng.random() < 0.6:
            return Step(stage=rng.choice(units).stage, duration=time(shortest, 4), **waits)
        eligible = rng.sample(units, rng.randint(1, len(units)))
        return Step(durations={unit.name: time(shortest, 5) for unit in eligible}, **waits)

    span = 3 * orders
    scopes = (
        [] if rng.random() < 0.15 else rng.sample([None, units[0].stage, *(unit.name for unit in units)], 2)
    )
    plant = Instance(
        machines=units,
        products=[Product(name=name, steps=[step() for _ in range(rng.randint(1, steps))]) for name in names],
        orders=[
            Order(
                name=f"O{at}",
                product=rng.choice(names),
                release=sometimes("release", time(0, span), 0),
                due=time(-1, span) if rng.random() < 0.8 else None,
                deadline=sometimes("deadline", time(span // 2, 3 * span), chance=0.3),
                weight=sometimes("weight", rng.randint(0, 4), 1),
            )
            for at in range(orders)
        ],
        changeovers=[
            Changeover(
                machine=scope,
                from_product=old,
                to_product=new,
                duration=sometimes(
                    "forbidden", "forbidden", rng.choice([0, 1, 1, 2, 3, 9]) * scale, chance=0.1
                ),
            )
            for scope in scopes
            for old in [*names, "*"]
            for new in [*names, "*"]
            if rng.random() < (0.2 if old == new or "*" in (old, new) else 0.8)
        ],
        downtime=[
            Downtime(
                machine=rng.choice([None, unit.stage, unit.name, unit.name]),
                start=start,
                end=start + time(1, 4),
            )
            for unit in units
            for start in [time(0, span), time(0, 2 * span)]
            if sometimes("downtime", True)
        ],
    )
    return with_rules(plant, seed, rules, scale)
