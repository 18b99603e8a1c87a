"""The annealer's current solution, and how it is kept in order.

Invariants: `sequence` is nearly sorted by start, so that a position stands for a time; twins appear in
it in their order; and outside a trial `now` holds the same times as `kept`.
"""

from typing import NamedTuple

import numpy as np

from metaheuristics.annealing.late_starts import LateStarts, late_starts_for, time_whole
from metaheuristics.core import goal as figures
from metaheuristics.core import rules
from metaheuristics.core.calendars import start_to_end_by
from metaheuristics.core.evaluator import Timing, machine_of, new_timing
from metaheuristics.core.goal import FIGURE_COUNT, MAKESPAN, Goal
from metaheuristics.core.jit import ZERO, at, inlined, kernel
from metaheuristics.core.shop import NEVER, NONE, PAUSE, Ints, Records, Shop, last_steps, record_type
from metaheuristics.core.twins import Twins

CHUNK = 16  # positions between checkpoints
VIOLATION = FIGURE_COUNT  # its place among the totals

_QUEUES_ALONE = rules.PLAIN | rules.LIMITS | rules.PINS | rules.SETUPS | rules.SHIFTS | rules.BUSY_MACHINES
# A move leaves the times in front of it alone.
PREFIX_STANDS = rules.Honours(
    _QUEUES_ALONE | rules.UNLIMITED | rules.BRANCHING | rules.RESOURCES, (*figures.REGULAR, figures.MOVED)
)
# Its effect also ends once every machine stands as before, and the figures are sums over steps.
EFFECT_DIES_OUT = rules.Honours(
    _QUEUES_ALONE,
    (MAKESPAN, figures.TARDINESS, figures.TARDY_ORDERS, figures.FLOW_TIME, figures.CHANGEOVER, figures.MOVED),
)
# Sorting the list by start changes no time.
SORTING_IS_FREE = rules.Honours(_QUEUES_ALONE | rules.BRANCHING | rules.COUPLING)

# A step's values share a cache line. `slack` is the delay of its end that the makespan can take.
_KEPT = record_type("start", "end", "before", "cleaning", "fault", "floor", "way", "slack")
_ROLE = record_type("due", "weight", "is_last")  # NEVER, 0 and 0 but for an order's last step


class State(NamedTuple):
    sequence: Ints
    position: Ints  # by node; -1 for the start of a machine or an order
    after: Ints  # by node: the next step on the machine, or NONE
    checkpoint: Ints  # [chunk, machine]: the last node before the chunk; the last row is the machine's end
    kept: Records  # by node
    kept_progress: Records  # by node, unless the effect of a move dies out
    totals: Ints  # the figures, then the violation of the shop's rules
    way: Ints  # by step, on trial
    now: Timing  # on trial
    twins: Twins
    cursor: Ints  # by kind, for handing out twins
    role: Records  # by step
    late: LateStarts
    prefix_stands: bool
    effect_dies_out: bool
    sorting_is_free: bool


