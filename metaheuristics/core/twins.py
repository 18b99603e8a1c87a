"""Interchangeable batches.

Orders are twins when they have the same recipe and their dates agree in order: the one released first is
also due first. Sorting the twins' slots, step by step, then keeps every rule and harms no figure. So
some optimal schedule runs them first in, first out, and a search need not tell them apart.
"""

from typing import NamedTuple

import numpy as np

from metaheuristics.core import rules
from metaheuristics.core.goal import (
    EARLINESS,
    LATE_STARTING,
    LATENESS,
    REGULAR,
    TARDINESS,
    TARDY_ORDERS,
    Goal,
)
from metaheuristics.core.plan import Floors, Plan, make_plan
from metaheuristics.core.shop import (
    NEVER,
    NONE,
    Ints,
    Mask,
    Shop,
    all_ways,
    by_step,
    last_steps,
    locked_steps,
)

# Steps of no length take their order from their names, and a batch that stays ties two slots together.
TWINS = rules.Honours(
    rules.PLAIN
    | rules.FORBIDDEN_PAIRS
    | rules.DEADLINES
    | rules.DOWNTIME
    | rules.PINS
    | rules.MAX_WAITS
    | rules.SETUPS
    | rules.SHIFTS
    | rules.UNLIMITED
    | rules.RESOURCES
    | rules.BUSY_MACHINES,
    (*REGULAR, *LATE_STARTING),
)
_CHAINS_TRIED = 20  # for each order; more would find longer chains among scattered dates


class Twins(NamedTuple):
    """By step: the same step of the first, the previous and the next twin. A kind is named by its first."""

    kind: Ints
    rank: Ints  # the step's place in its kind
    earlier: Ints
    later: Ints


def find_twins(shop: Shop, goal: Goal) -> Twins:
    steps = np.arange(shop.steps)
    twins = Twins(steps, np.zeros_like(steps), np.full(shop.steps, NONE), np.full(shop.steps, NONE))
    for chain in _chains(shop, goal) if TWINS.suits(shop, goal) else ():
        firsts = shop.first_step[chain]
        slots = firsts[:, None] + np.arange(shop.first_step[chain[0] + 1] - firsts[0])
        twins.kind[slots], twins.rank[slots] = slots[0], np.arange(len(chain))[:, None]
        twins.earlier[slots[1:]], twins.later[slots[:-1]] = slots[:-1], slots[1:]
    return twins


def _ordinary_orders(shop: Shop) -> Mask:
    """Slots can only change hands if the one that starts first also ends first, and none is pinned."""
    is_last = np.zeros(shop.steps, bool)
    is_last[last_steps(shop)] = True
    special = by_step(shop, "shortest") != by_step(shop, "longest")
    special |= ~is_last & (shop.latest < NEVER)
    special |= shop.earliest != shop.earliest[shop.first_step[shop.order_of]]
    special |= locked_steps(shop) | (by_step(shop, "latest_start") < NEVER)
    if shop.rules & rules.SHIFTS:
        step, way = all_ways(shop)
        pattern = shop.calendars.entries["stop_shift"][shop.ways["calendar"]]
        special[step[pattern[way] != pattern[shop.first_way[step]]]] = True
    has_relatives = np.bincount(shop.product)[shop.product] > 1
    return has_relatives & (np.bincount(shop.order_of[special], minlength=shop.orders) == 0)


def _chains(shop: Shop, goal: Goal) -> list[list[int]]:
    due = shop.due * goal.uses(*LATENESS, EARLINESS)
    ready, deadline = shop.earliest[shop.first_step[:-1]], shop.latest[last_steps(shop)]
    weight = shop.weight * goal.uses(TARDINESS)
    # Sorting by due time may add to the late orders, and an order without one is never early.
    date = due if goal.uses(TARDY_ORDERS) else (due < NEVER) * goal.uses(EARLINESS)
    columns = np.stack(
        [shop.product, weight, date, deadline, ready, shop.first_step[:-1], shop.first_step[1:]]
    )
    recipes = np.stack([shop.first_way, shop.stop_way, shop.min_wait], axis=1)
    in_turn = np.lexsort((shop.due, ready, deadline, due))
    in_turn = in_turn[_ordinary_orders(shop)[in_turn]]
    groups: dict[tuple[object, ...], list[list[tuple[int, int, int]]]] = {}
    for order, (*kind, ends_by, opens, first, stop) in zip(
        in_turn.tolist(), columns.T[in_turn].tolist(), strict=True
    ):
        chains = groups.setdefault((*kind, recipes[first:stop].tobytes()), [])
        for chain in chains[-_CHAINS_TRIED:]:
            if chain[-1][1] <= ends_by and chain[-1][2] <= opens:
                chain.append((order, ends_by, opens))
                break
        else:
            chains.append([(order, ends_by, opens)])
    return [[entry[0] for entry in chain] for chains in groups.values() for chain in chains if len(chain) > 1]


def first_in_first_out(shop: Shop, goal: Goal, twins: Twins, plan: Plan) -> Plan:
    """The same slots, handed to each chain of twins in order of time."""
    if not twins.rank.any():
        return plan
    label = np.empty(shop.steps, np.int64)  # by position
    label[np.argsort(twins.kind[plan.sequence], kind="stable")] = np.lexsort((twins.rank, twins.kind))
    slot = np.empty_like(label)  # by step: whose slot it takes
    slot[label] = plan.sequence
    return make_plan(shop, goal, label, plan.way[slot], Floors(plan.start[slot], plan.cleaning_start[slot]))
