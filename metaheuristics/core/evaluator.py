"""The one evaluator: turns a list of steps and their ways into times, figures and a violation.

A list is valid when each step comes after those that it must follow. Each machine runs its steps in list
order, as early as every rule allows, and resources go to the steps in list order. What no timing can mend (a
missed deadline, a forbidden succession, a wait that cannot be shortened) is summed as the violation; 0 means
a valid schedule.
"""

from typing import NamedTuple

import numpy as np

from metaheuristics.core import rules
from metaheuristics.core.calendars import downtime_after, end_of, fit, start_to_last_until, worked
from metaheuristics.core.goal import (
    CHANGEOVER,
    EARLINESS,
    FIGURE_COUNT,
    FLOW_TIME,
    IDLE,
    LEAD_TIME,
    MAKESPAN,
    MAX_TARDINESS,
    MOVED,
    TARDINESS,
    TARDY_ORDERS,
)
from metaheuristics.core.jit import ZERO, at, inlined, inner, kernel
from metaheuristics.core.shop import (
    CLASS_MASK,
    FORBIDDEN,
    NEVER,
    NONE,
    PAUSE,
    Ints,
    Records,
    Shop,
    record_type,
)
from metaheuristics.core.timetable import Timetable, book, clear_timetable, fit_with_needs, new_timetable

PLAIN_LOOP = rules.Honours(rules.PLAIN | rules.BUSY_MACHINES)
_PLAIN_RULES = PLAIN_LOOP.rules

# A step gives up pushing others after so many pushes, or a few that changed nothing for it.
_MOST_PUSHES = 200
_FUTILE_PUSH = _MOST_PUSHES // 3

_PROGRESS = record_type(
    "cleaning_floor",  # input: begin the changeover no earlier than this
    "cleaning_start",
    "cleaning_end",
    "passes_on",  # when its lead is done
    "follower",  # the next step on its machine, if it is not the last
    # What later steps have demanded of it.
    "least_start",
    "least_end",
    "held",  # the batch stays in the machine at least until then
    # Of its own pushes.
    "excess",
    "pushes",
)


class Timing(NamedTuple):
    """The evaluator's workspace and output. Arrays are by step unless noted."""

    start: Ints
    end: Ints  # by node
    before: Ints  # the node that precedes the step on its machine
    cleaning: Ints  # the changeover before the step
    fault: Ints  # the step's part of the violation
    floor: Ints  # input: start no earlier than this; 0 for earliest starts
    last: Ints  # by machine: its latest node so far
    figures: Ints
    progress: Records  # by node; the plain loop leaves it alone
    timetable: Timetable


def new_timing(shop: Shop) -> Timing:
    start, before, cleaning, fault, floor = np.zeros((5, shop.steps), np.int64)
    end, progress = np.zeros(len(shop.family), np.int64), np.zeros(len(shop.family), _PROGRESS)
    end[shop.steps : -1] = shop.machine_detail["free_from"]
    last, figures = shop.steps + np.arange(shop.machines), np.zeros(FIGURE_COUNT, np.int64)
    return Timing(start, end, before, cleaning, fault, floor, last, figures, progress, new_timetable(shop))


@inlined
def listed_changeover(shop: Shop, table: int, node: int, step: int) -> int:
    """The table's changeover when `step` directly follows `node`, or FORBIDDEN."""
    old, new = shop.family[at(node)], shop.family[at(step)]
    return shop.changeover[at(table), at(old & CLASS_MASK), at((new & CLASS_MASK) * (old != new))]


@inlined
def changeover(shop: Shop, way: int, node: int, step: int) -> int:
    """The changeover or set-up when `step` runs in `way` directly after `node`, or FORBIDDEN."""
    own = shop.ways[at(way)]
    listed = listed_changeover(shop, own.table, node, step)
    if own.setup <= listed or listed == FORBIDDEN:
        return listed
    old, new = shop.detail[at(node)], shop.detail[at(step)]
    matches = new.has_own_family != 0 or old.number == 0 or old.number == new.number
    return listed if matches and shop.family[at(node)] == shop.family[at(step)] else own.setup


@inlined
def machine_of(shop: Shop, way: int) -> int:
    return shop.ways[at(way)].machine


