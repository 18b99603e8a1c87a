"""Interchangeable batches.

Orders are twins when they have the same recipe and their dates agree in order: the one released first is
also due first. Sorting the twins' slots, step by step, then keeps every rule and harms no figure. So
some optimal schedule runs them first in, first out, and a search need not tell them apart.
"""

from typing import NamedTuple

import numpy as np

from metaheuristics.core.plan import Plan, make_plan
from metaheuristics.core.shop import (
    MOVED,
    NEVER,
    TARDINESS,
    TARDY_ORDERS,
    Goal,
    Ints,
    Shop,
    last_steps,
    locked_steps,
    shortest_durations,
)

NONE = -1


class Twins(NamedTuple):
    """By step: the same step of the first, the previous and the next twin. A kind is named by its first."""

    kind: Ints
    rank: Ints  # the step's place in its kind
    earlier: Ints
    later: Ints


def find_twins(shop: Shop, goal: Goal) -> Twins:
    steps = np.arange(shop.steps)
    twins = Twins(steps, np.zeros_like(steps), np.full(shop.steps, NONE), np.full(shop.steps, NONE))
    for chain in _chains(shop, goal):
        firsts = shop.first_step[chain]
        slots = firsts[:, None] + np.arange(shop.first_step[chain[0] + 1] - firsts[0])
        twins.kind[slots], twins.rank[slots] = slots[0], np.arange(len(chain))[:, None]
        twins.earlier[slots[1:]], twins.later[slots[:-1]] = slots[:-1], slots[1:]
    return twins


def _chains(shop: Shop, goal: Goal) -> list[list[int]]:
    shortest = shortest_durations(shop)
    if goal.uses(MOVED) or not shortest.all():  # steps of no length take their order from their names
        return []
    # Slots can only change hands if their length is the same on every machine, and none is locked.
    is_last = np.isin(np.arange(shop.steps), last_steps(shop))
    special = (shortest != shop.duration.max(axis=1)) | (~is_last & (shop.latest < NEVER))
    special |= shop.earliest != shop.earliest[shop.first_step[shop.order_of]]
    special |= locked_steps(shop)
    ordinary = np.bincount(shop.order_of[special], minlength=shop.orders) == 0

    dated = goal.uses(TARDINESS) or goal.uses(TARDY_ORDERS)
    due = shop.due * dated
    ready, deadline = shop.earliest[shop.first_step[:-1]], shop.latest[last_steps(shop)]
    dates = np.stack([due, deadline, ready], axis=1).tolist()
    groups: dict[tuple[object, ...], list[list[int]]] = {}
    for order in np.lexsort((shop.due, ready, deadline, due)).tolist():
        if not ordinary[order]:
            continue
        key = (
            shop.product[order],
            shop.duration[shop.first_step[order] : shop.first_step[order + 1]].tobytes(),
            shop.weight[order] * goal.uses(TARDINESS),
            due[order] * goal.uses(TARDY_ORDERS),  # sorting by due time may add to the late orders
        )
        chains = groups.setdefault(key, [])
        for chain in chains[-20:]:
            if dates[chain[-1]][1] <= dates[order][1] and dates[chain[-1]][2] <= dates[order][2]:
                chain.append(order)
                break
        else:
            chains.append([order])
    return [chain for chains in groups.values() for chain in chains if len(chain) > 1]


def first_in_first_out(shop: Shop, goal: Goal, twins: Twins, plan: Plan) -> Plan:
    """The same slots, handed to each chain of twins in order of time."""
    label, cursor, later = np.empty(shop.steps, np.int64), list(range(shop.steps)), twins.later.tolist()
    for position, kind in enumerate(twins.kind[plan.sequence].tolist()):
        label[position], cursor[kind] = cursor[kind], later[cursor[kind]]
    machine, floor = np.empty_like(label), np.empty_like(label)
    machine[label], floor[label] = plan.machine[plan.sequence], plan.start[plan.sequence]
    return make_plan(shop, goal, label, machine, floor)
