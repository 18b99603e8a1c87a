"""How late each node can start, in the same sequences and without a longer makespan or a broken rule."""

import heapq
from collections.abc import Iterable, Iterator

from cpfjsp.analysis.explain.graph import NO_STEP, Arc, DisjunctiveGraph
from cpfjsp.analysis.explain.pools import Pool


def latest_starts(graph: DisjunctiveGraph, pools: Iterable[Pool], fixed: Iterable[int]) -> list[int]:
    """Together they are a valid schedule.

    It is one backward pass, which returns to a later node whenever a circle of arcs pulls that one forward.
    """
    starts, ends, work, arcs = graph.starts, graph.ends, graph.work, list(graph.arcs)
    ends_by = [graph.makespan] * len(starts)
    for at, end in (*_deadlines(graph), *_ends_of_stays(graph), *((at, ends[at]) for at in fixed)):
        ends_by[at] = min(ends_by[at], end)
    for pool in pools:
        for giver, use in pool.handovers():
            if use.node == NO_STEP:
                ends_by[giver] = min(ends_by[giver], use.start)
            else:
                handover: Arc = giver, ends[giver], "resource", None
                arcs[use.node] = [*arcs[use.node], handover]

    latest = list(starts)
    is_settled = [False] * len(starts)
    ahead = sorted(range(len(starts)), key=starts.__getitem__)
    again: list[tuple[int, int]] = []
    while ahead or again:
        at = heapq.heappop(again)[1] if again else ahead.pop()
        if at in work:
            calendar, length, off_shift = work[at]
            start = calendar.latest_start(ends_by[at], length, off_shift)
        else:
            start = ends_by[at] - ends[at] + starts[at]
        latest[at], is_settled[at] = start, True
        for tail, ready, _, limit in arcs[at]:
            end = limit(start) if limit else start - ready + ends[tail]
            if end < ends_by[tail] and tail != NO_STEP:
                ends_by[tail] = end
                if is_settled[tail]:
                    is_settled[tail] = False
                    heapq.heappush(again, (-starts[tail], tail))
    return latest


def _deadlines(graph: DisjunctiveGraph) -> Iterator[tuple[int, int]]:
    for order in graph.plant.instance.orders:
        if order.deadline is not None:
            deadline = graph.plant.grid.down(order.deadline)
            yield from ((slot.rank, deadline) for slot in graph.timeline.orders[order.name].values())


def _ends_of_stays(graph: DisjunctiveGraph) -> Iterator[tuple[int, int]]:
    """A held batch must be out before its machine's next downtime. It is not moved behind that."""
    for machine, queue in graph.timeline.queues.items():
        calendar = graph.plant.calendar(machine)
        for slot in queue if calendar.downtime else ():
            if slot.task.step.holds and (down := calendar.first_downtime(slot.leaves, graph.makespan)):
                for follower in graph.timeline.followers(slot):
                    yield follower.rank, graph.end_for_start(follower.rank, down[0])
