"""The walk's current solution, and how it is kept in order.

Invariants: `sequence` is nearly sorted by start, so that a position stands for a time; twins appear in
it in their order; and outside a trial `now` holds the same values as `kept`.
"""

from typing import NamedTuple

import numpy as np

from metaheuristics.core.evaluator import ZERO, Timing, at, evaluate, new_timing
from metaheuristics.core.jit import inner, kernel
from metaheuristics.core.shop import (
    FLOW_TIME,
    IDLE,
    MAKESPAN,
    MOVED,
    NEVER,
    TARDINESS,
    TARDY_ORDERS,
    Goal,
    Ints,
    Shop,
)
from metaheuristics.core.twins import NONE, Twins

CHUNK = 16  # positions between checkpoints
_MOST_CASCADES = 5

# Columns of `Walk.kept`. A step's values share a cache line.
START, END, BEFORE, CLEANING, FAULT, FLOOR, MACHINE, SLACK = range(8)


class Walk(NamedTuple):
    sequence: Ints
    position: Ints  # by node; -1 for the start of a machine or an order
    after: Ints  # by node: the next step on the machine, or NONE
    checkpoint: Ints  # [chunk, machine]: the last node before the chunk; the last row is the machine's end
    kept: Ints  # [node, column]
    totals: Ints  # the figures, then the violation of the shop's rules
    machine: Ints  # by step, on trial
    now: Timing  # on trial
    twins: Twins
    cursor: Ints  # by kind, for handing out twins
    due: Ints  # by step; NEVER but for an order's last
    weight: Ints  # by step; 0 but for an order's last
    is_last: Ints
    may_end: Ints  # by step: how late closing gaps may let it end
    closes_gaps: bool
    cascades: int  # rounds in which closing gaps may delay an order's later steps too


VIOLATION = 7


