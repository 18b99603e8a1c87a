"""The disjunctive graph: heads, tails and longest paths along the arcs of orders and of fixed queues."""

from typing import NamedTuple

import numpy as np

from metaheuristics.core.calendars import fit
from metaheuristics.core.jit import kernel
from metaheuristics.core.rules import GRAPHS, ORDER_LINKS
from metaheuristics.core.shop import NEVER, NONE, Ints, Mask, Shop, shortest_durations
from metaheuristics.core.timetable import Timetable, fit_with_needs, new_timetable

NO_PATH = -NEVER


class Graph(NamedTuple):
    """Arrays by step. Each step has the arcs of its order, and one from `before`."""

    sequence: Ints  # in topological order
    length: Ints
    before: Ints  # NONE for no arc
    gap: Ints  # on the arc from `before`


@kernel
def push_forward(shop: Shop, graph: Graph, movable: Mask, start: Ints) -> None:
    """Raise the `start` of movable steps to what their arcs demand at least. Calendars are left out."""
    for step in graph.sequence:
        arc = step if movable[step] else NONE
        while arc != NONE:
            source = shop.previous[arc]
            if source < shop.steps:
                lead = 0 if shop.arcs[arc].overlaps else graph.length[source]
                start[step] = max(start[step], start[source] + lead + shop.min_wait[arc])
            arc = shop.arcs[arc].next_in
        before = graph.before[step]
        if before != NONE and movable[step]:
            start[step] = max(start[step], start[before] + graph.length[before] + graph.gap[step])


@kernel
def push_backward(shop: Shop, graph: Graph, across_orders: bool, end: Ints) -> None:
    """Lower each `end` to what the arcs out of its step demand at least. Calendars are left out."""
    for position in range(len(graph.sequence) - 1, -1, -1):
        arc = step = graph.sequence[position]
        start = end[step] - graph.length[step]
        while arc != NONE:
            own, source = shop.arcs[arc], shop.previous[arc]
            if source < shop.steps and (across_orders or not own.links_orders):
                end[source] = min(end[source], (end[step] if own.overlaps else start) - shop.min_wait[arc])
            arc = own.next_in
        before = graph.before[step]
        if before != NONE:
            end[before] = min(end[before], start - graph.gap[step])


@kernel
def distances(shop: Shop, graph: Graph, inside: Mask, sources: Ints, distance: Ints) -> None:
    """Fill distance[i, step]: from the end of sources[i] to the step's start, passing only `inside` steps.

    It is negative where there is no such path. For recipes that are chains. Costs steps x sources.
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


@kernel
def _soonest(shop: Shop, start: Ints, end: Ints, passes_on: Ints) -> None:
    for step in range(shop.steps):
        arc, ready, least_end = step, shop.earliest[step], 0
        while arc != NONE:
            source = shop.previous[arc]
            if source < shop.steps:
                ready = max(
                    ready, (passes_on if shop.arcs[arc].overlaps else end)[source] + shop.min_wait[arc]
                )
                least_end = max(least_end, end[source] + shop.min_wait[arc])
            arc = shop.arcs[arc].next_in
        start[step] = end[step] = passes_on[step] = NEVER
        for way in shop.ways[shop.first_way[step] : shop.stop_way[step]]:
            begun, ended = fit(shop.calendars, way.calendar, ready, way.length, shop.detail[step].off_shift)
            start[step], end[step] = min(start[step], begun), min(end[step], max(least_end, ended))
            passes_on[step] = min(passes_on[step], begun + way.lead)


def soonest_times(shop: Shop) -> tuple[Ints, Ints]:
    """By step, were its order alone in the shop: the earliest start, and the earliest end."""
    start, end, passes_on = np.zeros((3, shop.steps), np.int64)
    _soonest(shop, start, end, passes_on)
    return start, end


@kernel
def _alone(shop: Shop, empty: Timetable, end: Ints) -> None:
    for step in range(shop.steps):
        end[step] = NEVER
        for way in shop.ways[shop.first_way[step] : shop.stop_way[step]]:
            work = shop.earliest[step], way.length, shop.detail[step].off_shift
            if end[step] > shop.reach:
                end[step] = (
                    fit_with_needs(shop.calendars, shop.resources, empty, way, work, shop.reach)[1]
                    if way.length
                    else 0
                )


def ends_alone(shop: Shop) -> Ints:
    """By step: an end that it could have were it alone, or one beyond the shop's reach if there is none."""
    end = np.zeros(shop.steps, np.int64)
    _alone(shop, new_timetable(shop), end)
    return end


def tails(shop: Shop, across_orders: bool = False) -> Ints:
    """By step: the least time from its end to that of its order, or of those that follow its order too."""
    end, none = np.zeros(shop.steps, np.int64), np.full(shop.steps, NONE)
    push_backward(
        shop, Graph(np.arange(shop.steps), shortest_durations(shop), none, none), across_orders, end
    )
    return -end


def heads_and_tails(shop: Shop) -> tuple[Ints, Ints]:
    return soonest_times(shop)[0], tails(shop)


@kernel
def _release_in_turn(shop: Shop, wanted: Ints, missing: Ints, sequence: Ints) -> None:
    """`missing` counts what each step waits for: its turn in `wanted`, and the steps that it follows."""
    placed = released = 0
    for step in wanted:
        missing[step] -= 1
        if missing[step] == 0:
            sequence[released], released = step, released + 1
        while placed < released:
            arc, placed = shop.detail[sequence[placed]].first_out, placed + 1
            while arc != NONE:
                target, arc = shop.arcs[arc].target, shop.arcs[arc].next_out
                missing[target] -= 1
                if missing[target] == 0:
                    sequence[released], released = target, released + 1


def valid_list(shop: Shop, wanted: Ints) -> Ints:
    """`wanted`, but a step that comes too soon waits for the steps that it must follow."""
    sequence = np.empty(shop.steps, np.int64)
    _release_in_turn(shop, np.ascontiguousarray(wanted), predecessor_counts(shop) + 1, sequence)
    return sequence


def predecessor_counts(shop: Shop) -> Ints:
    if not shop.rules & (GRAPHS | ORDER_LINKS):
        return (shop.previous < shop.steps).astype(np.int64)
    return np.bincount(shop.arcs["target"][shop.previous < shop.steps], minlength=shop.steps)
