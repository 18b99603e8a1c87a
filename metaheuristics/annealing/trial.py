"""Tries moves one after another. A move is timed from the first step that it touches, chunk by chunk,
until its effect has died out or it has clearly failed."""

import math
from typing import NamedTuple

from metaheuristics.annealing.change import Change, rebuild
from metaheuristics.annealing.focus import trace
from metaheuristics.annealing.late_starts import time_whole
from metaheuristics.annealing.moves import propose
from metaheuristics.annealing.state import (
    CHUNK,
    VIOLATION,
    State,
    keep,
    machine_now,
    refresh,
    restore,
    sort_by_start,
)
from metaheuristics.core.calendars import worked
from metaheuristics.core.evaluator import book_list, clear, is_moved, machine_of, measure, time_range
from metaheuristics.core.goal import (
    CHANGEOVER,
    FIGURE_COUNT,
    FLOW_TIME,
    MAKESPAN,
    MOVED,
    TARDINESS,
    TARDY_ORDERS,
    Goal,
    over_caps,
    weighted_cost,
)
from metaheuristics.core.jit import ZERO, at, inlined, inner, kernel
from metaheuristics.core.rng import Rng, below, uniform
from metaheuristics.core.rules import RESOURCES, SHIFTS
from metaheuristics.core.shop import Floats, Ints, Shop

_LEAST_MOVES_BETWEEN_REFRESHES = 64
_MOVES_A_CHAIN = 16


class Guide(NamedTuple):
    """The smooth cost that the annealer follows in place of the goal, and how it draws moves."""

    pull: Floats  # by figure, then on a unit of violation
    # The makespan alone is a plateau, so each machine that ends within `band` of it is pulled in as well.
    machine_pull: float
    band: float
    odds: Floats
    movable: Ints  # the steps to draw from
    focus: float  # the share of steps that are drawn from a chain that holds up the goal instead


class Best(NamedTuple):
    """The best solution met, and room for the work on others."""

    solution: Ints  # rows: the list, and by step the way, the start and the start of the changeover
    rank: Floats  # violation and cost
    totals: Ints  # of the move on trial
    chain: Ints  # that holds up the goal
    unsorted: Ints  # rows: the list and the ways, before they were sorted


@inlined
def _crowding(shop: Shop, state: State, guide: Guide, last: Ints, makespan: int) -> float:
    total = 0.0
    for machine in range(shop.machines):
        before_the_end = makespan - state.now.end[at(last[machine])]
        if shop.rules & SHIFTS:  # a night between the two brings the machine no relief
            end = makespan - before_the_end
            before_the_end = worked(shop.calendars, machine, makespan) - worked(shop.calendars, machine, end)
        above = max(0.0, guide.band - before_the_end)
        total += above * above
    return guide.machine_pull * total / (2 * guide.band)


@inlined
def _rise(goal: Goal, guide: Guide, old: Ints, new: Ints) -> float:
    rise = guide.pull[VIOLATION] * (over_caps(goal, new) - over_caps(goal, old))
    for figure in range(VIOLATION + 1):
        rise += guide.pull[figure] * (new[figure] - old[figure])
    return rise


