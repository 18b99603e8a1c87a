"""The rules that a shop may have, and how a part of the solver lists those that it honours.

A method, view, bound or fast path names its rules and figures in an `Honours`. Whatever it does not list
switches it off, or is refused by name. So a new rule is safe before any part has heard of it.
"""

from typing import NamedTuple

import numpy as np

from metaheuristics.core.goal import EVERY_FIGURE, FIGURE_NAMES, MOVED, Goal
from metaheuristics.core.shop import FORBIDDEN, NEVER, Shop, by_step, inner_arcs, locked_steps, users_of_ways

NAMES: dict[int, str] = {}


def _rule(name: str) -> int:
    """A plain bit, since kernels cannot combine the members of an enum."""
    bit = 1 << len(NAMES)
    NAMES[bit] = name
    return bit


CHANGEOVERS = _rule("changeovers")
RELEASES = _rule("releases")
MIN_WAITS = _rule("min_wait")
FORBIDDEN_PAIRS = _rule("forbidden changeovers")
DEADLINES = _rule("deadlines")
DOWNTIME = _rule("downtime")
INSTANT_STEPS = _rule("steps of no length")
PINS = _rule("pinned starts")
MAX_WAITS = _rule("max_wait")
SETUPS = _rule("set-ups")
SHIFTS = _rule("shifts and holidays")
UNLIMITED = _rule("unlimited machines")
GRAPHS = _rule("recipes that split and merge")
ORDER_LINKS = _rule("orders that follow other orders")
OVERLAPS = _rule("overlap")
NEEDS = _rule("steps that need resources")
CREWS = _rule("changeovers that need resources")
HOLDS = _rule("batches that stay in their machine")
BUSY_MACHINES = _rule("machines that are busy at first")

# Sets of rules. None is "all but", which would take in a new rule unasked.
PLAIN = CHANGEOVERS | RELEASES | MIN_WAITS
LIMITS = FORBIDDEN_PAIRS | DEADLINES | DOWNTIME | INSTANT_STEPS
CLASSIC = PLAIN | LIMITS | PINS | MAX_WAITS
BRANCHING = GRAPHS | ORDER_LINKS | OVERLAPS  # a step does more than wait for the end of one other
RESOURCES = NEEDS | CREWS
COUPLING = MAX_WAITS | HOLDS  # a step's start bears on the steps that it follows
REAL_PLANTS = CLASSIC | SETUPS | SHIFTS | UNLIMITED | BRANCHING | RESOURCES | HOLDS | BUSY_MACHINES


class Honours(NamedTuple):
    rules: int
    figures: tuple[int, ...] = EVERY_FIGURE

    def lacks(self, shop: Shop, goal: Goal | None = None) -> list[str]:
        """The shop's rules and the goal's figures that are not listed, in words."""
        names = [name for bit, name in NAMES.items() if shop.rules & bit & ~self.rules]
        for figure in goal.figures if goal else ():
            if figure not in self.figures:
                fewest_moves = "replanning with the fewest moved steps"
                names.append(fewest_moves if figure == MOVED else f"the objective {FIGURE_NAMES[figure]}")
        return names

    def suits(self, shop: Shop, goal: Goal | None = None) -> bool:
        return not self.lacks(shop, goal)


def rules_of(shop: Shop) -> int:
    """What the shop's arrays say."""
    ways = shop.ways[users_of_ways(shop.first_way, shop.stop_way, len(shop.ways)) > 0]
    arcs, calendars, machines = shop.arcs, shop.calendars.entries, shop.machine_detail
    follows_in_order = np.diff(shop.order_of, prepend=-1) == 0
    chain = np.flatnonzero(follows_in_order)
    own_arcs = inner_arcs(shop)
    found = {
        CHANGEOVERS: shop.table.any(),
        RELEASES: shop.earliest.any(),
        MIN_WAITS: shop.min_wait.any(),
        FORBIDDEN_PAIRS: (shop.changeover == FORBIDDEN).any(),
        DEADLINES: (shop.latest < NEVER).any(),
        DOWNTIME: (calendars["first_downtime"] < calendars["stop_downtime"]).any(),
        INSTANT_STEPS: not ways["length"].all(),
        PINS: locked_steps(shop).any() or (by_step(shop, "latest_start") < NEVER).any(),
        MAX_WAITS: (arcs["max_wait"] < NEVER).any(),
        SETUPS: ways["setup"].any(),
        SHIFTS: (calendars["first_shift"] < calendars["stop_shift"]).any(),
        UNLIMITED: machines["is_unlimited"].any(),
        GRAPHS: not (np.array_equal(own_arcs, chain) and np.array_equal(shop.previous[chain], chain - 1)),
        ORDER_LINKS: arcs["links_orders"].any(),
        OVERLAPS: arcs["overlaps"].any(),
        NEEDS: (ways["first_need"] < ways["stop_need"]).any(),
        CREWS: ((machines["first_need"] < machines["stop_need"]) & (shop.table > 0)).any(),
        HOLDS: arcs["holds"].any(),
        BUSY_MACHINES: machines["free_from"].any(),
    }
    assert found.keys() == NAMES.keys()
    return sum(bit for bit, is_there in found.items() if is_there)
