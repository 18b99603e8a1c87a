"""A solution as a disjunctive graph with heads and tails, kept up to date as steps move.

Node n, one past the steps, stands for "no step": its times are 0.
"""

from typing import NamedTuple

import numpy as np

from metaheuristics.core.evaluator import listed_changeover, machine_of
from metaheuristics.core.jit import at, inlined, inner
from metaheuristics.core.plan import Plan
from metaheuristics.core.rules import BRANCHING
from metaheuristics.core.shop import NONE, Ints, Shop, guest_counts

# Columns of `Graph.node`. END is head + length; REST is length + tail. The last three
# repeat the arcs of a shop whose recipes are chains, in the node's own cache line.
LENGTH, END, REST, BEFORE, AFTER, PREVIOUS, NEXT, WAIT = range(8)


class Graph(NamedTuple):
    node: Ints  # [node, column]
    way: Ints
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
    node[:none, LENGTH], node[:none, WAIT] = plan.end - plan.start, shop.min_wait[:none]
    node[:, BEFORE] = node[:, AFTER] = node[:, NEXT] = node[:, PREVIOUS] = none
    follows = steps[shop.previous[:none] < none]
    node[follows, PREVIOUS], node[shop.previous[follows], NEXT] = shop.previous[follows], follows
    queue, place = np.full((shop.machines, guest_counts(shop).max() + 3), none), np.zeros(none + 1, np.int64)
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
        plan.way.copy(),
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
    return listed_changeover(
        shop, shop.table[at(machine)], left + machine if left == shop.steps else left, right
    )


@inlined
def _further_arc(shop: Shop, step: int) -> int:
    """The second arc into the step, or NONE."""
    return shop.arcs[at(step)].next_in if shop.rules & BRANCHING else NONE


@inlined
def ready(shop: Shop, graph: Graph, step: int) -> int:
    """When the step's own order lets it start."""
    node = graph.node
    start = max(node[at(node[at(step), PREVIOUS]), END] + node[at(step), WAIT], shop.earliest[at(step)])
    arc = _further_arc(shop, step)
    while arc != NONE:
        start = max(start, node[at(shop.previous[at(arc)]), END] + shop.min_wait[at(arc)])
        arc = shop.arcs[at(arc)].next_in
    return start


@inlined
def remainder(shop: Shop, graph: Graph, step: int) -> int:
    """The longest path from the step's end through the steps that follow it in its order."""
    if not shop.rules & BRANCHING:
        following = at(graph.node[at(step), NEXT])
        return graph.node[following, REST] + graph.node[following, WAIT]
    rest, arc = 0, shop.detail[at(step)].first_out
    while arc != NONE:
        rest = max(rest, graph.node[at(shop.arcs[at(arc)].target), REST] + shop.min_wait[at(arc)])
        arc = shop.arcs[at(arc)].next_out
    return rest


@inlined
def holding_up(shop: Shop, graph: Graph, step: int) -> int:
    """A step of its order that ends just in time for the step's start, or "no step"."""
    node, arc = graph.node, _further_arc(shop, step)
    start, previous = node[at(step), END] - node[at(step), LENGTH], node[at(step), PREVIOUS]
    while arc != NONE:
        if node[at(shop.previous[at(arc)]), END] + shop.min_wait[at(arc)] == start:
            return shop.previous[at(arc)]
        arc = shop.arcs[at(arc)].next_in
    return previous if node[at(previous), END] + node[at(step), WAIT] == start else shop.steps


@inlined
def may_pass(shop: Shop, graph: Graph, step: int, other: int, forward: bool) -> bool:
    """Whether heads and tails show that `step` can pass `other` on their machine without closing a cycle."""
    node, column = graph.node, REST if forward else END
    if not shop.rules & BRANCHING:
        neighbour = node[at(step), NEXT if forward else PREVIOUS]
        return neighbour != other and node[at(neighbour), column] <= node[at(other), column]
    arc = shop.detail[at(step)].first_out if forward else step
    while arc != NONE:
        own = shop.arcs[at(arc)]
        neighbour = own.target if forward else min(shop.steps, shop.previous[at(arc)])
        if neighbour == other or node[at(neighbour), column] > node[at(other), column]:
            return False
        arc = own.next_out if forward else own.next_in
    return True


@inlined
def _follows_marked(shop: Shop, graph: Graph, step: int) -> bool:
    """Whether a step that it follows in its order is marked."""
    is_marked, arc = graph.marked[at(graph.node[at(step), PREVIOUS])], _further_arc(shop, step)
    while arc != NONE:
        is_marked, arc = is_marked | graph.marked[at(shop.previous[at(arc)])], shop.arcs[at(arc)].next_in
    return is_marked != 0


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
        tail = max(remainder(shop, graph, step), node[after, REST] + graph.cleaning[after])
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
    old = position[step]
    first = min(old, none if right == none else position[right])
    last = max(old, position[left])
    # Whatever in the range must follow the step goes behind it; the rest goes in front.
    behind, marked[step] = 0, 1
    for scan in range(first, last + 1):
        other = graph.sequence[at(scan)]
        inherited = marked[at(node[at(other), BEFORE])] or _follows_marked(shop, graph, other)
        if other != step and (inherited or other == right):
            marked[at(other)], graph.spare[at(behind)] = 1, other
            behind += 1
    marked[step] = 0
    cyclic = marked[left] or _follows_marked(shop, graph, step)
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
def move(shop: Shop, graph: Graph, step: int, way: int, left: int, right: int) -> int:
    """Run `step` in `way`, between two nodes. Returns the makespan, or -1 and no change for a cycle."""
    node, queue, place, machine = graph.node, graph.queue, graph.place, machine_of(shop, way)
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
    graph.way[step], graph.machine[step], node[step, LENGTH] = way, machine, shop.ways[way].length
    graph.cleaning[old_right] = between(shop, old, old_left, old_right)
    graph.cleaning[step] = between(shop, machine, left, step)
    graph.cleaning[right] = between(shop, machine, step, right)
    return retime(shop, graph, first, last)
