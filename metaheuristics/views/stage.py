"""The bottleneck stage as a shop of its own, and plans in which the other stages serve it.

Alone, the stage can be rearranged freely. In the whole shop, each change waits for the others to follow.
"""

import numpy as np

from metaheuristics.construct.by_orders import UNASSIGNED, complete
from metaheuristics.core.plan import Plan, part_of
from metaheuristics.core.shop import (
    NEVER,
    TARDINESS,
    TARDY_ORDERS,
    Goal,
    Ints,
    Shop,
    heads_and_tails,
    last_steps,
    only_steps,
    shortest_durations,
    with_flags,
)


class Stage:
    """`steps` are the stage's, ascending. The rest of an order becomes a release and an earlier due time."""

    def __init__(self, shop: Shop, goal: Goal, steps: Ints) -> None:
        self.fine, self.goal, self.steps = shop, goal, steps
        head, tail = (values[steps] for values in heads_and_tails(shop))
        alone = only_steps(shop, steps)
        between = (np.roll(tail, 1) - tail - shortest_durations(alone)) * (alone.previous < alone.steps)
        deadline = shop.latest[last_steps(shop)][shop.order_of[steps]]
        self.shop = with_flags(
            alone._replace(
                earliest=head,
                latest=np.minimum(alone.latest, np.where(deadline < NEVER, deadline - tail, NEVER)),
                due=alone.due - tail[last_steps(alone)],
                min_wait=between,
                max_wait=np.full(alone.steps, NEVER),
            )
        )

    def coarsen(self, plan: Plan) -> Plan:
        return part_of(plan, self.steps, self.shop, self.goal)

    def refine(self, plan: Plan) -> Plan:
        return serving_plan(self.fine, self.goal, self.steps, plan.machine, plan.start)


def serving_plan(shop: Shop, goal: Goal, steps: Ints, machines: Ints, starts: Ints) -> Plan:
    """`steps` run on `machines` in the order of `starts`, and the rest is placed greedily to feed them."""
    machine, wish = np.full(shop.steps, UNASSIGNED), np.full(shop.steps, NEVER)
    machine[steps], wish[steps] = machines, starts
    # An order's other steps stand beside its given ones in the list. Orders without any are spread out.
    needed = np.minimum.reduceat(wish, shop.first_step[:-1])
    others = np.flatnonzero(needed == NEVER)
    needed[others] = starts.max() // (len(others) + 2) * (np.arange(len(others)) + 1)
    if goal.uses(TARDINESS) or goal.uses(TARDY_ORDERS):
        needed[others] = np.minimum(starts.max(), shop.due[others])
    wish = np.where(wish == NEVER, needed[shop.order_of], wish)
    for step in np.flatnonzero(shop.previous < shop.steps):
        wish[step] = max(wish[step], wish[step - 1])
    return complete(shop, goal, np.argsort(wish, kind="stable"), machine)