def new_state(shop: Shop, goal: Goal, twins: Twins) -> State:
    nodes, last, now = len(shop.family), last_steps(shop), new_timing(shop)
    role, kept = np.zeros(shop.steps, _ROLE), np.zeros(nodes, _KEPT)
    role["due"], kept["end"] = NEVER, now.end
    role["due"][last], role["weight"][last], role["is_last"][last] = shop.due, shop.weight, 1
    return State(
        sequence=np.zeros(shop.steps, np.int64),
        position=np.full(nodes, -1),
        after=np.full(nodes, NONE),
        checkpoint=np.tile(shop.steps + np.arange(shop.machines), (-(-shop.steps // CHUNK) + 1, 1)),
        kept=kept,
        kept_progress=now.progress.copy(),
        totals=np.zeros(VIOLATION + 1, np.int64),
        way=np.zeros(shop.steps, np.int64),
        now=now,
        twins=twins,
        cursor=np.zeros(shop.steps, np.int64),
        role=role,
        late=late_starts_for(shop, goal),
        prefix_stands=PREFIX_STANDS.suits(shop, goal),
        effect_dies_out=EFFECT_DIES_OUT.suits(shop, goal),
        sorting_is_free=SORTING_IS_FREE.suits(shop, goal),
    )


@inlined
def machine_now(shop: Shop, state: State, step: int) -> int:
    """The machine on which the current solution has the step."""
    return machine_of(shop, state.kept[at(step)].way)


@inlined
def sort_by_start(state: State, first: int, stop: int, pass_twins: bool) -> None:
    """Insertion sort, which is linear on a list that is nearly sorted, and keeps equal starts in order."""
    sequence, start, kind = state.sequence, state.now.start, state.twins.kind
    for position in range(first + 1, stop):
        step, place = sequence[at(position)], position
        while place > first:
            other = sequence[at(place - 1)]
            if start[at(other)] <= start[at(step)] or (kind[at(other)] == kind[at(step)] and not pass_twins):
                break
            sequence[at(place)] = other
            place -= 1
        sequence[at(place)] = step


@inlined
def _copy_progress(source: Records, target: Records) -> None:
    target.cleaning_start, target.cleaning_end = source.cleaning_start, source.cleaning_end
    target.passes_on = source.passes_on


@inlined
def keep(shop: Shop, state: State, first: int, stop: int) -> None:
    """Make the trial values of sequence[first:stop] current. `first` is the start of a chunk."""
    now = state.now
    for low in range(first, stop, CHUNK):
        row = at(low // CHUNK + 1)
        for machine in range(shop.machines):
            state.checkpoint[row, machine] = state.checkpoint[at(low // CHUNK), machine]
        for position in range(low, min(stop, low + CHUNK)):
            step = state.sequence[at(position)]
            s, own = at(step), state.kept[at(step)]
            own.start, own.end, own.before, own.way = now.start[s], now.end[s], now.before[s], state.way[s]
            own.cleaning, own.fault, own.floor = now.cleaning[s], now.fault[s], now.floor[s]
            state.position[s], state.after[at(own.before)] = position, step
            state.checkpoint[row, at(machine_of(shop, own.way))] = step
    for step in state.sequence[first : first if state.effect_dies_out else stop]:
        _copy_progress(now.progress[at(step)], state.kept_progress[at(step)])
    if stop == shop.steps:
        for machine in range(shop.machines):
            state.after[state.checkpoint[-1, machine]] = NONE


@inlined
def restore(state: State, first: int, stop: int) -> None:
    """Drop the trial values of sequence[first:stop], as far as a later trial might read them."""
    now = state.now
    for position in range(first, stop):
        s = at(state.sequence[at(position)])
        own = state.kept[s]
        now.start[s], now.end[s], now.floor[s], state.way[s] = own.start, own.end, own.floor, own.way
    for step in state.sequence[first : first if state.effect_dies_out else stop]:
        s, own = at(step), state.kept[at(step)]
        now.before[s], now.cleaning[s], now.fault[s] = own.before, own.cleaning, own.fault
        _copy_progress(state.kept_progress[s], now.progress[s])


@inlined
def _latest_start(shop: Shop, state: State, step: int) -> int:
    own = state.kept[at(step)]
    if not shop.rules & rules.SHIFTS:
        return own.start + own.slack
    way, off_shift = shop.ways[at(own.way)], shop.detail[at(step)].off_shift
    return start_to_end_by(shop.calendars, way.calendar, own.end + own.slack, way.length, off_shift)


@inlined
def _find_slack(shop: Shop, state: State) -> None:
    """Along the arcs of orders and queues. Other rules can only leave less."""
    for position in range(shop.steps - 1, -1, -1):
        step = state.sequence[position]
        ends_by, arc = state.totals[MAKESPAN], shop.detail[step].first_out
        while arc != NONE:
            own, later = shop.arcs[arc], state.kept[shop.arcs[arc].target]
            needed = later.end + later.slack if own.overlaps else _latest_start(shop, state, own.target)
            ends_by, arc = min(ends_by, needed - shop.min_wait[arc]), own.next_out
        following, machine = state.after[step], shop.machine_detail[machine_now(shop, state, step)]
        if following != NONE and not machine.is_unlimited:
            needed, cleaning = _latest_start(shop, state, following), state.kept[following].cleaning
            if shop.rules & rules.SHIFTS:
                ends_by = min(
                    ends_by, start_to_end_by(shop.calendars, machine.calendar, needed, cleaning, ZERO + PAUSE)
                )
            ends_by = min(ends_by, needed - cleaning)
        state.kept[step].slack = ends_by - state.kept[step].end


@kernel
def refresh(shop: Shop, state: State, sort: bool) -> None:
    """Rebuild everything from `sequence` and `way`, with twins first in, first out. Linear."""
    sequence = state.sequence
    if sort:
        sort_by_start(state, ZERO, shop.steps, sort)
    for step in range(shop.steps):
        state.cursor[step], state.kept[step].way = step, state.way[step]
    for position in range(shop.steps):
        kind = state.twins.kind[sequence[position]]
        step = state.cursor[kind]
        state.cursor[kind] = state.twins.later[step]
        state.way[step] = state.kept[sequence[position]].way
        sequence[position] = step
    state.totals[VIOLATION] = time_whole(shop, state.late, sequence, state.way, state.now)
    for figure in range(FIGURE_COUNT):
        state.totals[figure] = state.now.figures[figure]
    keep(shop, state, ZERO, shop.steps)
    _find_slack(shop, state)