@inlined
def way_on(shop: Shop, step: int, machine: int) -> int:
    """The step's first way on `machine`, or NONE. Logarithmic in its ways, and constant for a whole stage."""
    low, high = shop.first_way[at(step)], shop.stop_way[at(step)]
    stop, guess = high, low + machine - machine_of(shop, low)
    if low < guess < high and machine_of(shop, guess) == machine > machine_of(shop, guess - 1):
        return guess
    while low < high and machine_of(shop, low) < machine:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if machine_of(shop, middle) < machine else (low + 1, middle)
    return low if low < stop and machine_of(shop, low) == machine else NONE


@inlined
def demands(shop: Shop, timing: Timing, step: int) -> tuple[int, int]:
    """The least start and the least end that the steps before it in its order allow."""
    s = at(step)
    start, end = max(shop.earliest[s], timing.floor[s]), 0
    if shop.rules & rules.COUPLING:
        start, end = max(start, timing.progress[s].least_start), timing.progress[s].least_end
    if not shop.rules & rules.BRANCHING:
        return max(start, timing.end[at(shop.previous[s])] + shop.min_wait[s]), end
    arc = step
    while arc != NONE:
        source, wait = at(shop.previous[at(arc)]), shop.min_wait[at(arc)]
        if shop.arcs[at(arc)].overlaps:
            start, end = (
                max(start, timing.progress[source].passes_on + wait),
                max(end, timing.end[source] + wait),
            )
        else:
            start = max(start, timing.end[source] + wait)
        arc = shop.arcs[at(arc)].next_in
    return start, end


@inlined
def leaves(shop: Shop, timing: Timing, node: int) -> int:
    """When the node's machine is free again, as far as is known."""
    end = timing.end[at(node)]
    return max(end, timing.progress[at(node)].held) if shop.rules & rules.HOLDS else end


@inlined
def _fit(shop: Shop, timing: Timing, user: Records, work: tuple[int, int, int]) -> tuple[int, int]:
    start, length, off_shift = work
    if user.first_need < user.stop_need and length > 0:
        return fit_with_needs(shop.calendars, shop.resources, timing.timetable, user, work, shop.reach)
    if shop.rules & (rules.SHIFTS | rules.DOWNTIME):
        return fit(shop.calendars, user.calendar, start, length, off_shift)
    return start, start + length


class Probe(NamedTuple):
    start: int
    end: int
    cleaning: int  # or FORBIDDEN
    cleaning_start: int
    cleaning_end: int


@inlined
def probe(shop: Shop, timing: Timing, step: int, way: int) -> Probe:
    """How `step` would run at the end of its machine's queue, the steps that it follows being placed."""
    own, detail = shop.ways[at(way)], shop.detail[at(step)]
    node, machine = timing.last[at(own.machine)], shop.machine_detail[at(own.machine)]
    cleaning, free = (
        changeover(shop, way, node, step),
        0 if machine.is_unlimited else leaves(shop, timing, node),
    )
    ready, least_end = demands(shop, timing, step)
    if least_end > ready + own.length:
        ready = max(
            ready, start_to_last_until(shop.calendars, own.calendar, least_end, own.length, detail.off_shift)
        )
    if own.length == 0 and own.table != 0 and node < shop.steps and timing.start[at(node)] == free:
        # Which of two steps at one instant came first is not up to the list, and decides their changeovers.
        is_held = shop.rules & rules.HOLDS != 0 and timing.progress[at(step)].held > free
        ready = max(ready, free + int(detail.rank < shop.detail[at(node)].rank and not is_held))
    begun = cleaned = free
    if cleaning > 0:
        if shop.rules & rules.CREWS:
            begun = max(begun, detail.earliest_cleaning, timing.progress[at(step)].cleaning_floor)
        begun, cleaned = _fit(shop, timing, machine, (begun, cleaning, ZERO + PAUSE))
    start, end = _fit(shop, timing, own, (max(ready, cleaned), own.length, detail.off_shift))
    return Probe(start, end, cleaning, begun, cleaned)


@inlined
def _book(shop: Shop, timing: Timing, step: int, way: int, sign: int) -> None:
    own, progress, needs = shop.ways[at(way)], timing.progress[at(step)], shop.resources.needs
    machine = shop.machine_detail[at(own.machine)]
    if own.first_need < own.stop_need:
        book(needs, timing.timetable, own, timing.start[at(step)], timing.end[at(step)], sign)
    if machine.first_need < machine.stop_need and timing.cleaning[at(step)] > 0:
        book(needs, timing.timetable, machine, progress.cleaning_start, progress.cleaning_end, sign)


