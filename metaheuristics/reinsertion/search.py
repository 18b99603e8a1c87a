"""Anneals over whole orders: each round takes a few out and puts them back, and may keep a worse result."""

import math
from typing import NamedTuple

import numpy as np

from metaheuristics.core.control import Control
from metaheuristics.core.goal import MAKESPAN, Goal
from metaheuristics.core.jit import ZERO, inlined, inner, kernel
from metaheuristics.core.plan import Floors, Plan, in_running_order, make_plan
from metaheuristics.core.rng import Rng, below, new_rng, uniform
from metaheuristics.core.rules import COUPLING, MIN_WAITS, RELEASES, Honours
from metaheuristics.core.shop import NEVER, NONE, Ints, Shop, by_step
from metaheuristics.reinsertion.insertion import Choices, best_places, new_choices
from metaheuristics.reinsertion.network import (
    LONGEST_HORIZON,
    Network,
    find_distances,
    find_heads,
    new_network,
    sort_by_head,
)

REINSERTION = Honours(RELEASES | MIN_WAITS | COUPLING, (MAKESPAN,))
_MOST_STEPS = 1000  # each insertion is quadratic
_MOST_ORDERS_OUT = 4
_NEIGHBOURS_COMPARED = 3  # higher takes out orders that are closer in time
_HEATS = 0.65, 0.22  # at the start and the end of the budget, in mean steps; higher keeps worse results
_LAST_PART = 0.85  # of the budget, from which it goes on from the best plan of all workers
_CELLS_A_SLICE = 3_500_000  # steps x nodes x rounds, about 20 ms
_CELLS_A_STEP = 20  # what the rest of a round costs

CURRENT, BEST = range(2)


def gains_by_reinsertion(shop: Shop, goal: Goal) -> bool:
    fits = shop.steps <= _MOST_STEPS and shop.horizon < LONGEST_HORIZON and not len(goal.caps)
    return fits and bool(shop.rules & COUPLING) and REINSERTION.suits(shop, goal)


class _Memory(NamedTuple):
    """The current solution and the best."""

    way: Ints  # [solution, step], as is the next
    head: Ints
    makespan: Ints  # by solution
    out: Ints  # the orders of this round
    rng: Rng


@inner
def _line_up(shop: Shop, network: Network, memory: _Memory) -> None:
    """Fill the queues as the current solution has them, from the steps that are in."""
    for step in range(shop.steps):
        network.head[step] = memory.head[CURRENT, step]
    sort_by_head(network)
    network.size[:] = 0
    for step in network.by_head:
        if network.way[step] != NONE:
            machine = shop.ways[network.way[step]].machine
            network.queue[machine, network.size[machine]] = step
            network.size[machine] += 1


@inlined
def _take_out(shop: Shop, network: Network, memory: _Memory) -> int:
    """Draw orders that run at about the same time, and return how many."""
    rng, head = memory.rng, memory.head[CURRENT]
    for step in range(shop.steps):
        network.way[step] = memory.way[CURRENT, step]
    count, time = 0, head[below(rng, shop.steps)]
    for _ in range(1 + below(rng, _MOST_ORDERS_OUT)):
        step = below(rng, shop.steps)
        for _ in range(below(rng, _NEIGHBOURS_COMPARED)):
            other = below(rng, shop.steps)
            step = other if abs(head[other] - time) < abs(head[step] - time) else step
        if network.way[step] != NONE:
            order = memory.out[count] = shop.order_of[step]
            network.way[shop.first_step[order] : shop.first_step[order + 1]] = NONE
            count += 1
    _line_up(shop, network, memory)
    return count


@inlined
def _old_place(shop: Shop, network: Network, memory: _Memory, order: int) -> tuple[int, int]:
    """A random step of the order, and the step that is still in and followed it on its machine, or NONE."""
    step = shop.first_step[order] + below(memory.rng, shop.first_step[order + 1] - shop.first_step[order])
    machine = shop.ways[memory.way[CURRENT, step]].machine
    for other in network.queue[machine, : network.size[machine]]:
        if memory.head[CURRENT, other] > memory.head[CURRENT, step]:
            return step, other
    return step, ZERO + NONE


@inlined
def _put_back(shop: Shop, network: Network, choices: Choices, order: int) -> None:
    """The last step first, so that the places of the others stay true."""
    first = shop.first_step[order]
    for step in range(shop.first_step[order + 1] - 1, first - 1, -1):
        own = choices.best[step - first]
        machine = shop.ways[own.way].machine
        for place in range(network.size[machine], own.place, -1):
            network.queue[machine, place] = network.queue[machine, place - 1]
        network.queue[machine, own.place], network.way[step] = step, own.way
        network.size[machine] += 1


@kernel
def _rounds(
    shop: Shop, network: Network, choices: Choices, memory: _Memory, rounds: int, heat: float
) -> None:
    for _ in range(rounds):
        allowed = memory.makespan[CURRENT] - heat * math.log(1 - uniform(memory.rng))
        count = _take_out(shop, network, memory)
        # The first order may not go back just where it was.
        barred, makespan = _old_place(shop, network, memory, memory.out[0]), find_heads(shop, network)
        for order in memory.out[:count]:
            sort_by_head(network)
            find_distances(shop, network)
            makespan = NEVER
            if best_places(shop, network, choices, order, barred, int(allowed) + 1):
                _put_back(shop, network, choices, order)
                makespan = find_heads(shop, network)
            if makespan > allowed:
                break
        for solution in (CURRENT, BEST):
            if makespan <= (allowed if solution == CURRENT else memory.makespan[BEST] - 1):
                memory.makespan[solution] = makespan
                for step in range(shop.steps):
                    memory.way[solution, step], memory.head[solution, step] = (
                        network.way[step],
                        network.head[step],
                    )


class Reinsertion:
    """One worker's search. It cools once, over the whole budget."""

    def __init__(self, shop: Shop, goal: Goal, control: Control) -> None:
        self.shop, self.goal, self.control = shop, goal, control
        self.network, self.choices = new_network(shop), new_choices(shop)
        way, head = np.zeros((2, 2, shop.steps), np.int64)
        self.memory = _Memory(
            way, head, np.full(2, NEVER), np.zeros(_MOST_ORDERS_OUT, np.int64), new_rng(control.rng)
        )
        self.is_last_part, self.cells = False, shop.steps * (len(self.network.distance) + _CELLS_A_STEP)
        self.mean_length = float(by_step(shop, "shortest").mean())

    def step(self) -> None:
        """One slice of rounds, once there is a valid plan to start from."""
        memory, plan = self.memory, self.control.best()
        if plan is None or plan.violation:
            return
        is_last_part = self.control.fraction() > _LAST_PART
        if memory.makespan[BEST] == NEVER or is_last_part > self.is_last_part:
            memory.way[:], memory.head[:], memory.makespan[:] = plan.way, plan.start, plan.end.max()
        (hot, cold), self.is_last_part = _HEATS, is_last_part
        heat, known = self.mean_length * hot * (cold / hot) ** self.control.fraction(), memory.makespan[BEST]
        rounds = max(1, min(_CELLS_A_SLICE // (self.cells + 5000), 10 * self.shop.steps))
        _rounds(self.shop, self.network, self.choices, memory, rounds, heat)
        if memory.makespan[BEST] < known:
            self.control.offer(self.best(), "search")

    def best(self) -> Plan:
        shop, way, start = self.shop, self.memory.way[BEST], self.memory.head[BEST]
        sequence = in_running_order(shop, start, start + shop.ways["length"][way])
        return make_plan(shop, self.goal, sequence, way, Floors(start))
