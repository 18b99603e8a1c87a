"""Tries moves one after another. A move is timed from the first step that it touches, chunk by chunk,
until its effect has died out or it has clearly failed."""

import math
from typing import NamedTuple

from metaheuristics.annealing.change import Change, rebuild
from metaheuristics.annealing.moves import propose
from metaheuristics.annealing.state import (
    CHUNK,
    CLEANING,
    END,
    FAULT,
    MACHINE,
    SLACK,
    START,
    VIOLATION,
    Walk,
    keep,
    refresh,
    restore,
    sort_by_start,
    time_whole,
)
from metaheuristics.core.evaluator import ZERO, at, is_moved, over_caps, time_range, weighted_cost
from metaheuristics.core.jit import inlined, inner, kernel
from metaheuristics.core.rng import Rng, below, uniform
from metaheuristics.core.shop import (
    CHANGEOVER,
    FLOW_TIME,
    MAKESPAN,
    MOVED,
    TARDINESS,
    TARDY_ORDERS,
    Floats,
    Goal,
    Ints,
    Shop,
)


class Guide(NamedTuple):
    """The smooth cost that the walk follows in place of the goal, and how it draws moves."""

    pull: Floats  # by figure, then on a unit of violation
    # The makespan alone is a plateau, so each machine that ends within `band` of it is pulled in as well.
    machine_pull: float
    band: float
    odds: Floats
    movable: Ints  # the steps to draw from


class Record(NamedTuple):
    """The best solution met."""

    sequence: Ints
    machine: Ints
    floor: Ints
    rank: Floats  # violation and cost
    totals: Ints  # of the move on trial


@inlined
def _crowding(shop: Shop, walk: Walk, guide: Guide, last: Ints, level: float) -> float:
    total = 0.0
    for machine in range(shop.machines):
        above = max(0.0, walk.now.end[at(last[machine])] - level)
        total += above * above
    return guide.machine_pull * total / (2 * guide.band)


@inlined
def _rise(goal: Goal, guide: Guide, old: Ints, new: Ints) -> float:
    rise = guide.pull[VIOLATION] * (over_caps(goal, new) - over_caps(goal, old))
    for figure in range(VIOLATION + 1):
        rise += guide.pull[figure] * (new[figure] - old[figure])
    return rise


@inlined
def _compare(shop: Shop, walk: Walk, guide: Guide, steps: Ints, totals: Ints) -> tuple[int, int, int]:
    """Add what has changed for `steps` to `totals`.

    Returns their summed delay, the largest delay beyond a step's slack, and the last position of an order's
    next step that has yet to feel a change.
    """
    now, kept = walk.now, walk.kept
    delay = overrun = reach = tardiness = cleaning = fault = 0
    for step in steps:
        s = at(step)
        shift, due = now.end[s] - kept[s, END], walk.due[s]
        delay, overrun = delay + shift, max(overrun, shift - kept[s, SLACK])
        reach = max(reach, walk.position[at(step + 1)] * ((shift != 0) & (walk.is_last[s] == 0)))
        tardiness += walk.weight[s] * (max(now.end[s], due) - max(kept[s, END], due))
        cleaning += now.cleaning[s] - kept[s, CLEANING]
        fault += now.fault[s] - kept[s, FAULT]
    totals[TARDINESS] += tardiness
    totals[CHANGEOVER] += cleaning
    totals[VIOLATION] += fault
    if guide.pull[TARDY_ORDERS] + guide.pull[FLOW_TIME] + guide.pull[MOVED] > 0:
        for step in steps:
            totals[TARDY_ORDERS] += int(now.end[step] > walk.due[step]) - int(
                kept[step, END] > walk.due[step]
            )
            totals[FLOW_TIME] += (now.end[step] - kept[step, END]) * walk.is_last[step]
            totals[MOVED] += is_moved(shop, step, walk.machine[step], now.start[step])
            totals[MOVED] -= is_moved(shop, step, kept[step, MACHINE], kept[step, START])
    return delay, overrun, reach


