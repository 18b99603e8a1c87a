"""A solution as a disjunctive graph with heads and tails, kept up to date as steps move.

Node n, one past the steps, stands for "no step": its times are 0.
"""

from typing import NamedTuple

import numpy as np

from metaheuristics.core.evaluator import at, changeover
from metaheuristics.core.jit import inlined, inner
from metaheuristics.core.plan import Plan
from metaheuristics.core.shop import Ints, Shop

# Columns of `Graph.node`. END is head + length; REST is length + tail.
LENGTH, END, REST, BEFORE, AFTER, PREVIOUS, NEXT, WAIT = range(8)


class Graph(NamedTuple):
    node: Ints  # [node, column]
    machine: Ints
    cleaning: Ints  # by node: the changeover in front of it
    queue: Ints  # [machine, place], with "no step" at both ends
    size: Ints  # by machine
    place: Ints  # by step, in its queue
    sequence: Ints  # topological
    position: Ints  # by node, in `sequence`
    marked: Ints  # by node; all 0 between moves
    spare: Ints


def new_graph(shop: Shop, plan: Plan) -> Graph:
    steps, none = np.arange(shop.steps), shop.steps
    node = np.zeros((none + 1, 8), np.int64)
    node[:none, LENGTH], node[:none, WAIT] = plan.end - plan.start, shop.min_wait
    node[:, BEFORE] = node[:, AFTER] = node[:, NEXT] = node[:, PREVIOUS] = none
    follows = steps[shop.previous < none]
    node[follows, PREVIOUS], node[follows - 1, NEXT] = follows - 1, follows
    queue, place = np.full((shop.machines, none + 3), none), np.zeros(none + 1, np.int64)
    for machine in range(shop.machines):
        own = plan.sequence[plan.machine[plan.sequence] == machine]
        queue[machine, 1 : len(own) + 1], place[own] = own, np.arange(1, len(own) + 1)
        node[own[1:], BEFORE], node[own[:-1], AFTER] = own[:-1], own[1:]
    size, position = (
        np.bincount(plan.machine, minlength=shop.machines),
        np.append(np.argsort(plan.sequence), -1),
    )
    blank = np.zeros(none + 1, np.int64)
    return Graph(
        node,
        plan.machine.copy(),
        np.append(plan.cleaning, 0),
        queue,
        size,
        place,
        plan.sequence.copy(),
        position,
        blank,
        blank.copy(),
    )


@inlined
def between(shop: Shop, machine: int, left: int, right: int) -> int:
    """The changeover between two nodes, either of which may be "no step"."""
    if shop.table[at(machine)] == 0 or right == shop.steps:
        return 0
    return changeover(shop, machine, left + machine if left == shop.steps else left, right)


@inlined
def ready(shop: Shop, graph: Graph, step: int) -> int:
    """When the step's own order lets it start."""
    node = graph.node
    return max(node[at(node[at(step), PREVIOUS]), END] + node[at(step), WAIT], shop.earliest[at(step)])


@inlined
def remainder(graph: Graph, step: int) -> int:
    """The longest path from the step's end through its order's next step."""
    following = at(graph.node[at(step), NEXT])
    return graph.node[following, REST] + graph.node[following, WAIT]


@inner
def retime(shop: Shop, graph: Graph, first: int, last: int) -> int:
    """Heads from position `first` on and tails from position `last` back. Returns the makespan."""
    node = graph.node
    for position in range(first, shop.steps):
        step = graph.sequence[at(position)]
        start = max(
            ready(shop, graph, step), node[at(node[at(step), BEFORE]), END] + graph.cleaning[at(step)]
        )
        node[at(step), END] = start + node[at(step), LENGTH]
    for position in range(last, -1, -1):
        step = graph.sequence[at(position)]
        after = at(node[at(step), AFTER])
        tail = max(remainder(graph, step), node[after, REST] + graph.cleaning[after])
        node[at(step), REST] = tail + node[at(step), LENGTH]
    makespan = 0
    for machine in range(shop.machines):
        makespan = max(makespan, node[at(graph.queue[machine, at(graph.size[machine])]), END])
    return makespan


@inlined
def _put(graph: Graph, step: int, position: int) -> None:
    graph.sequence[at(position)], graph.position[at(step)] = step, position


@inner
def _reorder(shop: Shop, graph: Graph, step: int, left: int, right: int) -> tuple[int, int]:
    """Mend the topological order for `step`, unlinked from its machine, to go between two nodes.

    Returns the range of positions that changed, or (-1, -1) if that makes a cycle.
    """
    node, position, marked, none = graph.node, graph.position, graph.marked, shop.steps
    previous, following, old = node[step, PREVIOUS], node[step, NEXT], position[step]
    first = min(old, none if right == none else position[right])
    last = max(old, position[left])
    # Whatever in the range must follow the step goes behind it; the rest goes in front.
    behind = 0
    for scan in range(first, last + 1):
        other = graph.sequence[at(scan)]
        inherited = marked[at(node[at(other), BEFORE])] | marked[at(node[at(other), PREVIOUS])]
        if other != step and (inherited or other in (right, following)):
            marked[at(other)], graph.spare[at(behind)] = 1, other
            behind += 1
    cyclic = marked[left] or marked[previous]
    if not cyclic:
        out = first
        for scan in range(first, last + 1):
            other = graph.sequence[at(scan)]
            if other != step and not marked[at(other)]:
                _put(graph, other, out)
                out += 1
        _put(graph, step, out)
        for entry in range(behind):
            _put(graph, graph.spare[entry], out + 1 + entry)
    for entry in range(behind):
        marked[at(graph.spare[entry])] = 0
    return (-1, -1) if cyclic else (first, last)


@inlined
def _link(graph: Graph, left: int, right: int) -> None:
    graph.node[at(left), AFTER], graph.node[at(right), BEFORE] = right, left


@inner
def move(shop: Shop, graph: Graph, step: int, machine: int, left: int, right: int) -> int:
    """Put `step` on `machine` between two nodes. Returns the makespan, or -1 and no change for a cycle."""
    node, queue, place = graph.node, graph.queue, graph.place
    old_left, old_right = node[step, BEFORE], node[step, AFTER]
    _link(graph, old_left, old_right)
    first, last = _reorder(shop, graph, step, left, right)
    if first < 0:
        _link(graph, old_left, step)
        _link(graph, step, old_right)
        return -1
    _link(graph, left, step)
    _link(graph, step, right)

    old = graph.machine[step]
    for index in range(place[step], graph.size[old] + 1):
        queue[old, index] = queue[old, index + 1]
        place[queue[old, index]] = index
    graph.size[old] -= 1
    graph.size[machine] += 1
    target = 1 if left == shop.steps else place[left] + 1
    for index in range(graph.size[machine], target, -1):
        queue[machine, index] = queue[machine, index - 1]
        place[queue[machine, index]] = index
    queue[machine, target], place[step] = step, target
    graph.machine[step], node[step, LENGTH] = machine, shop.duration[step, machine]
    graph.cleaning[old_right] = between(shop, old, old_left, old_right)
    graph.cleaning[step] = between(shop, machine, left, step)
    graph.cleaning[right] = between(shop, machine, step, right)
    return retime(shop, graph, first, last)
