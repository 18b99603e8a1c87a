"""Some consecutive orders as a shop of their own.

With waiting limits each move times the whole shop, so a sweep of small shops tries far more moves in the same
time. And where only the first orders of a long plan are late, moves among the rest are wasted.
"""

import numpy as np

from metaheuristics.core.plan import Plan, make_plan, part_of
from metaheuristics.core.shop import (
    MAKESPAN,
    TARDINESS,
    TARDY_ORDERS,
    Goal,
    Ints,
    Shop,
    downtime_of,
    is_loose,
    last_steps,
    only_steps,
    single_goal,
    steps_of,
    with_flags,
)

_STEPS = 160
_MOST_URGENCY = 10


def suits_windows(shop: Shop, goal: Goal) -> bool:
    return shop.has_max_wait and shop.steps > 3 * _STEPS and is_loose(shop, goal)


def late_front(shop: Shop, goal: Goal, plan: Plan) -> Ints | None:
    """The orders that start before the last late one ends, if they are a minority and all that counts."""
    ends = plan.end[last_steps(shop)]
    is_dated = not np.delete(goal.weights, [TARDINESS, TARDY_ORDERS]).any()
    front = np.flatnonzero(plan.start[shop.first_step[:-1]] < ends[ends > shop.due].max(initial=0))
    is_few = 0 < len(front) < shop.orders / 2 and shop.steps > 3 * _STEPS
    return front if is_dated and is_few and not plan.violation and is_loose(shop, goal) else None


def cut_into_windows(shop: Shop, plan: Plan, rng: np.random.Generator) -> list[Ints]:
    """The orders by start, in runs whose borders fall elsewhere each time."""
    size = max(2, _STEPS * shop.orders // shop.steps)
    orders = np.argsort(plan.start[shop.first_step[:-1]], kind="stable")
    return np.split(orders, np.arange(rng.integers(size // 2, size + 1), shop.orders, size))


class Window:
    """`orders` run on every machine after the `earlier` orders and before the rest."""

    def __init__(self, shop: Shop, goal: Goal, plan: Plan, earlier: Ints, orders: Ints) -> None:
        self.fine, self.fine_goal, self.machine = shop, goal, plan.machine
        self.steps = steps_of(shop, np.sort(orders))
        is_past = np.isin(shop.order_of[plan.sequence], earlier)
        is_future = ~is_past & ~np.isin(plan.sequence, self.steps)
        self.past, self.future = plan.sequence[is_past], plan.sequence[is_future]
        self.shop = self._after_the_past(only_steps(shop, self.steps), plan)

        # Ending early is worth what the later orders gain by it.
        self.goal = single_goal(MAKESPAN)._replace(weights=goal.weights.copy())
        if len(self.future) and not goal.weights[MAKESPAN]:
            later = np.unique(shop.order_of[self.future])
            late = later[plan.end[last_steps(shop)[later]] > shop.due[later]][:_MOST_URGENCY]
            dated = goal.weights[TARDINESS] * shop.weight[late].sum() + goal.weights[TARDY_ORDERS] * bool(
                len(late)
            )
            self.goal.weights[MAKESPAN] = max(1, dated)

    def _after_the_past(self, alone: Shop, plan: Plan) -> Shop:
        """A machine starts with its last product, and is down until that has ended."""
        family, periods = alone.family.copy(), []
        for machine in range(alone.machines):
            own = downtime_of(alone, machine)
            for last in self.past[plan.machine[self.past] == machine][-1:]:
                family[alone.steps + machine] = self.fine.family[last]
                own = np.vstack([[0, plan.end[last]], own[own[:, 0] >= plan.end[last]]])
            periods.append(own)
        first_downtime = np.append(0, np.cumsum([len(own) for own in periods]))
        return with_flags(
            alone._replace(family=family, first_downtime=first_downtime, downtime=np.vstack(periods))
        )

    def coarsen(self, plan: Plan) -> Plan:
        return part_of(plan, self.steps, self.shop, self.goal)

    def refine(self, plan: Plan) -> Plan:
        machine = self.machine.copy()
        machine[self.steps] = plan.machine
        sequence = np.concatenate([self.past, self.steps[plan.sequence], self.future])
        return make_plan(self.fine, self.fine_goal, sequence, machine)