@inlined
def _settled(shop: Shop, walk: Walk, position: int) -> bool:
    """Whether every machine stands at `position` as it did before the move."""
    for machine in range(shop.machines):
        node = walk.now.last[machine]
        if (
            node != walk.checkpoint[at(position // CHUNK), machine]
            or walk.now.end[at(node)] != walk.kept[at(node), END]
        ):
            return False
    return True


@inlined
def _time_from(
    shop: Shop,
    goal: Goal,
    walk: Walk,
    guide: Guide,
    sequence: Ints,
    totals: Ints,
    span: tuple[int, int],
    allowed: float,
) -> tuple[int, bool]:
    """Time a rebuilt `span` and what follows. Returns where it stopped, and whether the move may yet pass."""
    position, rebuilt = span
    for machine in range(shop.machines):
        walk.now.last[machine] = walk.checkpoint[at(position // CHUNK), machine]
    for figure in range(VIOLATION + 1):
        totals[figure] = walk.totals[figure]
    stop, reach = min(shop.steps, (rebuilt + CHUNK - 1) // CHUNK * CHUNK), 0
    while True:
        for unchanged in range(max(position, rebuilt), stop):
            sequence[at(unchanged)] = walk.sequence[at(unchanged)]
        time_range(shop, sequence, walk.machine, walk.now, position, stop)
        delay, overrun, farthest = _compare(shop, walk, guide, sequence[position:stop], totals)
        reach = max(reach, farthest)
        if stop == shop.steps or (reach < stop and _settled(shop, walk, stop)):
            return stop, True
        # Past the move, a delay beyond the slack must reach the makespan, and delays only add to the rest.
        if position >= rebuilt:
            rise = _rise(goal, guide, walk.totals, totals) if delay >= 0 else 0.0
            if rise + overrun * (guide.pull[MAKESPAN] + guide.machine_pull / 2) > allowed:
                return stop, False
        position, stop = stop, min(shop.steps, stop + CHUNK)


@inner
def _note_best(shop: Shop, goal: Goal, walk: Walk, record: Record) -> None:
    violation, cost = walk.totals[VIOLATION] + over_caps(goal, walk.totals), weighted_cost(goal, walk.totals)
    if violation < record.rank[0] or (violation == record.rank[0] and cost < record.rank[1]):
        record.rank[0], record.rank[1] = violation, cost
        for index in range(shop.steps):
            record.sequence[index], record.machine[index] = walk.sequence[index], walk.machine[index]
            record.floor[index] = walk.now.floor[index]


@kernel
def wander(
    shop: Shop,
    goal: Goal,
    walk: Walk,
    change: Change,
    guide: Guide,
    record: Record,
    moves: int,
    heat: float,
    rng: Rng,
) -> None:
    """Try `moves` moves at temperature `heat`."""
    totals, whole = record.totals, shop.has_max_wait or walk.closes_gaps
    level = crowding = 0.0
    for move in range(moves):
        if move % (shop.steps + 64) == 0:
            refresh(shop, walk, move >= 0)  # not a literal, for the reason given at ZERO
            _note_best(shop, goal, walk, record)
            level = walk.totals[MAKESPAN] - guide.band
            crowding = _crowding(shop, walk, guide, walk.checkpoint[-1], level)
        if not propose(shop, walk, change, guide.odds, guide.movable[below(rng, len(guide.movable))], rng):
            continue
        allowed = -heat * math.log(1 - uniform(rng))
        first, stop, hopeful = rebuild(shop, walk, change)
        if hopeful and whole:
            for position in range(shop.steps):
                if not first <= position < stop:
                    change.sequence[position] = walk.sequence[position]
            first, stop = ZERO, shop.steps
            totals[VIOLATION] = time_whole(shop, walk, change.sequence)
            for figure in range(VIOLATION):
                totals[figure] = walk.now.figures[figure]
        elif hopeful:
            first -= first % CHUNK
            stop, hopeful = _time_from(
                shop, goal, walk, guide, change.sequence, totals, (first, stop), allowed
            )

        if hopeful:
            new_crowding = crowding
            if stop == shop.steps:
                new_crowding, totals[MAKESPAN] = _crowding(shop, walk, guide, walk.now.last, level), 0
                for machine in range(shop.machines):
                    totals[MAKESPAN] = max(totals[MAKESPAN], walk.now.end[walk.now.last[machine]])
            rise = _rise(goal, guide, walk.totals, totals) + new_crowding - crowding
            if rise <= allowed:
                crowding = new_crowding
                for position in range(first, stop):
                    walk.sequence[at(position)] = change.sequence[at(position)]
                for figure in range(VIOLATION + 1):
                    walk.totals[figure] = totals[figure]
                sort_by_start(walk, first, stop, move < 0)
                keep(shop, walk, first, stop)
                _note_best(shop, goal, walk, record)
                continue
        restore(walk, first, stop)
