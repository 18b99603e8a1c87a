"""Destroy operators: which steps a repair may move. Each returns about `size` related steps."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from metaheuristics.core.control import Destroy
from metaheuristics.core.goal import LATENESS, MAKESPAN, MOVED, Goal
from metaheuristics.core.plan import Plan
from metaheuristics.core.rules import CHANGEOVERS
from metaheuristics.core.shop import (
    NONE,
    Ints,
    Shop,
    by_step,
    machines_for,
    order_ends,
    order_starts,
    steps_of,
)

Random = np.random.Generator


def critical_chain(shop: Shop, plan: Plan, step: int, rng: Random) -> Ints:
    """The steps that hold up `step`, back to one that waits for nothing else; ties fall at random."""
    chain = [step]
    while True:
        holders, arc = [], step
        while arc != NONE:
            if (source := shop.previous[arc]) < shop.steps:
                holders.append((plan.end[source] + shop.min_wait[arc], source))
            arc = shop.arcs["next_in"][arc]
        if (before := plan.before[step]) < shop.steps:
            holders.append((plan.end[before] + plan.cleaning[step], before))
        if not holders or (latest := max(holders)[0]) < shop.earliest[step]:
            return np.array(chain[::-1])
        tied = [node for time, node in holders if time == latest]
        step = int(tied[rng.integers(len(tied))] if len(tied) > 1 else tied[0])
        chain.append(step)


def _stretch(steps: Ints, size: int, rng: Random) -> Ints:
    """Consecutive entries; the two ends of the list come up as often as its middle."""
    first = int(
        np.clip(rng.integers(-size // 2, len(steps) - size // 2 + 1) if len(steps) > size else 0, 0, None)
    )
    return steps[min(first, max(0, len(steps) - size)) :][:size]


def _nearest(plan: Plan, steps: Ints, time: int, size: int) -> Ints:
    return steps[np.argsort(np.abs(plan.start[steps] - time), kind="stable")[:size]]


def _whole_orders(shop: Shop, orders: Ints, size: int) -> Ints:
    lengths = np.diff(shop.first_step)[orders]
    return steps_of(shop, orders[: max(1, int(np.searchsorted(np.cumsum(lengths), size, "right")))])[
        : 2 * size
    ]


def _time_window(shop: Shop, goal: Goal, plan: Plan, _: Sequence[Plan], size: int, rng: Random) -> Ints:
    return _stretch(plan.sequence, size, rng)


def _stage(shop: Shop, goal: Goal, plan: Plan, _: Sequence[Plan], size: int, rng: Random) -> Ints:
    """A stretch of one machine, or of a few that can stand in for one another."""
    step = rng.integers(shop.steps)
    peers = rng.permutation(np.flatnonzero(machines_for(shop, np.array([step]))))[: rng.integers(4)]
    on_them = np.isin(plan.machine[plan.sequence], [plan.machine[step], *peers])
    return _stretch(plan.sequence[on_them], size, rng)


def _product(shop: Shop, goal: Goal, plan: Plan, _: Sequence[Plan], size: int, rng: Random) -> Ints:
    """Batches of one product, on one stage or on all, with a second product where the first has too few."""
    step = int(rng.integers(shop.steps))
    order, number = shop.order_of[step], np.arange(shop.steps) - shop.first_step[shop.order_of]
    chosen = shop.product[shop.order_of] == shop.product[order]
    if rng.random() < 0.5:
        chosen &= number == number[step]
    if chosen.sum() < size:
        chosen |= shop.product[shop.order_of] == shop.product[rng.integers(shop.orders)]
    return _nearest(plan, np.flatnonzero(chosen), plan.start[step], size)


def _costly_end(shop: Shop, goal: Goal, plan: Plan, rng: Random) -> int:
    """The last step of an order whose end counts in the goal."""
    last = np.lexsort((plan.end, shop.order_of))[shop.first_step[1:] - 1]
    delay = np.maximum(0, plan.end[last] - shop.due) * (shop.weight + 1e-9)
    if delay.any() and goal.weights[list(LATENESS)].any():
        return int(rng.choice(last, p=delay / delay.sum()))
    return int(rng.choice(last[plan.end[last] == plan.end.max()] if goal.weights[MAKESPAN] else last))


def _critical_path(shop: Shop, goal: Goal, plan: Plan, _: Sequence[Plan], size: int, rng: Random) -> Ints:
    """A stretch of the critical path, and steps on other machines at that time, with which it can trade."""
    chain = _stretch(critical_chain(shop, plan, _costly_end(shop, goal, plan, rng), rng), -(-size // 2), rng)
    rivals = machines_for(shop, chain)[plan.machine]
    rivals[chain] = False
    return np.append(
        chain, _nearest(plan, np.flatnonzero(rivals), plan.start[rng.choice(chain)], size - len(chain))
    )


def _late_orders(shop: Shop, goal: Goal, plan: Plan, _: Sequence[Plan], size: int, rng: Random) -> Ints:
    """A late order, and orders that end between its due time and its end."""
    step, ends = _costly_end(shop, goal, plan, rng), order_ends(shop, plan.end)
    order = shop.order_of[step]
    time = rng.uniform(min(max(0, shop.due[order]), ends[order]), ends[order])
    distance = np.abs(ends - time) * rng.random(shop.orders)
    distance[order] = -1
    return _whole_orders(shop, np.argsort(distance), size)


def _random_orders(shop: Shop, goal: Goal, plan: Plan, _: Sequence[Plan], size: int, rng: Random) -> Ints:
    return _whole_orders(shop, rng.permutation(shop.orders), size)


def _neighbouring_orders(
    shop: Shop, goal: Goal, plan: Plan, _: Sequence[Plan], size: int, rng: Random
) -> Ints:
    """Whole orders that are under way at about the same time."""
    middle = (order_starts(shop, plan.start) + order_ends(shop, plan.end)) / 2
    distance = np.abs(middle - rng.choice(middle)) * rng.uniform(1, 2, shop.orders)
    return _whole_orders(shop, np.argsort(distance), size)


def _short_campaigns(shop: Shop, goal: Goal, plan: Plan, _: Sequence[Plan], size: int, rng: Random) -> Ints:
    """The orders of campaigns that cost much cleaning for few batches, above all on busy machines."""
    queues = plan.sequence[np.argsort(plan.machine[plan.sequence], kind="stable")]
    opens = (plan.before[queues] >= shop.steps) | (shop.family[plan.before[queues]] != shop.family[queues])
    campaign, firsts = np.cumsum(opens) - 1, queues[opens]
    load = np.bincount(plan.machine, plan.end - plan.start + plan.cleaning) + 1
    cleaning = plan.cleaning[firsts] + np.roll(plan.cleaning[firsts], -1) + 1
    waste = cleaning / np.bincount(campaign) * (load[plan.machine[firsts]] / load.max()) ** 4
    drawn = rng.exponential(size=len(firsts)) / waste
    orders = shop.order_of[queues[np.argsort(drawn[campaign], kind="stable")[:size]]]
    return _whole_orders(shop, orders[np.sort(np.unique(orders, return_index=True)[1])], size)


def _moved_steps(shop: Shop, goal: Goal, plan: Plan, _: Sequence[Plan], size: int, rng: Random) -> Ints:
    differs = (plan.machine != by_step(shop, "reference_machine")) | (
        plan.start != by_step(shop, "reference_start")
    )
    return _stretch(plan.sequence[differs[plan.sequence]], size, rng)


def standard_operators(shop: Shop, goal: Goal) -> dict[str, Destroy]:
    operators = {
        "time window": _time_window,
        "stage": _stage,
        "product": _product,
        "critical path": _critical_path,
        "late orders": _late_orders,
        "random orders": _random_orders,
        "neighbouring orders": _neighbouring_orders,
    }
    if shop.rules & CHANGEOVERS:
        operators["short campaigns"] = _short_campaigns
    if goal.weights[MOVED]:
        operators["moved steps"] = _moved_steps
    return {name: partial(operator, shop, goal) for name, operator in operators.items()}
