"""Machine queues as a network of least distances between starts, with all its longest paths."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from metaheuristics.core.jit import ZERO, at, inlined, inner
from metaheuristics.core.shop import NEVER, NONE, Ints, Records, Shop, record_type

UNREACHED = -(2**30)
LONGEST_HORIZON = 2**28  # paths are held in 32 bits, which doubles the speed
_ARCS_A_STEP = 3  # from the step before it on its machine, and from and to the one before it in its order
_ARC = record_type("source", "target", "length")


class Network(NamedTuple):
    """Steps that follow one another without any play are one node."""

    queue: Ints  # [machine, place]
    size: Ints  # by machine
    way: Ints  # by step, as are the next four; NONE while its order is out
    node: Ints
    offset: Ints  # of its start from its node's
    before: Ints  # on its machine, or NONE
    head: Ints
    by_head: Ints  # all steps, nearly sorted
    arcs: Records  # between nodes
    arc_count: Ints  # one number
    node_head: Ints  # by node, as is the next
    changed: Ints  # when its distances last did
    distance: NDArray[np.int32]  # [node, node]: from start to start; the last column is to the makespan


def nodes_of(shop: Shop) -> Ints:
    """By step."""
    return np.cumsum(shop.arcs["max_wait"][: shop.steps] != shop.min_wait[: shop.steps]) - 1


def new_network(shop: Shop) -> Network:
    steps, node = shop.steps, nodes_of(shop)
    nodes = node[-1] + 1
    (offset, before, head), (node_head, changed) = (
        np.zeros((3, steps), np.int64),
        np.zeros((2, nodes), np.int64),
    )
    return Network(
        np.zeros((shop.machines, steps + 1), np.int64),
        np.zeros(shop.machines, np.int64),
        np.full(steps, NONE),
        node,
        offset,
        before,
        head,
        np.arange(steps),
        np.zeros(_ARCS_A_STEP * steps, _ARC),
        np.zeros(1, np.int64),
        node_head,
        changed,
        np.zeros((nodes, nodes + 1), np.int32),
    )


@inlined
def distance(network: Network, source: int, target: int) -> int:
    """The longest path between the starts of two steps, or about UNREACHED."""
    between = network.distance[at(network.node[at(source)]), at(network.node[at(target)])]
    return int(between) + network.offset[at(target)] - network.offset[at(source)]


@inlined
def to_makespan(network: Network, step: int) -> int:
    """The longest path from the step's start."""
    return int(network.distance[at(network.node[at(step)]), len(network.distance)]) - network.offset[at(step)]


@inlined
def length_of(shop: Shop, network: Network, step: int) -> int:
    return shop.ways[at(network.way[at(step)])].length


@inlined
def holding_for(shop: Shop, step: int) -> int:
    """The step whose start frees the machine of `step`, or NONE if its own end does."""
    arc = shop.detail[at(step)].first_out
    return shop.arcs[at(arc)].target if arc != NONE and shop.arcs[at(arc)].holds else NONE


@inlined
def _add_arc(network: Network, source: int, target: int, length: int) -> None:
    arc = network.arcs[at(network.arc_count[0])]
    arc.source, arc.target = network.node[at(source)], network.node[at(target)]
    arc.length = length + network.offset[at(source)] - network.offset[at(target)]
    network.arc_count[0] += 1


@inlined
def _is_tied(network: Network, step: int) -> bool:
    """Whether it has the node of the step in front of it."""
    return step > 0 and network.node[at(step - 1)] == network.node[at(step)]


@inlined
def _list_arcs(shop: Shop, network: Network) -> None:
    """In about the order of their targets' heads, so that few rounds settle all paths."""
    for step in range(shop.steps):
        if network.way[step] != NONE and _is_tied(network, step):
            lag = length_of(shop, network, step - 1) + shop.min_wait[step]
            network.offset[step] = network.offset[at(step - 1)] + lag
    for machine in range(shop.machines):
        earlier = ZERO + NONE
        for step in network.queue[machine, : network.size[machine]]:
            network.before[at(step)], earlier = earlier, step
    network.arc_count[0] = 0
    for step in network.by_head:
        if network.way[at(step)] == NONE:
            continue
        source, earlier = shop.previous[at(step)], network.before[at(step)]
        if earlier != NONE:
            holder = holding_for(shop, earlier)
            lag = length_of(shop, network, earlier) if holder == NONE else 0
            _add_arc(network, earlier if holder == NONE else holder, step, lag)
        if source < shop.steps and not _is_tied(network, step):
            length, most = length_of(shop, network, source), shop.arcs[at(step)].max_wait
            _add_arc(network, source, step, length + shop.min_wait[at(step)])
            if most < NEVER:
                _add_arc(network, step, source, -min(LONGEST_HORIZON, length + most))


@inner
def find_heads(shop: Shop, network: Network) -> int:
    """Returns the makespan, or NEVER if the queues deadlock. Linear for each round that it needs."""
    _list_arcs(shop, network)
    head, node, makespan, rounds = network.node_head, network.node, 0, 0
    head[:] = 0
    for step in range(shop.steps):
        head[at(node[step])] = max(head[at(node[step])], shop.earliest[step] - network.offset[step])
    has_risen = True
    while has_risen:
        has_risen, rounds = False, rounds + 1
        for arc in network.arcs[: network.arc_count[0]]:
            old, new = head[at(arc.target)], head[at(arc.source)] + arc.length
            head[at(arc.target)], has_risen = max(old, new), has_risen | (new > old)
        if rounds > len(head) + 1:
            return NEVER
    for step in range(shop.steps):
        if network.way[step] != NONE:
            network.head[step] = head[at(node[step])] + network.offset[step]
            makespan = max(makespan, network.head[step] + length_of(shop, network, step))
    return makespan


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
    rows, changed, nodes, count = (
        network.distance,
        network.changed,
        len(network.distance),
        network.arc_count[0],
    )
    for step in range(shop.steps):
        node = at(network.node[step])
        if network.way[step] != NONE:
            if not _is_tied(network, step):
                rows[node, :] = UNREACHED
            rows[node, node], rows[node, nodes] = 0, network.offset[step] + length_of(shop, network, step)
        changed[node] = 0
    # An arc is relaxed again if the row that it draws on has changed since its last turn.
    turn, last_change, index = 0, 0, count
    while turn - last_change < count:
        turn, index = turn + 1, (index or count) - 1
        arc = network.arcs[at(index)]
        if changed[at(arc.target)] >= turn - count and _relax_row(
            rows[at(arc.source)], rows[at(arc.target)], np.int32(arc.length)
        ):
            changed[at(arc.source)] = last_change = turn
