"""Reads the critical path, slack, machine shares and the causes of lateness from a schedule's graph."""

from collections.abc import Collection, Iterator

from cpfjsp.analysis.arguments import as_schedule, require_instance
from cpfjsp.analysis.explain.causes import Reason, find_reasons
from cpfjsp.analysis.explain.graph import NO_STEP, DisjunctiveGraph
from cpfjsp.analysis.explain.pools import pools_of
from cpfjsp.analysis.explain.shares import shares_of
from cpfjsp.analysis.explain.slack import latest_starts
from cpfjsp.errors import InputError
from cpfjsp.model import Instance, Result, Schedule, ScheduledStep, check
from cpfjsp.model.explanation import Cause, ExplainedStep, Explanation, LateOrder, MachineShare
from cpfjsp.model.ticks import Slot, Timeline, timeline_of
from cpfjsp.model.ticks.bulk import unvalidated, without_collections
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
    with without_collections():
        return _explanation(timeline_of(instance, schedule), now, pinned)


def machine_shares(instance: Instance, schedule: Schedule) -> tuple[MachineShare, ...]:
    """How each machine spends its time in a checked schedule."""
    timeline = timeline_of(instance, schedule)
    return shares_of(timeline, max(slot.end for slot in timeline.slots))


def _explanation(timeline: Timeline, now: Number, pinned: Collection[ScheduledStep]) -> Explanation:
    graph, grid = DisjunctiveGraph(timeline), timeline.grid
    pools, fixed = pools_of(graph), _fixed_steps(timeline, pinned)
    reasons = find_reasons(graph, pools, grid.ticks(now) if grid.has(now) else grid.up(now), fixed)
    explained = _explained_steps(graph, reasons, latest_starts(graph, pools, fixed))

    steps, last_steps, first = {}, [], 0
    for order, slots in timeline.orders.items():
        stop = first + len(slots)
        steps[order], ends = tuple(explained[first:stop]), graph.ends[first:stop]
        last_steps.append(graph.steps[stop - 1 - ends[::-1].index(max(ends))])
        first = stop
    path = [next(slot.rank for slot in last_steps if slot.end == graph.makespan)]
    while (holder := reasons[path[-1]][1]) != NO_STEP:
        path.append(holder)
    return Explanation.model_construct(
        critical_path=tuple((explained[at].order, explained[at].step) for at in reversed(path)),
        steps=steps,
        machines=shares_of(timeline, graph.makespan),
        late_orders=tuple(sorted(_late_orders(timeline, last_steps), key=lambda late: -late.delay)),
        last_steps={
            slot.row.order: slot.task.number
            for slot, own in zip(last_steps, steps.values(), strict=True)
            if explained[slot.rank] is not own[-1]
        },
    )


def _fixed_steps(timeline: Timeline, pinned: Collection[ScheduledStep]) -> dict[int, Cause]:
    orders, pins = timeline.orders, timeline.plant.instance.pins
    fixed: dict[int, Cause] = {
        slot.rank: "lock" for row in pinned if (slot := orders.get(row.order, {}).get(row.step))
    }
    return fixed | {orders[pin.order][pin.step].rank: "pin" for pin in pins if pin.start is not None}


def _explained_steps(
    graph: DisjunctiveGraph, reasons: list[Reason], latest: list[int]
) -> list[ExplainedStep]:
    time, rows = graph.timeline.grid.time, [slot.row for slot in graph.steps]
    # One more entry in each, for NO_STEP.
    keys = [*[(row.order, row.step) for row in rows], None]
    names = [*[slot.task.step.name for slot in graph.steps], None]
    fields = [
        {
            "order": row.order,
            "step": row.step,
            "slack": time(late - start),
            "cause": cause,
            "after": keys[holder],
            "name": names[at],
            "after_name": names[holder],
            "waits_for": row.machine if cause == "holds" else resource,
        }
        for row, start, late, (at, holder, cause, resource) in zip(
            rows, graph.starts, latest, reasons, strict=False
        )
    ]
    return unvalidated(ExplainedStep, fields)


def _late_orders(timeline: Timeline, last_steps: list[Slot]) -> Iterator[LateOrder]:
    plant, time = timeline.plant, timeline.grid.time
    for order, slot in zip(plant.instance.orders, last_steps, strict=True):
        if order.due is not None and (delay := slot.end - plant.grid.down(order.due)) > 0:
            yield LateOrder(order=order.name, due=order.due, end=time(slot.end), delay=time(delay))
