"""Times a list for the figures that gain by late starts: each step closes up to those that follow it."""

from typing import NamedTuple

import numpy as np

from metaheuristics.core.calendars import start_to_end_by
from metaheuristics.core.evaluator import Timing, evaluate, machine_of
from metaheuristics.core.goal import (
    EARLINESS,
    FLOW_TIME,
    IDLE,
    LATE_STARTING,
    LATENESS,
    LEAD_TIME,
    MAKESPAN,
    MOVED,
    Goal,
)
from metaheuristics.core.jit import ZERO, inner
from metaheuristics.core.rules import COUPLING
from metaheuristics.core.shop import NEVER, NONE, PAUSE, Ints, Shop, by_step, sinks

_MOST_CASCADES = 5


class LateStarts(NamedTuple):
    may_end: Ints  # by step: how late it may end, as far as it alone goes; 0 keeps it where it is
    is_on: bool
    closes_queues: bool  # a machine's last step stays, so that the others close up to it
    keeps_makespan: bool
    cascades: int  # rounds in which closing gaps may delay an order's later steps too


def late_starts_for(shop: Shop, goal: Goal) -> LateStarts:
    ends_order = sinks(shop)
    due = np.where(ends_order, shop.due[shop.order_of], NEVER)
    may_end = np.minimum(shop.latest, due if goal.uses(*LATENESS, EARLINESS) else NEVER)
    seeks_due_time = (due < NEVER) & goal.uses(EARLINESS)
    if goal.uses(FLOW_TIME, LEAD_TIME, EARLINESS):
        may_end[ends_order & ~seeks_due_time] = 0
    may_end[by_step(shop, "latest_start") < NEVER] = 0
    is_timeless = not (goal.uses(MAKESPAN, MOVED) or (may_end < NEVER).any() or shop.rules & COUPLING)
    cascades = min(_MOST_CASCADES, int(np.diff(shop.first_step).max()) - 1) if is_timeless else 0
    closes_queues = goal.uses(IDLE) and not goal.uses(EARLINESS)
    return LateStarts(may_end, goal.uses(*LATE_STARTING), closes_queues, goal.uses(MAKESPAN), cascades)


@inner
def _close_up(
    shop: Shop, late: LateStarts, sequence: Ints, way: Ints, now: Timing, spares_orders: bool
) -> None:
    """Set each step's floor as late as its machine's next step allows, and perhaps its order's."""
    limit = now.figures[MAKESPAN] if late.keeps_makespan else NEVER
    for step in range(shop.steps):
        machine = machine_of(shop, way[step])
        is_unbounded = shop.machine_detail[machine].is_unlimited and shop.detail[step].first_out == NONE
        stays = late.closes_queues and (now.last[machine] == step or is_unbounded)
        now.floor[step] = 0 if stays else min(limit, late.may_end[step])  # an end, until its turn comes
    for position in range(shop.steps - 1, -1, -1):
        arc = step = sequence[position]
        own, start, node = shop.ways[way[step]], now.start[step], now.before[step]
        if now.end[step] < now.floor[step] < NEVER:
            off_shift = shop.detail[step].off_shift
            start = max(
                start, start_to_end_by(shop.calendars, own.calendar, now.floor[step], own.length, off_shift)
            )
        now.floor[step], machine = start, shop.machine_detail[own.machine]
        if node < shop.steps and not machine.is_unlimited:
            cleaning_start = start_to_end_by(
                shop.calendars, machine.calendar, start, now.cleaning[step], ZERO + PAUSE
            )
            now.floor[node] = min(now.floor[node], cleaning_start)
        while spares_orders and arc != NONE:
            source = shop.previous[arc]
            if source < shop.steps:
                rest = now.end[source] - now.progress[source].passes_on if shop.arcs[arc].overlaps else 0
                ends_by = start + min(rest, own.length) - shop.min_wait[arc]
                now.floor[source] = min(now.floor[source], ends_by)
            arc = shop.arcs[arc].next_in


@inner
def time_whole(shop: Shop, late: LateStarts, sequence: Ints, way: Ints, now: Timing) -> int:
    """Evaluate a whole list, with late starts where the goal gains by them."""
    in_full = shop.steps > 0  # not a literal, for the reason given at ZERO
    for step in range(shop.steps if late.is_on else 0):
        now.floor[step] = 0
    for left in range(late.cascades if late.is_on else -1, -1, -1):
        evaluate(shop, sequence, way, now, not in_full)
        _close_up(shop, late, sequence, way, now, left == 0)
    return evaluate(shop, sequence, way, now, in_full)