@inner
def book_list(shop: Shop, steps: Ints, way: Ints, timing: Timing) -> None:
    """Fill the timetable afresh with `steps`, at the times that `timing` has for them."""
    clear_timetable(timing.timetable)
    for step in steps:
        _book(shop, timing, step, way[at(step)], ZERO + 1)


@inlined
def _append(shop: Shop, timing: Timing, step: int, way: int) -> None:
    s, own = at(step), shop.ways[at(way)]
    start, end, cleaning, cleaning_start, cleaning_end = probe(shop, timing, step, way)
    node, progress = timing.last[at(own.machine)], timing.progress[s]
    timing.start[s], timing.end[s], timing.cleaning[s] = start, end, max(0, cleaning)
    timing.before[s], timing.last[at(own.machine)] = node, step
    progress.cleaning_start, progress.cleaning_end = cleaning_start, cleaning_end
    fault = max(0, end - min(shop.latest[s], shop.reach), start - shop.detail[s].latest_start)
    timing.fault[s] = fault + (shop.penalty if cleaning == FORBIDDEN else 0)
    if shop.rules & rules.HOLDS:
        timing.progress[at(node)].follower = step
    if shop.rules & rules.OVERLAPS:
        off_shift = shop.detail[s].off_shift
        progress.passes_on = (
            end
            if own.lead == own.length
            else end_of(shop.calendars, own.calendar, start, own.lead, off_shift)
        )
    if shop.rules & rules.RESOURCES:
        _book(shop, timing, step, way, ZERO + 1)


@inner
def clear(shop: Shop, timing: Timing) -> None:
    """Empty every machine's queue."""
    for machine in range(shop.machines):
        timing.last[machine] = shop.steps + machine
    clear_timetable(timing.timetable)
    for step in range(shop.steps if shop.rules & rules.COUPLING else 0):
        own = timing.progress[step]
        own.least_start = own.least_end = own.held = own.excess = own.pushes = 0
    for arc in range(len(shop.arcs) if shop.rules & rules.HOLDS else 0):
        if shop.arcs[arc].holds:
            source, target = timing.progress[shop.previous[arc]], shop.arcs[arc].target
            source.held = max(source.held, timing.floor[target], shop.earliest[target])


@inlined
def _may_push(timing: Timing, step: int, excess: int) -> bool:
    """An excess that comes back unchanged has reached `step` itself through other orders, and is a fault."""
    own = timing.progress[at(step)]
    own.pushes += _FUTILE_PUSH if excess == own.excess else 1
    own.excess = excess
    if own.pushes > _MOST_PUSHES:
        timing.fault[at(step)] += excess
    return own.pushes <= _MOST_PUSHES


@inlined
def _hold(shop: Shop, timing: Timing, way: Ints, source: int, step: int) -> int:
    """Keep the batch of `source` in its machine until `step` starts. Returns as `_push_back` does."""
    start, own, machine = (
        timing.start[at(step)],
        timing.progress[at(source)],
        machine_of(shop, way[at(source)]),
    )
    if shop.rules & rules.DOWNTIME:
        down, up = downtime_after(shop.calendars, machine, timing.start[at(source)])
        if down < start and _may_push(timing, step, start - down):
            own.least_start = up
            return source
    if start <= leaves(shop, timing, source) or shop.machine_detail[at(machine)].is_unlimited:
        return NONE
    follower, excess = own.follower, 0
    if timing.last[at(machine)] != source:
        is_cleaned = timing.cleaning[at(follower)] > 0
        excess = start - (
            timing.progress[at(follower)].cleaning_start if is_cleaned else timing.start[at(follower)]
        )
    if excess > 0 and not _may_push(timing, step, excess):
        return NONE
    own.held, timing.progress[at(step)].least_start = start, start
    return follower if excess > 0 else NONE


@inlined
def _push_back(shop: Shop, timing: Timing, way: Ints, step: int) -> int:
    """Pass on what the start of `step` means for earlier steps. Returns one to time again, or NONE."""
    arc = step
    while arc != NONE:
        own, source = shop.arcs[at(arc)], shop.previous[at(arc)]
        excess = timing.start[at(step)] - timing.end[at(source)] - own.max_wait
        if excess > 0 and _may_push(timing, step, excess):
            timing.progress[at(source)].least_end = timing.end[at(source)] + excess
            return source
        pushed = _hold(shop, timing, way, source, step) if own.holds else NONE
        if pushed != NONE:
            return pushed
        arc = own.next_in
    return NONE


