"""Finds, for each step, one sufficient reason why it starts no sooner."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping

from cpfjsp.analysis.explain.graph import NO_STEP, DisjunctiveGraph
from cpfjsp.analysis.explain.pools import Pool
from cpfjsp.model.explanation import Cause

# A node, the node that holds it up, how, and the resource if it waits for one.
Reason = tuple[int, int, Cause, str | None]
Tight = dict[int, list[Reason]]  # by the node that holds up others

_TELL_MORE_THAN_THE_CALENDAR = ("holds", "max_wait")


def find_reasons(
    graph: DisjunctiveGraph, pools: Iterable[Pool], now: int, fixed: Mapping[int, Cause]
) -> list[Reason]:
    """One for each step, by rank. They form a tree, so that following them never runs in a circle."""
    tight = _tight_arcs(graph)
    for pool in pools:
        for holder, at in pool.waits():
            tight[holder].append((at, holder, "resource", pool.name))
    pins: list[Reason] = [(at, NO_STEP, "pin", None) for at, cause in fixed.items() if cause == "pin"]
    found: list[Reason | None] = [None] * len(graph.starts)
    _spread(tight, [*pins, *tight.pop(NO_STEP, ()), *_first_moments(graph, now, fixed)], found)
    if rest := {at for at, reason in enumerate(found) if reason is None}:
        held = {reason[0] for holder in rest for reason in tight.get(holder, ())}
        loose = [at for at in sorted(rest - held) if at < len(graph.steps)]
        _spread(tight, [(at, NO_STEP, fixed.get(at, "unforced"), None) for at in loose], found)
        _break_circles(graph, tight, found, fixed)
    reasons = [reason for reason in found if reason]
    if not graph.changeovers:
        return reasons
    return [_past_changeovers(graph, reasons, at) for at in range(len(graph.steps))]


def _tight_arcs(graph: DisjunctiveGraph) -> Tight:
    tight: Tight = defaultdict(list)
    for at, (arcs, start, sooner) in enumerate(zip(graph.arcs, graph.starts, graph.sooner, strict=True)):
        for tail, ready, cause, _ in arcs:
            if ready > sooner:
                is_direct = ready == start or cause in _TELL_MORE_THAN_THE_CALENDAR
                tight[tail].append((at, tail, cause if is_direct else _closure(graph, at, ready), None))
    return tight


def _first_moments(graph: DisjunctiveGraph, now: int, fixed: Collection[int]) -> Iterator[Reason]:
    """The nodes that start as soon after their release, or the time of replanning, as they fit."""
    starts, sooner = graph.starts, graph.sooner
    for order in graph.plant.instance.orders:
        release = graph.plant.release(order) if order.release else 0
        for slot in graph.timeline.orders[order.name].values():
            at = slot.rank
            if sooner[at] < now or sooner[at] < release:
                is_replanned = now > release and at not in fixed
                ready = min(now, starts[at]) if is_replanned else release
                cause: Cause = "now" if is_replanned else "release" if release else "start"
                if ready > sooner[at]:
                    yield at, NO_STEP, cause if ready == starts[at] else _closure(graph, at, ready), None
    for step, at in graph.changeovers.items():
        if now and sooner[at] < now <= starts[at] and step not in fixed:
            yield at, NO_STEP, "now", None


def _closure(graph: DisjunctiveGraph, at: int, ready: int) -> Cause:
    """What keeps a node from starting at `ready`, when only its calendar does."""
    calendar, length, _ = graph.work[at]
    opens = calendar.next_on_shift(ready) if length else ready
    start = graph.starts[at]
    return "downtime" if opens < start and calendar.first_downtime(opens, start) else "shift"


def _spread(tight: Tight, queue: list[Reason], found: list[Reason | None]) -> None:
    """Breadth first, so that each chain is as short as it can be."""
    for reason in queue:
        if found[at := reason[0]] is None:
            found[at] = reason
            if at in tight:
                queue += tight[at]


def _break_circles(
    graph: DisjunctiveGraph, tight: Tight, found: list[Reason | None], fixed: Mapping[int, Cause]
) -> None:
    """Waiting limits and holds let steps keep each other in place. One of such a group gets the blame."""
    if not (rest := {at for at, reason in enumerate(found) if reason is None}):
        return
    import networkx as nx  # slow to import, and seldom needed

    step_of = {at: step for step, at in graph.changeovers.items()}

    def cause(at: int) -> Cause:
        if graph.sooner[at] < graph.starts[at] - 1 and at not in step_of:
            return _closure(graph, at, graph.starts[at] - 1)
        return fixed.get(step_of.get(at, at), "unforced")

    held_by: nx.DiGraph[int] = nx.DiGraph()
    held_by.add_nodes_from(rest)
    held_by.add_edges_from((at, holder) for holder in rest for at, *_ in tight.get(holder, ()) if at in rest)
    roots = [
        min(group, key=lambda at: (cause(at) == "unforced", graph.starts[at], at))
        for group in nx.strongly_connected_components(held_by)
        if all(group.issuperset(held_by.successors(at)) for at in group)
    ]
    _spread(tight, [(at, NO_STEP, cause(at), None) for at in sorted(roots)], found)


def _past_changeovers(graph: DisjunctiveGraph, reasons: list[Reason], at: int) -> Reason:
    """Only steps can be named, so a step takes over the reason of a changeover that holds it up."""
    _, holder, cause, resource = reasons[at]
    if holder == graph.changeovers.get(at):
        _, _, deeper, resource = reasons[holder]
        if deeper not in ("machine", "shift"):
            cause = "crew" if deeper == "resource" else deeper
    while holder >= len(graph.steps):
        holder = reasons[holder][1]
    return at, holder, cause, resource
