"""The arcs within and between orders: waits, overlaps, and batches that stay in their machine."""

from collections import defaultdict

import numpy as np
from ortools.sat.python.cp_model import IntVar

from cpfjsp.cp.base import Expression
from cpfjsp.cp.calendars import Work, downtime_within, place
from cpfjsp.cp.variables import Variables
from metaheuristics.core.calendars import clock_times, worked_before
from metaheuristics.core.shop import NEVER, PAUSE, by_step, real_arcs, shifts_of


def add_recipes(v: Variables) -> None:
    shop, model, kept = v.shop, v.model, v.hood.kept
    arcs = real_arcs(shop)
    arcs = arcs[kept[shop.previous[arcs]] & kept[shop.arcs["target"][arcs]]]
    passes_on: dict[int, Expression] = {}
    held_for: dict[int, list[tuple[int, int]]] = defaultdict(list)
    own = shop.arcs[arcs][["target", "max_wait", "overlaps", "holds", "links_orders"]].tolist()
    for arc, source, wait, (target, most, overlaps, holds, links) in zip(
        arcs.tolist(), shop.previous[arcs].tolist(), shop.min_wait[arcs].tolist(), own, strict=True
    ):
        start, end = v.start[target], v.end[source]
        if overlaps:
            if source not in passes_on:
                passes_on[source] = _passes_on(v, source)
            model.add(start >= passes_on[source] + wait)
            model.add(v.end[target] >= end + wait)
        else:
            model.add(start >= end + wait).only_enforce_if(v.when("link", arc) if links else [])
        if most < NEVER:
            model.add(start <= end + most).only_enforce_if(v.when("max_wait", arc))
        if holds:
            held_for[source].append((arc, target))
    for source, followers in held_for.items():
        _add_stay(v, source, followers)
    for source, target, length in v.hood.links:
        model.add(v.start[target] >= v.end[source] + length)


def _passes_on(v: Variables, step: int) -> Expression:
    """No earlier than the moment at which the step's lead is done."""
    shop, start, ways = v.shop, v.start[step], v.ways[step]
    pauses, planned = by_step(shop, "off_shift")[step] == PAUSE, v.planned_start[step]
    spans, planned_span = list[tuple[int, IntVar]](), 0
    for way, taken in ways.items():
        shifts, hint = shifts_of(shop, way.calendar), None
        if way.number == v.planned_way[step]:
            done = clock_times(shifts, worked_before(shifts, np.array([planned])) + way.lead)[0]
            hint = planned_span = int(done) - planned if pauses and way.lead else way.lead
        work = Work(way.calendar, way.lead, PAUSE, v.earliest[step], v.latest[step])
        spans += place(v, shop, work, start, taken, hint) if pauses and way.lead else [(way.lead, taken)]
    moment = v.new_int(v.earliest[step], v.latest[step], planned + planned_span)
    for length, taken in spans:
        v.model.add(moment >= start + length).only_enforce_if(taken)
    return moment


def _add_stay(v: Variables, step: int, followers: list[tuple[int, int]]) -> None:
    """The batch leaves when the last of its next steps starts, and its machine is not down until then."""
    model, starts = v.model, [v.start[target] for _, target in followers]
    latest = v.leaves_by[step] = max(v.latest[step], *(v.latest[target] for _, target in followers))
    if len(followers) == 1 and not v.switches:
        v.leaves[step] = starts[0]
    else:
        v.leaves[step] = v.new_int(v.earliest[step], latest, v.planned_leave[step])
        model.add(v.leaves[step] >= v.end[step])
        model.add_max_equality(v.leaves[step], starts).only_enforce_if(v.when("holds", followers[0][0]))
    for way, taken in v.ways[step].items():
        for down, up in downtime_within(v.shop, way.machine, v.earliest[step], latest):
            is_before, holds = (
                v.new_bool(v.planned_leave[step] <= down),
                [taken, *v.when("downtime", way.machine)],
            )
            model.add(v.leaves[step] <= down).only_enforce_if([is_before, *holds])
            model.add(v.start[step] >= up).only_enforce_if([~is_before, *holds])