def new_walk(shop: Shop, goal: Goal, twins: Twins) -> Walk:
    nodes, last = len(shop.family), shop.first_step[1:] - 1
    due, weight, is_last = (
        np.full(shop.steps, NEVER),
        np.zeros(shop.steps, np.int64),
        np.zeros(shop.steps, np.int64),
    )
    due[last], weight[last], is_last[last] = shop.due, shop.weight, 1
    may_end = np.minimum(shop.latest, due if goal.uses(TARDINESS) or goal.uses(TARDY_ORDERS) else NEVER)
    may_end[last] *= not goal.uses(FLOW_TIME)
    is_timeless = not (any(map(goal.uses, (MAKESPAN, MOVED))) or (may_end < NEVER).any())
    return Walk(
        sequence=np.zeros(shop.steps, np.int64),
        position=np.full(nodes, -1),
        after=np.full(nodes, NONE),
        checkpoint=np.tile(shop.steps + np.arange(shop.machines), (-(-shop.steps // CHUNK) + 1, 1)),
        kept=np.zeros((nodes, 8), np.int64),
        totals=np.zeros(VIOLATION + 1, np.int64),
        machine=np.zeros(shop.steps, np.int64),
        now=new_timing(shop),
        twins=twins,
        cursor=np.zeros(shop.steps, np.int64),
        due=due,
        weight=weight,
        is_last=is_last,
        may_end=may_end,
        closes_gaps=goal.uses(IDLE),
        cascades=min(_MOST_CASCADES, int(np.diff(shop.first_step).max()) - 1)
        * (is_timeless and not shop.has_max_wait),
    )


@inner
def _close_gaps(shop: Shop, walk: Walk, sequence: Ints, spares_orders: bool) -> None:
    """Set each step's floor as late as its machine's next step allows, and perhaps its order's."""
    now = walk.now
    for step in range(shop.steps):
        now.floor[step] = walk.may_end[step] if now.last[walk.machine[step]] != step else 0
    for position in range(shop.steps - 1, -1, -1):
        step = sequence[position]
        start = max(now.floor[step], now.end[step]) - (now.end[step] - now.start[step])
        now.floor[step] = start
        node = now.before[step]
        if node < shop.steps:
            now.floor[node] = min(now.floor[node], start - now.cleaning[step])
        if spares_orders and shop.previous[step] < shop.steps:
            now.floor[step - 1] = min(now.floor[step - 1], start - shop.min_wait[step])


@inner
def time_whole(shop: Shop, walk: Walk, sequence: Ints) -> int:
    """Evaluate a whole list. Where idle time counts, steps then start late, to close up to the next."""
    now = walk.now
    if not walk.closes_gaps:
        return evaluate(shop, sequence, walk.machine, now)
    for step in range(shop.steps):
        now.floor[step] = 0
    for left in range(walk.cascades, -1, -1):
        evaluate(shop, sequence, walk.machine, now)
        _close_gaps(shop, walk, sequence, left == 0)
    return evaluate(shop, sequence, walk.machine, now)


@inner
def sort_by_start(walk: Walk, first: int, stop: int, pass_twins: bool) -> None:
    """Insertion sort, which is linear on a list that is nearly sorted, and keeps equal starts in order."""
    sequence, start, kind = walk.sequence, walk.now.start, walk.twins.kind
    for position in range(first + 1, stop):
        step, place = sequence[at(position)], position
        while place > first:
            other = sequence[at(place - 1)]
            if start[at(other)] <= start[at(step)] or (kind[at(other)] == kind[at(step)] and not pass_twins):
                break
            sequence[at(place)] = other
            place -= 1
        sequence[at(place)] = step


@inner
def keep(shop: Shop, walk: Walk, first: int, stop: int) -> None:
    """Make the trial values of sequence[first:stop] current. `first` is the start of a chunk."""
    now, kept = walk.now, walk.kept
    for low in range(first, stop, CHUNK):
        row = at(low // CHUNK + 1)
        for machine in range(shop.machines):
            walk.checkpoint[row, machine] = walk.checkpoint[at(low // CHUNK), machine]
        for position in range(low, min(stop, low + CHUNK)):
            step = walk.sequence[at(position)]
            s = at(step)
            kept[s, START], kept[s, END], kept[s, BEFORE] = now.start[s], now.end[s], now.before[s]
            kept[s, CLEANING], kept[s, FAULT], kept[s, FLOOR] = now.cleaning[s], now.fault[s], now.floor[s]
            kept[s, MACHINE], walk.position[s] = walk.machine[s], position
            walk.after[at(now.before[s])] = step
            walk.checkpoint[row, at(walk.machine[s])] = step
    if stop == shop.steps:
        for machine in range(shop.machines):
            walk.after[walk.checkpoint[-1, machine]] = NONE


@inner
def restore(walk: Walk, first: int, stop: int) -> None:
    """Drop the trial values of sequence[first:stop]."""
    now, kept = walk.now, walk.kept
    for position in range(first, stop):
        s = at(walk.sequence[at(position)])
        now.start[s], now.end[s] = kept[s, START], kept[s, END]
        now.floor[s], walk.machine[s] = kept[s, FLOOR], kept[s, MACHINE]


@kernel
def refresh(shop: Shop, walk: Walk, sort: bool) -> None:
    """Rebuild everything from `sequence` and `machine`, with twins first in, first out. Linear."""
    sequence, now, kept = walk.sequence, walk.now, walk.kept
    if sort:
        sort_by_start(walk, ZERO, shop.steps, sort)
    for step in range(shop.steps):
        walk.cursor[step], kept[step, MACHINE] = step, walk.machine[step]
    for position in range(shop.steps):
        kind = walk.twins.kind[sequence[position]]
        step = walk.cursor[kind]
        walk.cursor[kind] = walk.twins.later[step]
        walk.machine[step] = kept[sequence[position], MACHINE]
        sequence[position] = step
    walk.totals[VIOLATION] = time_whole(shop, walk, sequence)
    for figure in range(VIOLATION):
        walk.totals[figure] = now.figures[figure]
    keep(shop, walk, ZERO, shop.steps)

    for position in range(shop.steps - 1, -1, -1):
        step = sequence[position]
        slack = walk.totals[MAKESPAN] - now.end[step]
        if not walk.is_last[step]:
            slack = now.start[step + 1] - shop.min_wait[step + 1] - now.end[step] + kept[step + 1, SLACK]
        following = walk.after[step]
        if following != NONE:
            gap = now.start[following] - now.cleaning[following] - now.end[step]
            slack = min(slack, gap + kept[following, SLACK])
        kept[step, SLACK] = slack
