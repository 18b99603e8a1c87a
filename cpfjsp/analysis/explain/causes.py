"""Finds, for each step, one sufficient reason why it starts no sooner."""

from collections import defaultdict, deque
from collections.abc import Collection, Iterable, Iterator

import networkx as nx

from cpfjsp.analysis.explain.graph import DisjunctiveGraph
from cpfjsp.model.explanation import Cause

NO_STEP = -1  # stands for whatever holds up a step and is not a step itself

Hold = tuple[int, Cause]  # the step that holds up another, and how
Demand = tuple[int, int, Cause, int]  # from a step, on a step, of a kind: start no sooner than this
Tight = dict[int, dict[int, Cause]]  # by step, the steps that it holds up


def find_holds(graph: DisjunctiveGraph, now: int, fixed: Collection[int]) -> dict[int, Hold]:
    """The reasons form a tree, so that following them never runs in a circle."""
    tight: Tight = defaultdict(dict)
    loose = set(range(len(graph.nodes)))
    for holder, at, cause, ready in _demands(graph, now, fixed):
        start, end, _, _, machine = graph.nodes[at]
        if ready == start or graph.earliest_fit(machine, ready, end - start) == start:
            tight[holder][at] = cause if ready == start or cause == "max_wait" else "downtime"
            loose.discard(at)
    tight[NO_STEP] |= {at: "lock" if at in fixed else "unforced" for at in loose}

    holds: dict[int, Hold] = {}
    _spread(tight, tight[NO_STEP].items(), holds)
    if len(holds) < len(graph.nodes):
        _spread(tight, list(_circle_roots(graph, tight, holds, fixed)), holds)
    return holds


def _demands(graph: DisjunctiveGraph, now: int, fixed: Collection[int]) -> Iterator[Demand]:
    """Of two tight demands between the same steps, the later one here names the cause."""
    releases = [graph.ticks(order.release) for order in graph.orders]
    for at, (start, end, rank, number, machine) in enumerate(graph.nodes):
        release = releases[rank]
        if now > release and at not in fixed:
            yield NO_STEP, at, "now", now
        elif number == 1 or (release < start and graph.downtime[machine]):
            yield NO_STEP, at, "release" if release else "start", release
        if at in graph.first_cleaning:
            yield NO_STEP, at, *_after_cleaning(graph, machine, 0, graph.first_cleaning[at])
        for other, arc in graph.leaving[at].items():
            if "cleaning" in arc:
                yield at, other, *_after_cleaning(graph, machine, end, arc["cleaning"])
            if "wait" in arc:
                yield at, other, "recipe", end + arc["wait"]
            if "limit" in arc:
                earlier = graph.nodes[other]
                yield at, other, "max_wait", start - arc["limit"] - (earlier.end - earlier.start)


def _after_cleaning(graph: DisjunctiveGraph, machine: str, free: int, cleaning: int) -> tuple[Cause, int]:
    if not cleaning:
        return "machine", free
    begun = graph.earliest_fit(machine, free, cleaning)
    return "downtime" if begun > free else "changeover", begun + cleaning


def _spread(tight: Tight, roots: Iterable[tuple[int, Cause]], holds: dict[int, Hold]) -> None:
    """Breadth first, so that each chain is as short as it can be."""
    first = {at: (NO_STEP, cause) for at, cause in roots}
    holds |= first
    queue = deque(first)
    while queue:
        holder = queue.popleft()
        for at, cause in tight.get(holder, {}).items():
            if at not in holds:
                holds[at] = holder, cause
                queue.append(at)


def _circle_roots(
    graph: DisjunctiveGraph, tight: Tight, reached: Collection[int], fixed: Collection[int]
) -> Iterator[tuple[int, Cause]]:
    """Waiting limits let steps hold each other in place. One member of such a group gets the blame."""

    def cause(at: int) -> Cause:
        start, end, _, _, machine = graph.nodes[at]
        squeezed = graph.earliest_fit(machine, start - 1, end - start) == start
        return "downtime" if squeezed else "lock" if at in fixed else "unforced"

    held_by = nx.DiGraph((at, holder) for holder, held in tight.items() for at in held if at not in reached)
    for group in nx.strongly_connected_components(held_by):
        if all(group.issuperset(held_by.successors(at)) for at in group):
            root = min(group, key=lambda at: (cause(at) == "unforced", at))
            yield root, cause(root)
