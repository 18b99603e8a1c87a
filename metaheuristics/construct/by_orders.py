"""Gives each step of a list the way that suits it best, and lists whole orders in a few sequences."""

from collections.abc import Iterator

import numpy as np

from metaheuristics.core.evaluator import Timing, clear, machine_of, new_timing, probe, time_range
from metaheuristics.core.goal import Goal
from metaheuristics.core.graph import valid_list
from metaheuristics.core.jit import ZERO, inner, kernel
from metaheuristics.core.plan import Plan, make_plan
from metaheuristics.core.shop import (
    FORBIDDEN,
    NEVER,
    NONE,
    Ints,
    Shop,
    by_step,
    last_steps,
    locked_steps,
    steps_of,
)

UNASSIGNED = NONE
_CAMPAIGN_GROWTH = 3


@inner
def best_way(shop: Shop, timing: Timing, step: int, machine: int, thrift: float) -> tuple[int, float, float]:
    """The way, on `machine` or with NONE on any, in which `step` ends first.

    Machine time counts `thrift` extra. Returns it with its start and changeover.
    """
    best, least = (ZERO, 0.0, 0.0), np.inf
    for way in range(shop.first_way[step], shop.stop_way[step]):
        if machine in (NONE, machine_of(shop, way)):
            found = probe(shop, timing, step, way)
            cleaning = float(NEVER if found.cleaning == FORBIDDEN else found.cleaning)
            cost = found.end + thrift * shop.ways[way].length + max(thrift, 1e-3) * cleaning
            if cost < least:
                best, least = (way, float(found.start), cleaning), cost
    return best


@kernel
def _assign(shop: Shop, sequence: Ints, way: Ints, timing: Timing, thrift: float) -> None:
    clear(shop, timing)
    for position in range(shop.steps):
        step = sequence[position]
        if way[step] == UNASSIGNED:
            way[step] = best_way(shop, timing, step, ZERO + NONE, thrift)[0]
        time_range(shop, sequence, way, timing, position, position + 1)


def complete(shop: Shop, goal: Goal, sequence: Ints, way: Ints, thrift: float = 1.0) -> Plan:
    """Give each UNASSIGNED step its `best_way`. A step that comes too soon in `sequence` waits its turn."""
    sequence, way = valid_list(shop, sequence), way.copy()
    _assign(shop, sequence, way, new_timing(shop), float(thrift))
    return make_plan(shop, goal, sequence, way)


def history(shop: Shop) -> Ints:
    """The locked steps that no loose step precedes, by start. They go first in a list."""
    is_past = locked_steps(shop) | (by_step(shop, "latest_start") < NEVER)
    arcs = np.flatnonzero((shop.previous < shop.steps) & is_past[shop.arcs["target"]])
    source, target = shop.previous[arcs], shop.arcs["target"][arcs]
    while len(too_soon := target[is_past[target] & ~is_past[source]]):
        is_past[too_soon] = False
    steps = np.flatnonzero(is_past)
    return steps[np.lexsort((by_step(shop, "shortest")[steps] > 0, shop.earliest[steps]))]


def order_by_order(shop: Shop, orders: Ints) -> Ints:
    """The list that runs `orders` in turn, after the steps that are locked in place."""
    return valid_list(shop, past_first(history(shop), steps_of(shop, orders)))


def past_first(past: Ints, steps: Ints) -> Ints:
    return np.concatenate([past, steps[~np.isin(steps, past)]])


def urgency(shop: Shop) -> Ints:
    """By order: its due time or deadline, whichever is first."""
    return np.minimum(shop.due, shop.latest[last_steps(shop)])


def plans_by_orders(shop: Shop, goal: Goal) -> Iterator[Plan]:
    """Plans with ever longer campaigns, the quickest to trust first. Each takes linear time."""
    unassigned = np.full(shop.steps, UNASSIGNED)
    for orders, thrift in _order_sequences(shop):
        yield complete(shop, goal, order_by_order(shop, orders), unassigned, thrift)


def _order_sequences(shop: Shop) -> Iterator[tuple[Ints, float]]:
    deadline, needed = np.minimum.reduceat(shop.latest, shop.first_step[:-1]), urgency(shop)
    by_urgency = np.lexsort((shop.release, needed))
    yield by_urgency, 1.0
    if shop.release.any():
        yield np.lexsort((needed, shop.release)), 1.0
    if (deadline < NEVER).any():
        yield np.lexsort((shop.release, needed, deadline)), 0.0
        yield (
            np.lexsort((needed, np.where(deadline < NEVER, shop.release, shop.release + deadline.min()))),
            0.0,
        )

    # Batches of one product join in campaigns, each at the place of its first batch.
    by_product = by_urgency[np.argsort(shop.product[by_urgency], kind="stable")]
    batch = np.arange(shop.orders) - np.searchsorted(shop.product[by_product], shop.product[by_product])
    place = np.argsort(by_urgency)[by_product]
    size = 2
    while size < 2 * (batch.max() + 1) - 1:
        leader = np.arange(shop.orders) - batch % size
        yield by_product[np.argsort(place[leader], kind="stable")], 1.0
        size *= _CAMPAIGN_GROWTH
