"""Longest paths through the part of a plan that stays fixed. They ignore downtime and waiting limits."""

from typing import NamedTuple

from metaheuristics.core.jit import kernel
from metaheuristics.core.shop import NEVER, Ints, Mask, Shop

NO_PATH = -NEVER


class Graph(NamedTuple):
    """Arrays by step. Each step has an arc from its order's previous step, and one from `before`."""

    sequence: Ints  # in topological order
    length: Ints
    before: Ints  # -1 for none
    gap: Ints  # on the arc from `before`


@kernel
def push_forward(shop: Shop, graph: Graph, movable: Mask, start: Ints) -> None:
    """Raise the `start` of movable steps to what their arcs demand. NO_PATH stays about as low."""
    for step in graph.sequence:
        if not movable[step]:
            continue
        if shop.previous[step] < shop.steps:
            start[step] = max(start[step], start[step - 1] + graph.length[step - 1] + shop.min_wait[step])
        before = graph.before[step]
        if before >= 0:
            start[step] = max(start[step], start[before] + graph.length[before] + graph.gap[step])


@kernel
def push_backward(shop: Shop, graph: Graph, movable: Mask, end: Ints) -> None:
    """Lower each `end` to what the arcs into movable steps demand."""
    for position in range(len(graph.sequence) - 1, -1, -1):
        step = graph.sequence[position]
        if not movable[step]:
            continue
        start = end[step] - graph.length[step]
        if shop.previous[step] < shop.steps:
            end[step - 1] = min(end[step - 1], start - shop.min_wait[step])
        before = graph.before[step]
        if before >= 0:
            end[before] = min(end[before], start - graph.gap[step])


@kernel
def distances(shop: Shop, graph: Graph, inside: Mask, sources: Ints, distance: Ints) -> None:
    """Fill distance[i, step]: from the end of sources[i] to the step's start, passing only `inside` steps.

    It is negative where there is no such path. Costs steps x sources.
    """
    for row in range(len(sources)):
        source = sources[row]
        for step in graph.sequence:
            longest = NO_PATH
            for node, gap in (
                (shop.previous[step], shop.min_wait[step]),
                (graph.before[step], graph.gap[step]),
            ):
                if node == source and inside[step]:
                    longest = max(longest, gap)
                elif 0 <= node < shop.steps and inside[node]:
                    longest = max(longest, distance[row, node] + graph.length[node] + gap)
            distance[row, step] = longest
