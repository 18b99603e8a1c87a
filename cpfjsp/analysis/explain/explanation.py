"""Reads the critical path, slack, machine shares and the causes of lateness from a schedule's graph."""

import heapq
from collections.abc import Collection, Iterator

from cpfjsp.analysis.arguments import as_schedule, require_instance
from cpfjsp.analysis.explain.causes import NO_STEP, find_holds
from cpfjsp.analysis.explain.graph import DisjunctiveGraph
from cpfjsp.errors import InputError
from cpfjsp.model import Instance, Result, Schedule, ScheduledStep, check
from cpfjsp.model.explanation import ExplainedStep, Explanation, LateOrder, MachineShare
from cpfjsp.model.values import Number


def explain(instance: Instance, schedule: Schedule | Result) -> Explanation:
    """Say why a valid schedule is as long and as late as it is. An invalid one raises InputError."""
    require_instance(instance)
    schedule = as_schedule(instance, schedule, "schedule")
    if faults := check(instance, schedule).faults:
        raise InputError(f"only a valid schedule can be explained, but {faults[0]}")
    return explain_valid(instance, schedule)


def explain_valid(
    instance: Instance, schedule: Schedule, now: Number = 0, pinned: Collection[ScheduledStep] = ()
) -> Explanation:
    """`explain` for a checked schedule, in which only the `pinned` steps may start before `now`."""
    graph = DisjunctiveGraph(instance, schedule, now)
    names = [(graph.orders[node.rank].name, node.step) for node in graph.nodes]
    pinned_names = {(row.order, row.step) for row in pinned}
    fixed = {at for at, name in enumerate(names) if name in pinned_names}
    holds, latest = find_holds(graph, graph.ticks(now), fixed), _latest_starts(graph, fixed)
    steps: dict[str, list[ExplainedStep]] = {order.name: [] for order in instance.orders}
    for at, (order, number) in enumerate(names):
        holder, cause = holds[at]
        slack = graph.time(latest[at] - graph.nodes[at].start)
        after = None if holder == NO_STEP else names[holder]
        steps[order].append(ExplainedStep(order=order, step=number, slack=slack, cause=cause, after=after))

    path = [max(graph.last_step, key=lambda at: graph.nodes[at].end)]
    while (holder := holds[path[-1]][0]) != NO_STEP:
        path.append(holder)
    return Explanation(
        critical_path=tuple(names[at] for at in reversed(path)),
        steps={order: tuple(own) for order, own in steps.items()},
        machines=machine_shares(graph),
        late_orders=tuple(sorted(_late_orders(graph), key=lambda late: -late.delay)),
    )


def _latest_starts(graph: DisjunctiveGraph, fixed: set[int]) -> list[int]:
    """A backward pass, which returns to a later step whenever a waiting limit pulls that one forward."""
    latest, ends_by = [graph.makespan] * len(graph.nodes), [graph.makespan] * len(graph.nodes)
    for order, at in zip(graph.orders, graph.last_step, strict=True):
        if order.deadline is not None:
            ends_by[at] = min(graph.makespan, graph.ticks(order.deadline))
    for at in fixed:
        ends_by[at] = graph.nodes[at].end

    waiting = set(graph.arcs)
    queue = sorted(-at for at in waiting)
    while queue:
        waiting.remove(at := -heapq.heappop(queue))
        if (start := _latest_start(graph, at, ends_by[at], latest)) < latest[at]:
            latest[at] = start
            for holder in graph.arcs.predecessors(at):
                if holder not in waiting:
                    waiting.add(holder)
                    heapq.heappush(queue, -holder)
    return latest


def _latest_start(graph: DisjunctiveGraph, at: int, ends_by: int, latest: list[int]) -> int:
    start, end, _, _, machine = graph.nodes[at]
    for other, arc in graph.leaving[at].items():
        if (cleaning := arc.get("cleaning")) is not None:
            ends_by = min(
                ends_by, graph.latest_fit(machine, latest[other], cleaning) if cleaning else latest[other]
            )
        if "wait" in arc:
            ends_by = min(ends_by, latest[other] - arc["wait"])
        if "limit" in arc:
            earlier = graph.nodes[other]
            ends_by = min(ends_by, latest[other] + earlier.end - earlier.start + arc["limit"] + end - start)
    return graph.latest_fit(machine, ends_by, end - start)


def machine_shares(graph: DisjunctiveGraph) -> tuple[MachineShare, ...]:
    work, span = dict.fromkeys(graph.downtime, 0), graph.makespan or 1
    for node in graph.nodes:
        work[node.machine] += node.end - node.start

    def share(machine: str) -> MachineShare:
        periods = graph.downtime[machine]
        down = int(sum(min(end, graph.makespan) - start for start, end in periods if start < graph.makespan))
        return MachineShare(
            machine=machine,
            work=work[machine] / span,
            cleaning=graph.cleaning[machine] / span,
            downtime=down / span,
            waiting=(span - work[machine] - graph.cleaning[machine] - down) / span,
        )

    return tuple(map(share, graph.downtime))


def _late_orders(graph: DisjunctiveGraph) -> Iterator[LateOrder]:
    for order, at in zip(graph.orders, graph.last_step, strict=True):
        end = graph.nodes[at].end
        if order.due is not None and (delay := end - graph.ticks(order.due)) > 0:
            yield LateOrder(order=order.name, due=order.due, end=graph.time(end), delay=graph.time(delay))
