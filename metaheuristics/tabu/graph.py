"""A solution as a disjunctive graph with heads and tails, kept up to date as steps move.

Node n, one past the steps, stands for "no step": its times are 0.
"""

from typing import NamedTuple

import numpy as np

from metaheuristics.core.evaluator import listed_changeover, machine_of
from metaheuristics.core.jit import ZERO, at, inlined, inner
from metaheuristics.core.rules import BRANCHING
from metaheuristics.core.shop import NEVER, NONE, Ints, Shop, guest_counts

# Columns of `Graph.node`. END is head + length; REST is length + tail. The last three
# repeat the arcs of a shop whose recipes are chains, in the node's own cache line.
LENGTH, END, REST, BEFORE, AFTER, PREVIOUS, NEXT, WAIT = range(8)
# Of `Graph.window`: the positions whose steps may move, and the last critical step among them.
FIRST, STOP, LAST_CRITICAL = range(3)
_OUTSIDE = NEVER // 4


class Graph(NamedTuple):
    node: Ints  # [node, column]
    way: Ints
    machine: Ints
    cleaning: Ints  # by node: the changeover in front of it
    queue: Ints  # [machine, place], from place 1, and "no step" in all other places
    size: Ints  # by machine
    place: Ints  # by step, in its queue
    sequence: Ints  # topological
    position: Ints  # by node, in `sequence`
    window: Ints
    marked: Ints  # by node; all 0 between moves
    spare: Ints


def new_graph(shop: Shop) -> Graph:
    """Its `sequence` and `way` are to be filled in, and `link_up` does the rest."""
    steps, none = np.arange(shop.steps), shop.steps
    node = np.zeros((none + 1, 8), np.int64)
    node[:none, WAIT], node[:, NEXT], node[:, PREVIOUS] = shop.min_wait[:none], none, none
    follows = steps[shop.previous[:none] < none]
    node[follows, PREVIOUS], node[shop.previous[follows], NEXT] = shop.previous[follows], follows
    way, machine, sequence = np.zeros((3, none), np.int64)
    cleaning, place, position, marked, spare = np.zeros((5, none + 1), np.int64)
    queue, size = (
        np.full((shop.machines, guest_counts(shop).max() + 3), none),
        np.zeros(shop.machines, np.int64),
    )
    position[none], window = -1, np.array([0, none, none])
    return Graph(node, way, machine, cleaning, queue, size, place, sequence, position, window, marked, spare)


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
    """Heads from position `first` on and tails from position `last` back, within the window.

    Returns the longest path through it, which is the makespan unless a longer one passes it by.
    """
    node, window = graph.node, graph.window
    for position in range(first, window[STOP]):
        step = graph.sequence[at(position)]
        start = max(
            ready(shop, graph, step), node[at(node[at(step), BEFORE]), END] + graph.cleaning[at(step)]
        )
        node[at(step), END] = start + node[at(step), LENGTH]
    for position in range(last, window[FIRST] - 1, -1):
        step = graph.sequence[at(position)]
        after = at(node[at(step), AFTER])
        tail = max(remainder(shop, graph, step), node[after, REST] + graph.cleaning[after])
        node[at(step), REST] = tail + node[at(step), LENGTH]
    makespan = 0
    if window[STOP] == shop.steps:
        for machine in range(shop.machines):
            makespan = max(makespan, node[at(graph.queue[machine, at(graph.size[machine])]), END])
        return makespan
    for position in range(window[STOP] - 1, window[FIRST] - 1, -1):
        step = graph.sequence[at(position)]
        path = node[at(step), END] + node[at(step), REST] - node[at(step), LENGTH]
        if path > makespan:
            makespan, window[LAST_CRITICAL] = path, step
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


@inner
def link_up(shop: Shop, graph: Graph) -> int:
    """Make the graph of `sequence` and `way`, time it, and fix what lies outside the window.

    Returns the longest path through the window.
    """
    node, queue, size, (first, stop) = (
        graph.node,
        graph.queue,
        graph.size,
        (graph.window[FIRST], graph.window[STOP]),
    )
    for machine in range(shop.machines):
        for place in range(size[machine]):
            queue[machine, place + 1] = shop.steps
        size[machine] = 0
    for position in range(shop.steps):
        step = graph.sequence[position]
        way = shop.ways[at(graph.way[at(step)])]
        host = at(way.machine)
        before, place = queue[host, at(size[host])], size[host] + 1
        queue[host, at(place)], size[host] = step, place
        graph.machine[at(step)], graph.place[at(step)], graph.position[at(step)] = (
            way.machine,
            place,
            position,
        )
        graph.cleaning[at(step)] = between(shop, way.machine, before, step)
        node[at(step), LENGTH], node[at(step), AFTER] = way.length, shop.steps
        _link(graph, before, step)
    graph.window[FIRST], graph.window[STOP] = 0, shop.steps
    retime(shop, graph, ZERO, shop.steps - 1)
    graph.window[FIRST], graph.window[STOP] = first, stop
    # No move puts a step in front of the past, or behind the future, at such a price.
    for position in range(first):
        node[at(graph.sequence[position]), REST] = _OUTSIDE
    for position in range(stop, shop.steps):
        node[at(graph.sequence[position]), END] = _OUTSIDE
    return retime(shop, graph, stop, first - 1)