@inlined
def _compare(shop: Shop, state: State, guide: Guide, steps: Ints, totals: Ints) -> tuple[int, int, int]:
    """Add what has changed for `steps` to `totals`, which is exact where the effect of a move dies out.

    Returns their summed delay, the largest delay beyond a step's slack, and the last position of an order's
    next step that has yet to feel a change.
    """
    now = state.now
    delay = overrun = reach = tardiness = cleaning = fault = 0
    for step in steps:
        s, kept, role = at(step), state.kept[at(step)], state.role[at(step)]
        shift = now.end[s] - kept.end
        delay, overrun = delay + shift, max(overrun, shift - kept.slack)
        reach = max(reach, state.position[at(step + 1)] * ((shift != 0) & (role.is_last == 0)))
        tardiness += role.weight * (max(now.end[s], role.due) - max(kept.end, role.due))
        cleaning += now.cleaning[s] - kept.cleaning
        fault += now.fault[s] - kept.fault
    totals[TARDINESS] += tardiness
    totals[CHANGEOVER] += cleaning
    totals[VIOLATION] += fault
    if guide.pull[TARDY_ORDERS] + guide.pull[FLOW_TIME] + guide.pull[MOVED] > 0:
        for step in steps:
            kept, role = state.kept[step], state.role[step]
            totals[TARDY_ORDERS] += int(now.end[step] > role.due) - int(kept.end > role.due)
            totals[FLOW_TIME] += (now.end[step] - kept.end) * role.is_last
            totals[MOVED] += is_moved(shop, step, machine_of(shop, state.way[step]), now.start[step])
            totals[MOVED] -= is_moved(shop, step, machine_now(shop, state, step), kept.start)
    return delay, overrun, reach


