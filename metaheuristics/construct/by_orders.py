"""First schedules: orders in a few promising sequences, each step on the machine that suits it best."""

from collections.abc import Iterator

import numpy as np

from metaheuristics.core.evaluator import Timing, changeover, clear, earliest_start, new_timing, time_range
from metaheuristics.core.jit import inner, kernel
from metaheuristics.core.plan import Plan, make_plan
from metaheuristics.core.shop import (
    FORBIDDEN,
    NEVER,
    Goal,
    Ints,
    Shop,
    heads_and_tails,
    last_steps,
    locked_steps,
    steps_of,
)

UNASSIGNED = -1


@inner
def _best_machine(shop: Shop, timing: Timing, step: int, thrift: float) -> int:
    best, least = UNASSIGNED, np.inf
    for option in range(shop.first_option[step], shop.first_option[step + 1]):
        machine = shop.options[option]
        cleaning, duration = (
            changeover(shop, machine, timing.last[machine], step),
            shop.duration[step, machine],
        )
        cost = earliest_start(shop, timing, step, machine) + duration + thrift * (cleaning + duration)
        if cleaning == FORBIDDEN:
            cost += NEVER
        if cost < least:
            best, least = machine, cost
    return best


@kernel
def _assign(shop: Shop, sequence: Ints, machine: Ints, timing: Timing, thrift: float) -> None:
    clear(shop, timing)
    for position in range(shop.steps):
        step = sequence[position]
        if machine[step] == UNASSIGNED:
            machine[step] = _best_machine(shop, timing, step, thrift)
        time_range(shop, sequence, machine, timing, position, position + 1)


def complete(shop: Shop, goal: Goal, sequence: Ints, machine: Ints, thrift: float = 1.0) -> Plan:
    """Give each UNASSIGNED step the machine on which it ends first. Machine time counts `thrift` extra."""
    machine = machine.copy()
    _assign(shop, sequence, machine, new_timing(shop), thrift)
    return make_plan(shop, goal, sequence, machine)


def history(shop: Shop) -> Ints:
    """The locked steps that no loose step of their order precedes, by start. They go first in a list."""
    loose = ~locked_steps(shop)
    loose_so_far = np.cumsum(loose)
    steps = np.flatnonzero(loose_so_far == (loose_so_far - loose)[shop.first_step[shop.order_of]])
    return steps[np.argsort(heads_and_tails(shop)[0][steps], kind="stable")] if len(steps) else steps


def constructive_plans(shop: Shop, goal: Goal) -> Iterator[Plan]:
    """Plans with ever longer campaigns, the quickest to trust first. Each takes linear time."""
    past, unassigned = history(shop), np.full(shop.steps, UNASSIGNED)
    for orders, thrift in _order_sequences(shop):
        rest = steps_of(shop, orders)
        yield complete(shop, goal, np.concatenate([past, rest[~np.isin(rest, past)]]), unassigned, thrift)


def _order_sequences(shop: Shop) -> Iterator[tuple[Ints, float]]:
    deadline = shop.latest[last_steps(shop)]
    urgency = np.minimum(shop.due, deadline)
    by_urgency = np.lexsort((shop.release, urgency))
    yield by_urgency, 1.0
    if shop.release.any():
        yield np.lexsort((urgency, shop.release)), 1.0
    if (deadline < NEVER).any():
        yield np.lexsort((shop.release, urgency, deadline)), 0.0
        yield (
            np.lexsort((urgency, np.where(deadline < NEVER, shop.release, shop.release + deadline.min()))),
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
        size *= 3
