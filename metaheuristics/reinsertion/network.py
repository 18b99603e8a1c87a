"""Machine queues as a network of least distances between starts, with all its longest paths."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from metaheuristics.core.jit import at, inlined, inner
from metaheuristics.core.shop import NEVER, NONE, Ints, Shop

UNREACHED = -(2**30)
LONGEST_HORIZON = 2**28  # paths are held in 32 bits, which doubles the speed
_ARCS_A_STEP = 4  # to its next and previous step, and to those that take over its machine or the one before


class Network(NamedTuple):
    queue: Ints  # [machine, place]
    size: Ints  # by machine
    way: Ints  # by step; NONE while its order is out
    head: Ints  # by step
    by_head: Ints  # all steps, nearly sorted
    arcs: Ints  # [step, arc, (target or NONE, length)]
    distance: NDArray[np.int32]  # [step, step]: from start to start; the last column is to the makespan
    changed: Ints  # by step: when its distances last did


def new_network(shop: Shop) -> Network:
    steps = shop.steps
    return Network(
        np.zeros((shop.machines, steps + 1), np.int64),
        np.zeros(shop.machines, np.int64),
        np.full(steps, NONE),
        np.zeros(steps, np.int64),
        np.arange(steps),
        np.zeros((steps, _ARCS_A_STEP, 2), np.int64),
        np.zeros((steps, steps + 1), np.int32),
        np.zeros(steps, np.int64),
    )


@inlined
def length_of(shop: Shop, network: Network, step: int) -> int:
    return shop.ways[at(network.way[at(step)])].length


@inlined
def holding_for(shop: Shop, step: int) -> int:
    """The step whose start frees the machine of `step`, or NONE if its own end does."""
    arc = shop.detail[at(step)].first_out
    return shop.arcs[at(arc)].target if arc != NONE and shop.arcs[at(arc)].holds else NONE


@inlined
def _set_arc(network: Network, source: int, slot: int, target: int, length: int) -> None:
    network.arcs[at(source), slot, 0], network.arcs[at(source), slot, 1] = target, length


@inlined
def _list_arcs(shop: Shop, network: Network) -> None:
    for step in range(shop.steps):
        for slot in range(_ARCS_A_STEP):
            network.arcs[step, slot, 0] = NONE
        source = shop.previous[step]
        if network.way[step] != NONE and source < shop.steps:
            length = length_of(shop, network, source)
            _set_arc(network, source, 0, step, length + shop.min_wait[step])
            if shop.arcs[step].max_wait < NEVER:
                _set_arc(network, step, 1, source, -min(LONGEST_HORIZON, length + shop.arcs[step].max_wait))
    for machine in range(shop.machines):
        for place in range(1, network.size[machine]):
            earlier, later = network.queue[machine, place - 1], network.queue[machine, place]
            holder = holding_for(shop, earlier)
            if holder == NONE:
                _set_arc(network, earlier, 2, later, length_of(shop, network, earlier))
            elif holder != later:
                _set_arc(network, holder, 3, later, 0)


@inner
def find_heads(shop: Shop, network: Network) -> int:
    """Returns the makespan, or NEVER if the queues deadlock. Linear for each round that it needs."""
    _list_arcs(shop, network)
    head, by_head = network.head, network.by_head
    for step in range(shop.steps):
        head[step] = shop.earliest[step]
    for _ in range(shop.steps + 1):
        makespan, has_risen = 0, False
        for step in by_head:
            for slot in range(_ARCS_A_STEP if network.way[at(step)] != NONE else 0):
                target, start = (
                    network.arcs[at(step), slot, 0],
                    head[at(step)] + network.arcs[at(step), slot, 1],
                )
                if target != NONE and start > head[at(target)]:
                    head[at(target)], has_risen = start, True
            if network.way[at(step)] != NONE:
                makespan = max(makespan, head[at(step)] + length_of(shop, network, step))
        if not has_risen:
            return makespan
        if makespan > shop.horizon:
            break
    return NEVER


@inner
def sort_by_head(network: Network) -> None:
    """Insertion sort, which is linear while little has moved."""
    by_head, head = network.by_head, network.head
    for position in range(1, len(by_head)):
        step, place = by_head[position], position
        while place > 0 and head[at(by_head[at(place - 1)])] > head[at(step)]:
            by_head[at(place)] = by_head[at(place - 1)]
            place -= 1
        by_head[at(place)] = step


@inlined
def _relax_row(row: NDArray[np.int32], other: NDArray[np.int32], length: np.int32) -> bool:
    rise = np.int32(0)
    for column in range(len(row)):
        longer = max(row[column], np.int32(other[column] + length))
        rise = np.int32(rise | np.int32(longer ^ row[column]))
        row[column] = longer
    return rise != 0


@inner
def find_distances(shop: Shop, network: Network) -> None:
    """For a network without deadlock, whose heads are known. Quadratic."""
    distance, changed = network.distance, network.changed
    for step in range(shop.steps):
        if network.way[step] != NONE:
            distance[step, :] = UNREACHED
            distance[step, step], distance[step, shop.steps] = 0, length_of(shop, network, step)
        changed[step] = 0
    # A row is relaxed again if one that it draws on has changed since its last turn.
    turn, last_change = 0, 0
    while turn - last_change < shop.steps:
        step = network.by_head[at(shop.steps - 1 - turn % shop.steps)]
        turn += 1
        for slot in range(_ARCS_A_STEP if network.way[at(step)] != NONE else 0):
            target = network.arcs[at(step), slot, 0]
            if target == NONE or changed[at(target)] < turn - shop.steps:
                continue
            if _relax_row(
                distance[at(step)], distance[at(target)], np.int32(network.arcs[at(step), slot, 1])
            ):
                changed[at(step)] = last_change = turn