@inlined
def _settled(shop: Shop, state: State, position: int) -> bool:
    """Whether every machine stands at `position` as it did before the move."""
    for machine in range(shop.machines):
        node = state.now.last[machine]
        if node != state.checkpoint[at(position // CHUNK), machine]:
            return False
        if state.now.end[at(node)] != state.kept[at(node)].end:
            return False
    return True


@inlined
def _resume(shop: Shop, state: State, position: int) -> None:
    """Make the evaluator stand as it did at `position`, the start of a chunk."""
    if not state.prefix_stands:
        clear(shop, state.now)
    for machine in range(shop.machines):
        state.now.last[machine] = state.checkpoint[at(position // CHUNK), machine]
    if shop.rules & RESOURCES:
        book_list(shop, state.sequence[:position], state.way, state.now)


@inlined
def _time_from(
    shop: Shop,
    goal: Goal,
    state: State,
    guide: Guide,
    sequence: Ints,
    totals: Ints,
    span: tuple[int, int],
    allowed: float,
) -> tuple[int, bool]:
    """Time a rebuilt `span` and what follows. Returns where it stopped, and whether the move may yet pass."""
    position, rebuilt = span
    _resume(shop, state, position)
    for figure in range(VIOLATION + 1):
        totals[figure] = state.totals[figure]
    stop, reach = min(shop.steps, (rebuilt + CHUNK - 1) // CHUNK * CHUNK), 0
    while True:
        for unchanged in range(max(position, rebuilt), stop):
            sequence[at(unchanged)] = state.sequence[at(unchanged)]
        time_range(shop, sequence, state.way, state.now, position, stop)
        delay, overrun, farthest = _compare(shop, state, guide, sequence[position:stop], totals)
        reach = max(reach, farthest)
        if stop == shop.steps or (state.effect_dies_out and reach < stop and _settled(shop, state, stop)):
            return stop, True
        # Past the move, a delay beyond the slack must reach the makespan, and delays only add to the rest.
        if position >= rebuilt:
            rise = _rise(goal, guide, state.totals, totals) if delay >= 0 else 0.0
            if rise + overrun * (guide.pull[MAKESPAN] + guide.machine_pull / 2) > allowed:
                return stop, False
        position, stop = stop, min(shop.steps, stop + CHUNK)


@inlined
def _rank(goal: Goal, totals: Ints) -> tuple[float, float]:
    return float(totals[VIOLATION] + over_caps(goal, totals)), weighted_cost(goal, totals)


@inlined
def _note_best(shop: Shop, goal: Goal, state: State, best: Best) -> None:
    violation, cost = _rank(goal, state.totals)
    if violation < best.rank[0] or (violation == best.rank[0] and cost < best.rank[1]):
        best.rank[0], best.rank[1] = violation, cost
        for index in range(shop.steps):
            best.solution[0, index], best.solution[1, index] = state.sequence[index], state.way[index]
            best.solution[2, index] = state.kept[index].start
            best.solution[3, index] = state.kept_progress[index].cleaning_start


@inner
def _tidy(shop: Shop, goal: Goal, state: State, best: Best) -> None:
    """Sort the list by start, unless that hands resources out for the worse."""
    rank, unsorted, sort = _rank(goal, state.totals), best.unsorted, shop.steps > 0
    for index in range(0 if state.sorting_is_free else shop.steps):
        unsorted[0, index], unsorted[1, index] = state.sequence[index], state.way[index]
    refresh(shop, state, sort)
    if not state.sorting_is_free and _rank(goal, state.totals) > rank:
        for index in range(shop.steps):
            state.sequence[index], state.way[index] = unsorted[0, index], unsorted[1, index]
        refresh(shop, state, not sort)
    _note_best(shop, goal, state, best)


@inlined
def _try(
    shop: Shop, goal: Goal, state: State, change: Change, guide: Guide, totals: Ints, allowed: float
) -> tuple[int, int, bool]:
    """Time the move in `change`. Returns the range of positions that it touched, and whether it may pass."""
    first, rebuilt, is_possible = rebuild(shop, state, change)
    if not is_possible:
        return first, rebuilt, False
    start = first - first % CHUNK if state.prefix_stands else ZERO
    for position in range(start, first):
        change.sequence[at(position)] = state.sequence[at(position)]
    if state.late.is_on:
        for position in range(rebuilt, shop.steps):
            change.sequence[position] = state.sequence[position]
        stop, totals[VIOLATION] = (
            shop.steps,
            time_whole(shop, state.late, change.sequence, state.way, state.now),
        )
    else:
        stop, may_pass = _time_from(
            shop, goal, state, guide, change.sequence, totals, (start, rebuilt), allowed
        )
        if state.effect_dies_out or not may_pass:
            return start, stop, may_pass
        totals[VIOLATION] = measure(shop, state.way, state.now, guide.pull[MOVED] > 0)
    for figure in range(FIGURE_COUNT):
        totals[figure] = state.now.figures[figure]
    return start, stop, True


@kernel
def try_moves(
    shop: Shop,
    goal: Goal,
    state: State,
    change: Change,
    guide: Guide,
    best: Best,
    moves: int,
    heat: float,
    rng: Rng,
) -> None:
    """Try `moves` moves at temperature `heat`."""
    totals = best.totals
    level, crowding, focused = ZERO, 0.0, ZERO
    for move in range(moves):
        if move % (shop.steps + _LEAST_MOVES_BETWEEN_REFRESHES) == 0:
            _tidy(shop, goal, state, best)
            level = state.totals[MAKESPAN]
            crowding = _crowding(shop, state, guide, state.checkpoint[-1], level)
        step = guide.movable[below(rng, len(guide.movable))]
        if guide.focus > 0 and uniform(rng) < guide.focus:
            if focused == 0 or move % _MOVES_A_CHAIN == 0:
                focused = trace(shop, state, guide.pull[TARDINESS] > 0, best.chain, rng)
            step = best.chain[below(rng, focused)]
        if not propose(shop, state, change, guide.odds, step, rng):
            continue
        allowed = -heat * math.log(1 - uniform(rng))
        first, stop, may_pass = _try(shop, goal, state, change, guide, totals, allowed)
        new_crowding = crowding
        if may_pass and stop == shop.steps:
            new_crowding = _crowding(shop, state, guide, state.now.last, level)
            if state.effect_dies_out:
                totals[MAKESPAN] = 0
                for node in state.now.last:
                    totals[MAKESPAN] = max(totals[MAKESPAN], state.now.end[node] * (node < shop.steps))
        if not may_pass or _rise(goal, guide, state.totals, totals) + new_crowding - crowding > allowed:
            restore(state, first, stop)
            continue
        crowding = new_crowding
        for position in range(first, stop):
            state.sequence[at(position)] = change.sequence[at(position)]
        for figure in range(VIOLATION + 1):
            state.totals[figure] = totals[figure]
        if state.sorting_is_free:
            sort_by_start(state, first, stop, move < 0)
        keep(shop, state, first, stop)
        _note_best(shop, goal, state, best)