@inlined
def time_range(shop: Shop, sequence: Ints, way: Ints, timing: Timing, first: int, stop: int) -> None:
    """Append sequence[first:stop]. Linear, but a push may send it back, also to before `first`."""
    if shop.rules & ~_PLAIN_RULES:
        _time_with_rules(shop, sequence, way, timing, first, stop)
        return
    # What `_append` comes to in a plain shop, at a third of its cost.
    for position in range(first, stop):
        step = sequence[at(position)]
        s, own = at(step), shop.ways[at(way[at(step)])]
        node = timing.last[at(own.machine)]
        cleaning = listed_changeover(shop, own.table, node, step)
        ready = max(timing.end[at(shop.previous[s])] + shop.min_wait[s], shop.earliest[s], timing.floor[s])
        start = max(ready, timing.end[at(node)] + cleaning)
        timing.start[s], timing.end[s] = start, start + own.length
        timing.before[s], timing.last[at(own.machine)], timing.cleaning[s] = node, step, cleaning


@inner
def _time_with_rules(shop: Shop, sequence: Ints, way: Ints, timing: Timing, first: int, stop: int) -> None:
    position = first
    while position < stop:
        step = sequence[at(position)]
        _append(shop, timing, step, way[at(step)])
        position += 1
        pushed = _push_back(shop, timing, way, step) if shop.rules & rules.COUPLING else NONE
        while pushed != NONE:
            position -= 1
            undone = sequence[at(position)]
            timing.last[at(machine_of(shop, way[at(undone)]))] = timing.before[at(undone)]
            if shop.rules & rules.RESOURCES:
                _book(shop, timing, undone, way[at(undone)], ZERO - 1)
            pushed = NONE if undone == pushed else pushed


@inlined
def _measure_orders(shop: Shop, timing: Timing) -> None:
    makespan = tardiness = tardy = flow_time = earliness = longest_delay = lead_time = 0
    for order in range(shop.orders):
        first, stop = shop.first_step[order], shop.first_step[order + 1]
        start, end = timing.start[at(first)], timing.end[at(stop - 1)]
        for step in range(first, stop if shop.rules & rules.GRAPHS else first):
            start, end = min(start, timing.start[at(step)]), max(end, timing.end[at(step)])
        delay = max(0, end - shop.due[order])
        makespan, longest_delay = max(makespan, end), max(longest_delay, delay)
        tardiness += shop.weight[order] * delay
        tardy += delay > 0
        flow_time += end - shop.release[order]
        earliness += max(0, shop.due[order] - end) if shop.due[order] < NEVER else 0
        lead_time += end - start
    figures = timing.figures
    figures[MAKESPAN], figures[TARDINESS], figures[TARDY_ORDERS] = makespan, tardiness, tardy
    figures[FLOW_TIME], figures[EARLINESS], figures[LEAD_TIME] = flow_time, earliness, lead_time
    figures[MAX_TARDINESS] = longest_delay


@inner
def measure(shop: Shop, way: Ints, timing: Timing, in_full: bool) -> int:
    """Fill `timing.figures`, and return the violation. Linear. Idle time and moved steps need `in_full`."""
    _measure_orders(shop, timing)
    cleaning = idle = moved = violation = 0
    for step in range(shop.steps):
        cleaning += timing.cleaning[step]
        violation += timing.fault[step]
    for step in range(shop.steps if in_full else 0):
        node, machine, start = timing.before[step], machine_of(shop, way[step]), timing.start[step]
        moved += is_moved(shop, step, machine, start)
        if (
            node < shop.steps
            and start > timing.end[at(node)]
            and not shop.machine_detail[machine].is_unlimited
        ):
            if shop.rules & rules.SHIFTS:
                idle += worked(shop.calendars, machine, start) - worked(
                    shop.calendars, machine, timing.end[node]
                )
            else:
                idle += start - timing.end[at(node)]
    timing.figures[CHANGEOVER], timing.figures[IDLE], timing.figures[MOVED] = cleaning, idle, moved
    return violation


@inlined
def is_moved(shop: Shop, step: int, machine: int, start: int) -> int:
    own = shop.detail[at(step)]
    is_elsewhere = machine != own.reference_machine or start != own.reference_start
    return 1 if own.reference_machine != NONE and is_elsewhere else 0


@kernel
def evaluate(shop: Shop, sequence: Ints, way: Ints, timing: Timing, in_full: bool) -> int:
    """Time and measure a whole list, and return its violation. `way` is by step."""
    clear(shop, timing)
    time_range(shop, sequence, way, timing, ZERO, shop.steps)
    return measure(shop, way, timing, in_full)
