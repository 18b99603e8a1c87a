"""The k-insertion of Mastrolilli and Gambardella (2000): move a step to a place in the queue of machine k.

A place is named by the node that the step is to follow.
"""

import numpy as np

from metaheuristics.core.evaluator import machine_of
from metaheuristics.core.jit import inner
from metaheuristics.core.rng import below, uniform
from metaheuristics.core.shop import NONE, Shop
from metaheuristics.papers.graph import Graph, copy_to_trial, gap, is_last, next_step, order_head, order_tail


@inner
def _line_up(shop: Shop, graph: Graph, step: int, machine: int) -> int:
    """List the machine's steps but `step`, with the tails that they have without it. Returns how many."""
    count, other = 0, graph.after[shop.steps + machine]
    while other != NONE:
        if other != step:
            graph.queue[count] = other
            count += 1
        other = graph.after[other]
    for at in range(count - 1, -1, -1):
        other = graph.queue[at]
        rest = order_tail(shop, graph, other)
        if at + 1 < count:
            rest = max(
                rest,
                gap(shop, graph.way[graph.queue[at + 1]], other, graph.queue[at + 1])
                + graph.queue_tail[at + 1],
            )
        graph.queue_tail[at] = shop.ways[graph.way[other]].length + rest
    return count


@inner
def best_place(shop: Shop, graph: Graph, step: int, way: int) -> tuple[int, float]:
    """The new place on the way's machine with the shortest path through `step`, or NONE, and its length.

    Only places between the step's neighbours in its order count, since those cannot close a cycle.
    Linear in the machine's queue.
    """
    machine = machine_of(shop, way)
    count = _line_up(shop, graph, step, machine)
    low = graph.position[shop.previous[step]] if shop.previous[step] < shop.steps else -1
    high = shop.steps if is_last(shop, step) else graph.position[next_step(shop, step)]
    head, tail = order_head(shop, graph, step), order_tail(shop, graph, step)
    best, shortest, node, free = NONE, np.inf, shop.steps + machine, 0
    for at in range(count + 1):
        following = graph.queue[at] if at < count else NONE
        if node != graph.before[step] and (following == NONE or graph.position[following] > low):
            rest = tail
            if following != NONE:
                rest = max(rest, gap(shop, graph.way[following], step, following) + graph.queue_tail[at])
            start = max(head, free + gap(shop, way, node, step))
            length = start + shop.ways[way].length + rest + uniform(graph.rng) / 2
            if length < shortest:
                best, shortest = node, length
        if following == NONE or graph.position[following] >= high:
            break
        start = max(
            order_head(shop, graph, following), free + gap(shop, graph.way[following], node, following)
        )
        node, free = following, start + shop.ways[graph.way[following]].length
    return best, np.floor(shortest)


@inner
def random_place(shop: Shop, graph: Graph, step: int, way: int) -> int:
    """Any new place on the way's machine, the nearer in time the likelier, or NONE."""
    machine = machine_of(shop, way)
    reach = 1 + int(shop.steps ** uniform(graph.rng))
    at = min(shop.steps - 1, graph.position[step] + below(graph.rng, 2 * reach + 1) - reach)
    while at >= 0 and (
        machine_of(shop, graph.way[graph.sequence[at]]) != machine or graph.sequence[at] == step
    ):
        at -= 1
    node = graph.sequence[at] if at >= 0 else shop.steps + machine
    return NONE if node == graph.before[step] else node


@inner
def random_way(shop: Shop, graph: Graph, step: int) -> int:
    first = shop.first_way[step]
    return first + below(graph.rng, shop.stop_way[step] - first)


@inner
def insert(shop: Shop, graph: Graph, step: int, node: int) -> None:
    """Fill `graph.trial` with the list in which `step` follows `node`. The caller sets its way.

    Steps of its own order that it passes go along, each to where it would run without a wait. So the
    list stays valid, and a far move carries a whole order. Linear for each step that moves.
    """
    copy_to_trial(graph)
    here, trial, time = graph.position[step], graph.trial, graph.end[node]
    following = graph.after[node] if graph.after[node] != step else graph.after[step]
    if node < shop.steps and graph.position[node] > here:
        target, direction = graph.position[node], 1
    elif following != NONE and graph.position[following] < here:
        target, direction = graph.position[following], -1
    else:
        return
    order = shop.order_of[step]
    while True:
        for at in range(here, target, direction):
            trial[at] = trial[at + direction]
        trial[target] = step
        if not shop.first_step[order] <= step + direction < shop.first_step[order + 1]:
            return
        earlier = min(step, step + direction)
        step, time, here = step + direction, time + direction * (graph.end[earlier] - graph.start[earlier]), 0
        while trial[here] != step:
            here += 1
        if (here > target) == (direction > 0):
            return
        while 0 <= target + direction < shop.steps and (graph.start[trial[target + direction]] < time) == (
            direction > 0
        ):
            target += direction
