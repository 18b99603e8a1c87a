"""Tiny plants of the kinds that break schedulers, with the optima of an exhaustive search."""

from plant_cases import PLANT_CASES as PLANT_CASES

from cpfjsp.model import Changeover, Downtime, Instance, Machine, Order, Product, Step

OBJECTIVES = ("makespan", "tardiness", "tardy_orders", "flow_time", "changeover")


def plant(machines, recipes, orders, changeovers=(), downtime=()):
    """Machines are "name stage [initial product]"; a step is (stage, duration) or a Step; an order is a
    product or (product, fields)."""
    fields = ("name", "stage", "initial_product")
    return Instance(
        machines=[Machine(**dict(zip(fields, text.split(), strict=False))) for text in machines],
        products=[
            Product(
                name=name,
                steps=[s if isinstance(s, Step) else Step(stage=s[0], duration=s[1]) for s in steps],
            )
            for name, steps in recipes.items()
        ],
        orders=[
            Order(name=f"O{at}", product=product, **extra)
            for at, (product, extra) in enumerate(((o, {}) if isinstance(o, str) else o for o in orders), 1)
        ],
        changeovers=[
            Changeover(machine=m, from_product=a, to_product=b, duration=d) for m, a, b, d in changeovers
        ],
        downtime=[Downtime(machine=machine, start=start, end=end) for machine, start, end in downtime],
    )


def both_ways(scope, there, back):
    return [(scope, "red", "blue", there), (scope, "blue", "red", back)]


def mixing(**durations):
    return {product: [("mix", duration)] for product, duration in durations.items()}


# Name: the plant, and its optimum for each of OBJECTIVES.
CASES = {
    # Each order gets a mixer, so the unused machines must not force a changeover.
    "spare-machine": (
        plant(
            ["A mix", "B mix", "C mix", "D pack"],
            mixing(red=4, blue=3),
            ["red", "blue"],
            both_ways(None, 2, 5),
        ),
        (4, 0, 0, 7, 0),
    ),
    # Red, white, blue costs 2; any direct change between red and blue costs 20.
    "cheap-detour": (
        plant(
            ["A mix"],
            mixing(red=2, white=1, blue=2),
            ["blue", "white", "red"],
            [
                *both_ways("A", 20, 20),
                *[("A", "red", "white", 1), ("A", "white", "blue", 1)],
                *[("A", "white", "red", 9), ("A", "blue", "white", 9)],
            ],
        ),
        (7, 0, 0, 13, 2),
    ),
    # White shortens the change only if it really runs on A, which takes 30.
    "detour-elsewhere": (
        plant(
            ["A mix", "B mix"],
            {
                "red": [Step(durations={"A": 2})],
                "blue": [Step(durations={"A": 2})],
                "white": [Step(durations={"A": 30, "B": 1})],
            },
            ["red", "white", "blue"],
            both_ways("A", 10, 12),
        ),
        (14, 0, 0, 17, 0),
    ),
    # B is cleaned while blue is still being mixed.
    "clean-while-waiting": (
        plant(
            ["A mix", "B pack"],
            {"red": [("pack", 1)], "blue": [("mix", 6), ("pack", 2)]},
            ["red", "blue"],
            both_ways("pack", 5, 5),
        ),
        (8, 0, 0, 9, 5),
    ),
    # Blue fits into red's rest, at the price of two changes instead of red's change to itself.
    "back-to-same-machine": (
        plant(
            ["A mix", "B rest"],
            {"red": [("mix", 2), ("rest", 7), ("mix", 2)], "blue": [("mix", 3)]},
            ["red", "blue"],
            [*both_ways("A", 3, 2), ("A", "red", "red", 1)],
        ),
        (12, 0, 0, 19, 3),
    ),
    # Nobody is late only if the red campaign is split.
    "late-but-short": (
        plant(
            ["A mix"],
            mixing(red=2, blue=2),
            [("red", {"due": 2, "weight": 5}), ("blue", {"due": 7, "weight": 4}), ("red", {"due": 40})],
            both_ways("A", 3, 3),
        ),
        (9, 0, 0, 15, 3),
    ),
    # B's own row beats its stage's, so blue goes there.
    "dirty-at-start": (
        plant(
            ["A mix red", "B mix red"],
            mixing(red=3, blue=2),
            ["blue", "red"],
            [*both_ways("mix", 6, 1), ("B", "red", "blue", 4)],
        ),
        (6, 0, 0, 9, 4),
    ),
    # The change does not fit between 4 and the downtime at 6.
    "no-room-to-clean": (
        plant(["A mix"], mixing(red=4, blue=4), ["red", "blue"], both_ways("A", 3, 3), [("A", 6, 10)]),
        (17, 0, 0, 21, 3),
    ),
    # Packing opens at 9, and a batch may wait 2 at most, so mixing cannot start at once.
    "must-start-late": (
        plant(
            ["A mix", "B pack"],
            {"red": [Step(stage="mix", duration=2, min_wait=1, max_wait=2), ("pack", 3)]},
            ["red", "red"],
            downtime=[("B", 0, 9), ("A", 7, 12)],
        ),
        (18, 0, 0, 30, 0),
    ),
    # The machine starts with nuts, so seed must come before plain.
    "never-after": (
        plant(
            ["A mix nut"],
            mixing(nut=2, plain=2, seed=2),
            ["plain", "nut", "seed"],
            [
                *[("A", "nut", "plain", "forbidden"), ("A", "nut", "seed", 4), ("A", "seed", "plain", 3)],
                *[("A", "plain", "nut", 1), ("A", "seed", "nut", 1)],
            ],
        ),
        (13, 0, 0, 23, 7),
    ),
}

# The second of red and blue ends at 11. The box has a deadline too, but is not to blame.
TWO_DEADLINES_CLASH = plant(
    ["A mix", "B pack"],
    {**mixing(red=4, blue=4), "box": [("pack", 2)]},
    [("red", {"deadline": 9}), ("blue", {"deadline": 10}), ("box", {"deadline": 5})],
    both_ways("A", 3, 3),
)
