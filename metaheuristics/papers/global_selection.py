"""Global Selection (Jansen 2022, section 3.3; Bak 2022, section 3.1).

Orders are taken one by one. Each step goes to the machine whose load is least with the step and its
changeover added. An iteration is one schedule.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.random import Generator

from metaheuristics.construct.by_orders import history, order_by_order, urgency
from metaheuristics.construct.first_plans import constructive_plans
from metaheuristics.core.control import Control
from metaheuristics.core.evaluator import changeover
from metaheuristics.core.goal import Goal
from metaheuristics.core.jit import kernel
from metaheuristics.core.plan import Plan, make_plan
from metaheuristics.core.rules import MAX_WAITS
from metaheuristics.core.shop import FORBIDDEN, NEVER, Ints, Shop, shortest_durations
from metaheuristics.papers.ranges import MOST, check_ranges
from metaheuristics.papers.weights import minds_due_dates


@dataclass(frozen=True)
class Parameters:
    order: Literal["all", "longest", "urgent", "random"] = "all"
    runs: int = 50  # of the random order

    def __post_init__(self) -> None:
        check_ranges(self, runs=(1, MOST))


@kernel
def _select(shop: Shop, sequence: Ints, way: Ints, load: Ints, last: Ints) -> None:
    """Fill `way`. `load` is the papers' time array, and `last` each machine's latest node. Linear."""
    for step in sequence:
        least, new_load = np.inf, 0
        for candidate in range(shop.first_way[step], shop.stop_way[step]):
            own = shop.ways[candidate]
            cleaning = changeover(shop, candidate, last[own.machine], step)
            total = load[own.machine] + max(0, cleaning) + own.length
            score = total + (NEVER if cleaning == FORBIDDEN else 0)
            if score < least:
                least, new_load, way[step] = score, total, candidate
        machine = shop.ways[way[step]].machine
        load[machine], last[machine] = new_load, step


def select(shop: Shop, goal: Goal, orders: Ints) -> Plan:
    sequence, way = order_by_order(shop, orders), np.zeros(shop.steps, np.int64)
    _select(shop, sequence, way, np.zeros(shop.machines, np.int64), shop.steps + np.arange(shop.machines))
    plan = make_plan(shop, goal, sequence, way)
    if shop.rules & MAX_WAITS:
        return plan
    # Where recipes cross, running order after order leaves most machines idle. Rank after rank does not.
    rank = sequence - shop.first_step[shop.order_of[sequence]]
    rank[: len(history(shop))] = -1
    woven = make_plan(shop, goal, sequence[np.argsort(rank, kind="stable")], way)
    return woven if woven.rank < plan.rank else plan


def longest_first(shop: Shop) -> Ints:
    work = np.add.reduceat(shortest_durations(shop), shop.first_step[:-1])
    return np.lexsort((urgency(shop), shop.product, -work))


def urgent_first(shop: Shop) -> Ints:
    return np.lexsort((shop.product, shop.release, urgency(shop)))


def dates_matter(shop: Shop, goal: Goal) -> bool:
    return minds_due_dates(goal) or bool(shop.release.any() or (shop.latest < NEVER).any())


def _best_start(shop: Shop, goal: Goal, sequences: list[Ints]) -> Plan:
    """Global Selection is blind to deadlines, so a start that breaks a rule gives way to a valid one."""
    plan = min((select(shop, goal, orders) for orders in sequences), key=lambda plan: plan.rank)
    if plan.violation == 0:
        return plan
    return next((other for other in constructive_plans(shop, goal) if other.violation == 0), plan)


def fixed_start(shop: Shop, goal: Goal) -> Plan:
    """Jansen's start: longest first, unless there are dates and the most urgent first is better."""
    rules = (longest_first, urgent_first) if dates_matter(shop, goal) else (longest_first,)
    return _best_start(shop, goal, [rule(shop) for rule in rules])


def random_start(shop: Shop, goal: Goal, rng: Generator) -> Plan:
    """Bak's start: at random, unless there are dates and a loose shuffle of the urgent order is better."""
    draws = [rng.permutation(shop.orders)]
    if dates_matter(shop, goal):
        draws.append(urgent_first(shop)[np.argsort(np.arange(shop.orders) + rng.normal(0, 2, shop.orders))])
    return _best_start(shop, goal, draws)


def _sequences(shop: Shop, parameters: Parameters, rng: Generator) -> Iterator[Ints]:
    if parameters.order in ("all", "longest"):
        yield longest_first(shop)
    if parameters.order in ("all", "urgent"):
        yield urgent_first(shop)
    if parameters.order in ("all", "random"):
        for _ in range(parameters.runs):
            yield rng.permutation(shop.orders)


def run(shop: Shop, goal: Goal, parameters: Parameters, control: Control) -> None:
    for orders in _sequences(shop, parameters, control.rng):
        control.offer(select(shop, goal, orders), "global-selection")
        control.spend()
        if control.expired():
            return
