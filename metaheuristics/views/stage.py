"""The bottleneck stage as a shop of its own, and plans in which the other stages serve it.

Alone, the stage can be rearranged freely. In the whole shop, each change waits for the others to follow.
"""

import numpy as np

from metaheuristics.construct.by_orders import UNASSIGNED, complete
from metaheuristics.core import rules
from metaheuristics.core.building import arc_table, finished, only_steps, plain_arcs
from metaheuristics.core.goal import LATENESS, REGULAR, Goal
from metaheuristics.core.graph import heads_and_tails
from metaheuristics.core.plan import Plan, part_of
from metaheuristics.core.shop import NEVER, Ints, Shop, last_steps, shortest_durations

STAGE = rules.Honours(rules.PLAIN | rules.LIMITS | rules.SETUPS | rules.SHIFTS, REGULAR)


class Stage:
    """`steps` are the stage's, ascending. The rest of an order becomes a release and an earlier due time."""

    def __init__(self, shop: Shop, goal: Goal, steps: Ints) -> None:
        self.fine, self.goal, self.steps = shop, goal, steps
        head, tail = (values[steps] for values in heads_and_tails(shop))
        alone = only_steps(shop, steps)
        returns = np.flatnonzero(np.diff(alone.order_of, prepend=-1) == 0)
        between = tail[returns - 1] - tail[returns] - shortest_durations(alone)[returns]
        deadline = shop.latest[last_steps(shop)][shop.order_of[steps]]
        self.shop = finished(
            alone._replace(
                earliest=head,
                latest=np.minimum(alone.latest, np.where(deadline < NEVER, deadline - tail, NEVER)),
                due=np.where(alone.due < NEVER, alone.due - tail[last_steps(alone)], NEVER),
                **arc_table(alone.steps, alone.machines, returns - 1, between, plain_arcs(returns)),
            )
        )

    def coarsen(self, plan: Plan) -> Plan:
        return part_of(plan, self.steps, self.shop, self.goal)

    def refine(self, plan: Plan) -> Plan:
        return serving_plan(self.fine, self.goal, self.steps, plan.way, plan.start)


def serving_plan(shop: Shop, goal: Goal, steps: Ints, ways: Ints, starts: Ints) -> Plan:
    """`steps` run in `ways` in the order of `starts`, and the rest is placed greedily to feed them."""
    way, wish = np.full(shop.steps, UNASSIGNED), np.full(shop.steps, NEVER)
    way[steps], wish[steps] = ways, starts
    # An order's other steps stand beside its given ones in the list. Orders without any are spread out.
    needed = np.minimum.reduceat(wish, shop.first_step[:-1])
    others = np.flatnonzero(needed == NEVER)
    needed[others] = starts.max() // (len(others) + 2) * (np.arange(len(others)) + 1)
    if goal.uses(*LATENESS):
        needed[others] = np.minimum(starts.max(), shop.due[others])
    wish = np.where(wish == NEVER, needed[shop.order_of], wish)
    return complete(shop, goal, np.argsort(wish, kind="stable"), way)
